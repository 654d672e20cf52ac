/** Lowers message patterns to quantifiers over the keys that they leave open. */
import {
  and,
  conditional,
  count,
  freeLocals,
  integer,
  presence,
  quantify,
  readsState,
  ref,
  subexpressions,
  TRUE,
} from "../../model/expressions.js";
import type { Expr, Local, Message, Ranking } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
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

/** `compare` says whether the message with the first keys would be picked as soon as that with the second. */
export function rankingOf(
  pattern: Pattern,
  { message, keys, locals: own, restriction }: Match,
  compare: (own: readonly Expr[], other: readonly Expr[]) => Expr,
): Ranking | undefined {
  const [first, second] = [0, 1].map(() => message.keys.map((key) => ({ ...key })));
  const [locals, isAsGood] = [[...first, ...second], compare(first.map(ref), second.map(ref))];
  const isClosed = !readsState(isAsGood) && freeLocals(isAsGood).every((local) => locals.includes(local));
  if (!isClosed || subexpressions(keys, restriction).some((expr) => "message" in expr)) return undefined;
  const isOpen = (at: number): boolean =>
    pattern.keys[at].kind === "open" && sameType((own[at] as Local).type, message.keys[at].type);
  return { message, openKeys: [...keys.keys()].filter(isOpen), locals, isAsGood };
}
