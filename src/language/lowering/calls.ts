/** Lowers `invoke`, `respond` and the properties that judge them to one ghost, the monitor. model/objects/ says what it holds. */
import { BOOL, equal, integer, none, not, TRUE } from "../../model/expressions.js";
import { brokenField, encodingOf, OVERFLOW } from "../../model/objects/encoding.js";
import type { CallMark, Expr, Property, Role, SequentialObject, Statement, Variable } from "../../model/protocol.js";
import type { TypedCommandOf, TypedProtocol } from "../types/tree.js";
import { operation, partOf } from "./compounds.js";
import { type Lowerer, lowerExpr, type Monitor, type Scope } from "./meanings.js";
import { naming, read, write } from "./statements.js";
import { rangeCheck } from "./stores.js";

export function declareMonitor(
  typed: TypedProtocol,
  objects: readonly SequentialObject[],
  lowerer: Lowerer,
  declare: (variable: Omit<Variable, "id" | "kind">) => Variable,
): Monitor | undefined {
  if (typed.consistency.length === 0) return undefined;
  const specification = {
    roles: typed.roles.flatMap(({ info, operations }) => (operations.length > 0 ? [lowerer.role(info)] : [])),
    objects,
    properties: typed.consistency.map((each) => ({
      ...each,
      object: objects.find(({ name }) => name === each.object) as SequentialObject,
    })),
  };
  const [{ type }, { place }] = [encodingOf(specification), typed.consistency[0]];
  const marks = { isGhost: true, isInternal: true, monitors: specification };
  return {
    specification,
    variable: declare({ name: "(calls)", keys: [], type, initial: none(type), isSet: false, place, ...marks }),
  };
}

export const consistencyInvariants = (monitor: Monitor | undefined): Property[] =>
  monitor?.specification.properties.map(({ name, place }, at) => {
    const isBroken = operation("item", BOOL, read(monitor.variable, []), integer(brokenField(at)));
    return { name, formula: { ...not(isBroken), place }, place };
  }) ?? [];

function marked(
  { variable }: Monitor,
  mark: CallMark,
  self: Expr | undefined,
  values: readonly Expr[] = [],
): Statement[] {
  const operands = [read(variable, []), self ?? TRUE, ...values];
  const [name, next] = naming("(calls)", { kind: "operation", operator: "mark", mark, operands, type: variable.type });
  const problems = mark.kind === "respond" ? encodingOf(mark.specification).problems : [];
  const checks = problems.map(
    (problem, at): Statement => ({
      kind: "check",
      condition: not(equal(partOf(next, OVERFLOW - 1), integer(at + 1))),
      problem,
    }),
  );
  return [name, ...checks, write(variable, [], next)];
}

/** `checks` are those of the arguments that do not concern their ranges. */
export function lowerInvoke(
  command: TypedCommandOf<"invoke">,
  checks: readonly Statement[],
  role: Role,
  scope: Scope,
): Statement[] {
  const { monitor } = scope.lowerer;
  if (!monitor) return [];
  const invoked = scope.lowerer.operation(command.operation);
  const args = command.args.map((term) => lowerExpr(term, scope));
  const ranges = invoked.parameters.flatMap(({ name, type }, at) =>
    rangeCheck(args[at], command.args[at], type, `the ${name} of ${invoked.name}`),
  );
  const mark: CallMark = { kind: "invoke", specification: monitor.specification, role, operation: invoked };
  return [...checks, ...ranges, ...marked(monitor, mark, scope.self, args)];
}

const makesCalls = (role: Role, monitor: Monitor | undefined): monitor is Monitor =>
  monitor?.specification.roles.includes(role) ?? false;

export function lowerRespond({ results }: TypedCommandOf<"respond">, role: Role, scope: Scope): Statement[] {
  const { lowerer, self } = scope;
  const { monitor } = lowerer;
  if (!makesCalls(role, monitor)) return [];
  const operations = Array.from(results.keys(), (each) => lowerer.operation(each));
  const values = Array.from(results.values(), (term) => lowerExpr(term, scope));
  return marked(monitor, { kind: "respond", specification: monitor.specification, role, operations }, self, values);
}

export const abandonCall = (role: Role, self: Expr | undefined, monitor: Monitor | undefined): Statement[] =>
  makesCalls(role, monitor)
    ? marked(monitor, { kind: "abandon", specification: monitor.specification, role }, self)
    : [];
