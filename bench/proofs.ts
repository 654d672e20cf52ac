// Proofs for all sizes, with lemmas that are inferred and with lemmas that are written.
import { readdirSync } from "node:fs";
import { markdownTable, type Row } from "./markdown.js";
import { quorate } from "./measure.js";
import { seconds, writePage } from "./pages.js";

interface Answer {
  verdict: string;
  explanation: string;
  proof?: { conditions?: string[]; inferred?: string[]; properties: { kind: string; status: string }[] };
}

const model = (name: string): string => `bench/models/${name}.qrt`;
const INFER = "--infer --no-lemmas";
const ATTEMPT_SECONDS = 60;

async function row(protocol: string, flags: string): Promise<Row> {
  const run = await quorate(`prove ${protocol} --all-sizes --json ${flags}`.trim(), /"verdict":"safe"/, 600);
  const { proof } = JSON.parse(run.output.split("\n")[0]) as Answer;
  const lemmas = proof?.properties.filter(({ kind, status }) => kind === "lemma" && status === "proved").length ?? 0;
  const name = `\`${protocol.replace(/^bench\/\w+\//, "")}\``;
  return [name, seconds(run), lemmas, proof?.conditions?.join(", ") ?? ""];
}

async function table(flags: string, protocols: string[]): Promise<string> {
  const rows: Row[] = [];
  for (const name of protocols) rows.push(await row(name, flags));
  return markdownTable([["Protocol", "Time", "Lemmas", "Condition"], ...rows]);
}

const inferred = await table(INFER, [
  model("lock-server"),
  model("ring-election"),
  model("srikanth-toueg"),
  "paxos",
  "flexible-paxos",
  "reliable-broadcast",
  model("ben-or"),
  model("multi-paxos"),
  "multi-paxos",
  "fast-paxos",
  "raft-election",
  "two-phase-commit",
  ...readdirSync("bench/proofs").map((name) => `bench/proofs/${name}`),
]);
const written = await table("", ["raft", "tendermint"]);

const attempts: Row[] = [];
for (const name of ["raft", "tendermint"]) {
  const command = `prove ${name} --all-sizes --json ${INFER} --timeout ${ATTEMPT_SECONDS}`;
  const run = await quorate(command, /"verdict":"(safe|unknown)"/, 2 * ATTEMPT_SECONDS, 1);
  const { verdict, explanation, proof } = JSON.parse(run.output.split("\n")[0]) as Answer;
  attempts.push([`\`${name}\``, seconds(run), verdict, proof?.inferred?.length ?? 0, explanation.split("\n")[0]]);
}

writePage("proofs", "Proofs for all sizes", [
  "Spin and TLC check one size at a time, and no prover such as Ivy was run, so these figures have no peer. Files are in [bench/models](../bench/models) and [bench/proofs](../bench/proofs).",
  "## With no lemma written",
  `\`prove --all-sizes ${INFER}\`. A condition is what the proof needs beyond the file's \`assume\`s.`,
  inferred,
  "## From the built-in's lemmas",
  written,
  "## Inferring those two",
  `One run each, for at most ${ATTEMPT_SECONDS} s.`,
  markdownTable([["Protocol", "Time", "Verdict", "Lemmas proved", "How far it got"], ...attempts]),
]);
