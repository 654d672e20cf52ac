/** Message patterns: in formulas, in counts, and in `on` rules. */
import { errorAt } from "../model/errors.js";
import { and, conditional, count, integer, quantify, ref, TRUE, withOptional } from "../model/expressions.js";
import type { Expr, Local, Message } from "../model/protocol.js";
import { compatible, contains, describeType, localMeaning, mismatch } from "./meanings.js";
import { argumentsOf, isKnown } from "./references.js";
import { bind, type Scope } from "./symbols.js";
import type { Reference, Term } from "./syntax/tree.js";
import { elaborate } from "./terms.js";

export interface Pattern {
  message: Message;
  keys: Expr[];
  /** The keys that the pattern leaves open. */
  open: Local[];
  /** Restricts open keys to the sets that the pattern named. */
  restriction: Expr;
  /** The scope, with the names that the pattern bound. */
  scope: Scope;
}

/** The term for each of a message's keys; absent where the reference does not say. */
export function keyTerms(message: Message, reference: Reference): (Term | undefined)[] {
  const terms: (Term | undefined)[] = [...argumentsOf(reference, message.fieldCount)];
  const parties = [
    ["from", message.senderKey],
    ["to", message.receiverKey],
  ] as const;
  for (const [word, key] of parties) {
    const party = reference[word];
    if (key !== undefined) terms.push(party);
    else if (party && bareName(party) !== message[word]?.name) {
      const reason = message[word] ? `${message[word].name} has a single member` : `its declaration has no "${word}"`;
      throw errorAt(party.place, `${message.name} cannot take "${word}" here: ${reason}`);
    }
  }
  return terms;
}

const bareName = (term: Term): string | undefined =>
  term.kind === "reference" && !term.args ? term.name.text : undefined;

/** With `binds`, a name that is not in scope takes the field's value. */
export function readPattern(reference: Reference, outer: Scope, binds = false): Pattern {
  const message = outer.symbols.message(reference.name);
  const pattern: Pattern = { message, keys: [], open: [], restriction: TRUE, scope: outer };
  pattern.keys = keyTerms(message, reference).map((term, at) => {
    const { type } = message.keys[at];
    const leaveOpen = (local: Local): Expr => {
      pattern.open.push(local);
      return ref(local);
    };
    if (!term) {
      const isOwnMail = at === message.receiverKey && message.to === outer.owner?.role;
      return isOwnMail && outer.self ? outer.self : leaveOpen({ ...message.keys[at] });
    }
    const name = bareName(term);
    if (name === "_") return leaveOpen({ ...message.keys[at] });
    if (name !== undefined && !isKnown(name, pattern.scope) && !(type.kind === "enum" && type.names.includes(name))) {
      if (name === "some") return leaveOpen({ name: message.keys[at].name, type: withOptional(type, false) });
      if (binds) {
        const local = { name, type };
        pattern.scope = bind(pattern.scope, name, localMeaning(local));
        return leaveOpen(local);
      }
    }
    const value = elaborate(term, pattern.scope, type);
    if (value.kind === "scalar" && compatible(value.type, type)) return value.expr;
    if (value.kind !== "collection" || !value.isSet || !compatible(value.key, type)) {
      throw mismatch(term.place, describeType(type), value);
    }
    const key = leaveOpen({ name: message.keys[at].name, type: withOptional(type, false) });
    pattern.restriction = and(pattern.restriction, contains(value, key));
    return key;
  });
  return pattern;
}

export const matches = ({ message, keys, restriction }: Pattern): Expr =>
  and({ kind: "present", message, keys }, restriction);

export const isPresent = (pattern: Pattern): Expr => quantify("exists", pattern.open, matches(pattern));

/** Splits a pattern into its sender, if that is open, and the condition that this sender sent a match. */
export function bySender(reference: Reference, scope: Scope): { sender?: Local; sent: Expr } {
  const pattern = readPattern(reference, scope);
  const { message, keys, open } = pattern;
  if (!message.from) {
    const advice = `declare it with "from Role", or count its copies with copies(...)`;
    throw errorAt(reference.place, `this counts distinct senders, but ${message.name} names none: ${advice}`);
  }
  const key = message.senderKey === undefined ? undefined : keys[message.senderKey];
  const sender = open.find((local) => key?.kind === "local" && key.local === local);
  return { sender, sent: isPresent({ ...pattern, open: open.filter((local) => local !== sender) }) };
}

export function countSenders(reference: Reference, scope: Scope): Expr {
  const { sender, sent } = bySender(reference, scope);
  return count(sender ? [sender] : [], sent);
}

export function countCopies(reference: Reference, scope: Scope): Expr {
  const { message, keys, open, restriction } = readPattern(reference, scope);
  scope.symbols.copiesCounted.add(message);
  const copies: Expr = { kind: "copies", message, keys };
  return quantify("sum", open, restriction === TRUE ? copies : conditional(restriction, copies, integer(0)));
}
