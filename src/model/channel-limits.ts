/** A channel has no bound of its own, so a name that ranges up to a count of its messages goes only as far as a limit. */
import { memoize } from "./collections.js";
import { countedByCopies } from "./copies.js";
import { LimitError } from "./errors.js";
import {
  flattenStatements,
  formulasOf,
  MOST_COPIES,
  protocolExpressions,
  statementLocals,
  subexpressions,
} from "./expressions.js";
import { LIMITS } from "./limits.js";
import type { Message, Protocol } from "./protocol.js";
import { boundsOf, nestedTypes } from "./types.js";
import { grouped } from "./wording.js";

/** The messages with more copies of which some formula would be evaluated wrongly. */
const limitedMessages = memoize((protocol: Protocol): ReadonlySet<Message> => {
  const formulas = [...protocolExpressions(protocol), ...formulasOf(protocol.lemmas)];
  const statements = protocol.actions.flatMap(({ body }) => flattenStatements(body));
  const types = [
    ...protocol.actions.flatMap(({ parameters }) => parameters.map(({ type }) => type)),
    ...statements.flatMap((each) => (each.kind === "let" ? [] : statementLocals(each).map(({ type }) => type))),
    ...subexpressions(formulas).flatMap((expr) => {
      if ("binders" in expr) return expr.binders.map(({ type }) => type);
      return expr.kind === "operation" && expr.operator === "fits" ? [expr.type] : [];
    }),
  ];
  const restsOnLimit = subexpressions(formulas, types.flatMap(nestedTypes).flatMap(boundsOf)).includes(MOST_COPIES);
  return restsOnLimit ? countedByCopies([], formulas) : new Set();
});

/** Throws `LimitError` if the protocol's formulas cannot be trusted with so many copies of one message. */
export function requireFewCopies(protocol: Protocol, message: Message, copies: number): void {
  if (copies <= LIMITS.copies || message.capacity || !limitedMessages(protocol).has(message)) return;
  throw new LimitError(`a ${message.name} message can have more than ${LIMITS.copies} copies: give it a capacity`);
}

/** A count of the messages in a channel is bounded on the strength of this. */
export function requireFewMessages({ name }: Message, distinct: number): void {
  if (distinct <= LIMITS.cells) return;
  throw new LimitError(
    `the channel ${name} can hold more than ${grouped(LIMITS.cells)} different messages: use smaller parameters`,
  );
}
