/** The small ways to break a protocol: each takes away something that its safety might rest on. */
import { ofKind, type Term } from "../../language/syntax/tree.js";
import { uniqueBy } from "../../model/collections.js";
import { movedAcrossSync, swappedCount, swappedExtremes } from "./catalogue.js";
import {
  changing,
  comparing,
  dropping,
  droppingCommand,
  droppingOperand,
  type Edit,
  inserting,
  outerOf,
  quoted,
  replacing,
  shifting,
} from "./edit.js";
import { type CommandSite, isConnective, sitesOf, type TermSite } from "./sites.js";
import type { Source } from "./source.js";

/** For each order, the one that also holds where its two sides are equal, or no longer does. */
const NEIGHBOUR: Partial<Record<string, string>> = { "<": "<=", "<=": "<", ">": ">=", ">=": ">" };

function droppedConditions(source: Source, site: TermSite): Edit[] {
  const { declaration, term, parent, isNegated, isInGuard, isCondition } = site;
  const { place } = term;
  if (parent?.kind === "and" || parent?.kind === "or") {
    // A guard that holds less often can only stop something from happening.
    const weakens = (parent.kind === "and") !== isNegated;
    const matters = weakens || !isInGuard || source.protocol.progress.length > 0;
    return matters ? [dropping(declaration, place, droppingOperand(parent.operands, term))] : [];
  }
  const isSplit = term.kind === (isNegated ? "or" : "and");
  if (!isCondition || isSplit || term.kind === "boolean") return [];
  const edit = changing(declaration, outerOf(term), replacing(outerOf(term), String(!isNegated)));
  return [
    declaration.kind === "rule" && declaration.guard === term ? { ...edit, change: `drop ${quoted(place)}` } : edit,
  ];
}

function loosenedComparisons(source: Source, { declaration, term, isNegated }: TermSite): Edit[] {
  if (term.kind !== "binary" || !NEIGHBOUR[term.operator]) return [];
  const { operator, left, right, place } = term;
  if (operator.endsWith("=") === isNegated)
    return [changing(declaration, place, comparing(term, NEIGHBOUR[operator] as string))];
  if (![left, right].every((side) => source.typeOf(side)?.kind === "number")) return [];
  return [changing(declaration, place, ...shifting(right, operator.startsWith("<") !== isNegated ? 1 : -1))];
}

/** A pattern that no longer asks for one of its fields. */
function widenedPatterns(source: Source, { declaration, term, isNegated }: TermSite): Edit[] {
  if (term.kind !== "reference" || source.declarationOf(term.name)?.kind !== "message" || isNegated) return [];
  const isOpen = (field: Term): boolean => field.kind === "reference" && field.name.text === "_";
  return (term.args ?? [])
    .filter((field) => !isOpen(field))
    .map((field) => changing(declaration, term.place, replacing(outerOf(field), "_")));
}

function brokenCommands(site: CommandSite): Edit[] {
  const { declaration, command } = site;
  const isDropped = ["assign", "sync", "start", "stop"].includes(command.kind);
  const lowered =
    command.kind === "quorum" ? [changing(declaration, command.place, ...shifting(command.size, -1))] : [];
  return [
    ...(isDropped ? [dropping(declaration, command.place, droppingCommand(command))] : []),
    ...lowered,
    ...movedAcrossSync(site, "before"),
  ];
}

function forgottenVariables(source: Source): Edit[] {
  return sitesOf(source).variables.flatMap((declaration): Edit[] => {
    const { volatile, buffered, name, place } = declaration;
    if (volatile || buffered || ofKind(source.roleOf(declaration)?.members ?? [], "restarts").length === 0) return [];
    return [
      { declaration, place, change: `make ${name.text} volatile`, replacements: [inserting(place.start, "volatile ")] },
    ];
  });
}

/** In the order of the files. Some may not compile. */
export function faultsOf(source: Source): Edit[] {
  const { terms, commands } = sitesOf(source);
  const all = [
    ...terms.flatMap((site) => [
      ...(isConnective(site.parent) || site.isCondition ? droppedConditions(source, site) : []),
      ...loosenedComparisons(source, site),
      ...widenedPatterns(source, site),
      ...swappedCount(source, site, "count"),
    ]),
    ...commands.flatMap(brokenCommands),
    ...swappedExtremes(source),
    ...forgottenVariables(source),
  ];
  const rank = ({ place }: Edit): number => source.protocol.sources.indexOf(place.file);
  return uniqueBy(all, (edit) => `${rank(edit)} ${edit.place.start} ${edit.change}`).sort(
    (a, b) => rank(a) - rank(b) || a.place.start - b.place.start,
  );
}
