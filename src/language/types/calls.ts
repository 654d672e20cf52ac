/** Checks the responses of a role. A `respond` names no operation, so it is held against all those that the role invokes. */
import { listed } from "../../model/wording.js";
import type { Binding } from "../names/program.js";
import { mistake, type Problems } from "../problems.js";
import { type CommandOf, commandsIn, type Declaration, type DeclarationOf, type Name, ofKind } from "../syntax/tree.js";
import { bindingOf, needsHint, type Scope, valueLike } from "./scope.js";
import type { RoleInfo, Typed, TypedCommand, TypedOperation, ValueType } from "./tree.js";

export const invocationsIn = (members: readonly Declaration[]): CommandOf<"invoke">[] =>
  ofKind(members, "rule")
    .flatMap(({ body }) => commandsIn(body))
    .filter((command) => command.kind === "invoke");

export function warnIfUnjudged(
  { name }: DeclarationOf<"object">,
  all: readonly Declaration[],
  problems: Problems,
): void {
  const isAbout = ({ object }: { object: Name }): boolean => object.text === name.text;
  const isInvoked = ofKind(all, "role").some(({ members }) => invocationsIn(members).some(isAbout));
  if (isInvoked && ![...ofKind(all, "linearizable"), ...ofKind(all, "sequential")].some(isAbout))
    problems.warn(name.place, `no property judges the calls to ${name.text}; add "linearizable NAME: ${name.text}"`);
}

export function operationNamed(name: Name, scope: Scope): TypedOperation {
  const { declaration } = bindingOf(name, scope) as Binding & { kind: "member" };
  return scope.checker.operation(declaration as DeclarationOf<"operation">);
}

export function operationsOf(role: RoleInfo, scope: Scope): TypedOperation[] {
  const invocations = invocationsIn(scope.checker.declared.declarationOf(role).members);
  return [...new Set(invocations.map(({ operation }) => operationNamed(operation, scope)))];
}

export function checkRespond({ value, place }: CommandOf<"respond">, scope: Scope): TypedCommand {
  const { problems } = scope.checker;
  const role = scope.owner as RoleInfo;
  const invoked = operationsOf(role, scope);
  const returning = invoked.filter(({ result }) => result);
  const names = listed(invoked.map(({ name }) => name));
  if (invoked.length === 0) {
    if (value && !needsHint(value, scope)) scope.checker.term(value, scope);
    problems.warn(place, `${role.name} never invokes, so this does nothing: a process can end only its own call`);
  } else if (!value && returning.length === invoked.length)
    throw mistake(place, `${role.name} invokes only ${names}, so a response needs a value: "respond(value)"`);
  else if (value && returning.length === 0)
    throw mistake(value.place, `${role.name} invokes only ${names}, so a response has no value: "respond()"`);

  const results = new Map<TypedOperation, Typed>();
  if (!value || returning.length === 0) return { kind: "respond", results, place };
  const asResultOf = ({ result }: TypedOperation): Typed => valueLike(value, scope, result as ValueType);
  for (const operation of returning) {
    const result = problems.tentatively(() => asResultOf(operation));
    if (result) results.set(operation, result);
  }
  // If it fits none, this reports why.
  if (results.size === 0) asResultOf(returning[0]);
  return { kind: "respond", results, place };
}
