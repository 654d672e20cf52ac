/** Recognises a read that asks only whether enough senders sent something. */
import { freeLocals, isOptional } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Expr, ExprOf } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import { asThresholdTest } from "../counts.js";

/** The messages that agree in all keys but the sender and the `open` ones are counted together. */
export interface Tally {
  readonly threshold: number;
  readonly open: readonly number[];
  /** Keys at which it never asks about `none`. */
  readonly proper: readonly number[];
}

/** `negated` says that the expression holds below the threshold. */
export function asTally(
  instance: Instance,
  expr: Expr,
): { pattern: ExprOf<"present">; tally: Tally; negated: boolean } | undefined {
  const test = asThresholdTest(expr);
  if (!test) return undefined;
  const [wildcards, pattern] = test.body.kind === "exists" ? [test.body.binders, test.body.body] : [[], test.body];
  if (pattern.kind !== "present") return undefined;
  const { message, keys } = pattern;
  // Each bound name must fill one key, over all of its type.
  const [sender, ...open] = [test.binder, ...wildcards].map((local) => {
    const uses = [...keys.keys()].filter((at) => freeLocals(keys[at]).includes(local));
    return uses.length === 1 && keys[uses[0]].kind === "local" && sameType(local.type, message.keys[uses[0]].type)
      ? uses[0]
      : -1;
  });
  if (sender !== message.senderKey || open.includes(-1)) return undefined;
  const proper = [...keys.keys()].filter((at) => {
    const key = keys[at];
    return isOptional(message.keys[at].type) && key.kind === "local" && !key.local.value && !isOptional(key.local.type);
  });
  const tally = { threshold: instance.constant(test.threshold), open: open.sort((a, b) => a - b), proper };
  return { pattern, tally, negated: test.negated };
}
