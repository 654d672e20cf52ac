/**
 * A message is monotone if one more of it can never disable a step, change what a step does, or make a goal false.
 * This is the one place that decides so.
 */
import { memoize } from "../model/collections.js";
import { flattenStatements, messagesOf, not, progressFormulas, subexpressions } from "../model/expressions.js";
import type {
  Action,
  Diagnostic,
  Expr,
  Local,
  Message,
  Place,
  ProgressProperty,
  Property,
  Protocol,
} from "../model/protocol.js";
import type { Access } from "./commutation.js";
import { type Assumptions, effectsOf, type RuleEffect, readsOf } from "./effects/rules.js";
import type { Sense } from "./effects/senses.js";

/** The formulas that a search looks for a state of: each invariant's negation, and each `reachable` property. */
export const goalsOf = ({ reachables }: Protocol, invariants: readonly Property[]): Property[] => [
  ...invariants.map((each) => ({ ...each, formula: not(each.formula) })),
  ...reachables,
];

/** The premise and the goal, for any values of the parameters. */
export const progressGoals = (property: ProgressProperty): Property[] =>
  progressFormulas([property]).map((formula) => ({ name: property.name, formula, place: property.place }));

export const isMonotone = (read: Access): boolean => read === "needs";

/**
 * For each channel that is not monotone, the first reason. Its problem reads on from the channel's name.
 * With `skipsIdle`, a state with more messages may have to leave out a step that changed nothing in one with fewer.
 */
export function nonMonotoneMessages(
  protocol: Protocol,
  goals: readonly Property[],
  assumptions: Assumptions = {},
): Map<Message, Diagnostic> {
  const found = new Map<Message, Diagnostic>();
  const note = (message: Message, problem: string, place: Place): void => {
    if (!found.has(message)) found.set(message, { problem, place });
  };
  for (const message of messagesOf(protocol)) {
    if (message.capacity) note(message, "has a capacity", message.place);
    if (message.connection) note(message, `goes over the connection ${message.connection.name}`, message.place);
    if (message.positionKey !== undefined) note(message, "is a queue", message.place);
  }
  const readers = [
    ...protocol.actions.map((action) => ({ name: action.name, effects: effectsOf(action, assumptions) })),
    ...goals.map((goal) => ({ name: goal.name, effects: readsOf(goal, assumptions.instance) })),
  ];
  for (const { name, effects } of readers)
    for (const each of effects)
      if (each.kind === "read" && each.table.kind === "message" && !isMonotone(each.access))
        note(each.table, `matters to ${name} by its absence`, each.place);
  return found;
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

/** For each quorum that the rule picks, the channels that it picks it from. */
const quorumsOf = memoize(
  ({ body }: Action): Map<Local, Message[]> =>
    new Map(
      flattenStatements(body).flatMap((each) => {
        if (each.kind !== "choose") return [];
        const sources = subexpressions(each.condition).flatMap((expr) =>
          expr.kind === "present" ? [expr.message] : [],
        );
        return each.locals.flatMap((local) => (local.isSet ? [[local, sources] as const] : []));
      }),
    ),
);

function isWithinQuorum(action: Action, message: Message, { keyExprs, enclosing }: RuleEffect): boolean {
  const [parent, read, sender] = [enclosing.at(-2), enclosing.at(-1), keyExprs[message.senderKey ?? -1]];
  const conditions =
    parent?.kind === "and"
      ? parent.operands
      : parent?.kind === "conditional" && parent.ifTrue === read
        ? [parent.condition]
        : [];
  return conditions.some(
    (each) =>
      each.kind === "member" &&
      quorumsOf(action).get(each.set)?.includes(message) &&
      each.element.kind === "local" &&
      sender?.kind === "local" &&
      each.element.local === sender.local,
  );
}

function isExtreme({ statement, enclosing }: RuleEffect): boolean {
  const name = enclosing.findLastIndex(({ kind }) => kind === "local");
  return (
    (name < 0 && statement?.kind === "choose" && Boolean(statement.extreme)) ||
    enclosing.slice(name + 1).some(({ kind }) => kind === "greatest" || kind === "least")
  );
}

/** The rule's reads of messages that it does not receive, for all parameters. A send's look for a notice is none. */
export const channelReads = memoize((action: Action): ChannelRead[] =>
  effectsOf(action).flatMap((effect) => {
    const { kind, table: message, keyExprs: keys, access, statement, place } = effect;
    if (kind !== "read" || message.kind !== "message" || message.isNotice) return [];
    return {
      message,
      keys,
      sense: access as Sense,
      isExtreme: isExtreme(effect),
      isWithinQuorum: isWithinQuorum(action, message, effect),
      isCheck: statement?.kind === "check",
      place,
    };
  }),
);
