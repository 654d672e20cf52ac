// Linearizability: models beside Spin's time, and histories beside Porcupine.
// PORCUPINE may name the compiled tests of that checker, in its own folder. They hold its reader for these histories.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { seededRandom } from "../dist/model/random.js";
import { historyOf, mapRequests, textOf } from "./clients.js";
import { measure, quorate } from "./measure.js";
import { type Peer, SAFE, TARGET_LIMIT, Targets, UNSAFE, unit, writePage } from "./targets.js";

const [ABD, REGISTER] = ["abd", "register"].map((name) => `bench/models/shipped/${name}.qrt`);
const [models, histories, spin] = [new Targets(), new Targets(), await unit()];

await models.command(`check ${ABD}`, SAFE, spin, 2);
await models.command(`check ${ABD} writeBack=false`, UNSAFE, spin, 2);
await models.command(`check ${ABD} writes=2`, SAFE, spin, 1 / 2);
await models.command("check raft-kv", SAFE, spin, 1 / 6);
for (const bug of ["read-without-quorum", "read-before-commit", "apply-twice", "follower-read"])
  await models.command(`check bugs/raft-kv-${bug}`, UNSAFE, spin, 1 / 3);

const { PORCUPINE } = process.env;
const porcupine = async (program: string, tests: string, cwd: string): Promise<Peer> => ({
  ...(await measure(program, ["-test.run", tests], /^PASS/m, { cwd, limit: TARGET_LIMIT })),
  name: "Porcupine",
});

if (PORCUPINE) {
  const folder = join(dirname(PORCUPINE), "test_data/jepsen");
  const files = readdirSync(folder)
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).size > 0);
  const run = await quorate(`history ${REGISTER} ${files.join(" ")}`, /^102 files: 23 conforming and 79 unsafe/m);
  histories.record("102 histories of etcd", run, spin, 1);
  histories.record("The same", run, await porcupine(PORCUPINE, "^TestEtcdJepsen", dirname(PORCUPINE)), 1);
}

// Porcupine's test reads the file of this name.
const cwd = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const file = join(cwd, "test_data/kv/c10-ok.txt");
const random = seededRandom(1);
const entries = historyOf({ calls: 100_000, clients: 10, timeouts: 0, random, next: mapRequests(100, random) });
mkdirSync(dirname(file), { recursive: true });
writeFileSync(file, textOf(entries, "edn"));
const long = await quorate(`history objects/map ${file}`, /^conforms: 100,000 calls over 100 keys/m);
histories.record("100,000 calls over 100 keys", long, spin, 1 / 2);
if (PORCUPINE) histories.record("The same", long, await porcupine(PORCUPINE, "^TestKv10ClientsOk$", cwd), 1);
rmSync(cwd, { recursive: true });

writePage("linearizability", "Linearizability", [
  "A target of 0.5 allows twice the peer's time.",
  "## In models",
  models.table,
  "## In histories",
  "Both tools are timed as whole processes that read the same files. [Porcupine][porcupine] is a checker in Go, and runs as its own compiled tests. The etcd histories are those that Jepsen recorded and Porcupine keeps as test data; the long one is [generated](../bench/clients.ts), with ten clients.",
  histories.table,
  "[porcupine]: https://github.com/anishathalye/porcupine",
]);
