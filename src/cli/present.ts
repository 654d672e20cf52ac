/** Prints a result, sets the exit code, and writes the files that were asked for. */

import { printable } from "../model/errors.js";
import type { Instance, Parameters } from "../model/instance.js";
import type { AnyResult } from "../model/result.js";
import type { State } from "../model/trace.js";
import { grouped, plural } from "../model/wording.js";
import { renderResult } from "../report/terminal.js";
import { colorsFor } from "../report/text.js";
import { EXIT } from "./exit.js";
import { writeWhole } from "./files.js";

export interface OutputFlags {
  json?: boolean;
  timeout?: number;
  report?: string;
  trace?: string;
  mermaid?: string;
}

export function warn(warnings: string[]): void {
  for (const warning of warnings)
    process.stderr.write(`${colorsFor(process.stderr).yellow("warning")}: ${printable(warning)}\n`);
}

export const note = (text: string): void => void process.stderr.write(`${printable(text)}\n`);

export interface Presentation {
  instance: Instance;
  /** The parameters that the user set. */
  given: Parameters;
  flags: OutputFlags;
  withProofTable?: boolean;
  /** Those of the result's trace, if they cannot be had by rerunning it. */
  states?: State[];
}

export async function present(
  result: AnyResult,
  { instance, given, flags, withProofTable, states }: Presentation,
): Promise<void> {
  process.exitCode = "difference" in result && result.difference ? EXIT.internal : EXIT[result.verdict];
  process.stdout.write(
    flags.json
      ? `${JSON.stringify(result)}\n`
      : renderResult(instance, result, colorsFor(process.stdout), { withProofTable, states }),
  );
  warn(result.warnings);
  if (flags.report)
    writeWhole(flags.report, (await import("../report/html/page.js")).resultPage(instance, result, states));
  if (result.verdict !== "unsafe") {
    for (const path of [flags.trace, flags.mermaid])
      if (path) note(`There is no violation, so ${path} was not written.`);
    return;
  }
  if (flags.trace) writeWhole(flags.trace, (await import("../export/itf.js")).toItf(instance, result, given));
  if (!flags.mermaid) return;
  const { toMermaid, MERMAID_CHARACTERS } = await import("../report/mermaid.js");
  const diagram = toMermaid(result);
  writeWhole(flags.mermaid, diagram);
  if (diagram.length <= MERMAID_CHARACTERS) return;
  const size = `${flags.mermaid} has ${plural(diagram.length, "character")}, and Mermaid refuses more than ${grouped(MERMAID_CHARACTERS)}`;
  warn([`${size}; raise its maxTextSize, or use --report`]);
}
