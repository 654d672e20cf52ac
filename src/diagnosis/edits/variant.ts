/** Turns edits into a file that extends the protocol, and into changes to the protocol's own files. */
import { resolveNames } from "../../language/names/resolve.js";
import { parseFile } from "../../language/syntax/parse.js";
import { type Declaration, membersIn, nodesIn, ofKind } from "../../language/syntax/tree.js";
import { groupBy, memoize } from "../../model/collections.js";
import type { SourceFile } from "../../model/protocol.js";
import { type Edit, inserting, marginOf, overlap, type Replacement, replacing, rewritten } from "./edit.js";
import { type Definition, isName, type Source } from "./source.js";

export type Change = Pick<Edit, "declaration" | "replacements">;

interface Revision {
  readonly declaration: Declaration;
  readonly replacements: Replacement[];
  /** It stands beside the declaration under another name, and does not replace it. */
  readonly isCopy: boolean;
}

export function freshName({ protocol }: Source, wanted: string): string {
  const isTaken = (name: string): boolean => protocol.sources.some(({ text }) => text.includes(name));
  let name = wanted;
  for (let number = 2; isTaken(name); number++) name = wanted + number;
  return name;
}

/**
 * A definition that also judges the protocol keeps its meaning there. The rules get an edited copy of it, and copies of
 * the judging definitions through which they call it.
 */
function revisionsOf(source: Source, changes: readonly Change[]): Revision[] {
  const all = new Map<Declaration, Replacement[]>();
  const revise = (declaration: Declaration, ...more: readonly Replacement[]): void =>
    void all.set(declaration, [...(all.get(declaration) ?? []), ...more]);
  for (const { declaration, replacements } of changes) revise(declaration, ...replacements);
  const isJudge = (each: Declaration): each is Definition => source.judgingDefinitions.has(each as Definition);
  for (const copied of all.keys()) {
    if (!isJudge(copied)) continue;
    const name = freshName(source, `${copied.name.text}InRules`);
    revise(copied, replacing(copied.name.place, name));
    for (const [caller, calls] of source.calls)
      for (const call of calls.filter(({ definition }) => definition === copied)) {
        const renaming = replacing(call.name.place, name);
        if (!all.get(caller)?.some((other) => overlap(other, renaming))) revise(caller, renaming);
      }
  }
  return Array.from(all, ([declaration, replacements]) => ({
    declaration,
    replacements,
    isCopy: isJudge(declaration),
  }));
}

/** The declaration as revised, with its later lines as far in from `margin` as they were from its own. */
function textOf({ declaration: { place }, replacements }: Revision, margin: string): string {
  return margin + rewritten(place, replacements).replaceAll(`\n${marginOf(place) ?? ""}`, `\n${margin}`);
}

export interface Heading {
  /** The first lines, up to the one that starts with `protocol`. */
  readonly header: string;
  readonly path: string;
}

/** `more` are further declarations. */
export function variantOf(
  source: Source,
  changes: readonly Change[],
  { header, path }: Heading = { header: `protocol ${source.protocol.name}`, path: "variant.qrt" },
  more: readonly string[] = [],
): SourceFile {
  const byRole = groupBy(revisionsOf(source, changes), ({ declaration }) => source.roleOf(declaration));
  const parts = Array.from(byRole, ([role, revisions]) => {
    const members = revisions.map((each) => textOf(each, role ? "  " : "")).join("\n\n");
    return role ? `role ${role.name.text} {\n${members}\n}` : members;
  });
  return { path, text: `${[header, ...parts, ...more].join("\n\n")}\n` };
}

/** The new text of each file that the changes touch, if they are made in place. */
export function editedFiles(source: Source, changes: readonly Change[]): Map<SourceFile, string> {
  const byFile = groupBy(revisionsOf(source, changes), ({ declaration }) => declaration.place.file);
  return new Map(
    Array.from(byFile, ([file, revisions]) => {
      const replacements = revisions.flatMap((each) => {
        const { place } = each.declaration;
        return each.isCopy ? [inserting(place.end, `\n${textOf(each, marginOf(place) ?? "  ")}`)] : each.replacements;
      });
      return [file, rewritten({ file, start: 0, end: file.text.length }, replacements)];
    }),
  );
}

/** What each name in a declaration stands for, as far as its file can make a difference. */
const meaningsIn = (declaration: Declaration, { bindings, candidates, definers }: Source["program"]): string =>
  [...nodesIn(declaration)]
    .filter(isName)
    .map((name) => {
      const binding = bindings.get(name);
      const declared = binding && "declaration" in binding ? binding.declaration.kind : "";
      return [binding?.kind, declared, ...(candidates.get(name) ?? []), ...(definers.get(name) ?? [])];
    })
    .join(" ");

/** An edit to a base can use a name that only a later file declares. It can then be made only in a file that extends them all. */
export function worksInPlace(source: Source, changes: readonly Change[]): boolean {
  const { sources } = source.protocol;
  const texts = editedFiles(source, changes);
  const inPlace = sources.map((file) => ({ ...file, text: texts.get(file) ?? file.text }));
  const meaningsOf = (files: readonly SourceFile[]): string => {
    const program = resolveNames(files);
    const all = program.declarations.flatMap((each) => (each.kind === "role" ? each.members : [each]));
    return all
      .map((each) => `${each.name.text} ${meaningsIn(each, program)}`)
      .sort()
      .join("\n");
  };
  const isBroken = (files: readonly SourceFile[], at: number): boolean =>
    resolveNames(files.slice(0, at + 1)).errors.length > 0;
  return (
    sources.every((_, at) => isBroken(sources, at) || !isBroken(inPlace, at)) &&
    meaningsOf(inPlace) === meaningsOf([...sources, variantOf(source, changes)])
  );
}

/**
 * The declarations that would mean something else in a file that extends the protocol, because a later file than their own
 * declares a name that they use. They cannot be edited.
 */
export const capturedIn = memoize((source: Source): Declaration[] => {
  const { sources } = source.protocol;
  const variables = source.roles.flatMap(({ members }) => ofKind(members, "var"));
  const inherited = [...source.calls.keys(), ...variables].filter(({ place }) => place.file !== sources.at(-1));
  const copies = inherited.map((declaration) => {
    const [role, text] = [source.roleOf(declaration), rewritten(declaration.place, [])];
    return role ? `role ${role.name.text} { ${text} }` : text;
  });
  return inherited.filter((declaration, at) => {
    const file = { path: "", text: copies[at] };
    const [top] = parseFile(file).declarations;
    return (
      meaningsIn(membersIn(top)[0] ?? top, resolveNames([...sources, file])) !== meaningsIn(declaration, source.program)
    );
  });
});
