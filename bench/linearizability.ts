// Linearizability: models beside TLC, and histories beside Porcupine.
// PORCUPINE may name the compiled tests of that checker, in its own folder. They hold its reader for these histories.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { seededRandom } from "../dist/model/random.js";
import { historyOf, mapRequests, textOf } from "./clients.js";
import { measure, quorate, type Run } from "./measure.js";
import { Comparisons, LONG_LIMIT, SAFE, UNSAFE, writePage } from "./pages.js";
import { besideTlc, TLC_NOTE } from "./tlc-runs.js";

const [ABD, REGISTER] = ["abd", "register"].map((name) => `bench/models/shipped/${name}.qrt`);
const [models, histories] = [new Comparisons("TLC"), new Comparisons("Porcupine")];

await besideTlc(models, ABD, SAFE);
await besideTlc(models, `${ABD} writeBack=false`, UNSAFE);
await besideTlc(models, `${ABD} writes=2`, SAFE);
await besideTlc(models, "raft-kv", SAFE);
for (const bug of ["read-without-quorum", "read-before-commit", "apply-twice", "follower-read"])
  await besideTlc(models, `bugs/raft-kv-${bug}`, UNSAFE);

const { PORCUPINE } = process.env;
const porcupine = async (program: string, tests: string, cwd: string): Promise<Run> =>
  measure(program, ["-test.run", tests], /^PASS/m, { cwd, limit: LONG_LIMIT });

if (PORCUPINE) {
  const folder = join(dirname(PORCUPINE), "test_data/jepsen");
  const files = readdirSync(folder)
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).size > 0);
  const run = await quorate(`history ${REGISTER} ${files.join(" ")}`, /^102 files: 23 conforming and 79 unsafe/m);
  histories.add("102 histories of etcd", run, await porcupine(PORCUPINE, "^TestEtcdJepsen", dirname(PORCUPINE)));
}

// Porcupine's test reads the file of this name.
const cwd = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const file = join(cwd, "test_data/kv/c10-ok.txt");
const random = seededRandom(1);
const entries = historyOf({ calls: 100_000, clients: 10, timeouts: 0, random, next: mapRequests(100, random) });
mkdirSync(dirname(file), { recursive: true });
writeFileSync(file, textOf(entries, "edn"));
const long = await quorate(`history objects/map ${file}`, /^conforms: 100,000 calls over 100 keys/m);
histories.add(
  "100,000 calls over 100 keys",
  long,
  PORCUPINE ? await porcupine(PORCUPINE, "^TestKv10ClientsOk$", cwd) : "not run",
);
rmSync(cwd, { recursive: true });

writePage("linearizability", "Linearizability", [
  "## In models",
  `Times of \`check\`. ${TLC_NOTE}`,
  models.table,
  "## In histories",
  "Both tools are timed as whole processes that read the same files. [Porcupine][porcupine] is a checker in Go, and runs as its own compiled tests. The etcd histories are those that Jepsen recorded and Porcupine keeps as test data; the long one is [generated](../bench/clients.ts), with ten clients.",
  histories.table,
  "[porcupine]: https://github.com/anishathalye/porcupine",
]);
