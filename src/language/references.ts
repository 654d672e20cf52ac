/** Resolves names, calls, fields and lookups. */
import { errorAt } from "../model/errors.js";
import {
  and,
  atMost,
  count,
  FALSE,
  integer,
  isConstant,
  isOptional,
  less,
  ref,
  sortType,
  withOptional,
} from "../model/expressions.js";
import type { Expr, Local, Place, Role, Sort, Type, Variable } from "../model/protocol.js";
import { plural } from "../model/result.js";
import { didYouMean } from "../model/suggest.js";
import {
  type Collection,
  compatible,
  contains,
  isNumber,
  type Meaning,
  mismatch,
  type Scalar,
  scalar,
  truth,
  variableMeaning,
} from "./meanings.js";
import { countCopies, countSenders, isPresent, readPattern } from "./patterns.js";
import { bind, type Scope } from "./symbols.js";
import type { DeclarationOf, Reference, Term, TermOf } from "./syntax/tree.js";
import { anyScalar, elaborate, elaboratePair, requireOrdered, scalarOf, select, setWithKey } from "./terms.js";

const FUNCTIONS = new Map([
  ["count", 1],
  ["copies", 1],
  ["next", 1],
  ["index", 1],
  ["byzantine", 1],
  ["max", 2],
  ["min", 2],
]);

/** A bound name, the acting member, or one of its variables. */
export function localValue(name: string, scope: Scope): Meaning | undefined {
  for (let link = scope.binding; link; link = link.outer) if (link.name === name) return link.meaning;
  const { owner, self } = scope;
  if (!owner) return undefined;
  const variable = owner.variables.get(name);
  if (variable) return variableMeaning(variable, self ? [self] : []);
  const isSelf = name === "self" || name === owner.declaration.per?.name.text;
  return isSelf && self && owner.role.sort ? scalar(self, sortType(owner.role.sort)) : undefined;
}

/** Whether the name stands for a value whose type needs no context. */
export function isKnown(name: string, scope: Scope): boolean {
  const kind = scope.symbols.declared.get(name)?.kind;
  return Boolean(localValue(name, scope) ?? scope.owner?.definitions.get(name)) || kind === "param" || kind === "def";
}

export function elaborateReference(term: Reference, scope: Scope, hint?: Type): Meaning {
  const { symbols } = scope;
  const name = term.name.text;
  const bare = !term.args && !term.from && !term.to;
  const local = bare ? localValue(name, scope) : undefined;
  if (local) return local;
  if (bare && hint?.kind === "enum" && hint.names.includes(name)) return enumValue(hint, name);
  const declaration = scope.owner?.definitions.get(name) ?? symbols.declared.get(name);
  if (declaration?.kind === "message") {
    if (!symbols.messages.has(name)) throw errorAt(term.place, "only parameters may appear here");
    return truth(isPresent(readPattern(term, scope)));
  }
  const party = term.from ?? term.to;
  if (party && (declaration || localValue(name, scope))) throw errorAt(term.place, `"${name}" is not a message`);
  if (declaration?.kind === "def") return expand(declaration, term, scope, hint);
  if (declaration?.kind === "param" && bare) {
    symbols.parameterDefault(declaration);
    return scalar({ kind: "parameter", name });
  }
  if (declaration?.kind === "role" && bare && symbols.roles.has(name)) {
    return { kind: "process", role: symbols.role(term.name).role };
  }
  if ((declaration?.kind === "sort" || declaration?.kind === "role") && term.args) {
    const sort = symbols.sortOf(declaration);
    if (sort) return convert(sort, anyScalar(argumentsOf(term, 1)[0], scope), term.place, scope);
  }
  if (term.args && !party && FUNCTIONS.has(name)) return applyFunction(term, scope);
  const enums = bare ? (symbols.enumValues.get(name) ?? []) : [];
  if (enums.length === 1) return enumValue(enums[0], name);
  if (enums.length > 1) throw errorAt(term.place, `"${name}" belongs to several enums, and nothing here says which`);
  if (declaration) throw errorAt(term.place, `"${name}" is a ${declaration.kind}, and cannot be used like this`);
  throw unknownName(term, scope, hint);
}

function unknownName({ name }: Reference, scope: Scope, hint?: Type): Error {
  if (name.text === "_" || name.text === "some")
    return errorAt(name.place, `"${name.text}" fits only in a message pattern`);
  if (localValue(name.text, scope))
    return errorAt(name.place, `"${name.text}" takes no arguments; a map is read with [ ]`);
  const { owner, symbols } = scope;
  const holder = [...symbols.roles.values()].find(({ variables }) => variables.has(name.text))?.role;
  if (holder) {
    const path = `${holder.name}${holder.sort ? "[...]" : ""}.${name.text}`;
    return errorAt(name.place, `"${name.text}" is a variable of ${holder.name}; here, write ${path}`);
  }
  const known = hint?.kind === "enum" ? [...hint.names] : [];
  for (let link = scope.binding; link; link = link.outer) known.push(link.name);
  const pools = [owner?.variables, owner?.definitions, symbols.declared, symbols.enumValues, FUNCTIONS];
  const all = known.concat(owner?.declaration.per?.name.text ?? [], ...pools.map((pool) => [...(pool?.keys() ?? [])]));
  return errorAt(name.place, `"${name.text}" is not declared.${didYouMean(name.text, all)}`);
}

function enumValue(type: Type, name: string): Scalar {
  const value = type.kind === "enum" ? type.names.indexOf(name) + 1 : 0;
  return scalar({ kind: "constant", value, type }, withOptional(type, false));
}

export function argumentsOf({ name, args = [], place }: Reference, expected: number): Term[] {
  if (args.length === expected) return args;
  throw errorAt(place, `${name.text} takes ${plural(expected, "argument")}, not ${args.length}`);
}

/** The scope of a definition's body: its role's variables if it has a role, and no caller's locals. */
export function definitionScope(definition: DeclarationOf<"def">, scope: Scope): Scope {
  const isOwn = scope.owner?.definitions.get(definition.name.text) === definition;
  return isOwn ? { ...scope, binding: undefined } : { symbols: scope.symbols, inProperty: scope.inProperty };
}

function expand(definition: DeclarationOf<"def">, call: Reference, scope: Scope, hint?: Type): Meaning {
  const { symbols } = scope;
  const args = argumentsOf(call, definition.parameters.length).map((term, at): Scalar | Collection => {
    const { type } = definition.parameters[at];
    if (type.kind === "set") return { ...setWithKey(term, scope, symbols.keyType(type.element)), storage: undefined };
    return { ...scalarOf(term, scope, symbols.scalarType(type)), storage: undefined };
  });
  const outer = definitionScope(definition, scope);
  const inner = args.reduce((bound, arg, at) => bind(bound, definition.parameters[at].name.text, arg), outer);
  const result = symbols.within(definition, () => elaborate(definition.body, inner, hint));
  const scalars = args.flatMap((arg) => (arg.kind === "scalar" ? [arg.expr] : []));
  // Only a call that means the same in a property can be printed by name.
  const printable = result.kind === "scalar" && !outer.owner && scalars.length === args.length;
  if (!printable || result.expr.kind === "local") return result;
  return scalar({ ...result.expr, call: { name: definition.name.text, args: scalars } }, result.type);
}

function convert(sort: Sort, operand: Scalar, place: Place, scope: Scope): Scalar {
  const { expr, type } = operand;
  if (type?.kind === "sort" && type.sort === sort) return scalar(expr, type);
  sort.symmetric = false;
  const converted: Expr = { kind: "convert", sort, operand: expr };
  if (type?.kind === "sort") {
    type.sort.symmetric = false;
    scope.symbols.assume(atMost(type.sort.size, sort.size), `${sort.name} is smaller than ${type.sort.name}`, place);
    return scalar(converted, sortType(sort, type.optional));
  }
  if (!isNumber(type)) throw mismatch(place, "a number or an element of a sort", operand);
  if (!isConstant(expr)) return scalar(converted, sortType(sort, true));
  const inRange = and(atMost(integer(1), expr), atMost(expr, sort.size));
  scope.symbols.assume(inRange, `${sort.name} has no element at this position; positions start at 1`, place);
  return scalar(converted, sortType(sort));
}

function asPattern(term: Term, scope: Scope): Reference | undefined {
  if (term.kind !== "reference" || !scope.symbols.messages.has(term.name.text)) return undefined;
  return !term.args && localValue(term.name.text, scope) ? undefined : term;
}

function applyFunction(call: Reference, scope: Scope): Meaning {
  const name = call.name.text;
  const [first, second] = argumentsOf(call, FUNCTIONS.get(name) as number);
  if (name === "max" || name === "min") {
    const [a, b] = elaboratePair(first, second, scope);
    const [x, y] = [requireOrdered(a, first.place).expr, requireOrdered(b, second.place).expr];
    return select(name === "max" ? less(y, x) : less(x, y), a, b, second.place);
  }
  if (name === "count" || name === "copies") {
    const pattern = asPattern(first, scope);
    if (pattern) return scalar((name === "count" ? countSenders : countCopies)(pattern, scope));
    if (name === "copies") throw errorAt(first.place, "copies needs a message pattern");
    const set = setWithKey(first, scope);
    const element: Local = { name: "element", type: set.key };
    return scalar(count([element], contains(set, ref(element))));
  }
  if (name === "byzantine") {
    const { role, member } = asProcess(elaborate(first, scope), first, scope, (each) => Boolean(each.corrupted));
    return truth(role.corrupted ? { kind: "read", variable: role.corrupted, keys: member ? [member] : [] } : FALSE);
  }
  const operand = anyScalar(first, scope);
  if (operand.type?.kind !== "sort") throw mismatch(first.place, "an element of a sort", operand);
  const { sort } = operand.type;
  sort.symmetric = false;
  if (name === "index") return scalar({ kind: "index", operand: operand.expr });
  return scalar({ kind: "next", sort, operand: requireOrdered(operand, first.place).expr }, sortType(sort, true));
}

/** Several roles can share a sort; `prefer` picks among them. */
function asProcess(
  meaning: Meaning,
  term: Term,
  scope: Scope,
  prefer: (role: Role) => boolean,
): { role: Role; member?: Expr } {
  if (meaning.kind === "process") {
    if (meaning.member || !meaning.role.sort) return meaning;
    throw errorAt(term.place, `${meaning.role.name} has several members; pick one, as in ${meaning.role.name}[x]`);
  }
  if (meaning.kind === "scalar" && meaning.type?.kind === "sort") {
    const { sort } = meaning.type;
    const roles = [...scope.symbols.roles.values()].map(({ role }) => role).filter((role) => role.sort === sort);
    const preferred = roles.filter(prefer);
    if (preferred.length > 1)
      throw errorAt(term.place, `several roles fit here; name one, as in ${preferred[0].name}[x]`);
    if (roles.length > 0) return { role: preferred[0] ?? roles[0], member: meaning.expr };
  }
  throw mismatch(term.place, "a member of a role, or a message", meaning);
}

/** Under a key that is `none`, a Boolean reads as false and an optional as `none`. Other types have no such value. */
function underOptionalKey(meaning: Scalar | Collection, place: Place): Scalar | Collection {
  if (meaning.kind === "collection") return { ...meaning, at: (key) => underOptionalKey(meaning.at(key), place) };
  if (meaning.type?.kind === "bool" || (meaning.type && isOptional(meaning.type))) return meaning;
  if (meaning.type && "optional" in meaning.type) return { ...meaning, type: withOptional(meaning.type, true) };
  throw errorAt(place, 'this key may be none; give it a fallback with "??"');
}

const optionalMembers = new WeakSet<Meaning>();

export function elaborateField(term: TermOf<"field">, scope: Scope): Meaning {
  const owner = elaborate(term.owner, scope);
  const { text, place } = term.name;
  if (owner.kind === "message") {
    const field = owner.fields.get(text);
    if (field) return field();
    throw errorAt(place, `${owner.name} has no field "${text}".${didYouMean(text, owner.fields.keys())}`);
  }
  const variablesOf = (role: Role): Map<string, Variable> => scope.symbols.role({ text: role.name, place }).variables;
  const { role, member } = asProcess(owner, term.owner, scope, (each) => variablesOf(each).has(text));
  const variable = variablesOf(role).get(text);
  if (!variable)
    throw errorAt(place, `${role.name} has no variable "${text}".${didYouMean(text, variablesOf(role).keys())}`);
  const value = variableMeaning(variable, member ? [member] : []);
  const mayBeNone = optionalMembers.has(owner) || (owner.kind === "scalar" && owner.type && isOptional(owner.type));
  return mayBeNone ? underOptionalKey(value, term.owner.place) : value;
}

export function elaborateLookup(term: TermOf<"lookup">, scope: Scope): Meaning {
  const owner = elaborate(term.owner, scope);
  const keyOf = (type: Type): Scalar => {
    const key = anyScalar(term.key, scope, type);
    if (type.kind === "sort" && isNumber(key.type)) return convert(type.sort, key, term.key.place, scope);
    if (compatible(key.type, type)) return key;
    return scalarOf(term.key, scope, type);
  };
  if (owner.kind === "process" && owner.role.sort && !owner.member) {
    const key = keyOf(sortType(owner.role.sort));
    const process = { ...owner, member: key.expr };
    if (key.type && isOptional(key.type)) optionalMembers.add(process);
    return process;
  }
  if (owner.kind !== "collection") throw mismatch(term.owner.place, "a map", owner);
  const key = keyOf(owner.key);
  return key.type && isOptional(key.type) ? underOptionalKey(owner.at(key.expr), term.key.place) : owner.at(key.expr);
}
