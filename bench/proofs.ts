// Proofs for all sizes, with lemmas that are inferred and with lemmas that are written.
import { readdirSync } from "node:fs";
import { markdownTable, type Row } from "./markdown.js";
import { quorate } from "./measure.js";
import { seconds, unit, writePage } from "./targets.js";

interface Answer {
  verdict: string;
  explanation: string;
  proof?: { conditions?: string[]; inferred?: string[]; properties: { kind: string; status: string }[] };
}

const spin = await unit();
const model = (name: string): string => `bench/models/${name}.qrt`;
const INFER = "--infer --no-lemmas";
const ATTEMPT_SECONDS = 60;

async function row(protocol: string, flags: string, target?: number): Promise<Row> {
  const run = await quorate(`prove ${protocol} --all-sizes --json ${flags}`.trim(), /"verdict":"safe"/, 600);
  const { proof } = JSON.parse(run.output.split("\n")[0]) as Answer;
  const lemmas = proof?.properties.filter(({ kind, status }) => kind === "lemma" && status === "proved").length ?? 0;
  const units = run.seconds / spin.seconds;
  const goal = target === undefined ? "" : `${target}: ${units <= target ? "met" : "**missed**"}`;
  const name = `\`${protocol.replace(/^bench\/\w+\//, "")}\``;
  return [name, seconds(run), units.toFixed(2), goal, lemmas, proof?.conditions?.join(", ") ?? ""];
}

async function table(flags: string, protocols: [name: string, target?: number][]): Promise<string> {
  const rows: Row[] = [];
  for (const [name, target] of protocols) rows.push(await row(name, flags, target));
  return markdownTable([["Protocol", "Time", "Units", "Target", "Lemmas", "Condition"], ...rows]);
}

const inferred = await table(INFER, [
  [model("lock-server"), 1],
  [model("ring-election"), 1],
  [model("srikanth-toueg"), 1],
  ["paxos", 1],
  ["flexible-paxos", 1],
  ["reliable-broadcast", 4],
  [model("ben-or"), 4],
  [model("multi-paxos"), 10],
  ["multi-paxos", 10],
  ["fast-paxos", 20],
  ["raft-election"],
  ["two-phase-commit"],
  ...readdirSync("bench/proofs").map((name): [string] => [`bench/proofs/${name}`]),
]);
const written = await table("", [
  ["raft", 20],
  ["tendermint", 20],
]);

const attempts: Row[] = [];
for (const name of ["raft", "tendermint"]) {
  const command = `prove ${name} --all-sizes --json ${INFER} --timeout ${ATTEMPT_SECONDS}`;
  const run = await quorate(command, /"verdict":"(safe|unknown)"/, 2 * ATTEMPT_SECONDS, 1);
  const { verdict, explanation, proof } = JSON.parse(run.output.split("\n")[0]) as Answer;
  attempts.push([`\`${name}\``, seconds(run), verdict, proof?.inferred?.length ?? 0, explanation.split("\n")[0]]);
}

writePage("proofs", "Proofs for all sizes", [
  `A unit is Spin's search of Paxos 3 x 4, here ${seconds(spin)}. Files are in [bench/models](../bench/models) and [bench/proofs](../bench/proofs).`,
  "## With no lemma written",
  `\`prove --all-sizes ${INFER}\`. A condition is what the proof needs beyond the file's \`assume\`s.`,
  inferred,
  "## From the built-in's lemmas",
  written,
  "## Inferring those two",
  `One run each, for at most ${ATTEMPT_SECONDS} s.`,
  markdownTable([["Protocol", "Time", "Verdict", "Lemmas proved", "How far it got"], ...attempts]),
]);
