/** Rules that see a channel differently from how their author probably expects. */
import { uniqueBy } from "../../model/collections.js";
import { readsAfterTaking } from "../../model/copies.js";
import { flattenStatements } from "../../model/expressions.js";
import type { Action, Diagnostic, Message, Protocol } from "../../model/protocol.js";
import { channelReads } from "../monotonicity.js";
import { ruleActions } from "../thresholds.js";

const lossAdvice = ({ name }: Message): string =>
  `no ${name} is ever lost here; write "lossy" on the message to cover loss, or "reliable" to rule it out`;

/** Never delivering a message stands in for losing it, but only while nothing can see that it is still there. */
export function unmodelledLoss(protocol: Protocol): Diagnostic[] {
  const rules = ruleActions(protocol);
  const sent = rules
    .flatMap(({ body }) => flattenStatements(body))
    .flatMap((each) => (each.kind === "send" ? [each.message] : []));
  const waits = sent.flatMap((message) =>
    message.capacity
      ? [{ message, place: message.place, problem: `a send of ${message.name} waits for room, and` }]
      : [],
  );
  const absences = rules.flatMap((rule) =>
    channelReads(rule)
      .filter(
        ({ sense, isExtreme, isWithinQuorum, isCheck }) =>
          sense !== "needs" && !isCheck && !isExtreme && !isWithinQuorum,
      )
      .map(({ message, place }) => ({
        message,
        place,
        problem: `${rule.name} depends on ${message.name} being absent, and`,
      })),
  );
  return uniqueBy(
    [...waits, ...absences].filter(({ message }) => !message.delivery),
    ({ message }) => message,
  ).map(({ message, place, problem }) => ({ place, problem: `${problem} ${lossAdvice(message)}` }));
}

export function readAfterReceive(rule: Action): Diagnostic[] {
  const [first] = readsAfterTaking(rule);
  const name = rule.receives?.message.name;
  const advice = `test it after "when", which still sees that one, or make ${name} "persistent"`;
  // Only a send looks for a notice, and it is meant to see the connection as mended.
  return first && !rule.receives?.message.isNotice
    ? [
        {
          place: first.place ?? rule.place,
          problem: `this leaves out the ${name} that the rule has just received; ${advice}`,
        },
      ]
    : [];
}
