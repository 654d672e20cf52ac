/** The edits that might repair a protocol, apart from new conditions, which are too many to list. */
import { type Command, commandsIn, nodesIn, ofKind, type Term } from "../../language/syntax/tree.js";
import type { StaticType } from "../../language/types/tree.js";
import { isOptional, isOrdered, isScalar } from "../../language/types/types.js";
import { uniqueBy } from "../../model/collections.js";
import { isSend, movedAcrossSync, swappedCount, swappedExtremes } from "./catalogue.js";
import {
  changing,
  commandAfter,
  commandBefore,
  comparing,
  dropping,
  droppingCommand,
  droppingOperand,
  type Edit,
  inserting,
  openingOf,
  outerOf,
  quoted,
  replacing,
  shifting,
  verbatim,
} from "./edit.js";
import { type CommandSite, positionsOf, type Scope, sitesOf, type TermSite } from "./sites.js";
import { isName, type RuleSyntax, type Source } from "./source.js";
import { alike, oneLine, vocabularyOf } from "./vocabulary.js";

/** Edits of one kind. Beside the share of good behaviours that an edit removes, `penalty` counts against it. */
export interface Family {
  readonly penalty: number;
  readonly edits: (source: Source) => Edit[];
}

const ORDERS = ["<", "<=", "==", ">=", ">", "!="];

const overTerms = (edits: (source: Source, site: TermSite) => Edit[]) => (source: Source) =>
  sitesOf(source).terms.flatMap((site) => edits(source, site));
const overCommands = (edits: (source: Source, site: CommandSite) => Edit[]) => (source: Source) =>
  sitesOf(source).commands.flatMap((site) => edits(source, site));

const addition = ({ declaration, command }: CommandSite, text: string, side: "before" | "after"): Edit => ({
  declaration,
  place: command.place,
  change: `add ${quoted(text)} ${side} ${quoted(command.place)}`,
  replacements: [(side === "before" ? commandBefore : commandAfter)(command, text)],
});

function durableVariables(source: Source): Edit[] {
  return sitesOf(source).variables.flatMap((declaration): Edit[] => {
    const { volatile, name, place } = declaration;
    const word = { start: place.start, end: place.start + (/^volatile\s*/.exec(verbatim(place))?.[0].length ?? 0) };
    return volatile
      ? [{ declaration, place, change: `make ${name.text} durable`, replacements: [replacing(word, "")] }]
      : [];
  });
}

function syncsBeforeSends(source: Source, site: CommandSite): Edit[] {
  const { declaration, command, block } = site;
  const hasDisk = ofKind(source.roleOf(declaration)?.members ?? [], "var").some(({ buffered }) => buffered);
  const isSynced = block[block.indexOf(command) - 1]?.kind === "sync";
  return hasDisk && !isSynced && commandsIn([command]).some(isSend) ? [addition(site, "sync", "before")] : [];
}

function syncsAfterWrites(source: Source, site: CommandSite): Edit[] {
  const { command, block } = site;
  const isBuffered = (each: Command): boolean => {
    let target = each.kind === "assign" ? each.target : undefined;
    while (target && "owner" in target) target = target.owner;
    const variable = target?.kind === "reference" ? source.declarationOf(target.name) : undefined;
    return variable?.kind === "var" && variable.buffered;
  };
  const isSynced = block[block.indexOf(command) + 1]?.kind === "sync";
  return !isSynced && commandsIn([command]).some(isBuffered) ? [addition(site, "sync", "after")] : [];
}

const flippedConstants = (_: Source, { declaration, term }: TermSite): Edit[] =>
  term.kind === "boolean" ? [changing(declaration, term.place, replacing(term.place, String(!term.value)))] : [];

/** A constant that a definition consists of is a switch, as in `def syncsVote = false`. */
const flippedSwitches = (source: Source, site: TermSite): Edit[] =>
  site.declaration.kind === "def" ? flippedConstants(source, site) : [];

function shiftedComparisons(source: Source, { declaration, term }: TermSite): Edit[] {
  if (term.kind !== "binary" || !ORDERS.includes(term.operator)) return [];
  const type = source.typeOf(term.left);
  const others = (type && isOrdered(type) ? ORDERS : ["==", "!="]).filter((other) => other !== term.operator);
  return others.map((other) => changing(declaration, term.place, comparing(term, other)));
}

/** A number that is compared, stored, sent or used as a position. */
function shiftedNumbers(source: Source, { declaration, term, parent }: TermSite): Edit[] {
  const isOperand = parent?.kind === "binary" && (!ORDERS.includes(parent.operator) || parent.left === term);
  if (
    source.typeOf(term)?.kind !== "number" ||
    isOperand ||
    (parent?.kind === "reference" && [parent.from, parent.to].includes(term))
  )
    return [];
  return ([1, -1] as const).map((by) =>
    changing(declaration, (parent ?? term).outer ?? (parent ?? term).place, ...shifting(term, by)),
  );
}

const shiftedQuorums = (_: Source, { declaration, command }: CommandSite): Edit[] =>
  command.kind === "quorum" ? [changing(declaration, command.place, ...shifting(command.size, 1))] : [];

function changedJunctions(_: Source, { declaration, term, parent }: TermSite): Edit[] {
  if (parent?.kind !== "and" && parent?.kind !== "or") return [];
  const dropped = dropping(declaration, term.place, droppingOperand(parent.operands, term));
  if (parent.operands[1] !== term || parent.operands.length > 2) return [dropped];
  const swapped = comparing({ left: parent.operands[0], right: term }, parent.kind === "and" ? "or" : "and");
  return [dropped, changing(declaration, parent.place, swapped)];
}

const droppedCommands = (source: Source, { declaration, command }: CommandSite): Edit[] =>
  ["assign", "sync", "start", "stop", "send", "broadcast", "if"].includes(command.kind) && !source.holdsJudge(command)
    ? [dropping(declaration, command.place, droppingCommand(command))]
    : [];

const isWildcard = (source: Source, term: Term): boolean =>
  term.kind === "reference" && source.bindingOf(term.name)?.kind === "wildcard";

/** A pattern that asks for one more of its fields. */
function narrowedPatterns(source: Source, site: TermSite): Edit[] {
  const { declaration, term } = site;
  if (term.kind !== "reference" || source.declarationOf(term.name)?.kind !== "message") return [];
  const keys = source.typed.messages.find(({ name }) => name === term.name.text)?.keys ?? [];
  return (term.args ?? []).flatMap((field, at) =>
    (isWildcard(source, field) ? alike(vocabularyOf(source)(site).names, keys[at].type) : []).map(({ text }) =>
      changing(declaration, term.place, replacing(field.place, text)),
    ),
  );
}

function valuesFor(source: Source, scope: Scope, type: StaticType, which: "names" | "plain"): string[] {
  const constants = type.kind === "enum" ? type.names : type.kind === "bool" ? ["true", "false"] : [];
  const phrases = alike(vocabularyOf(source)(scope)[which], type);
  return [...phrases.map(({ text }) => text), ...constants, ...(isOptional(type) ? ["none"] : [])];
}

/** The assignments and the timers' commands that a block lacks: those that the role has elsewhere, and plain new ones. */
function missingCommands(source: Source, scope: Scope, block: readonly Command[]): string[] {
  const { commands, variables } = sitesOf(source);
  const vocabulary = vocabularyOf(source)(scope);
  const borrowed = commands.flatMap(({ command, declaration }) =>
    ["assign", "start", "stop"].includes(command.kind) && vocabulary.canBorrow(command, declaration)
      ? oneLine(command.place)
      : [],
  );
  const fresh = variables.flatMap((variable) => {
    const { name, initial } = variable;
    const type = vocabulary.names.find(({ text }) => text === name.text)?.type;
    if (!type || source.roleOf(variable) !== source.roleOf(scope.declaration)) return [];
    const values = [...valuesFor(source, scope, type, "names"), ...(initial ? oneLine(initial.place) : [])];
    return values.filter((value) => value !== name.text).map((value) => `${name.text} := ${value}`);
  });
  const present = block.flatMap((each) =>
    each.kind === "assign" ? [`${verbatim(each.target.place)} := `] : oneLine(each.place),
  );
  return [...new Set([...borrowed, ...fresh])].filter((text) => !present.some((start) => text.startsWith(start)));
}

/** One goes before the first sync or send of a block, so that both see it, and otherwise at its end. */
function addedCommands(source: Source): Edit[] {
  const { commands, rules } = sitesOf(source);
  const isOutput = (command: Command): boolean => command.kind === "sync" || isSend(command);
  const inBlocks = commands.flatMap((site) => {
    const own = site.block.filter((each) => !source.judgingCommands.has(each));
    if (site.command !== (own.find(isOutput) ?? own.at(-1))) return [];
    const side = isOutput(site.command) ? "before" : "after";
    return missingCommands(source, site, own).map((text) => addition(site, text, side));
  });
  const intoEmpty = (declaration: RuleSyntax, text: string): Edit => ({
    declaration,
    place: declaration.name.place,
    change: `add ${quoted(text)} to ${declaration.name.text}`,
    replacements: [inserting(openingOf(declaration).brace, ` ${text} `)],
  });
  const empty = rules.filter(({ declaration }) => declaration.body.length === 0);
  return [
    ...inBlocks,
    ...empty.flatMap((site) => missingCommands(source, site, []).map((text) => intoEmpty(site.declaration, text))),
  ];
}

/** A variable that a block builds on starts afresh. */
function addedResets(source: Source, site: CommandSite): Edit[] {
  const { command } = site;
  if (command.kind !== "assign" || command.target.kind !== "reference") return [];
  const variable = source.declarationOf(command.target.name);
  if (variable?.kind !== "var" || !variable.initial) return [];
  const isRead = [...nodesIn(command.value)].some((node) => isName(node) && source.declarationOf(node) === variable);
  return (isRead ? oneLine(variable.initial.place) : []).map((value) =>
    addition(site, `${variable.name.text} := ${value}`, "before"),
  );
}

/** A value that may only rise, or may not pass another. */
function clampedValues(source: Source, site: CommandSite): Edit[] {
  const { declaration, command } = site;
  const type = command.kind === "assign" ? source.typeOf(command.value) : undefined;
  if (command.kind !== "assign" || !type || !isOrdered(type)) return [];
  const value = outerOf(command.value);
  const limits = alike(vocabularyOf(source)(site).plain, type).filter(
    ({ text, size }) => size < 3 && text !== verbatim(value),
  );
  return [
    `max(${verbatim(command.target.place)}, ${verbatim(value)})`,
    ...limits.map(({ text }) => `min(${verbatim(value)}, ${text})`),
  ].map((text) => changing(declaration, command.place, replacing(value, text)));
}

/** The wrong variable, or the wrong way to measure a list. */
function replacedValues(source: Source, site: TermSite): Edit[] {
  const { declaration, term, parent } = site;
  const [type, old] = [source.typeOf(term), verbatim(term.place)];
  const isSimple = term.kind === "number" || vocabularyOf(source)(site).plain.some(({ text }) => text === old);
  const isParty = parent?.kind === "reference" && positionsOf(parent).indexOf(term) >= (parent.args?.length ?? 0);
  if (!type || !isScalar(type) || type.kind === "bool" || !isSimple || isParty) return [];
  return valuesFor(source, site, type, "plain")
    .filter((text) => text !== old)
    .map((text) => changing(declaration, outerOf(parent ?? term), replacing(term.place, text)));
}

/** A name that is bound and never used was probably meant to be. */
function unusedNames(source: Source, site: TermSite): Edit[] {
  const used = sitesOf(source).terms.flatMap(({ declaration, term }) =>
    declaration === site.declaration && term.kind === "reference" ? source.freeLocalsOf(term.name) : [],
  );
  const unused = site.locals.filter((name) => !used.includes(name));
  const isWanted = ({ replacements: [{ text }] }: Edit): boolean => unused.some((name) => name.text === text);
  return unused.length > 0 ? replacedValues(source, site).filter(isWanted) : [];
}

const family = (penalty: number, ...kinds: Family["edits"][]): Family => ({
  penalty,
  edits: (source) =>
    uniqueBy(
      kinds.flatMap((kind) => kind(source)),
      ({ place, change }) => `${place.file.path} ${place.start} ${change}`,
    ),
});

/** The penalties grow with the size of the edit, and with how many of its kind there are to try. */
export const FIXES: readonly Family[] = [
  family(0, durableVariables, overCommands(syncsBeforeSends)),
  family(
    0.002,
    swappedExtremes,
    overTerms((source, site) => swappedCount(source, site, "copies")),
    overTerms(narrowedPatterns),
  ),
  family(
    0.01,
    overTerms(flippedSwitches),
    overTerms(shiftedComparisons),
    overTerms(changedJunctions),
    overCommands(droppedCommands),
  ),
  family(
    0.03,
    overTerms(unusedNames),
    overCommands(syncsAfterWrites),
    overCommands((_, site) => movedAcrossSync(site, "after")),
    overCommands(shiftedQuorums),
    overTerms(shiftedNumbers),
  ),
  family(0.06, addedCommands, overCommands(addedResets), overCommands(clampedValues)),
  family(
    0.18,
    overTerms(replacedValues),
    overTerms((source, site) => (site.declaration.kind === "rule" ? flippedConstants(source, site) : [])),
  ),
];
