/** Checks message patterns: in formulas, in counts, and in `on` rules. */
import { FUNCTIONS } from "../names/program.js";
import { mistake } from "../problems.js";
import type { DeclarationOf, Reference, Term } from "../syntax/tree.js";
import { fitted, isOptionalNumber } from "./optional-numbers.js";
import { argumentsOf, declare, type Scope } from "./scope.js";
import { type MessageInfo, type Pattern, type PatternKey, Stage, type StaticType } from "./tree.js";
import { compatible, describe, isSet, literalNumber, mismatch, NUMBER, typed, withOptional } from "./types.js";

export function messageOf({ name }: Reference, { checker: { declared } }: Scope): MessageInfo {
  return declared.message(declared.global(name) as DeclarationOf<"message">);
}

/** The term for each of a message's keys; absent where the reference does not say. */
export function keyTerms(message: MessageInfo, reference: Reference): (Term | undefined)[] {
  const terms: (Term | undefined)[] = [...argumentsOf(reference, message.fieldCount)];
  const parties = [
    ["from", message.senderKey],
    ["to", message.receiverKey],
  ] as const;
  for (const [word, key] of parties) {
    const [party, role] = [reference[word], message[word]];
    if (key !== undefined) terms.push(party);
    else if (party && !(party.kind === "reference" && !party.args && party.name.text === role?.name)) {
      const reason = role ? `${role.name} has a single member` : `its declaration has no "${word}"`;
      throw mistake(party.place, `${message.name} cannot take "${word}" here: ${reason}`);
    }
  }
  return message.positionKey === undefined ? terms : [...terms, undefined];
}

/** With `receives`, only the first message of a queue matches. */
export function checkPattern(reference: Reference, scope: Scope, receives = false): Pattern {
  const { checker, owner } = scope;
  const message = messageOf(reference, scope);
  const keys = checker.problems.all(keyTerms(message, reference), (term, at): PatternKey => {
    const { name, type } = message.keys[at];
    const open: PatternKey = { kind: "open", name: { name, type } };
    if (receives && at === message.positionKey) return { kind: "equals", value: literalNumber(1, reference.place) };
    if (!term) {
      if (at !== message.receiverKey || !message.to) return open;
      if (message.to === owner)
        return { kind: "equals", value: typed({ kind: "self" }, type, reference.place, [], Stage.locals) };
      scope.anyReceiver?.set(message.to, reference.name);
      return open;
    }
    const proper = { name, type: withOptional(type, false) };
    const special = term.kind === "reference" ? checker.program.bindings.get(term.name)?.kind : undefined;
    if (special === "wildcard" || special === "onlyMember") return open;
    if (special === "some") return { kind: "open", name: proper };
    if (special === "binder" && term.kind === "reference")
      return { kind: "open", name: declare(scope, term.name, { name: term.name.text, type }) };
    const value = fitted(checker.term(term, scope, type), type);
    if (compatible(value.type, type)) return { kind: "equals", value };
    if (isSet(value.type) && compatible(value.type.key, isOptionalNumber(type) ? NUMBER : type))
      return { kind: "among", name: proper, set: value };
    if (value.type.kind === "list" && Object.hasOwn(FUNCTIONS, message.name))
      throw mistake(reference.place, `the message ${message.name} hides the function of that name; rename the message`);
    throw mismatch(value, describe(type));
  });
  return { message, keys, place: reference.place };
}

/** A pattern whose distinct senders can be counted. */
export function checkSigned(reference: Reference, scope: Scope): Pattern {
  const pattern = checkPattern(reference, scope);
  const { name, from } = pattern.message;
  if (from) return pattern;
  const advice = `declare it with "from Role", or count its copies with copies(...)`;
  throw mistake(reference.place, `this counts distinct senders, but ${name} names none: ${advice}`);
}

/** The type of a name for one of the messages that match. */
export function matchType({ message, keys }: Pattern): StaticType {
  return {
    kind: "message",
    message,
    fields: keys.map((key, at) => (key.kind === "equals" ? message.keys[at] : key.name).type),
  };
}
