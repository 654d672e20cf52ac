/** Checks names, calls of built-in functions, fields and lookups. */
import { uniqueBy } from "../../model/collections.js";
import type { Place } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import { type EnumValues, FUNCTIONS, type FunctionName } from "../names/program.js";
import { Abandoned, mistake } from "../problems.js";
import {
  type Declaration,
  type DeclarationOf,
  type Name,
  ofKind,
  type Reference,
  type TermOf,
} from "../syntax/tree.js";
import { checkCall } from "./definitions.js";
import { checkPattern, checkSigned } from "./patterns.js";
import {
  anyScalar,
  argumentsOf,
  bindingOf,
  pair,
  requireCompatible,
  requireOrdered,
  type Scope,
  setWithKey,
} from "./scope.js";
import { type ScalarType, type SortInfo, Stage, type StaticType, type Typed, type ValueType } from "./tree.js";
import {
  BOOL,
  compatible,
  describe,
  either,
  elementOf,
  innermost,
  isOptional,
  mismatch,
  NUMBER,
  typed,
  withOptional,
} from "./types.js";

const spelling = (values: EnumValues): string => values.map(({ text }) => text).join();

function enumValue({ name, place }: Reference, type: ScalarType & { kind: "enum" }): Typed {
  return typed({ kind: "literal", value: type.names.indexOf(name.text) + 1 }, withOptional(type, false), place);
}

export function checkReference(term: Reference, scope: Scope, hint?: StaticType): Typed {
  const { name, place } = term;
  const binding = bindingOf(name, scope);
  const wanted = innermost(hint);
  const wantedEnum = wanted?.kind === "enum" && wanted.names.includes(name.text) ? wanted : undefined;
  switch (binding.kind) {
    case "local": {
      const local = scope.bound.get(binding.binder);
      if (!local) throw new Abandoned();
      return typed({ kind: "bound", name: local.name }, local.name.type, place, [], local.stage);
    }
    case "self":
      if (!scope.owner?.sort) throw mistake(place, `"${name.text}" needs a role with several members`);
      return typed({ kind: "self" }, elementOf(scope.owner.sort), place, [], Stage.locals);
    case "member":
    case "global":
      if (wantedEnum && binding.enums.some((values) => spelling(values) === wantedEnum.names.join()))
        return enumValue(term, wantedEnum);
      return checkDeclared(binding.declaration, term, scope);
    case "enumValue": {
      if (wantedEnum) return enumValue(term, wantedEnum);
      const enums = uniqueBy(binding.enums, spelling);
      if (enums.length === 1)
        return enumValue(term, scope.checker.declared.enumType(enums[0]) as ScalarType & { kind: "enum" });
      if (enums.length === 0)
        throw mistake(place, `a later file drops the value "${name.text}", which is still used here`);
      throw mistake(place, `"${name.text}" belongs to several enums, and nothing here says which`);
    }
    case "function":
      return checkFunction(binding.name, term, scope, hint);
    case "bool":
    case "wildcard":
    case "some":
    case "binder":
    case "onlyMember":
      throw mistake(place, `"${name.text}" fits only in a message pattern`);
  }
}

function checkDeclared(declaration: Declaration, term: Reference, scope: Scope): Typed {
  const { declared } = scope.checker;
  const { name, args, place } = term;
  if (declaration.kind === "message")
    return typed({ kind: "present", pattern: checkPattern(term, scope) }, BOOL, place, [], Stage.state);
  if (term.from ?? term.to) throw mistake(place, `"${name.text}" is not a message`);
  if (declaration.kind === "def") return checkCall(declaration, term, scope);
  if (declaration.kind === "var" && !args) {
    const variable = declared.variable(declaration);
    return typed({ kind: "variable", variable }, variable.type, place, [], Stage.state);
  }
  if (declaration.kind === "param" && !args) {
    declared.defaultOf(declaration);
    return typed({ kind: "parameter", name: name.text }, NUMBER, place);
  }
  if (declaration.kind === "role" && !args)
    return typed({ kind: "process" }, { kind: "process", role: declared.role(declaration) }, place);
  const sort = args && (declaration.kind === "sort" || declaration.kind === "role") && declared.sortOf(declaration);
  if (sort) return convert(sort, anyScalar(argumentsOf(term, 1)[0], scope), place);
  throw mistake(place, `"${name.text}" is a ${declaration.kind}, and cannot be used like this`);
}

function convert(sort: SortInfo, operand: Typed, place: Place): Typed {
  const { type } = operand;
  if (type.kind === "sort" && type.sort === sort) return operand;
  if (type.kind !== "sort" && type.kind !== "number") throw mismatch(operand, "a number or an element of a sort");
  const total = type.kind === "sort" || operand.stage === Stage.parameters;
  return typed({ kind: "convert", sort, operand, total }, elementOf(sort, !total || isOptional(type)), place, [
    operand,
  ]);
}

function checkFunction(name: FunctionName, call: Reference, scope: Scope, hint?: StaticType): Typed {
  const { checker } = scope;
  const { place } = call;
  const [first, second] = argumentsOf(call, FUNCTIONS[name]);
  switch (name) {
    case "max":
    case "min": {
      const [left, right] = pair(first, second, scope, hint);
      requireOrdered(left);
      requireCompatible(left, right);
      const type = either(left.type as ValueType, right.type as ValueType);
      return typed({ kind: "binary", operator: name, left, right }, type, place, [left, right]);
    }
    case "count":
    case "copies": {
      const binding = first.kind === "reference" ? bindingOf(first.name, scope) : undefined;
      if (first.kind === "reference" && binding?.kind === "global" && binding.declaration.kind === "message") {
        const pattern = (name === "count" ? checkSigned : checkPattern)(first, scope);
        return typed({ kind: name === "count" ? "senders" : name, pattern }, NUMBER, place, [], Stage.state);
      }
      if (name === "copies") throw mistake(first.place, "copies needs a message pattern");
      const operand = setWithKey(first, scope);
      return typed({ kind: "size", operand }, NUMBER, place, [operand], Stage.locals);
    }
    case "byzantine": {
      const owner = checker.term(first, scope);
      const role = checker.declared.role(
        roleOf(owner, call.name, scope, (each) => checker.declared.role(each).isFallible),
      );
      return typed(
        { kind: "byzantine", role, owner },
        BOOL,
        place,
        [],
        role.isFallible ? Stage.state : Stage.parameters,
      );
    }
    case "index":
    case "next": {
      const operand = anyScalar(first, scope, name === "next" && hint?.kind === "sort" ? hint : undefined);
      if (operand.type.kind !== "sort") throw mismatch(operand, "an element of a sort");
      if (name === "index") return typed({ kind: name, operand }, NUMBER, place, [operand]);
      requireOrdered(operand);
      const { sort } = operand.type;
      // A sort is never empty, so something follows `none`.
      return typed({ kind: name, sort, operand }, elementOf(sort, first.kind !== "none"), place, [operand]);
    }
  }
}

/** Several roles can share a sort. `fits` picks among them, and those that the name's own file knew come first. */
function roleOf(
  owner: Typed,
  name: Name,
  scope: Scope,
  fits: (role: DeclarationOf<"role">) => boolean,
): DeclarationOf<"role"> {
  const { declared, program } = scope.checker;
  const { type, place } = owner;
  if (type.kind === "process") {
    const { role, member } = type;
    if (role.sort && !member) throw mistake(place, `${role.name} has several members; pick one, as in ${role.name}[x]`);
    return declared.roles.find((each) => each.name.text === role.name) as DeclarationOf<"role">;
  }
  const all = declared.roles.filter((role) => type.kind === "sort" && declared.sortOf(role) === type.sort);
  const known = all.filter((role) => program.candidates.get(name)?.includes(role.name.text));
  const roles = known.length > 0 ? known : all;
  const fitting = roles.filter(fits);
  if (fitting.length > 1) throw mistake(place, `several roles fit here; name one, as in ${fitting[0].name.text}[x]`);
  if (roles.length > 0) return fitting[0] ?? roles[0];
  throw mismatch(owner, "a member of a role, or a message");
}

/** Under a key that is `none`, a Boolean reads as false and an optional as `none`. Numbers have no such value. */
function underOptionalKey(type: ValueType, key: Typed): ValueType {
  if (type.kind === "collection") return { ...type, value: underOptionalKey(type.value, key) };
  if (type.kind === "number") throw mistake(key.place, 'this key may be none; give it a fallback with "??"');
  return withOptional(type, true);
}

export function checkField({ owner: ownerTerm, name, place }: TermOf<"field">, scope: Scope): Typed {
  const owner = scope.checker.term(ownerTerm, scope);
  const { type } = owner;
  if (type.kind === "message" && owner.kind === "bound") {
    const key = keyNamed(type.message, name);
    scope.picked?.get(owner.name)?.add(key);
    return typed({ kind: "picked", pick: owner.name, key }, type.fields[key], place, [owner]);
  }
  const variableOf = ({ members }: DeclarationOf<"role">): DeclarationOf<"var"> | undefined =>
    ofKind(members, "var").find((each) => each.name.text === name.text);
  const role = roleOf(owner, name, scope, (each) => variableOf(each) !== undefined);
  const declaration = variableOf(role);
  if (!declaration) {
    const known = ofKind(role.members, "var").map((each) => each.name.text);
    throw mistake(name.place, `${role.name.text} has no variable "${name.text}".${didYouMean(name.text, known)}`);
  }
  const variable = scope.checker.declared.variable(declaration);
  const mayBeNone = type.kind === "process" ? type.member === "optional" : isOptional(type);
  return typed(
    { kind: "variable", variable, owner },
    mayBeNone ? underOptionalKey(variable.type, owner) : variable.type,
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

export function checkLookup(term: TermOf<"lookup">, scope: Scope): Typed {
  const owner = scope.checker.term(term.owner, scope);
  const { type } = owner;
  const keyOf = (wanted: ScalarType): Typed => {
    const key = anyScalar(term.key, scope, wanted);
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
  if (type.kind !== "collection") throw mismatch(owner, "a map");
  const key = keyOf(type.key);
  const value = isOptional(key.type) ? underOptionalKey(type.value, key) : type.value;
  return typed({ kind: "lookup", collection: owner, key }, value, term.place, [owner, key]);
}
