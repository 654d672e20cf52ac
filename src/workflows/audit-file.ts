/** Saves all that it takes to see a failed audit again. docs/formats.md describes the file. */
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import { RELEASE } from "../model/release.js";
import type { AuditFailure } from "../semantics/audit.js";
import type { Job } from "./jobs.js";

/** The command that does the job again, with a full audit. */
function commandFor({ sources, parameters, task }: Job): string[] {
  const model = sources.findLast(({ holdsLemmas }) => !holdsLemmas)?.path ?? "";
  const lemmas = sources.find(({ holdsLemmas }) => holdsLemmas)?.path;
  const flag = (name: string, value: string | number | boolean | undefined): string[] =>
    value === undefined || value === false ? [] : value === true ? [name] : [name, String(value)];
  const subject = [model, ...Object.entries(parameters).map(([name, value]) => `${name}=${value}`)];
  const audited = (command: string, ...flags: string[][]): string[] => [
    command,
    ...subject,
    ...flags.flat(),
    "--audit",
  ];
  switch (task.kind) {
    case "explore":
      return audited(
        "explore",
        flag("--reduce", task.reduce),
        flag("--no-symmetry", task.symmetry === false),
        flag("--jobs", task.jobs),
      );
    case "falsify":
    case "screen":
    case "histories":
      return audited("check");
    case "bmc":
    case "smt2":
      return audited("bmc", flag("--depth", task.depth));
    case "prove":
      return audited(
        "prove",
        flag("--k", task.k),
        flag("--all-sizes", task.allSizes),
        flag("--infer", task.infer),
        flag("--seed", task.seed),
        flag("--no-lemmas", Boolean(task.ignoreLemmasIn)),
        flag("--lemmas", lemmas),
      );
    case "comparison":
      return ["cross-check", ...subject];
  }
}

/** Writes the file to the working folder, or else to the temporary one, and gives the message for the user. */
export function reportFailedAudit(job: Job, { message: problem, evidence }: AuditFailure): string {
  const sources = job.sources.map(({ path, text }) => ({ path, text }));
  const content = { formatVersion: 1, release: RELEASE, problem, command: commandFor(job), ...evidence, sources };
  const text = `${JSON.stringify(content)}\n`;
  const name = `quorate-audit-${createHash("sha256").update(text).digest("hex").slice(0, 8)}.json`;
  const failed = `the audit failed, so there is no verdict: ${problem}`;
  for (const path of [resolve(name), resolve(tmpdir(), name)]) {
    try {
      writeFileSync(path, text);
      return `${failed}\n${path} holds the model, the command that fails, and the execution for "quorate replay".`;
    } catch {
      // The next folder may take it.
    }
  }
  return `${failed}\nNo folder could take ${name}, which would reproduce it.`;
}
