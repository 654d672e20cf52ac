/** Checks the terms that pick a part of something: fields, keys, positions and slices. */
import { groupBy, memoize } from "../../model/collections.js";
import type { Place } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import { mistake } from "../problems.js";
import { type DeclarationOf, type Name, ofKind, type TermOf } from "../syntax/tree.js";
import { failuresOf } from "./declared.js";
import { checkCall } from "./definitions.js";
import { heldBy, isOptionalNumber } from "./optional-numbers.js";
import { anyValue, listValue, number, type Scope } from "./scope.js";
import {
  type Bound,
  type RecordType,
  type SortInfo,
  Stage,
  type StaticType,
  type Typed,
  type ValueType,
} from "./tree.js";
import {
  compatible,
  describe,
  elementOf,
  isOptional,
  isScalar,
  isValue,
  listOf,
  mayBeNobody,
  mismatch,
  orMissing,
  typed,
  withOptional,
} from "./types.js";

export function convert(sort: SortInfo, operand: Typed, place: Place): Typed {
  const { type } = operand;
  if (type.kind === "sort" && type.sort === sort) return operand;
  if (type.kind !== "sort" && type.kind !== "number") throw mismatch(operand, "a number or an element of a sort");
  const total = type.kind === "sort" || operand.stage === Stage.parameters;
  return typed({ kind: "convert", sort, operand, total }, elementOf(sort, !total || isOptional(type)), place, [
    operand,
  ]);
}

type RoleDeclaration = DeclarationOf<"role">;

const variablesOf = memoize(
  ({ members }: RoleDeclaration) => new Map(ofKind(members, "var").map((each) => [each.name.text, each])),
);

const definitionsOf = memoize(
  ({ members }: RoleDeclaration) => new Map(ofKind(members, "def").map((each) => [each.name.text, each])),
);

/** Some roles, under each name that `namesOf` gives them. */
const indexBy = (namesOf: (role: RoleDeclaration) => Iterable<string>) =>
  memoize((roles: readonly RoleDeclaration[]) =>
    groupBy(
      roles.flatMap((role) => Array.from(namesOf(role), (name) => ({ name, role }))),
      ({ name }) => name,
    ),
  );

const ROLES_WITH = {
  variable: indexBy((role) => variablesOf(role).keys()),
  definition: indexBy((role) => definitionsOf(role).keys()),
  failure: indexBy(failuresOf),
};

/**
 * Several roles can share a sort. The one with a member or a failure of this name is meant. Those that the name's
 * own file knew come first, and among them a variable comes before a definition.
 */
export function roleOf(
  owner: Typed,
  name: Name,
  scope: Scope,
  named: readonly (keyof typeof ROLES_WITH)[],
): RoleDeclaration {
  const { declared, program } = scope.checker;
  const { type, place } = owner;
  if (type.kind === "process") {
    const { role, member } = type;
    if (role.sort && !member) throw mistake(place, `${role.name} has several members; pick one, as in ${role.name}[x]`);
    return declared.declarationOf(role);
  }
  const all = type.kind === "sort" ? declared.rolesOver(type.sort) : [];
  if (all.length === 0) throw mismatch(owner, "a member of a role, a record or a message");
  const [known] = named
    .map((kind) => (kind === "definition" ? program.definers : program.candidates).get(name))
    .map((roles) => all.filter((role) => roles?.has(role.name.text)))
    .filter((roles) => roles.length > 0);
  const fitting =
    named
      .map((kind) => ROLES_WITH[kind](all).get(name.text) ?? [])
      .map((having) => having.flatMap(({ role }) => (!known || known.includes(role) ? [role] : [])))
      .find((roles) => roles.length > 0) ?? [];
  if (fitting.length > 1) throw mistake(place, `several roles fit here; name one, as in ${fitting[0].name.text}[x]`);
  return fitting[0] ?? known?.[0] ?? all[0];
}

/** Under a key that is `none`, a Boolean reads as false and an optional as `none`. Numbers have no such value. */
function underOptionalKey(type: ValueType, key: Typed): ValueType {
  if (type.kind === "collection") return { ...type, value: underOptionalKey(type.value, key) };
  if (type.kind === "number") throw mistake(key.place, 'this key may be none; give it a fallback with "??"');
  return withOptional(type, true);
}

export function checkField(term: TermOf<"field">, scope: Scope): Typed {
  const { name, args, place } = term;
  const owner = scope.checker.term(term.owner, scope);
  const { type } = owner;
  if (args && type.kind !== "process" && type.kind !== "sort")
    throw mistake(name.place, `there are no methods; write "${name.text}(value, ...)", or read a map with [ ]`);
  if (type.kind === "message" && owner.kind === "bound")
    return pickedField(owner.name, keyNamed(type.message, name), place, scope);
  if (type.kind === "record" && type.name)
    return partAt(owner, type, keyNamed({ name: type.name, keys: type.fields }, name), place);
  if (type.kind === "record")
    throw mistake(name.place, 'the parts of a tuple have no names; write "[1]" for the first, or declare a record');
  if (type.kind === "list")
    throw mistake(name.place, `a list has no fields; write "length(...)", "last(...)" or "[position]"`);
  const role = roleOf(owner, name, scope, args ? ["definition"] : ["variable", "definition"]);
  const definition = definitionsOf(role).get(name.text);
  if (definition) {
    const call = checkCall(definition, term, scope, owner);
    if (!mayBeNobody(owner)) return call;
    if (!isValue(call.type)) throw mistake(owner.place, 'this may be none; give it a fallback with "??"');
    return { ...call, type: underOptionalKey(call.type, owner) };
  }
  const declaration = variablesOf(role).get(name.text);
  if (!declaration) {
    if (args && name.text === "synced")
      throw mistake(name.place, 'put the process inside the brackets, as in "synced(n.log)"');
    const known = [...variablesOf(role).keys(), ...definitionsOf(role).keys()];
    const what = args ? "definition" : "variable";
    throw mistake(name.place, `${role.name.text} has no ${what} "${name.text}".${didYouMean(name.text, known)}`);
  }
  if (args) throw mistake(name.place, `"${name.text}" takes no arguments; a map is read with [ ]`);
  const variable = scope.checker.declared.variable(declaration);
  return typed(
    { kind: "variable", variable, owner },
    mayBeNobody(owner) ? underOptionalKey(variable.type, owner) : variable.type,
    place,
    [],
    Stage.state,
  );
}

export function keyNamed(message: { name: string; keys: readonly { name: string }[] }, { text, place }: Name): number {
  const names = message.keys.map((key) => key.name);
  if (names.includes(text)) return names.indexOf(text);
  throw mistake(place, `${message.name} has no field "${text}".${didYouMean(text, names)}`);
}

/** Whether the key is a bound name of the very type. A definition's argument may still lie outside it, which lowering checks. */
const isDeclaredAs = (key: Typed, type: ValueType): boolean => key.kind === "bound" && key.type === type;

export function checkLookup(term: TermOf<"lookup">, scope: Scope): Typed {
  const owner = scope.checker.term(term.owner, scope);
  const { type } = owner;
  const keyOf = (wanted: ValueType): Typed => {
    const key = anyValue(term.key, scope, wanted);
    if (wanted.kind === "sort" && key.type.kind === "number") return convert(wanted.sort, key, key.place);
    if (compatible(key.type, wanted)) return key;
    throw mismatch(key, describe(wanted));
  };
  if (type.kind === "process" && type.role.sort && !type.member) {
    const member = keyOf(elementOf(type.role.sort));
    return typed(
      { kind: "process", member },
      { ...type, member: isOptional(member.type) ? "optional" : "certain" },
      term.place,
      [member],
    );
  }
  if (type.kind === "list" && term.key.kind === "negate")
    throw mistake(term.key.place, 'positions count from 1; for the last item, write "last(list)"');
  if (type.kind === "list") return itemAt(owner, type.element, number(term.key, scope), term.place);
  if (type.kind === "record" && !type.name) {
    const position = term.key.kind === "number" ? term.key.value : 0;
    if (type.fields[position - 1]) return partAt(owner, type, position - 1, term.place);
    throw mistake(
      term.key.place,
      `this tuple's parts are numbered from 1 to ${type.fields.length}; write one of those numbers`,
    );
  }
  if (type.kind !== "collection") throw mismatch(owner, "a map, a list or a tuple");
  const key = keyOf(type.key);
  // Only running the rule shows whether a number, or a value that holds numbers, is one of the map's keys.
  const mayMiss = (key.type.kind === "number" || !isScalar(key.type)) && !isDeclaredAs(key, type.key);
  const value = isOptional(key.type) ? underOptionalKey(type.value, key) : mayMiss ? orMissing(type.value) : type.value;
  return typed({ kind: "lookup", collection: owner, key }, value, term.place, [owner, key]);
}

export function checkSlice({ owner, from, to, place }: TermOf<"slice">, scope: Scope): Typed {
  const list = listValue(owner, scope);
  const ends = [from, to].map((end) => end && number(end, scope));
  const parts = [list, ...ends.filter((end) => end !== undefined)];
  return typed({ kind: "slice", list, from: ends[0], to: ends[1] }, listOf(list.type.element), place, parts);
}

export const itemAt = (list: Typed, element: ValueType, position: Typed, place: Place): Typed =>
  typed({ kind: "item", list, position }, orMissing(element), place, [list, position]);

function partAt(record: Typed, { fields, optional }: RecordType, at: number, place: Place): Typed {
  return typed({ kind: "part", record, at }, optional ? orMissing(fields[at].type) : fields[at].type, place, [record]);
}

/** A field of the message that a name stands for. */
export function pickedField(pick: Bound, key: number, place: Place, scope: Scope): Typed {
  scope.picked?.get(pick)?.add(key);
  const type = (pick.type as StaticType & { kind: "message" }).fields[key];
  const field = typed({ kind: "picked", pick, key }, type, place, [], Stage.locals);
  return isOptionalNumber(type) && !type.optional ? heldBy(field) : field;
}
