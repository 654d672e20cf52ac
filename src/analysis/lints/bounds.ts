/** Capacities and bounds on duplicates that, at these parameters, keep part of the model from ever happening. */
import { sum } from "../../model/collections.js";
import {
  actionExpressions,
  flattenStatements,
  formulasOf,
  isConstant,
  subexpressions,
} from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { quote } from "../../model/print.js";
import type { Diagnostic, Expr, ExprOf, Message, Statement } from "../../model/protocol.js";
import { plural } from "../../model/wording.js";
import { ruleActions } from "../thresholds.js";

/** The sends that overfill their channel even if it was empty when the rule began. */
export function sendsThatNeverFit(instance: Instance): Diagnostic[] {
  const found: Diagnostic[] = [];
  /** Returns the least that the statements leave in each channel. */
  const walk = (statements: readonly Statement[], before: ReadonlyMap<Message, number>): Map<Message, number> => {
    let held = new Map(before);
    for (const statement of statements) {
      if (statement.kind === "if") {
        const [a, b] = [walk(statement.ifTrue, held), walk(statement.ifFalse, held)];
        held = new Map([...a].map(([message, amount]) => [message, Math.min(amount, b.get(message) ?? 0)]));
      }
      if (statement.kind !== "send" || !statement.message.capacity) continue;
      const { message, binders, place } = statement;
      const [room, earlier] = [instance.constant(statement.message.capacity), held.get(message) ?? 0];
      const amount = earlier + instance.combinationCount(binders);
      held.set(message, amount);
      if (amount <= room || earlier > room) continue;
      const problem = `this never happens: the rule sends ${plural(amount, "message")} at once, and ${message.name} holds ${room}`;
      found.push({ place, problem: `${problem}; write "capacity ${amount}" or more, or send them one at a time` });
    }
    return held;
  };
  for (const { body } of ruleActions(instance.protocol))
    if (flattenStatements(body).some(({ kind }) => kind === "send")) walk(body, new Map());
  return found;
}

const addends = (expr: Expr): Expr[] =>
  expr.kind === "arithmetic" && expr.operator === "+" ? [expr.left, expr.right].flatMap(addends) : [expr];

/** The number of copies at which a comparison of them with a constant changes its value. */
function turningPoint(instance: Instance, { operator, left, right }: ExprOf<"compare">): number | undefined {
  const [counted, bound] = isConstant(left) ? [right, left] : [left, right];
  if (!isConstant(bound)) return undefined;
  const isPast = operator !== "==" && (operator === "<") === (counted === right);
  return (
    instance.constant(bound) +
    Number(isPast) -
    sum(
      addends(counted)
        .filter(isConstant)
        .map((each) => instance.constant(each)),
    )
  );
}

export function tooFewDuplicates(instance: Instance): Diagnostic[] {
  const { protocol } = instance;
  return protocol.actions.flatMap(({ fault, body: [send], place }): Diagnostic[] => {
    if (fault !== "duplicate" || send.kind !== "send") return [];
    const { message } = send;
    const [room, most] = [message.capacity, message.duplicates].map((amount) =>
      amount ? instance.constant(amount) : Infinity,
    );
    if (room < 2)
      return [
        { place, problem: `${message.name} holds one message, so a duplicate never fits; write "capacity 2" or more` },
      ];
    if (most < 2)
      return [{ place, problem: `one copy of ${message.name} is no duplicate; write "duplicated up to 2" or more` }];
    const formulas = subexpressions(ruleActions(protocol).flatMap(actionExpressions), formulasOf(protocol.invariants));
    for (const test of formulas) {
      if (
        test.kind !== "compare" ||
        !subexpressions(test).some((part) => part.kind === "copies" && part.message === message)
      )
        continue;
      const needed = turningPoint(instance, test) ?? 0;
      if (needed <= most || needed > room) continue;
      const problem = `${message.name} is duplicated up to ${most} copies, but "${quote(test)}" can tell ${needed} from fewer`;
      return [{ place, problem: `${problem}; write "duplicated up to ${needed}" or more` }];
    }
    return [];
  });
}
