/** Prints a result, sets the exit code, and writes the files that were asked for. */

import { existsSync } from "node:fs";
import type { Instance, Parameters } from "../model/instance.js";
import type { AnyResult } from "../model/result.js";
import type { State } from "../model/trace.js";
import { grouped, plural } from "../model/wording.js";
import { renderResult } from "../report/terminal.js";
import { INTERRUPTED } from "../workflows/control.js";
import { explained } from "../workflows/results.js";
import { EXIT } from "./exit.js";
import { writeWhole } from "./files.js";
import type { CommonFlags } from "./request.js";
import type { Context } from "./terminal.js";

export interface OutputFlags extends CommonFlags {
  report?: string;
  trace?: string;
  mermaid?: string;
}

export interface Presentation {
  instance: Instance;
  /** The parameters that the user set. */
  given: Parameters;
  flags: OutputFlags;
  withProofTable?: boolean;
  /** Those of the result's trace, if they cannot be had by rerunning it. */
  states?: State[];
}

/** Whoever presses Ctrl-C has given up on this run, and not on what an earlier one wrote. Says so if it keeps the file. */
export function keepsEarlier({ session, terminal }: Context, path: string): boolean {
  const keeps = session.signal.reason === INTERRUPTED && existsSync(path);
  if (keeps) terminal.note(`The run was interrupted, so ${path} was left as it is.`);
  return keeps;
}

export async function present(
  context: Context,
  bare: AnyResult,
  { instance, given, flags, withProofTable, states }: Presentation,
): Promise<void> {
  const { session, terminal } = context;
  session.settle();
  const result = await explained(instance, bare, { states, withSteps: Boolean(flags.json || flags.report) });
  const text = flags.json
    ? `${JSON.stringify(result)}\n`
    : renderResult(instance, result, terminal.colors, { withProofTable, states });
  terminal.exitWith("difference" in result && result.difference ? EXIT.internal : EXIT[result.verdict]);
  await terminal.print(text);
  terminal.warn(result.warnings);
  if (flags.report && !(result.verdict === "unknown" && keepsEarlier(context, flags.report)))
    writeWhole(flags.report, (await import("../report/html/page.js")).resultPage(instance, result, states));
  if (result.verdict !== "unsafe") {
    const reason = result.verdict === "safe" ? "There is no violation" : "No violation was found";
    for (const path of [flags.trace, flags.mermaid]) if (path) terminal.note(`${reason}, so ${path} was not written.`);
    return;
  }
  if (flags.trace) writeWhole(flags.trace, (await import("../export/itf.js")).toItf(instance, result, given));
  if (!flags.mermaid) return;
  const { toMermaid, MERMAID_CHARACTERS } = await import("../report/mermaid.js");
  const diagram = toMermaid(result);
  writeWhole(flags.mermaid, diagram);
  if (diagram.length <= MERMAID_CHARACTERS) return;
  const size = `${flags.mermaid} has ${plural(diagram.length, "character")}, and Mermaid refuses more than ${grouped(MERMAID_CHARACTERS)}`;
  terminal.warn([`${size}; raise its maxTextSize, or use --report`]);
}
