/** How a rule depends on the messages that it reads without receiving them. */
import { memoize } from "../model/collections.js";
import {
  children,
  flattenStatements,
  freeLocals,
  isConstant,
  namedValues,
  readsState,
  statementExpressions,
  subexpressions,
} from "../model/expressions.js";
import type { Action, Expr, Local, Message, Place } from "../model/protocol.js";

/** `needs` can only be spoilt by losing a message, and `avoids` only by gaining one. `reads` may be by either. */
export type Sense = "needs" | "avoids" | "reads";

export const OPPOSITE: Record<Sense, Sense> = { needs: "avoids", avoids: "needs", reads: "reads" };

function isNeverNegative(expr: Expr): boolean {
  if (expr.kind === "conditional") return isNeverNegative(expr.ifTrue) && isNeverNegative(expr.ifFalse);
  if (expr.kind === "arithmetic")
    return expr.operator !== "-" && isNeverNegative(expr.left) && isNeverNegative(expr.right);
  return expr.kind === "constant" ? expr.value >= 0 : ["parameter", "count", "copies", "index"].includes(expr.kind);
}

/** One sense for each child, or one for them all. `sense` is "needs" if a larger value of `expr` can only help. */
export function childSenses(expr: Expr, sense: Sense): Sense[] {
  switch (expr.kind) {
    case "not":
      return [OPPOSITE[sense]];
    case "and":
    case "or":
    case "forall":
    case "exists":
    case "count":
    case "sum":
      return [sense];
    case "compare":
      return expr.operator === "==" ? ["reads"] : [OPPOSITE[sense], sense];
    case "arithmetic": {
      const { operator, left, right } = expr;
      if (operator === "-") return [sense, OPPOSITE[sense]];
      const scales = operator === "*" && [left, right].some((side) => isConstant(side) && isNeverNegative(side));
      return [operator === "+" || operator === "/" || scales ? sense : "reads"];
    }
    case "conditional": {
      const adds = expr.ifFalse.kind === "constant" && expr.ifFalse.value === 0 && isNeverNegative(expr.ifTrue);
      return [adds ? sense : "reads", sense, sense];
    }
    case "constant":
    case "parameter":
    case "local":
    case "member":
    case "read":
    case "present":
    case "copies":
    case "convert":
    case "next":
    case "index":
    case "operation":
    case "greatest":
    case "least":
    case "collect":
      return ["reads"];
  }
}

export interface ChannelRead {
  readonly message: Message;
  readonly keys: readonly Expr[];
  readonly sense: Sense;
  /** It is part of a `max` or a `min`. */
  readonly isExtreme: boolean;
  /** It looks only at the senders of a quorum that the rule picked from this channel. */
  readonly isWithinQuorum: boolean;
  /** It is part of the test that a value is within its range. */
  readonly isCheck: boolean;
  readonly place: Place;
}

export const channelReads = memoize((action: Action): ChannelRead[] => {
  const statements = flattenStatements(action.body);
  const quorums = new Map<Local, Set<Message>>();
  for (const statement of statements) {
    if (statement.kind !== "choose") continue;
    const sources = subexpressions(statement.condition).flatMap((expr) =>
      expr.kind === "present" ? [expr.message] : [],
    );
    for (const local of statement.locals) if (local.isSet) quorums.set(local, new Set(sources));
  }
  const found: ChannelRead[] = [];
  const named = namedValues([action]);
  const followed = new Map<Local, string[]>();
  let isCheck = false;
  /** `beside` are the conditions that the expression is joined to by "and". */
  const visit = (expr: Expr, sense: Sense, isExtreme: boolean, outer: Place, beside: readonly Expr[] = []): void => {
    if (!readsState(expr) && !freeLocals(expr).some((local) => named.has(local))) return;
    const place = expr.place ?? outer;
    // A named value depends on its messages in the way that the rule goes on to use it.
    if (expr.kind === "local" && !followed.get(expr.local)?.includes(`${sense} ${isCheck}`)) {
      followed.set(expr.local, [...(followed.get(expr.local) ?? []), `${sense} ${isCheck}`]);
      visit(named.get(expr.local) as Expr, sense, false, place);
    }
    if (expr.kind === "present" || expr.kind === "copies") {
      const { message, keys } = expr;
      const sender = keys[message.senderKey ?? -1];
      const isWithinQuorum = beside.some(
        (other) =>
          other.kind === "member" && quorums.get(other.set)?.has(message) && isSameLocal(other.element, sender),
      );
      found.push({ message, keys, sense, isExtreme, isWithinQuorum, isCheck, place });
    }
    const senses = childSenses(expr, sense);
    const joined = expr.kind === "and" ? expr.operands : expr.kind === "conditional" ? [expr.condition] : [];
    for (const [at, child] of children(expr).entries())
      visit(
        child,
        senses[at] ?? senses[0],
        isExtreme || expr.kind === "greatest" || expr.kind === "least",
        place,
        expr.kind === "conditional" && at !== 1 ? [] : joined,
      );
  };
  for (const key of action.receives?.keys ?? []) visit(key, "reads", false, action.place);
  visit(action.guard, "needs", false, action.place);
  for (const statement of statements) {
    isCheck = statement.kind === "check";
    const isChoice = statement.kind === "choose";
    for (const expr of statement.kind === "let" ? [] : statementExpressions(statement))
      visit(expr, isChoice ? "needs" : "reads", isChoice && Boolean(statement.extreme), action.place);
  }
  return found;
});

const isSameLocal = (a: Expr, b: Expr | undefined): boolean =>
  a.kind === "local" && b?.kind === "local" && a.local === b.local;
