/** The warning for a channel that grows without bound. */
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { builtinNames } from "../../src/language/files/builtins.js";
import { growthWarnings } from "../../src/workflows/growth.js";
import { folderWith, json, quorate, start } from "../support/cli.js";
import { builtin, fromText } from "../support/models.js";

const RETRY = "action retry when not done { send ping }";
const model = ({ ping = "", pong = "persistent", client = RETRY, rest = "" }) => `protocol T
message ping from Client to Server ${ping}
message pong from Server to Client ${pong}
role Client {
  var done: bool = false
  var waiting: bool = false
  ${client.replace("send ping", "broadcast ping")}
  on pong { done := true }
}
role Server { on ping { broadcast pong } }
invariant fine: true
${rest}`;
const warnings = (parts, isReduced = true) => growthWarnings(fromText(model(parts)), isReduced, Infinity);
const ONCE = "action ask when not waiting { waiting := true  send ping }";

test.each([
  ["a queue", { ping: "fifo" }, /^test.qrt:7: Client.retry can send ping again.*is a queue.*"capacity 3"/],
  ["counted copies", { rest: "reachable two: copies(ping) == 2" }, /Client.retry can send ping.*"capacity 3"/],
  ["a read of its absence", { client: `${RETRY} action rest when not ping { waiting := true }` }, /by its absence/],
  ["progress", { rest: "eventually ends: Client.done" }, /Client.retry can send ping.*write "persistent"/],
  ["answers to duplicates", { client: ONCE, ping: "duplicated", pong: "fifo" }, /:10: Server.ping can send pong/],
  ["answers to a persistent message", { client: ONCE, ping: "persistent", pong: "fifo" }, /Server.ping can send pong/],
  [
    "a timer of two steps",
    { ping: "fifo", client: `${ONCE} action expire when waiting { waiting := false }` },
    /Client.ask can send ping/,
  ],
])("check warns of growth with %s", (_, parts, expected) => {
  expect(warnings(parts)).toEqual([expect.stringMatching(expected)]);
});

test("check warns of retries too if their answers are counted, since the search then counts both", () => {
  expect(warnings({ pong: "fifo" })).toEqual([
    expect.stringMatching(/Client.retry can send ping.*answered by Server.ping with pong/),
    expect.stringMatching(/Server.ping can send pong.*is a queue/),
  ]);
});

test.each([
  ["is a set to the reduced search", {}],
  ["has a capacity", { ping: "fifo capacity 3" }],
  ["is persistent", { ping: "persistent", rest: "eventually ends: Client.done" }],
  ["is sent once", { ping: "fifo", pong: "fifo", client: ONCE }],
  ["is sent only when it is absent", { client: "action retry when not ping { send ping }" }],
  ["is sent up to a number of copies", { client: "action retry when copies(ping) < 9 { send ping }" }],
  ["is sent by a rule that never fires", { ping: "fifo", client: "action retry when waiting { send ping }" }],
  [
    "is sent a counted number of times",
    { ping: "fifo", client: "var tries: 0..99 = 0 action retry when tries < 99 { tries := tries + 1  send ping }" },
  ],
])("check does not warn of a channel that %s", (_, parts) => {
  expect(warnings(parts)).toEqual([]);
});

test("raft-shipped is endless for plain explore alone", () => {
  const instance = builtin("raft-shipped");
  expect(growthWarnings(instance, true, Infinity)).toEqual([]);
  expect(growthWarnings(instance, false, Infinity)).toContainEqual(
    expect.stringMatching(/can send appendEntries again.*in place of "lossy" and "duplicated".*or use check/),
  );
});

test("check warns of no built-in and no benchmark, and plain explore only of those that retransmit", () => {
  const files = readdirSync("bench/models", { recursive: true }).filter((name) => name.endsWith(".qrt"));
  for (const name of [...builtinNames(), ...files.map((file) => `bench/models/${file}`)]) {
    const instance = builtin(name);
    const retransmits = /shipped(-raft)?\.qrt$|shipped-raft/.test(instance.protocol.sources[0].path);
    // The lock server's bug is that it releases again and again. Any search stops at the violation first.
    const isEndless = retransmits || name.endsWith("lock-server-bug.qrt");
    expect(growthWarnings(instance, isEndless, Infinity), name).toEqual([]);
  }
});

/** Two queues have too many states for the search to get as far as the longest that it allows. */
const ENDLESS = model({ ping: "fifo", pong: "fifo", rest: "recoverable ends: Client.done" })
  .replace("role Server", "role Server[4]")
  .replace("role Client", "role Client[3]")
  .replace("ends: Client.done", "ends(c: Client): c.done");

test("the warning comes while the search runs", async () => {
  const { child } = start("check m.qrt", { cwd: folderWith({ "m.qrt": ENDLESS }) });
  const first = await new Promise((heard) => child.stderr.once("data", (chunk) => heard(`${chunk}`)));
  expect(first).toMatch(/^warning: m.qrt:7: Client.retry can send ping/);
  child.kill("SIGTERM");
});

test("a result without a verdict has the warning, and a terminal shows it once", async () => {
  const cwd = folderWith({ "m.qrt": model({}), "endless.qrt": ENDLESS });
  const warning = expect.stringMatching(/Client.retry can send ping/);
  expect(json("explore m.qrt", { cwd })).toMatchObject({ verdict: "unknown", warnings: [warning] });
  expect(quorate("explore endless.qrt --timeout 2", { cwd }).stderr.match(/can send ping/g)).toHaveLength(1);
  expect((await check({ source: ENDLESS }, { timeoutSeconds: 2 })).warnings).toContainEqual(warning);
});
