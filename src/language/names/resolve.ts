/** The names pass: merges a protocol's files, and resolves each declaration in the file that wrote it. */
import type { SourceFile } from "../../model/protocol.js";
import { Problems } from "../problems.js";
import { parseFile } from "../syntax/parse.js";
import { type Declaration, membersIn } from "../syntax/tree.js";
import { Edition } from "./edition.js";
import { Merger } from "./merge.js";
import { nearMisses } from "./near-misses.js";
import type { Program } from "./program.js";
import { Resolver } from "./resolver.js";

export function resolveNames(sources: readonly SourceFile[], syntaxOf = parseFile): Program {
  const problems = new Problems();
  const merger = new Merger(problems);
  const editions: Edition[] = [];
  for (const source of sources) {
    const [base, { declarations }] = [editions.at(-1)?.declarations ?? [], syntaxOf(source)];
    editions.push(
      new Edition(source.holdsLemmas ? merger.addLemmas(base, declarations) : merger.merge(base, declarations)),
    );
  }
  const { declarations } = editions[editions.length - 1];
  const models = sources.filter(({ holdsLemmas }) => !holdsLemmas);
  const editionsFor = ({ name }: Declaration): Edition[] => {
    const at = sources.indexOf(name.place.file);
    return editions.slice(at, Math.max(at + 1, models.length));
  };

  const resolver = new Resolver(problems, sources);
  const kept = new Set<Declaration["name"]>();
  for (const declaration of declarations) {
    kept.add(declaration.name);
    resolver.declaration(declaration, { editions: editionsFor(declaration) });
    for (const member of membersIn(declaration)) {
      kept.add(member.name);
      resolver.declaration(member, { editions: editionsFor(member), role: declaration.name.text });
    }
  }
  resolver.finish();
  const isKept = ({ kind, name }: Declaration): boolean => kind === "role" || kind === "object" || kept.has(name);
  return {
    name: models.map((source) => syntaxOf(source).name).findLast(Boolean)?.text ?? "Protocol",
    declarations,
    bindings: resolver.bindings,
    candidates: resolver.candidates,
    definers: resolver.definers,
    fieldNames: resolver.fieldNames,
    localsAt: resolver.localsAt,
    errors: problems.errors,
    warnings: [...problems.warnings, ...nearMisses(merger.additions, resolver.used, isKept)],
  };
}
