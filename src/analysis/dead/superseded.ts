/**
 * Finds the channels in which one message can make another dead. If rules only take the `max` of a field and ask who has
 * answered at all, then of two answers from one sender the lower can never matter again.
 */
import { conjunctsOf } from "../../model/enumeration.js";
import {
  children,
  enablingCondition,
  flattenStatements,
  formulasOf,
  freeLocals,
  statementExpressions,
} from "../../model/expressions.js";
import type { Expr, ExprOf, Local, Message, Ranking } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import { Budget } from "../budget.js";
import { knowing, PartialEvaluator } from "../effects/partial.js";
import type { Setting } from "./lifetimes.js";

/** Whether a message with the first keys is dead while one with the second is in the channel. */
export type IsSuperseded = (keys: readonly number[], by: readonly number[]) => boolean;

/** The keys of a pattern that "exists" leaves wholly open: each is a binder that nothing else mentions. */
function openKeys({ message, keys }: ExprOf<"present">, binders: readonly Local[], others: readonly Expr[]): number[] {
  return [...keys.keys()].filter((at) => {
    const key = keys[at];
    const isOpen =
      key.kind === "local" && binders.includes(key.local) && sameType(key.local.type, message.keys[at].type);
    return isOpen && ![...others, ...keys.toSpliced(at, 1)].flatMap(freeLocals).includes(key.local);
  });
}

export function supersessionsOf({ instance, actions, properties }: Setting): Map<Message, IsSuperseded> {
  const rankings = new Map<Message, Ranking[]>();
  /** For each channel, the keys that every read leaves open. */
  const open = new Map<Message, readonly number[]>();
  const narrow = (message: Message, keys: readonly number[]): void =>
    void open.set(
      message,
      keys.filter((at) => open.get(message)?.includes(at) ?? true),
    );

  const rest = [...formulasOf(properties), ...actions.map(enablingCondition)];
  for (const statement of actions.flatMap(({ body }) => flattenStatements(body))) {
    if (statement.kind !== "choose" || !statement.ranking) {
      rest.push(...statementExpressions(statement));
      continue;
    }
    const { message } = statement.ranking;
    rankings.set(message, [...(rankings.get(message) ?? []), statement.ranking]);
    narrow(message, statement.ranking.openKeys);
  }
  const reached = new Set(rankings.size > 0 ? rest : []);
  for (const expr of reached) {
    if ("message" in expr) narrow(expr.message, []);
    const parts = expr.kind === "exists" ? conjunctsOf(expr.body) : children(expr);
    for (const [at, part] of parts.entries()) {
      if (expr.kind === "exists" && part.kind === "present") {
        narrow(part.message, openKeys(part, expr.binders, parts.toSpliced(at, 1)));
        for (const key of part.keys) reached.add(key);
      } else reached.add(part);
    }
  }

  const evaluator = new PartialEvaluator(instance, {}, new Budget(Infinity));
  const found = new Map<Message, IsSuperseded>();
  for (const [message, all] of rankings) {
    const differing = open.get(message) as readonly number[];
    if (differing.length === 0) continue;
    found.set(
      message,
      (keys, by) =>
        keys.every((key, at) => key === by[at] || differing.includes(at)) &&
        all.every(
          ({ locals, isAsGood }) =>
            evaluator.value(isAsGood, knowing({ locals: new Map(), held: [] }, locals, [...keys, ...by])) === 0,
        ),
    );
  }
  return found;
}
