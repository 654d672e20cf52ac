/** The quorums of a protocol, and the parameters that set them. */

import { memoize } from "../model/collections.js";
import { actionExpressions, enablingCondition, isConstant, quantify, subexpressions } from "../model/expressions.js";
import { runsCommands } from "../model/faults.js";
import { type Instance, tryInstance } from "../model/instance.js";
import { withoutSwitches } from "../model/parameters.js";
import { quote } from "../model/print.js";
import type { Action, Expr, Protocol } from "../model/protocol.js";
import { asThresholdTest, type ThresholdTest } from "./counts.js";

export function thresholdTests(...roots: (Expr | readonly Expr[])[]): ThresholdTest[] {
  return subexpressions(...roots).flatMap((expr) => asThresholdTest(expr) ?? []);
}

export const ruleActions = (protocol: Protocol): Action[] => protocol.actions.filter((action) => !action.fault);

/** The quorums that the protocol's own rules wait for. */
export function quorumTests(protocol: Protocol): ThresholdTest[] {
  return thresholdTests(protocol.actions.filter(runsCommands).flatMap(actionExpressions)).filter(
    (test) => !test.negated,
  );
}

/** Names the quorums that are larger than their role. Costs nothing, so it works at any size. */
export function impossibleQuorums(instance: Instance): string[] {
  const impossible = quorumTests(instance.protocol)
    .filter(({ sort, threshold }) => instance.constant(threshold) > instance.size(sort))
    .map(
      ({ sort, threshold }) =>
        `${threshold.kind === "constant" ? "a rule counts to" : `${quote(threshold)} is`} ${instance.constant(threshold)}, but ${sort.name} has only ${instance.size(sort)} members`,
    );
  return [...new Set(impossible)];
}

export function parametersIn(...roots: (Expr | readonly Expr[])[]): string[] {
  return [...new Set(subexpressions(...roots).flatMap((expr) => (expr.kind === "parameter" ? [expr.name] : [])))];
}

/** The parameters that set the size of a sort or a role. */
export const sizeParameters = (protocol: Protocol): string[] =>
  withoutSwitches(protocol, parametersIn(protocol.sorts.map((sort) => sort.size)));

/** The parameters that a rule compares a count, a sum or a counter against. */
export function quorumParameters(protocol: Protocol): string[] {
  const bounds = subexpressions(ruleActions(protocol).flatMap(actionExpressions)).flatMap((expr) =>
    expr.kind === "compare" && expr.left.kind === "parameter" && !isConstant(expr.right) ? [expr.left] : [],
  );
  const used = new Set(parametersIn(bounds));
  const faultGuards = protocol.actions.flatMap(({ fault, guard, interrupts }) => (fault && !interrupts ? [guard] : []));
  const others = [...sizeParameters(protocol), ...parametersIn(faultGuards)];
  return protocol.parameters.map(({ name }) => name).filter((name) => used.has(name) && !others.includes(name));
}

/** The instance with other sizes, and with the defaults that go with them, if the protocol allows that. */
export function resized(instance: Instance, size: (current: number) => number): Instance | undefined {
  const { protocol, numbers, switches } = instance;
  const sizes = sizeParameters(protocol).map((name) => [name, size(numbers[name])] as const);
  return sizes.every(([name, value]) => numbers[name] === value)
    ? instance
    : tryInstance(protocol, { ...switches, ...Object.fromEntries(sizes) });
}

/** A protocol that states nothing as `reachable` is taken to decide when the rules that wait for quorums are enabled. */
export const withDecisionGoals = memoize((protocol: Protocol): Protocol => {
  if (protocol.reachables.length > 0) return protocol;
  const rules = ruleActions(protocol);
  const waiting = rules.filter((rule) => thresholdTests(actionExpressions(rule)).length > 0);
  const reachables = (waiting.length > 0 ? waiting : rules).map((rule) => ({
    name: rule.name,
    formula: quantify("exists", rule.parameters, enablingCondition(rule)),
    place: rule.place,
  }));
  return { ...protocol, reachables };
});
