/**
 * Decides what a Byzantine member has forged when a rule reads it. Sending every possible message first would come to
 * the same, but a message with a list in it has thousands of values.
 */

import { memoize } from "../model/collections.js";
import {
  and,
  formulasOf,
  mapChildren,
  mapExpressions,
  or,
  readsState,
  subexpressions,
  substitute,
  TRUE,
  tableOf,
} from "../model/expressions.js";
import { runsCommands } from "../model/faults.js";
import { mapBlocks } from "../model/ghosts.js";
import type { Instance } from "../model/instance.js";
import type { Action, Expr, Message, Property, Statement, Table } from "../model/protocol.js";
import { sameType } from "../model/structure.js";
import { spanOf } from "../model/types.js";
import type { Transform } from "./transform.js";

export interface ForgingOnDemand extends Transform {
  /** For each channel whose forged messages are no longer sent, the action that sent them. */
  readonly forgers: ReadonlyMap<Table, Action>;
}

/** So many messages cost less to send than to go through at every read. */
const FEW_MESSAGES = 200;

export const forgesMany = (instance: Instance, { fault, parameters, self }: Action): boolean =>
  fault === "forge" && instance.combinationCount(parameters.filter((each) => each !== self)) > FEW_MESSAGES;

/** `forgeries` must fill grow-only channels of monotone messages, and their roles must turn before any other step. */
export function forgingOnDemand(
  instance: Instance,
  forgeries: readonly Action[],
  properties: readonly Property[],
): ForgingOnDemand {
  const { protocol } = instance;
  const judged = subexpressions(formulasOf(properties)).map(tableOf);
  const forgers = new Map<Table, Action>();
  for (const action of forgeries) {
    const [send] = action.body;
    if (send.kind === "send" && send.message.from && !judged.includes(send.message) && forgesMany(instance, action))
      forgers.set(send.message, action);
  }
  const isForged = (message: Message, keys: readonly Expr[]): Expr => {
    const { guard, self } = forgers.get(message) as Action;
    const fits = message.keys.map(
      ({ type }, at): Expr =>
        sameType(spanOf(keys[at]), type) ? TRUE : { kind: "operation", operator: "fits", operands: [keys[at]], type },
    );
    return and(self ? substitute(guard, new Map([[self, keys[message.senderKey as number]]])) : guard, ...fits);
  };
  const rewrite: (expr: Expr) => Expr = memoize((expr: Expr): Expr => {
    if (!readsState(expr)) return expr;
    const inner = mapChildren(expr, rewrite);
    return inner.kind === "present" && forgers.has(inner.message)
      ? or(isForged(inner.message, inner.keys), inner)
      : inner;
  });
  const block = (statements: readonly Statement[]): Statement[] =>
    statements.map((each) => mapBlocks(mapExpressions(each, rewrite), block));

  const origins = new Map<Action, Action>();
  for (const action of protocol.actions) {
    if (forgers.size === 0 || !runsCommands(action)) {
      if (![...forgers.values()].includes(action)) origins.set(action, action);
      continue;
    }
    const receives = action.receives && { ...action.receives, keys: action.receives.keys.map(rewrite) };
    const honest = { ...action, receives, guard: rewrite(action.guard), body: block(action.body) };
    origins.set(honest, action);
    if (receives && forgers.has(receives.message))
      origins.set(
        { ...honest, receives: undefined, guard: and(isForged(receives.message, receives.keys), honest.guard) },
        action,
      );
  }
  return { protocol: { ...protocol, actions: [...origins.keys()] }, origins, forgers };
}
