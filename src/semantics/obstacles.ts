/** Says what keeps a rule from firing, in the protocol's own words. */

import { sum } from "../model/collections.js";
import { conjunctsOf } from "../model/enumeration.js";
import { textAt } from "../model/errors.js";
import {
  enablingCondition,
  freeLocals,
  integer,
  presence,
  quantify,
  ref,
  subexpressions,
} from "../model/expressions.js";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import { isOnLink, linkOf, queuedWith } from "../model/links.js";
import { quote } from "../model/print.js";
import type { Expr, ExprOf, Local, Message, Sort, StatementOf } from "../model/protocol.js";
import { type State, showBindings, showBriefly, showName } from "../model/trace.js";
import { type Bindings, each, extend } from "./bindings.js";
import { processName, valuesRead } from "./describe.js";
import { type Context, evaluate } from "./evaluate.js";
import { transitions } from "./interpreter.js";
import { toValue } from "./spelling.js";

export interface Obstacle {
  text: string;
  /** How far the rule is from firing. A process that only waits for messages is nearer than one in the wrong state. */
  distance: number;
  /** Set if all that is wrong is that this sort has no next element. */
  exhausted?: Sort;
  /** A count falls short that is of variables, and not of messages. */
  countsVariables?: boolean;
}

const [MISSING_MESSAGE, WRONG_STATE] = [1, 3];
/** With more values of a choice than this, no one of them is singled out. */
const MOST_OPTIONS = 256;

export const nearest = <Item extends Obstacle>(all: readonly Item[]): Item | undefined =>
  all.reduce<Item | undefined>((best, other) => (best && best.distance <= other.distance ? best : other), undefined);

/** A key that depends on a name without a value is shown as `_`. */
function showPattern(context: Context, { message, keys }: ExprOf<"present" | "copies">, bindings: Bindings): string {
  const values = keys.map((key) =>
    freeLocals(key).every((local) => bindings.has(local)) ? evaluate(key, context, bindings) : undefined,
  );
  const fields = message.keys.slice(0, message.fieldCount).map(({ name, type }, at) => {
    const value = values[at];
    return `${name}: ${value === undefined ? "_" : showBriefly(toValue(type, value))}`;
  });
  const sender = values[message.senderKey ?? -1];
  const from = message.from && (sender || !message.from.sort) ? ` from ${processName(message.from, sender)}` : "";
  return message.name + (fields.length > 0 ? `(${fields.join(", ")})` : "") + from;
}

const patternIn = (expr: Expr): ExprOf<"present" | "copies"> | undefined =>
  subexpressions(expr).find((part): part is ExprOf<"present" | "copies"> => "message" in part);

/** For a count that falls short of its threshold. */
function shortfall(context: Context, expr: Expr, bindings: Bindings, around: Expr): Obstacle | undefined {
  const test = expr.kind === "not" ? expr.operand : expr;
  if (test.kind !== "compare" || test.operator === "==") return undefined;
  const [tally, bound] = test === expr ? [test.right, test.left] : [test.left, test.right];
  if (tally.kind !== "count" && tally.kind !== "sum") return undefined;
  const has = evaluate(tally, context, bindings);
  const needs = evaluate(bound, context, bindings) + Number((test.operator === "<") === (test === expr));
  const pattern = patternIn(tally) ?? (tally.body.kind === "member" ? patternIn(around) : undefined);
  const subject = pattern ? showPattern(context, pattern, bindings) : quote(tally);
  return {
    text: `${subject}: ${has} of ${needs}`,
    distance: (MISSING_MESSAGE * (needs - has)) / (Math.abs(needs) + 1),
    countsVariables: !pattern,
  };
}

function falsehood(context: Context, expr: Expr, bindings: Bindings): Obstacle {
  const parts = subexpressions(expr);
  const mark = parts.find((part) => part.kind === "read" && part.variable.tracks);
  if (mark && !expr.place && !mark.place)
    return { text: "the process has crashed or is Byzantine", distance: WRONG_STATE };
  const locals = freeLocals(expr).filter(({ name }) => name !== "self" && /^\w+$/.test(showName(name)));
  const values = {
    ...Object.fromEntries(locals.map((local) => [local.name, toValue(local.type, bindings.get(local) ?? 0)])),
    ...valuesRead(context, expr, bindings).values,
  };
  const isPastEnd = (part: Expr): part is ExprOf<"next"> =>
    part.kind === "next" &&
    freeLocals(part).every((local) => bindings.has(local)) &&
    evaluate(part, context, bindings) === 0;
  const where = Object.keys(values).length > 0 ? `, but ${showBindings(values, " = ")}` : "";
  return { text: `needs ${quote(expr)}${where}`, distance: WRONG_STATE, exhausted: parts.find(isPastEnd)?.sort };
}

function noOption(
  context: Context,
  locals: readonly Local[],
  condition: Expr,
  bindings: Bindings,
): Obstacle | undefined {
  if (context.instance.combinationCount(locals) > MOST_OPTIONS) return undefined;
  return nearest(Array.from(each(context.instance, locals, bindings), (inner) => lack(context, condition, inner)));
}

/** What is first in the queue, if the message that a rule would receive is further back in it. */
function messageAhead(context: Context, { message, keys }: ExprOf<"present">, bindings: Bindings): Message | undefined {
  if (message.positionKey === undefined) return undefined;
  const position = { ...message.keys[message.positionKey] };
  const isQueued = quantify("exists", [position], presence({ message, keys: keys.with(-1, ref(position)) }));
  const isFirst = (other: Message): boolean =>
    evaluate(isOnLink(other, linkOf(message, keys), integer(1)), context, bindings) === 1;
  return evaluate(isQueued, context, bindings) ? queuedWith(message).find(isFirst) : undefined;
}

/** Why a condition is false. */
function lack(context: Context, condition: Expr, bindings: Bindings): Obstacle {
  const failing = conjunctsOf(condition).filter((part) => !evaluate(part, context, bindings));
  const obstacles = failing.map((part): Obstacle => {
    const pattern = part.kind === "exists" ? part.body : part;
    if (pattern.kind === "present") {
      const shown = showPattern(context, pattern, bindings);
      const first = pattern === part && messageAhead(context, pattern, bindings);
      return { text: first ? `${shown} waits behind ${first.name}` : `no ${shown}`, distance: MISSING_MESSAGE };
    }
    const inner =
      part.kind === "or"
        ? nearest(part.operands.map((operand) => lack(context, operand, bindings)))
        : part.kind === "exists"
          ? noOption(context, part.binders, part.body, bindings)
          : shortfall(context, part, bindings, condition);
    // Of several alternatives, only one that waits for messages says more than the text of the whole.
    return inner && inner.distance < WRONG_STATE ? inner : falsehood(context, part, bindings);
  });
  return {
    text: obstacles.map(({ text }) => text).join("; "),
    distance: sum(obstacles.map(({ distance }) => distance)),
    countsVariables: obstacles.some(({ countsVariables }) => countsVariables),
    exhausted: obstacles.every(({ exhausted }) => exhausted) ? obstacles[0]?.exhausted : undefined,
  };
}

function waitAt(context: Context, statement: StatementOf<"choose" | "send">, bindings: Bindings): Obstacle {
  if (statement.kind === "send")
    return { text: `no room for another ${statement.message.name}`, distance: MISSING_MESSAGE };
  const { locals, condition } = statement;
  if (locals[0]?.isSet) {
    const [allSent] = conjunctsOf(condition);
    const senders = context.instance
      .domain(locals[0].type)
      .filter((member) => evaluate(allSent, context, extend(bindings, locals, [[member]])));
    return lack(context, condition, extend(bindings, locals, [senders]));
  }
  const pattern = statement.extreme && patternIn(condition);
  if (pattern) return { text: `no ${showPattern(context, pattern, bindings)}`, distance: MISSING_MESSAGE };
  const text = `nothing to choose${condition.place ? ` for ${textAt(condition.place)}` : ""}`;
  return noOption(context, locals, condition, bindings) ?? { text, distance: WRONG_STATE };
}

/** `undefined` if the action can fire. `fixed` holds the choices that it has to make. */
export function obstacleTo(
  instance: Instance,
  state: State,
  ground: GroundAction,
  fixed?: Bindings,
): Obstacle | undefined {
  const { action, args } = ground;
  const bindings = extend(new Map(), action.parameters, args);
  const condition = enablingCondition(action);
  if (!evaluate(condition, { instance, state }, bindings)) return lack({ instance, state }, condition, bindings);
  let explain: (() => Obstacle) | undefined;
  const { done } = transitions(instance, state, ground, fixed, (statement, now, inner) => {
    explain = () => waitAt({ instance, state: now }, statement, inner);
  }).next();
  return done ? explain?.() : undefined;
}
