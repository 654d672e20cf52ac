// The time that `mutate` takes, and what `repair` and the mark on a trace make of the built-in bugs.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { builtinNames } from "../dist/language/files/builtins.js";
import { loadSources } from "../dist/language/files/load.js";
import type { RepairResult } from "../dist/model/diagnosis.js";
import type { Result } from "../dist/model/result.js";
import { flattened } from "./flatten.js";
import { markdownTable } from "./markdown.js";
import { quorate } from "./measure.js";
import { SAFE, seconds, writePage } from "./pages.js";

/** The built-in bugs of release 0.2.0. */
const BUGS = [
  "accept-keeps-promise",
  "broadcast-no-amplification",
  "duplicate-promise",
  "forget-promise",
  "ignore-promises",
  "lowest-vote",
  "raft-change-before-commit",
  "raft-drop-pre-vote",
  "raft-duplicate-vote",
  "raft-forget-vote",
  "raft-old-term-commit",
  "raft-refuse-shorter-log",
  "raft-stale-vote",
  "tendermint-no-lock",
  "viewstamped-truncate",
];
const REPAIR_SECONDS = 57;

const atOneSize = await quorate("mutate raft --larger 0", SAFE, 120);
const whole = await quorate("mutate raft", /drop "mayCommit\(i\)": unnoticed here, but at terms=4/, 120);

const onDisk = readFileSync("bench/models/shipped/vote-on-disk.qrt", "utf8");
const models = [
  ...BUGS.map((name) => [name, flattened(loadSources(`bugs/${name}`))]),
  ["vote-on-disk, without the sync before its grant", onDisk.replace(/^.*if not answersFirst.*\n/m, "")],
  ["vote-on-disk, without any sync", onDisk.replace(/^ .*sync.*\n/gm, "")],
];
const folder = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const rows: string[][] = [];
for (const [at, [name, text]] of models.entries()) {
  const [model, out] = [`${at}.qrt`, `${at}-repaired.qrt`].map((file) => join(folder, file));
  writeFileSync(model, text);
  const run = await quorate(
    `repair ${model} --out ${out} --json --timeout ${REPAIR_SECONDS}`,
    /"engine":"repair"/,
    2 * REPAIR_SECONDS,
    1,
  );
  const result = JSON.parse(/^\{.*/m.exec(run.output)?.[0] ?? "") as RepairResult;
  if (result.verdict === "repaired") await quorate(`check ${out}`, SAFE, 120, 1);
  const edits =
    result.verdict === "repaired"
      ? result.edits.map(({ change }) => `\`${change.replaceAll("|", "\\|")}\``)
      : ["None in the time"];
  const kept = result.verdict === "repaired" ? `${result.behaviours.kept} of ${result.behaviours.sampled}` : "";
  rows.push([name, seconds(run), kept, edits.join(", ")]);
}

const jsonOf = (output: string): Result => JSON.parse(/^\{.*/m.exec(output)?.[0] ?? "{}");
/** For each bug whose trace leaves its base, whether the mark finds that step with no base to compare with. */
const hits: boolean[] = [];
for (const name of builtinNames().filter((each) => each.startsWith("bugs/"))) {
  const [model, trace] = ["flat.qrt", "trace.json"].map((file) => join(folder, file));
  const step = jsonOf((await quorate(`check ${name} --trace ${trace} --json`, /"unsafe"/, 60, 1)).output).causes
    ?.departure?.step;
  if (step === undefined) continue;
  writeFileSync(model, flattened(loadSources(name), { withLemmas: false }));
  hits.push(
    jsonOf((await quorate(`replay ${model} ${trace} --json --timeout 10`, /"verdict"/, 60, 1)).output).causes?.mark
      ?.step === step,
  );
}
rmSync(folder, { recursive: true });

writePage("diagnosis", "Traces, mutants and repairs", [
  "No other tool was run for these tasks.",
  "## The step to look at",
  `The traces of ${hits.length} built-in bugs have a step at which they leave their base. With each written as one file and without lemmas, [the mark](../docs/traces.md#the-step-to-look-at) is that step in ${hits.filter(Boolean).length}. Its methods were tuned on these bugs.`,
  "## Mutants",
  `\`mutate raft\` takes ${seconds(whole)}. At the default size alone, with \`--larger 0\`, it takes ${seconds(atOneSize)}.`,
  "## Repairs",
  `Each bug is written as one file, so that nothing tells what its variant replaced. A run is stopped after ${REPAIR_SECONDS} s, and \`check\` confirms each repair. ` +
    "The time includes the larger sizes. The ranking of edits was tuned on these bugs, so others may fare worse.",
  markdownTable([["Bug", "Time", "Executions kept", "Edit"], ...rows]),
]);
