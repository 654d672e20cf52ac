// Decides every row of the paper's two tables, tries its claims on small instances, and writes results/paper.*.
import { readFileSync, writeFileSync } from "node:fs";
import { explore } from "../dist/explicit/explore.js";
import { compile } from "../dist/language/compile.js";
import { loadSources } from "../dist/language/files/load.js";
import { Instance, type Parameters } from "../dist/model/instance.js";
import type { Protocol } from "../dist/model/protocol.js";
import type { Result } from "../dist/model/result.js";
import { toCsv } from "../dist/report/sweep.js";
import { WorkerPool } from "../dist/workflows/processes/pool.js";
import { sweep } from "../dist/workflows/sweep/run.js";
import { markdownTable, type Row } from "./markdown.js";
import { machine } from "./measure.js";

const [columns, ...lines] = readFileSync("bench/paper-tables.csv", "utf8")
  .trim()
  .split(/\r?\n/)
  .map((line) => line.split(","));
const rows = lines.map((cells) => Object.fromEntries(columns.map((column, at) => [column, cells[at]])));
const [paxos, basic] = ["paxos", "paxos-basic"].map((name) => compile(loadSources(name)));

const pool = new WorkerPool();
const decide = async (protocol: Protocol, settings: Parameters[]): Promise<Result[]> =>
  (
    await sweep(
      pool,
      settings.map((each) => new Instance(protocol, each)),
    )
  ).records;
const pick = (row: Record<string, string>, names: string[]): Parameters =>
  Object.fromEntries(names.map((name) => [name, Number(row[name])]));

async function decideRows(): Promise<Result[]> {
  const table = (number: string, protocol: Protocol, names: string[]): Promise<Result[]> =>
    decide(
      protocol,
      rows.filter((row) => row.table === number).map((row) => pick(row, names)),
    );
  const sizes = ["proposers", "acceptors", "quorum"];
  const records = [...(await table("1", basic, [...sizes, "capacity"])), ...(await table("2", paxos, sizes))];
  const open = records.find(({ verdict }) => verdict === "unknown");
  if (open) throw new Error(`${JSON.stringify(open.parameters)} was not decided: ${open.explanation}`);
  return records;
}

function capacityRow(acceptors: number): Row {
  const capacities = [1, 2, 3, 4, 5, 6, 7, 8, 9];
  const counts = capacities.map((capacity) => explore(new Instance(basic, { acceptors, capacity })).states ?? 0);
  return [
    `2 x ${acceptors}`,
    ...counts,
    counts.at(-2) === counts.at(-1) ? capacities[counts.indexOf(Math.max(...counts))] : "still growing",
  ];
}

/** Uses the explicit search alone: an all-sizes proof would make the claim true without trying it. */
function proposerRow(name: string, acceptors: number, quorum: number): Row {
  const protocol = compile(loadSources(name));
  const verdicts = [2, 3, 4].map(
    (proposers) => explore(new Instance(protocol, { proposers, acceptors, quorum })).verdict,
  );
  return [`\`${name}\``, acceptors, quorum, ...verdicts, new Set(verdicts).size === 1 ? "yes" : "**no**"];
}

function writeReport(records: Result[], seconds: number): void {
  const ours = (result: Result): Row => [
    result.verdict,
    result.engine,
    result.seconds,
    "trace" in result ? result.trace.length : "",
  ];
  writeFileSync(
    "results/paper.csv",
    toCsv([
      [...columns, "verdict", "method", "our_seconds", "trace_actions"],
      ...lines.map((cells, at) => [...cells, ...ours(records[at])]),
    ]),
  );
  const table = (number: string): string => {
    const body = rows.flatMap((row, at) => {
      const found =
        row.violation_reported === "1" ? "violation" : row.out_of_memory === "1" ? "out of memory" : "no violation";
      const theirs = [`${found}${row.bitstate === "1" ? " (bitstate)" : ""}`, row.states, row.seconds].map((text) =>
        text.replace(/[<>]/, "\\$&"),
      );
      return row.table === number
        ? [[row.proposers, row.acceptors, row.capacity, row.quorum, ...theirs, ...ours(records[at])]]
        : [];
    });
    return markdownTable([
      [
        "Proposers",
        "Acceptors",
        "Capacity",
        "Quorum",
        "Paper",
        "Its states",
        "Its seconds",
        "Verdict",
        "Method",
        "Seconds",
        "Actions",
      ],
      ...body,
    ]);
  };
  const fitting = records.filter(
    ({ verdict, parameters }) =>
      (verdict === "unsafe") === 2 * Number(parameters.quorum) <= Number(parameters.acceptors),
  );
  const quorums = [1, 2, 3].flatMap((acceptors) =>
    [1, 2, 3].slice(0, acceptors).map((quorum) => proposerRow("paxos", acceptors, quorum)),
  );
  const theorem = [...quorums, proposerRow("bugs/lowest-vote", 3, 2), proposerRow("bugs/accept-keeps-promise", 3, 2)];
  writeFileSync(
    "results/paper.md",
    `# The paper's tables, decided

Written by \`npm run paper\` on ${machine()}. The paper's columns are from
"Model Checking Paxos in Spin" (Delzanno, Tatarek and Traverso, 2014). [paper.csv](paper.csv) has the same rows.

All ${rows.length} rows took ${seconds.toFixed(1)} s together. In ${fitting.length} of them, the row is unsafe exactly when 2·quorum ≤ acceptors.
Rows that are the same instance are decided once, and one all-sizes proof serves every row marked \`all-sizes\`;
its time is in the total but not in those rows.

## Table 1, on \`paxos-basic\`

${table("1")}

## Table 2, on \`paxos\`

This model has no capacity: the paper's is always large enough for every message.

${table("2")}

## Where capacity stops mattering

States of \`paxos-basic\` up to symmetry, with majority quorums, for each capacity.

${markdownTable([["Size", 1, 2, 3, 4, 5, 6, 7, 8, 9, "Stops growing at"], ...[2, 3, 4].map(capacityRow)])}

## Theorem 2: do two proposers suffice?

Verdicts of \`explore\`.

${markdownTable([["Model", "Acceptors", "Quorum", "2 proposers", "3 proposers", "4 proposers", "Two suffice"], ...theorem])}
`,
  );
}

const started = performance.now();
const records = await decideRows().finally(() => pool.close());
const seconds = (performance.now() - started) / 1000;
console.log(`${records.length} rows decided in ${seconds.toFixed(1)} s.`);
if (!process.argv.includes("--rows-only")) writeReport(records, seconds);
