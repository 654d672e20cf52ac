/** In a trace that is stuck: the messages that no rule takes, and those that were taken and got no answer. */
import type { Part, Refusal } from "../../model/causes.js";
import { uniqueBy } from "../../model/collections.js";
import { textAt } from "../../model/errors.js";
import { failuresOf, presence } from "../../model/expressions.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Role } from "../../model/protocol.js";
import { type State, showAddressed } from "../../model/trace.js";
import { extend } from "../../semantics/bindings.js";
import { copiesOf, type Envelope, envelopeKey } from "../../semantics/channels.js";
import { describeMessage, processName } from "../../semantics/describe.js";
import { evaluate } from "../../semantics/evaluate.js";
import { type Execution, lastStateOf, statesOf } from "../../semantics/execution.js";
import { solutions, transitions } from "../../semantics/interpreter.js";
import { Effort, withinLimits } from "./effort.js";
import { Explainer } from "./parts.js";
import { ruleBehind } from "./source.js";
import { argumentsFor, commandsIn, followStep } from "./step.js";

const [MOST_REFUSALS, MOST_MESSAGES, MOST_READS] = [6, 60, 20_000];

/** The rule's `when`, if that is false. */
export function failingGuard(instance: Instance, state: State, ground: GroundAction): Part[] {
  const rule = ground.action.fault ? undefined : ruleBehind(instance.protocol, ground.action);
  const guard = rule?.rule.guard;
  if (!guard || !rule.guardScope) return [];
  const frame = { state, scope: rule.guardScope, bindings: argumentsFor(rule, ground) };
  const part = withinLimits(() => new Explainer(instance, new Effort(MOST_READS)).part(guard, frame));
  return part?.value === "false" ? [part] : [];
}

const incoming = (envelope: Envelope): string => showAddressed({ ...describeMessage(envelope), to: undefined });

/** A step after `stuckAfter` that took a message, sent nothing, and passed over a send. */
function unanswered(instance: Instance, execution: Execution, stuckAfter: number): Refusal[] {
  const states = statesOf(execution);
  return [...execution.run.entries()]
    .slice(stuckAfter)
    .slice(-MOST_MESSAGES)
    .flatMap(([at, transition]) => {
      const { received, sent, move } = transition;
      if (!received || sent.length > 0 || move.action.fault) return [];
      const { ran } = followStep(instance, states[at], transition);
      const sendsOf = (position: number): string[] =>
        commandsIn(ran[position].passedOver ?? []).flatMap(({ kind, place }) =>
          kind === "send" ? [textAt(place)] : [],
        );
      const turn = ran.findIndex((_, position) => sendsOf(position).length > 0);
      if (turn < 0) return [];
      // The condition may only test what an earlier command worked out.
      const words = new Set(ran[turn].account.text.split(/\W+/));
      const feeding = ran.slice(0, turn).flatMap(({ command, account }): Part[] => {
        const name = command?.kind === "assign" ? command.variable.name : command?.kind === "let" && command.name.name;
        return name && words.has(name)
          ? account.parts.slice(0, 1).map((part) => ({ ...part, text: account.text }))
          : [];
      });
      return {
        process: processName(move.action.role as Role, move.args[0]),
        message: incoming(received),
        step: at + 1,
        withheld: sendsOf(turn),
        rules: [{ rule: move.action.rule, parts: [...ran[turn].account.parts, ...feeding] }],
      };
    });
}

/** Each way in which a handler could take just this message. */
function groundsFor(instance: Instance, state: State, action: Action, envelope: Envelope): GroundAction[] {
  const { receives, parameters } = action;
  if (action.fault || receives?.message !== envelope.message) return [];
  const context = { instance, state };
  return solutions(context, parameters, presence(receives), new Map())
    .filter((args) => {
      const bindings = extend(new Map(), parameters, args);
      const keys = receives.keys.slice(0, envelope.message.positionKey);
      return keys.every((key, at) => evaluate(key, context, bindings) === envelope.keys[at]);
    })
    .map((args) => ({ action, args }));
}

/** Earlier messages of a kind are often stale by design, so only each sender's latest counts. The newest come first. */
function ignored(instance: Instance, execution: Execution): Refusal[] {
  const [state, { protocol }] = [lastStateOf(execution), instance];
  const link = ({ message, keys }: Envelope): string => `${message.id} ${keys.slice(message.fieldCount)}`;
  const hasFailed = (role: Role | undefined, member: number): boolean =>
    failuresOf(protocol, role).some((mark) => state[mark.id][instance.cellOf(mark, role?.sort ? [member] : [])]);
  const latest = new Map<string, Envelope & { sentIn: number }>();
  const sends = execution.run.flatMap(({ sent }, at) => sent.map((each) => ({ ...each, sentIn: at + 1 })));
  for (const envelope of sends.toReversed()) if (!latest.has(link(envelope))) latest.set(link(envelope), envelope);
  const taken = new Set(
    execution.run.flatMap(({ received, move: { action, args } }) =>
      received && action.role ? [`${processName(action.role, args[0])} ${envelopeKey(received)}`] : [],
    ),
  );
  return [...latest.values()].slice(0, MOST_MESSAGES).flatMap((envelope) => {
    const { from, senderKey = 0, positionKey } = envelope.message;
    const isQueued = positionKey !== undefined;
    if (from && hasFailed(from, envelope.keys[senderKey])) return [];
    if (!isQueued && copiesOf(instance, state, envelope) === 0) return [];
    const grounds = protocol.actions.flatMap((action) => groundsFor(instance, state, action, envelope));
    const processOf = ({ action, args }: GroundAction): string => processName(action.role as Role, args[0]);
    return uniqueBy(grounds, processOf).flatMap((first): Refusal[] => {
      const process = processOf(first);
      const own = grounds.filter((ground) => processOf(ground) === process);
      const isSender = process === describeMessage(envelope).from;
      if (hasFailed(first.action.role, first.args[0]) || isSender || taken.has(`${process} ${envelopeKey(envelope)}`))
        return [];
      if (own.some((ground) => !transitions(instance, state, ground).next().done)) return [];
      const rules = own.map((ground) => ({ rule: ground.action.rule, parts: failingGuard(instance, state, ground) }));
      return rules.some(({ parts }) => parts.length > 0)
        ? [{ process, message: incoming(envelope), sentIn: envelope.sentIn, rules }]
        : [];
    });
  });
}

export const refusalsIn = (instance: Instance, execution: Execution, stuckAfter: number): Refusal[] =>
  [...unanswered(instance, execution, stuckAfter).toReversed(), ...ignored(instance, execution)].slice(
    0,
    MOST_REFUSALS,
  );
