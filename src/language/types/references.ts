/** Checks what a name stands for, with its arguments. */
import { memoize } from "../../model/collections.js";
import type { EnumValues } from "../names/program.js";
import { Abandoned, mistake } from "../problems.js";
import type { Declaration, Reference } from "../syntax/tree.js";
import { checkCall } from "./definitions.js";
import { checkFunction } from "./functions.js";
import { checkPattern } from "./patterns.js";
import { anyValue, argumentsOf, bindingOf, type Scope, valueLike } from "./scope.js";
import { convert, pickedField } from "./selectors.js";
import { type RecordType, type ScalarType, Stage, type StaticType, type Typed } from "./tree.js";
import { BOOL, elementOf, innermost, NUMBER, typed, withOptional } from "./types.js";

/** The distinct lists of values that some enums have. */
const spellingsOf = memoize(
  (enums: readonly EnumValues[]) => new Set(enums.map((values) => values.map(({ text }) => text).join())),
);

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
      if (local.field !== undefined) return pickedField(local.name, local.field, place, scope);
      return typed({ kind: "bound", name: local.name }, local.name.type, place, [], local.stage);
    }
    case "self":
      if (!scope.owner?.sort) throw mistake(place, `"${name.text}" needs a role with several members`);
      return typed({ kind: "self" }, elementOf(scope.owner.sort), place, [], Stage.locals);
    case "member":
    case "global":
      if (wantedEnum && spellingsOf(binding.enums).has(wantedEnum.names.join())) return enumValue(term, wantedEnum);
      return checkDeclared(binding.declaration, term, scope);
    case "enumValue": {
      if (wantedEnum) return enumValue(term, wantedEnum);
      const enums = spellingsOf(binding.enums);
      if (enums.size === 1)
        return enumValue(term, scope.checker.declared.enumType(binding.enums[0]) as ScalarType & { kind: "enum" });
      if (enums.size === 0)
        throw mistake(place, `a later file drops the value "${name.text}", which is still used here`);
      throw mistake(place, `"${name.text}" belongs to several enums, and nothing here says which`);
    }
    case "function":
      return checkFunction(binding.name, term, scope, hint);
    case "recovery":
    case "free":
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
    const { type } = declared.defaultOf(declaration);
    return typed({ kind: "parameter", name: name.text }, type.kind === "number" ? NUMBER : type, place);
  }
  if (declaration.kind === "role" && !args)
    return typed({ kind: "process" }, { kind: "process", role: declared.role(declaration) }, place);
  const type = args && declared.typeNamedBy(declaration);
  if (type?.kind === "sort") return convert(type.sort, anyValue(argumentsOf(term, 1)[0], scope), place);
  if (type?.kind === "record") return checkRecord(type, term, scope);
  if (declaration.kind === "object")
    throw mistake(
      place,
      `${name.text} is an object, so nothing can read it; mark a call with "invoke ${name.text}.operation(...)"`,
    );
  if (declaration.kind === "enum")
    throw mistake(place, `"${name.text}" is an enum, and cannot be used like this; write one of its values by itself`);
  const advice = declaration.kind === "sort" && !args ? `; for all its elements, write "x: ${name.text}"` : "";
  throw mistake(place, `"${name.text}" is a ${declaration.kind}, and cannot be used like this${advice}`);
}

/** The fields keep their own types, and are held to the declared ones where the record is stored. */
function checkRecord(type: RecordType, term: Reference, scope: Scope): Typed {
  const elements = scope.checker.problems.all(argumentsOf(term, type.fields.length), (each, at) =>
    valueLike(each, scope, type.fields[at].type),
  );
  const fields = type.fields.map(({ name }, at) => ({ name, type: elements[at].type }));
  return typed({ kind: "items", elements }, { ...type, fields, optional: false }, term.place, elements, Stage.locals);
}
