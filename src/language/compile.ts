/** Text to model: runs the passes in order, and reports every mistake that they find. */

import { memoize } from "../model/collections.js";
import { errorsAt, inReadingOrder } from "../model/errors.js";
import type { Diagnostic, Protocol, SourceFile } from "../model/protocol.js";
import { lower } from "./lowering/lower.js";
import type { Program } from "./names/program.js";
import { resolveNames } from "./names/resolve.js";
import { Problems } from "./problems.js";
import { parseFile } from "./syntax/parse.js";
import { checkTypes } from "./types/check.js";

/** A built-in's name wins over a file's. That is said at the `extends`, or else at the file that was passed over. */
function namesakeWarnings(sources: readonly SourceFile[]): Diagnostic[] {
  return sources.flatMap(({ namesake }, at) => {
    if (namesake === undefined) return [];
    const base = sources[at + 1]?.holdsLemmas ? undefined : sources[at + 1] && parseFile(sources[at + 1]).base;
    if (base)
      return [
        {
          place: base.place,
          problem: `this extends the built-in ${base.text}, not ${namesake}; for that file, write extends "${base.text}"`,
        },
      ];
    const problem = `this file was passed over for the built-in of its name; to use it, write ./${namesake}`;
    return [{ place: { file: { path: `./${namesake}`, text: "" }, start: 0, end: 0 }, problem }];
  });
}

/**
 * Each source changes the ones before it. Throws one `InputError` that lists the mistakes.
 * `forProof` says that the lemmas are going to be proved; see `lower`.
 */
export function compile(sources: readonly SourceFile[], { forProof = false } = {}): Protocol {
  const program = resolveNames(sources);
  return finishCompiling(sources, program, checkTypes(program), forProof);
}

/** The protocol as a proof sees it. */
export const compiledForProof = memoize(({ sources }: Protocol) => compile(sources, { forProof: true }));

/** For a caller that has its own use for the results of the first passes. */
export function finishCompiling(
  sources: readonly SourceFile[],
  program: Program,
  typed: ReturnType<typeof checkTypes>,
  forProof = false,
): Protocol {
  const lowering = new Problems();
  const isWhole = program.errors.length + typed.errors.length === 0;
  const model = isWhole ? lowering.attempt(() => lower(typed.protocol, forProof)) : undefined;
  if (!model) throw errorsAt(inReadingOrder([...program.errors, ...typed.errors, ...lowering.errors], sources));
  const warnings = inReadingOrder([...namesakeWarnings(sources), ...program.warnings, ...typed.warnings], sources);
  return { ...model, sources, warnings };
}
