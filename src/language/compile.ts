/** Text to model: runs the passes in order, and reports every mistake that they find. */

import { memoize } from "../model/collections.js";
import { errorsAt, inReadingOrder } from "../model/errors.js";
import { qualifiedName } from "../model/expressions.js";
import type { Diagnostic, Protocol, SequentialObject, SourceFile } from "../model/protocol.js";
import { Declarations, type Widening } from "./lowering/declarations.js";
import { lower } from "./lowering/lower.js";
import type { Program } from "./names/program.js";
import { resolveNames } from "./names/resolve.js";
import { Problems } from "./problems.js";
import { parseFile } from "./syntax/parse.js";
import { checkTypes } from "./types/check.js";
import type { TypedProtocol } from "./types/tree.js";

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

/** Each source changes the ones before it. Throws one `InputError` that lists the mistakes. */
export function compile(sources: readonly SourceFile[]): Protocol {
  const program = resolveNames(sources);
  return finishCompiling(sources, program, checkTypes(program));
}

export const typedTreeOf = memoize(
  ({ sources }: Protocol): TypedProtocol => checkTypes(resolveNames(sources)).protocol,
);

/** The protocol's objects again, with larger types than its files declare. */
export function widenedObjects(protocol: Protocol, widening: Widening): readonly SequentialObject[] {
  const [typed, declarations] = [typedTreeOf(protocol), new Declarations(widening)];
  declarations.declareTables(typed);
  declarations.declareObjects(typed);
  return declarations.objects;
}

/** A file of lemmas can read other ghosts and replace lemmas, so the files before it settle which ghosts the protocol has. */
function ghostsSetAside(sources: readonly SourceFile[], { roles, variables }: TypedProtocol): string[] | undefined {
  const own = sources.filter(({ holdsLemmas }) => !holdsLemmas);
  const hasGhosts = [...variables, ...roles.flatMap((role) => role.variables)].some(({ info }) => info.isGhost);
  if (own.length === sources.length || !hasGhosts) return undefined;
  return compile(own).auxiliaries?.ghosts.map(qualifiedName) ?? [];
}

/** For a caller that has its own use for the results of the first passes. */
export function finishCompiling(
  sources: readonly SourceFile[],
  program: Program,
  typed: ReturnType<typeof checkTypes>,
): Protocol {
  const lowering = new Problems();
  const isWhole = program.errors.length + typed.errors.length === 0;
  const setAside = isWhole ? ghostsSetAside(sources, typed.protocol) : undefined;
  const model = isWhole ? lowering.attempt(() => lower(typed.protocol, setAside)) : undefined;
  if (!model) throw errorsAt(inReadingOrder([...program.errors, ...typed.errors, ...lowering.errors], sources));
  const warnings = inReadingOrder([...namesakeWarnings(sources), ...program.warnings, ...typed.warnings], sources);
  return { ...model, sources, warnings };
}
