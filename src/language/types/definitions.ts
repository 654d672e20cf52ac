/**
 * Checks definitions and their uses.
 * An argument keeps its own type inside the body, so an optional one makes what depends on it optional too.
 * Uses whose arguments differ only in their ranges share one typed body, so lowering must not rely on the ranges in it.
 */
import { lineOf } from "../../model/errors.js";
import { requireDistinct } from "../problems.js";
import type { DeclarationOf, Name } from "../syntax/tree.js";
import { argumentsOf, type Call, type Checker, declare, type Scope, valueLike } from "./scope.js";
import { type Bound, type RoleInfo, Stage, type Typed, type ValueType } from "./tree.js";
import { isOptional, NUMBER, partsOf, typed } from "./types.js";

type Definition = DeclarationOf<"def">;
type Argument = { type: ValueType; stage: Stage };

/** Where a type allows `none`, which is all that can differ between compatible ones. */
const optionality = (type: ValueType): string => `${isOptional(type)}(${partsOf(type).map(optionality)})`;

interface Variant {
  parameters: Bound[];
  body: Typed;
  anyReceiver: Map<RoleInfo, Name>;
}

function variantOf(
  definition: Definition,
  checker: Checker,
  args: readonly Argument[],
  inProperty?: Scope["inProperty"],
): Variant {
  const check = (): Variant => {
    const anyReceiver = new Map<RoleInfo, Name>();
    const scope: Scope = {
      checker,
      bound: new Map(),
      owner: checker.declared.ownerOf(definition),
      inProperty,
      anyReceiver,
    };
    const parameters = definition.parameters.map(({ name }, at) => {
      const { type, stage } = args[at];
      return declare(scope, name, { name: name.text, type: type.kind === "number" ? NUMBER : type }, stage);
    });
    return { parameters, body: checker.term(definition.body, scope), anyReceiver };
  };
  const key = args.map(({ type, stage }) => `${optionality(type)} ${stage}`);
  return checker.declared.once(definition, check, `${inProperty} ${key}`);
}

/** Checks the body for the declared types, which finds mistakes in a definition that is never used. */
export function checkDefinition(definition: Definition, checker: Checker): ValueType[] {
  const types = checker.declared.once(definition, () => {
    requireDistinct(definition.parameters.map(({ name }) => name));
    return checker.problems.all(definition.parameters, ({ type }) => checker.declared.valueType(type));
  });
  variantOf(
    definition,
    checker,
    types.map((type) => ({ type, stage: Stage.locals })),
  );
  return types;
}

/** With a `member`, the definition means what it does in that member's rules, so its quantifiers skip nobody. */
export function checkCall(definition: Definition, call: Call, scope: Scope, member?: Typed): Typed {
  const { checker, owner } = scope;
  const types = checkDefinition(definition, checker);
  const args = checker.problems.all(argumentsOf(call, types.length), (term, at) => valueLike(term, scope, types[at]));
  // Only whether an argument is constant can change a type, so the other stages share a variant.
  const stages = args.map(({ type, stage }) => ({ type, stage: stage === Stage.parameters ? stage : Stage.locals }));
  const { parameters, body, anyReceiver } = variantOf(
    definition,
    checker,
    stages,
    member ? undefined : scope.inProperty,
  );
  const home = checker.declared.ownerOf(definition);
  const name = home ? undefined : definition.name.text;
  for (const [role, message] of anyReceiver) {
    if (role !== owner) scope.anyReceiver?.set(role, message);
    else {
      const where = `"${call.name.text}" is defined outside ${role.name}, so its ${message.text} (line ${lineOf(message.place)})`;
      const advice = `move the definition into the role to mean "to self", or write "to _" to mean anyone`;
      checker.problems.warn(call.place, `${where} matches messages to any ${role.name}; ${advice}`);
    }
  }
  const dependsOnArguments = body.stage !== Stage.parameters;
  return typed(
    { kind: "call", name, role: home, owner: member, parameters, args, body },
    body.type,
    call.place,
    [...(dependsOnArguments ? args : []), ...(member ? [member] : [])],
    body.stage,
  );
}
