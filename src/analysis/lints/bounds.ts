/** Capacities and bounds on duplicates that, at these parameters, keep part of the model from ever happening. */

import { groupBy, sum } from "../../model/collections.js";
import {
  actionExpressions,
  formulasOf,
  integer,
  isConstant,
  mapChildren,
  namedValues,
  subexpressions,
} from "../../model/expressions.js";
import { struckMessage } from "../../model/faults.js";
import type { Instance } from "../../model/instance.js";
import { linkOf } from "../../model/links.js";
import { quote } from "../../model/print.js";
import type { Diagnostic, Expr, ExprOf, Message, Statement } from "../../model/protocol.js";
import { plural } from "../../model/wording.js";
import { ruleActions } from "../thresholds.js";

/** The sends that overfill their channel even if it was empty when the rule began. */
export function sendsThatNeverFit(instance: Instance): Diagnostic[] {
  const found: Diagnostic[] = [];
  /** Returns the least that the statements leave in each channel to which they add. */
  const walk = (statements: readonly Statement[], before: (message: Message) => number): Map<Message, number> => {
    const held = new Map<Message, number>();
    const heldIn = (message: Message): number => held.get(message) ?? before(message);
    for (const statement of statements) {
      if (statement.kind === "if") {
        const [a, b] = [walk(statement.ifTrue, heldIn), walk(statement.ifFalse, heldIn)];
        for (const [message, amount] of a) held.set(message, Math.min(amount, b.get(message) ?? heldIn(message)));
      }
      if (statement.kind !== "send" || !statement.message.capacity) continue;
      const { message, binders, place } = statement;
      // Only a send to everyone is sure to use the same link as the others.
      if (message.isPerLink && message.receiverKey !== undefined && binders.length === 0) continue;
      const [room, earlier] = [instance.constant(statement.message.capacity), heldIn(message)];
      const amount = earlier + (message.isPerLink ? 1 : instance.combinationCount(binders));
      held.set(message, amount);
      if (amount <= room || earlier > room) continue;
      const problem = `this never happens: the rule sends ${plural(amount, "message")} at once, and ${message.name} holds ${room}`;
      found.push({ place, problem: `${problem}; write "capacity ${amount}" or more, or send them one at a time` });
    }
    return held;
  };
  for (const { body } of ruleActions(instance.protocol)) walk(body, () => 0);
  return found;
}

const LARGEST_TRIED = 1000;

/** A comparison of one count of a channel's messages with constants, and the first amount at which its value changes. */
interface Tally {
  test: Expr;
  message: Message;
  countsCopies: boolean;
  turningPoint: number;
}

function countedIn(expr: Expr): ExprOf<"present" | "copies"> | undefined {
  if (expr.kind === "copies") return expr;
  if (expr.kind !== "count" && expr.kind !== "sum") return undefined;
  const body = expr.body.kind === "exists" ? expr.body.body : expr.body;
  const fillsKeys = ({ keys }: ExprOf<"present">): boolean =>
    expr.binders.every((binder) => keys.some((key) => key.kind === "local" && key.local === binder));
  return body.kind === "copies" || (body.kind === "present" && fillsKeys(body)) ? body : undefined;
}

function talliesOf(instance: Instance): Tally[] {
  const { protocol } = instance;
  const named = namedValues(protocol.actions);
  const all = subexpressions(ruleActions(protocol).flatMap(actionExpressions), formulasOf(protocol.invariants));
  return all.flatMap((test): Tally[] => {
    if (test.kind !== "compare") return [];
    const counts = new Set<ExprOf<"present" | "copies">>();
    const withAmount = (expr: Expr, amount: number): Expr => {
      const counted = countedIn((expr.kind === "local" && named.get(expr.local)) || expr);
      if (counted) counts.add(counted);
      else if (expr === test || expr.kind === "arithmetic")
        return mapChildren(expr, (part) => withAmount(part, amount));
      return counted ? integer(amount) : expr;
    };
    if (!isConstant(withAmount(test, 0)) || counts.size !== 1) return [];
    const [{ kind, message }] = counts;
    if (!message.capacity && !message.duplicates) return [];
    const valueAt = (amount: number): number => instance.constant(withAmount(test, amount));
    const atFirst = valueAt(0);
    for (let amount = 1; amount <= LARGEST_TRIED; amount++)
      if (valueAt(amount) !== atFirst)
        return [{ test, message, countsCopies: kind === "copies", turningPoint: amount }];
    return [];
  });
}

function thresholdsThatNeverFit(instance: Instance, tallies: Tally[]): Diagnostic[] {
  const guards = new Set(subexpressions(ruleActions(instance.protocol).flatMap(actionExpressions)));
  return tallies.flatMap(({ test, message, turningPoint }) => {
    const { name, capacity, isPerLink, place } = message;
    const links = isPerLink ? instance.combinationCount(linkOf(message, message.keys)) : 1;
    const room = capacity ? links * instance.constant(capacity) : Infinity;
    if (turningPoint <= room || !guards.has(test)) return [];
    const problem = `${name} holds ${room}, so "${quote(test)}" never sees ${turningPoint}; write "capacity ${Math.ceil(turningPoint / links)}" or more`;
    return [{ place: test.place ?? place, problem }];
  });
}

function tooFewDuplicates(instance: Instance, tallies: Tally[]): Diagnostic[] {
  const { protocol } = instance;
  const talliesBy = groupBy(tallies, ({ message }) => message);
  const sends = ruleActions(protocol).flatMap((rule) =>
    rule.body.flatMap((each) => (each.kind === "send" ? [{ rule, ...each }] : [])),
  );
  const sendsBy = groupBy(sends, ({ message }) => message);
  return protocol.actions.flatMap((action): Diagnostic[] => {
    const [message, { place }] = [struckMessage(action, "duplicate"), action];
    if (!message) return [];
    const [room, most] = [message.capacity, message.duplicates].map((amount) =>
      amount ? instance.constant(amount) : Infinity,
    );
    const [filler] =
      [...groupBy(sendsBy.get(message) ?? [], ({ rule }) => rule)].find(
        ([, own]) => sum(own.map(({ binders }) => instance.combinationCount(binders))) === room,
      ) ?? [];
    const roomier = `write "capacity ${room + 1}" or more`;
    const tally = talliesBy
      .get(message)
      ?.find((each) => each.countsCopies && each.turningPoint > most && each.turningPoint <= room);
    const problems = [
      room < 2 &&
        `${message.name} holds one message${message.isPerLink ? " per link" : ""}, so a duplicate never fits; ${roomier}`,
      most < 2 && `one copy of ${message.name} is no duplicate; write "duplicated up to 2" or more`,
      filler &&
        !message.isPerLink &&
        `${filler.name} fills the channel at once, so no duplicate fits beside all that it sends; ${roomier}`,
      tally &&
        `${message.name} is duplicated up to ${most} copies, but "${quote(tally.test)}" can tell ${tally.turningPoint} from fewer; ` +
          `write "duplicated up to ${tally.turningPoint}" or more`,
    ];
    return problems.flatMap((problem) => (problem ? [{ place, problem }] : [])).slice(0, 1);
  });
}

export function boundsTooTight(instance: Instance): Diagnostic[] {
  const tallies = talliesOf(instance);
  return [
    ...sendsThatNeverFit(instance),
    ...thresholdsThatNeverFit(instance, tallies),
    ...tooFewDuplicates(instance, tallies),
  ];
}
