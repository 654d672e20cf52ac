/** Holds a step against what a line says of it. */

import { uniqueBy } from "../../model/collections.js";
import { fits } from "../../model/domains.js";
import { actionExpressions, subexpressions } from "../../model/expressions.js";
import type { Action, Message, Variable } from "../../model/protocol.js";
import { entriesOf } from "../../model/values.js";
import type { Envelope } from "../../semantics/channels.js";
import type { Event, LoggedMessage, Process } from "../logs/events.js";
import type { Expressions } from "../machine/expressions.js";
import { matches } from "../machine/memory.js";
import type { Effects, Rules } from "../machine/rules.js";

type Visit = (variable: Variable, keys: number[], value: number) => boolean;

/** Calls `visit` with each cell whose keys start with these and its part of the value, until it returns false. */
export function everyCell(
  expressions: Expressions,
  variable: Variable,
  keys: number[],
  value: number,
  visit: Visit,
): boolean {
  const { instance, decisions } = expressions;
  const next = variable.keys[keys.length];
  if (!next) return visit(variable, keys, value);
  const [entries, domain] = [new Map(entriesOf(value)), instance.domain(next.type)];
  decisions.spend(domain.length);
  return (
    [...entries.keys()].every((key) => fits(instance, next.type, key)) &&
    domain.every((key) => everyCell(expressions, variable, [...keys, key], entries.get(key) ?? 0, visit))
  );
}

export const everyLoggedCell = (expressions: Expressions, { process, state }: Event, visit: Visit): boolean =>
  state.every(([variable, value]) => everyCell(expressions, variable, process.member, value, visit));

export const isDescribedBy = (logged: Pick<LoggedMessage, "message" | "keys">, { message, keys }: Envelope): boolean =>
  logged.message === message && matches(logged.keys, keys);

/** The first of the items that is left over when as many as possible get a partner of their own, by augmenting paths. */
function leftOver<Item, Partner>(
  items: readonly Item[],
  partners: readonly Partner[],
  suits: (item: Item, partner: Partner) => boolean,
): Item | undefined {
  const holders: (Item | undefined)[] = [];
  const place = (item: Item, tried: Set<number>): boolean =>
    partners.some((partner, at) => {
      if (tried.has(at) || !suits(item, partner)) return false;
      tried.add(at);
      const holder = holders[at];
      if (holder !== undefined && !place(holder, tried)) return false;
      holders[at] = item;
      return true;
    });
  return items.find((item) => !place(item, new Set()));
}

/** Code sends a copy to each peer where the model has one message with no receiver. */
function withoutFanOut(logged: readonly LoggedMessage[]): readonly LoggedMessage[] {
  if (logged.every(({ message, to }) => message.to || !to)) return logged;
  return uniqueBy(logged, (each) => {
    if (each.message.to || !each.to) return each;
    const isTwin = (other: LoggedMessage): boolean =>
      other.message === each.message && `${other.keys}` === `${each.keys}`;
    const nth = logged.filter((other) => isTwin(other) && other.to === each.to).indexOf(each);
    return `${each.message.id} ${each.keys} ${nth}`;
  });
}

/**
 * A message that only the line has, and one that only the step has. With neither, the two pair off, by the
 * Mendelsohn-Dulmage theorem. Code cannot tell what a broken connection drops, and posts no notices, so a line may leave those out.
 */
export function unpairedSends(
  given: readonly LoggedMessage[],
  { sent, withheld }: Pick<Effects, "sent" | "withheld">,
): { extra?: LoggedMessage | undefined; missing?: Envelope | undefined } {
  const logged = withoutFanOut(given);
  if (logged.length === sent.length && logged.every((each, at) => isDescribedBy(each, sent[at]))) return {};
  return {
    extra: leftOver(logged, [...sent, ...withheld], isDescribedBy),
    missing: leftOver(
      sent.filter(({ message }) => !message.isNotice),
      logged,
      (envelope, each) => isDescribedBy(each, envelope),
    ),
  };
}

/** Whether the rule counts or inspects such messages, and so can be code's answer to the arrival of one. */
export const inspects = (action: Action, message: Message): boolean =>
  subexpressions(actionExpressions(action)).some((expr) => "message" in expr && expr.message === message);

export const isAddressedTo = ({ message, keys }: Envelope, { role, member }: Process): boolean =>
  !message.to || (message.to === role && keys[message.receiverKey ?? -1] === member[0]);

/** Whether the state before a step of the rule agrees with the line's `received` and `changes`. */
export function agreesBefore(expressions: Expressions, action: Action, { observed, process }: Event): boolean {
  if (!observed) return true;
  const { memory } = expressions;
  const { received, changes } = observed;
  const isHeld: Visit = (variable, keys, value) => memory.read(variable, keys) === value;
  const isThere = ({ message, keys }: LoggedMessage): boolean =>
    memory
      .matching(message, keys)
      .some((found) => isAddressedTo({ message, keys: found }, process) && memory.read(message, found) > 0);
  return (
    (!received || action.receives !== undefined || (inspects(action, received.message) && isThere(received))) &&
    changes.every(
      ({ variable, keys, before }) => before === undefined || everyCell(expressions, variable, keys, before, isHeld),
    )
  );
}

/** Whether the step that has just been made agrees with all that the line says besides its variables. */
export function agreesAfter({ expressions, effects }: Rules, { observed, process }: Event): boolean {
  if (!observed) return true;
  const { sent, received, changes, queries } = observed;
  if (received && effects.received && !isDescribedBy(received, effects.received)) return false;
  const { extra, missing } = sent ? unpairedSends(sent, effects) : {};
  const isHeld: Visit = (variable, keys, value) =>
    expressions.instance.cellOf(variable, keys) >= 0 && expressions.memory.read(variable, keys) === value;
  return (
    !extra &&
    !missing &&
    changes.every(({ variable, keys, after }) => everyCell(expressions, variable, keys, after, isHeld)) &&
    queries.every(([{ self, expr }, value]) => {
      if (self) expressions.boxOf(self).value = process.member[0];
      return expressions.compiled(expr)() === value;
    })
  );
}
