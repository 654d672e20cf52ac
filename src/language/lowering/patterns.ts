/** Lowers message patterns to quantifiers over the keys that they leave open. */
import { and, conditional, count, integer, presence, quantify, ref, TRUE } from "../../model/expressions.js";
import type { Expr, Local, Message } from "../../model/protocol.js";
import type { Pattern } from "../types/tree.js";
import { bind, contains, localFor, lowerExpr, lowerValue, type Scope, unpacked } from "./meanings.js";
import { decoded } from "./optional-numbers.js";

export interface Match {
  readonly message: Message;
  readonly keys: readonly Expr[];
  /** For each key, its local if the pattern leaves it open. */
  readonly locals: readonly (Local | undefined)[];
  readonly open: readonly Local[];
  /** Restricts open keys to the sets that the pattern named. */
  readonly restriction: Expr;
  /** The scope, with the names that the pattern bound. */
  readonly scope: Scope;
}

/** `named` completes the local for an open key. */
export function lowerPattern(
  pattern: Pattern,
  outer: Scope,
  named = (local: Local, _at: number): Local => local,
): Match {
  let scope = outer;
  const locals: (Local | undefined)[] = [];
  const restrictions: Expr[] = [];
  const keys = pattern.keys.map((key, at) => {
    locals.push(key.kind === "equals" ? undefined : named(localFor(key.name, scope), at));
    if (key.kind === "equals") return lowerExpr(key.value, scope);
    const value = ref(locals[at] as Local);
    if (key.kind === "among") {
      const { type } = key.name;
      const element = type.kind === "optionalNumber" ? decoded(value, type.first) : value;
      restrictions.push(contains(lowerValue(key.set, scope), element));
    }
    scope = bind(scope, key.name, unpacked(value));
    return value;
  });
  const open = locals.filter((local) => local !== undefined);
  return {
    message: outer.lowerer.message(pattern.message),
    keys,
    locals,
    open,
    restriction: and(...restrictions),
    scope,
  };
}

export const matches = (match: Match): Expr => and(presence(match), match.restriction);

/** Some message matches, for the given values of the locals in `fixed`. */
export const isPresent = (match: Match, fixed: readonly Local[] = []): Expr =>
  quantify(
    "exists",
    match.open.filter((local) => !fixed.includes(local)),
    matches(match),
  );

/** The sender's local, if the pattern leaves it open. */
export const openSender = ({ message, locals }: Match): Local[] => [locals[message.senderKey ?? -1] ?? []].flat();

export const countSenders = (match: Match): Expr => count(openSender(match), isPresent(match, openSender(match)));

export function countCopies({ message, keys, open, restriction }: Match): Expr {
  const copies: Expr = { kind: "copies", message, keys };
  return quantify("sum", open, restriction === TRUE ? copies : conditional(restriction, copies, integer(0)));
}
