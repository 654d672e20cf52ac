/**
 * What a name means: what it meant in the file that wrote it.
 *
 * A later file may replace the declaration that a name found, but its new names are invisible to earlier files.
 * The one exception is a name that meant nothing in its own file: a base may leave it for a later file to declare.
 */
import { memoize } from "../../model/collections.js";
import { didYouMean } from "../../model/suggest.js";
import { mistake } from "../problems.js";
import type { Declaration, Name, Reference } from "../syntax/tree.js";
import type { Edition, Enumeration } from "./edition.js";
import { type Binding, type EnumValues, FUNCTIONS, type FunctionName } from "./program.js";

export interface Scope {
  /** The edition of the file that is being read, then those of the later files that it may draw on. */
  readonly editions: readonly Edition[];
  /** The role or the object whose declaration this is. */
  readonly role?: string;
  /** The innermost bound name; the others are behind `outer`. */
  readonly bound?: { readonly binder: Name; readonly depth: number; readonly outer: Scope["bound"] };
}

export const bind = (scope: Scope, binder: Name): Scope => ({
  ...scope,
  bound: { binder, depth: (scope.bound?.depth ?? 0) + 1, outer: scope.bound },
});

export const isBare = ({ args, from, to }: Reference): boolean => !args && !from && !to;

const lastOf = (scope: Scope): Edition => scope.editions[scope.editions.length - 1];

function boundName(text: string, scope: Scope): Binding | undefined {
  for (let link = scope.bound; link; link = link.outer)
    if (link.binder.text === text) return { kind: "local", binder: link.binder };
  return undefined;
}

/** The innermost comes first. */
export function boundNames(scope: Scope): Name[] {
  const names: Name[] = [];
  for (let link = scope.bound; link; link = link.outer) names.push(link.binder);
  return names;
}

function isSelf(text: string, { role }: Scope, edition: Edition): boolean {
  const header = role === undefined ? undefined : edition.global(role, "role");
  return Boolean(header?.size ?? header?.per) && (text === "self" || text === header?.per?.name.text);
}

/** A bound name, the acting member, or one of its variables. */
export function isLocalValue(text: string, scope: Scope, edition = scope.editions[0]): boolean {
  return (
    Boolean(boundName(text, scope)) ||
    edition.membersOf(scope.role).get(text)?.kind === "var" ||
    isSelf(text, scope, edition)
  );
}

/** Whether a pattern would match the name's value, as opposed to binding it. */
export function isValue(text: string, scope: Scope): boolean {
  const [edition] = scope.editions;
  const kind = edition.globals.get(text)?.kind;
  return (
    isLocalValue(text, scope) ||
    edition.membersOf(scope.role).has(text) ||
    kind === "param" ||
    kind === "def" ||
    kind === "var"
  );
}

/** Of some enums, those at whose sites there is one of the earlier ones. Thousands of variables may share a value. */
const survivorsOf = memoize((earlier: readonly Enumeration[]) => {
  const sites = new Set(earlier.map(({ site }) => site));
  return memoize((all: readonly Enumeration[]) => all.flatMap(({ site, names }) => (sites.has(site) ? [names] : [])));
});

/** The enums that had the value in `edition`, as the last file has them. */
function enumsWith(text: string, scope: Scope, edition: Edition): EnumValues[] {
  const earlier = edition.enumerationsWith(text);
  return earlier.length > 0 ? survivorsOf(earlier)(lastOf(scope).enumerationsWith(text)) : [];
}

/** The declaration that has taken the place of one that a file could see. */
function successor(
  name: Name,
  scope: Scope,
  wasMember: boolean,
): Pick<Binding & { kind: "member" | "global" }, "kind" | "declaration"> {
  const { text, place } = name;
  const [own, last] = [scope.editions[0], lastOf(scope)];
  const [member, global] = [last.membersOf(scope.role).get(text), last.globals.get(text)];
  if (wasMember ? member : !global && member && member !== own.membersOf(scope.role).get(text))
    return { kind: "member", declaration: member as Declaration };
  if (global && (!wasMember || global !== own.globals.get(text))) return { kind: "global", declaration: global };
  throw mistake(place, `a later file removes "${text}", which is still used here; replace or remove this too`);
}

const isCallable = (global: Declaration | undefined): boolean =>
  global !== undefined && !["param", "enum", "var", "type", "connection"].includes(global.kind);

/**
 * Files are older than some functions, and may leave such a name for a later file to declare. A file with a disk means
 * the function `synced`.
 */
function isLeftOpen(text: string, scope: Scope, edition: Edition): boolean {
  const last = lastOf(scope);
  if (text === "compact" || text === "compacted")
    return isCallable(last.globals.get(text)) || last.membersOf(scope.role).get(text)?.kind === "def";
  return (
    text === "synced" &&
    edition !== last &&
    (last.globals.has(text) || last.membersOf(scope.role).has(text)) &&
    !edition.roles.some(({ members }) => members.some((each) => each.kind === "var" && each.buffered))
  );
}

function meaningIn(reference: Reference, scope: Scope, edition: Edition): Binding | undefined {
  const { name, args } = reference;
  const { text } = name;
  const bare = isBare(reference);
  const member = edition.membersOf(scope.role).get(text);
  if (bare && member?.kind !== "var" && isSelf(text, scope, edition)) return { kind: "self" };
  const global = edition.globals.get(text);
  const isMember = member?.kind === "def" || (bare && member !== undefined);
  const isFunction =
    args && !reference.from && !reference.to && Object.hasOwn(FUNCTIONS, text) && !isLeftOpen(text, scope, edition);
  if (isFunction && !isMember && !isCallable(global)) return { kind: "function", name: text as FunctionName };
  const enums = bare && member?.kind !== "var" ? enumsWith(text, scope, edition) : [];
  const isEnumValue = bare && edition.enumerationsWith(text).length > 0;
  if (isMember || (global && !(isEnumValue && ["sort", "enum", "type", "record"].includes(global.kind))))
    return { ...successor(name, scope, isMember), enums };
  return isEnumValue ? { kind: "enumValue", enums } : undefined;
}

/** Whether the name means something in its own file, as opposed to one that is left for a later file to declare. */
export const isKnownAtHome = (reference: Reference, scope: Scope): boolean =>
  Boolean(boundName(reference.name.text, scope) ?? meaningIn(reference, scope, scope.editions[0]));

/** `undefined` if no file gives the name a meaning. */
export function lookUp(reference: Reference, scope: Scope): Binding | undefined {
  let found = isBare(reference) ? boundName(reference.name.text, scope) : undefined;
  for (const edition of scope.editions) found ??= meaningIn(reference, scope, edition);
  return found;
}

/** For a name that only a top-level declaration can give: a type, a role or a message. `edition` is the one that did. */
export function lookUpGlobal(
  name: Name,
  scope: Scope,
  kinds: Declaration["kind"][],
): { declaration: Declaration; edition: Edition } | undefined {
  const fits = (edition: Edition): boolean => kinds.some((kind) => edition.global(name.text, kind));
  const edition = scope.editions.find(fits);
  if (!edition) return undefined;
  if (fits(lastOf(scope))) return { declaration: lastOf(scope).globals.get(name.text) as Declaration, edition };
  throw mistake(
    name.place,
    `a later file removes "${name.text}", which is still used here; replace or remove this too`,
  );
}

/** In a count, a message's name means the message, unless it stands alone and a variable or a bound name hides it. */
export function namesMessage({ name, args }: Reference, scope: Scope): boolean {
  return (
    scope.editions[0].global(name.text, "message") !== undefined &&
    (args !== undefined || !isLocalValue(name.text, scope))
  );
}

/** Whether `on restart` is a role's recovery. It receives a message if one of that name is declared, or left for a later file. */
export function isRecovery(reference: Reference, { editions, role }: Scope): boolean {
  if (reference.name.text !== "restart" || !isBare(reference)) return false;
  const restarts = editions[0].global(role ?? "", "role")?.members.some(({ kind }) => kind === "restarts");
  return !(restarts ? editions.slice(0, 1) : editions).some((edition) => edition.global("restart", "message"));
}

/** For a name that is no message, but may be meant as another event that a rule can react to. */
export function eventAdvice(text: string, { editions: [edition], role }: Scope): string | undefined {
  const member = edition.membersOf(role).get(text);
  if (member?.kind === "var" && member.type.kind === "timer") return ` For the timer, write "on expired ${text}".`;
  if (text === "restart") return ' For recovery, write "on restart { ... }".';
  return text === "reset" ? ' For a connection, name it, as in "on reset tcp from p".' : undefined;
}

const TYPE_KINDS: Declaration["kind"][] = ["sort", "role", "enum", "type", "record"];

export function lookUpType(name: Name, scope: Scope): Binding {
  const { text, place } = name;
  if (text === "bool" && !TYPE_KINDS.some((kind) => scope.editions[0].global(text, kind))) return { kind: "bool" };
  const found = lookUpGlobal(name, scope, TYPE_KINDS);
  if (found) return { kind: "global", declaration: found.declaration, enums: [] };
  if (/^(int|integer|nat|byte)$/i.test(text)) throw mistake(place, 'a number needs a range, such as "0..5"');
  if (scope.editions[0].holdersOf(text).size > 0)
    throw mistake(place, `there is no type "${text}". To range over a set or a list, write "x in ${text}".`);
  throw mistake(place, `there is no type "${text}".${didYouMean(text, ["bool", ...namesOfKind(scope, TYPE_KINDS)])}`);
}

export function namesOfKind(scope: Scope, kinds: Declaration["kind"][]): string[] {
  return [...scope.editions[0].globals].flatMap(([name, { kind }]) => (kinds.includes(kind) ? [name] : []));
}

/** What other languages call things that this one has. */
const HABITS = new Map(
  Object.entries({
    "len size cardinality card": 'Write "length(list)", or "count(set)".',
    "subset issubset subseteq": 'Write "a <= b" for a subset.',
    "intersect intersection": 'Write "a * b" for an intersection.',
    "union concat": 'Write "a + b".',
    head: 'Write "first(list)".',
    "tail rest": 'Write "list[2..]".',
    "subseq slice take truncate": 'Write "list[from..to]", where either end may be left out.',
    push: 'Write "append(list, item)".',
    isprefix: 'Write "prefix(shorter, longer)".',
    contains: 'Write "item in collection".',
  }).flatMap(([words, advice]) => words.split(" ").map((word) => [word, advice] as const)),
);

/** Says why a name means nothing here, and what to write. */
export function whyUnknown({ name, args, from, to }: Reference, scope: Scope, inlineValues: Iterable<string>): string {
  const { text } = name;
  const [edition] = scope.editions;
  if (text === "_" || text === "some") return `"${text}" fits only in a message pattern`;
  if (isLocalValue(text, scope))
    return from || to ? `"${text}" is not a message` : `"${text}" takes no arguments; a map is read with [ ]`;
  const [variableOf] = edition.holdersOf(text);
  const [definitionOf] = edition.definersOf(text);
  const holder = edition.global(variableOf ?? definitionOf, "role");
  if (holder) {
    const path = `${holder.name.text}${holder.size || holder.per ? "[...]" : ""}.${text}`;
    return `"${text}" is a ${variableOf ? "variable" : "definition"} of ${holder.name.text}; here, write ${path}`;
  }
  const object = [...edition.globals.values()].find(
    ({ kind, name }) => kind === "object" && edition.membersOf(name.text).has(text),
  );
  if (object) return `"${text}" belongs to the object ${object.name.text}, and only its operations can read it`;
  const habit = HABITS.get(text.toLowerCase());
  if (habit && args) return `"${text}" is not declared. ${habit}`;
  const known = boundNames(scope).map((binder) => binder.text);
  const own = scope.role === undefined ? undefined : edition.global(scope.role, "role")?.per?.name.text;
  const pools = [
    edition.membersOf(scope.role).keys(),
    edition.globals.keys(),
    edition.enumValues,
    inlineValues,
    Object.keys(FUNCTIONS),
  ];
  return `"${text}" is not declared.${didYouMean(text, known.concat(own ?? [], ...pools.map((pool) => [...pool])))}`;
}
