/** Definitions, references and renaming, across the files that extend one another. */

import { dirname } from "node:path";
import { builtinNames, builtinPath } from "../language/files/builtins.js";
import type { Files } from "../language/files/load.js";
import { readSyntax } from "../language/syntax/parse.js";
import { type Declaration, membersIn } from "../language/syntax/tree.js";
import { groupBy, uniqueBy } from "../model/collections.js";
import { InputError, lineOf } from "../model/errors.js";
import type { Place, SourceFile } from "../model/protocol.js";
import { type Analysis, analyse } from "./analysis.js";
import { isOrigin, type Occurrence, type Origin, occurrenceAt, occurrencesIn, placeKey, touches } from "./symbols.js";
import { identityOf, type Workspace } from "./workspace.js";

/** From a use to the declaration in force, from a declaration to the one it replaces, and from `extends` to the base. */
export function definitionAt(analysis: Analysis, offset: number): Place | undefined {
  const [{ base }, parent] = [readSyntax(analysis.file).syntax, analysis.sources.at(-2)];
  if (base && parent && touches(base.place, offset)) return readSyntax(parent).syntax.name?.place;
  const found = occurrenceAt(analysis, offset);
  if (!found) return undefined;
  const { name, replaces } = found.origin;
  const isInherited = isOrigin(found) && replaces && replaces.name.place.file !== name.place.file;
  return (isInherited ? replaces.name : name).place;
}

const firstOf = (origin: Origin): Origin => (origin.replaces ? firstOf(origin.replaces) : origin);

/** Each file that can see the symbol, as a protocol of its own: a rule that a later file replaces counts only there. */
function protocolsWith(analysis: Analysis, origin: Origin, workspace: Workspace): Analysis[] {
  if (origin.kind === "local") return [analysis];
  const word = new RegExp(`\\b${origin.name.text}\\b`);
  const home = firstOf(origin).name.place.file.path;
  const nearby = workspace.folders.length > 0 ? [] : [dirname(analysis.file.path)];
  return uniqueBy([...analysis.sources, ...workspace.everyFile(nearby)], ({ path }) => path)
    .filter(({ text }) => word.test(text))
    .map((file) => (file === analysis.file ? analysis : analyse(file, workspace)))
    .filter(({ sources }) => sources.some(({ path }) => path === home));
}

const occurrencesOf = ({ symbol }: Origin, protocols: readonly Analysis[]): Occurrence[] =>
  uniqueBy(
    protocols.flatMap(occurrencesIn).filter(({ origin }) => origin.symbol === symbol),
    ({ name }) => placeKey(name.place),
  );

export function referencesAt(analysis: Analysis, offset: number, workspace: Workspace): Occurrence[] {
  const origin = occurrenceAt(analysis, offset)?.origin;
  return origin ? occurrencesOf(origin, protocolsWith(analysis, origin, workspace)) : [];
}

/** Throws `InputError` unless the name at the cursor can be renamed. */
export function renamableAt(analysis: Analysis, offset: number): Occurrence {
  const found = occurrenceAt(analysis, offset);
  if (!found) throw new InputError("there is no declared name here");
  const home = identityOf(firstOf(found.origin).name.place.file.path);
  const builtin = builtinNames().find((name) => identityOf(builtinPath(name)) === home);
  if (!builtin) return found;
  throw new InputError(
    `"${found.name.text}" comes from the built-in ${builtin}; for a copy to change, run: quorate init NAME --from ${builtin}`,
  );
}

/** The declarations that no later one replaces or removes, by their positions among all that the files have. */
function inForce({ sources, program }: Analysis): number[] {
  const placesIn = (declarations: readonly Declaration[]): Place[] =>
    declarations.flatMap((each) => [each.place, ...placesIn(membersIn(each))]);
  const written = sources.flatMap((source) => placesIn(readSyntax(source).syntax.declarations));
  const positions = new Map(written.map((place, at) => [place, at]));
  return placesIn(program.declarations).map((place) => positions.get(place) as number);
}

/** Which names mean the same, whatever they are called and wherever they stand. */
function wiringOf(analysis: Analysis): string {
  const numbers = new Map<string, number>();
  const wires = occurrencesIn(analysis).map(({ origin: { symbol } }) => {
    if (!numbers.has(symbol)) numbers.set(symbol, numbers.size);
    return numbers.get(symbol);
  });
  const syntaxErrors = analysis.sources.flatMap((source) => readSyntax(source).errors);
  return `${inForce(analysis)} ${wires} ${[syntaxErrors, analysis.program.errors, analysis.typed.errors].map(({ length }) => length)}`;
}

function withRenamed(places: readonly Place[], text: string, workspace: Workspace): Files {
  const changed = new Map<string, SourceFile>();
  for (const [path, own] of groupBy(places, ({ file }) => file.path)) {
    const put = (whole: string, { start, end }: Place): string => whole.slice(0, start) + text + whole.slice(end);
    changed.set(path, { path, text: own.toSorted((a, b) => b.start - a.start).reduce(put, own[0].file.text) });
  }
  return {
    has: (path) => workspace.has(path),
    read: (path) => changed.get(workspace.read(path).path) ?? workspace.read(path),
    syntaxOf: workspace.syntaxOf,
  };
}

/** The places to write `text` at. Throws `InputError` if that could change what any file means. */
export function renameAt(analysis: Analysis, offset: number, text: string, workspace: Workspace): Place[] {
  const { origin } = renamableAt(analysis, offset);
  if (!/^[A-Za-z_]\w*$/.test(text))
    throw new InputError("a name has only ASCII letters, digits and _, and starts with no digit");
  const protocols = protocolsWith(analysis, origin, workspace);
  for (const { sources, program, typed } of protocols) {
    // Such a part may hold a use that nothing has been able to resolve.
    const [error] = [...sources.flatMap((source) => readSyntax(source).errors), ...typed.errors, ...program.errors];
    if (error) throw new InputError(`first mend the error at ${error.place.file.path}:${lineOf(error.place)}`);
  }
  const places = occurrencesOf(origin, protocols).map(({ name }) => name.place);
  const renamed = withRenamed(places, text, workspace);
  // A file that never wrote the old name may have taken the new one for itself.
  const rivals = protocolsWith(
    analysis,
    { ...origin, name: { ...origin.name, text }, replaces: firstOf(origin) },
    workspace,
  );
  const harmed = [...protocols, ...rivals].find(
    (before) => wiringOf(before) !== wiringOf(analyse(renamed.read(before.file.path), renamed)),
  );
  if (harmed)
    throw new InputError(`"${text}" is taken or reserved: it would change the meaning of ${harmed.file.path}`);
  return places;
}
