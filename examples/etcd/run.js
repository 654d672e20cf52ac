// Starts three etcd members, forces elections, and checks their logs against election.qrt.
// Usage: node examples/etcd/run.js [FOLDER], where FOLDER keeps the events.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { conform } from "quorate";
import { createCluster, MEMBERS } from "./cluster.js";
import { eventsOf } from "./events.js";

const MODEL = fileURLToPath(new URL("election.qrt", import.meta.url));
const ROUNDS = 2;
const PATIENCE_SECONDS = 60;

const interruption = new AbortController();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(name, () => interruption.abort());
const pause = (milliseconds) => sleep(milliseconds, undefined, { signal: interruption.signal });
const termOf = (event) => event?.state?.term ?? event?.arguments.t;

/** Waits until one of these members leads a term after `since`, and the others have heard of that term. */
async function settled(cluster, members, since) {
  for (const end = Date.now() + 1000 * PATIENCE_SECONDS; Date.now() < end; await pause(50)) {
    const latest = eventsOf(cluster.logs()).map((events) => events.at(-1));
    const leader = members.find((member) => latest[member]?.action === "win" && termOf(latest[member]) > since);
    const term = termOf(latest[leader]);
    if (leader === undefined || members.some((member) => termOf(latest[member]) !== term)) continue;
    console.log(`Node ${leader + 1} leads term ${term}`);
    return { leader, term };
  }
  throw new Error(`etcd elected no leader in ${PATIENCE_SECONDS} s`);
}

async function forceElections(cluster) {
  for (const member of MEMBERS) await cluster.start(member);
  let now = await settled(cluster, MEMBERS, 0);
  const disruptions = [
    ["pausing", cluster.pause, cluster.resume],
    ["restarting", cluster.kill, cluster.start],
  ];
  for (const [verb, stop, revive] of Array(ROUNDS).fill(disruptions).flat()) {
    const { leader, term } = now;
    console.log(`  ${verb} Node ${leader + 1}`);
    await stop(leader);
    await settled(cluster, MEMBERS.toSpliced(leader, 1), term);
    await revive(leader);
    now = await settled(cluster, MEMBERS, term);
  }
}

const scratch = mkdtempSync(join(tmpdir(), "quorate-etcd-"));
const cluster = await createCluster(scratch);
try {
  await forceElections(cluster);
  await cluster.killAll();
  const folder = process.argv[2] ?? scratch;
  mkdirSync(folder, { recursive: true });
  const files = eventsOf(cluster.logs()).map((events, at) => {
    const path = join(folder, `node-${at + 1}.jsonl`);
    writeFileSync(path, events.map((event) => `${JSON.stringify(event)}\n`).join(""));
    return path;
  });
  const { verdict, explanation } = await conform(MODEL, files);
  console.log(`${verdict}: ${explanation}`);
  process.exitCode = verdict === "conforms" ? 0 : 1;
} catch (error) {
  console.error(error.syscall === "spawn etcd" ? "This needs etcd; on Debian, install etcd-server." : error.message);
  process.exitCode = 2;
} finally {
  await cluster.killAll();
  rmSync(scratch, { recursive: true, force: true });
}
