/** The reference interpreter as a user's code: an adapter that carries out a model's own rules. */
import { variablesOf } from "../../src/model/expressions.js";
import { linkOf, queuedWith } from "../../src/model/links.js";
import { seededRandom } from "../../src/model/random.js";
import { plain } from "../../src/model/trace.js";
import { wholeType } from "../../src/model/types.js";
import { contentsOf, copiesOf, withCopies } from "../../src/semantics/channels.js";
import { describeMessage, describeStep, wholeValue } from "../../src/semantics/describe.js";
import { initialState, stepsFrom } from "../../src/semantics/interpreter.js";
import { toValue } from "../../src/semantics/spelling.js";

/** All that a line can say of a step. */
export function fullLine(instance, before, next) {
  const { actor, action, arguments: args, received, sent, changes } = describeStep(instance, before, next, 0);
  const { role } = next.move.action;
  const member = role?.sort ? [next.move.args[0]] : [];
  const own = variablesOf(instance.protocol).filter(
    (each) => role && each.role === role && !each.tracks && !each.isInternal,
  );
  const state = own.map((each) => [
    each.name,
    toValue(wholeType(each), wholeValue(instance, next.state, each, member)),
  ]);
  return plain({ actor, action, arguments: args, state: Object.fromEntries(state), received, sent, changes });
}

/** It hears of no loss or duplication, so a delivery puts the message where its handler looks for it. */
function withArrived(instance, state, { message, keys }) {
  const isQueued = message.positionKey !== undefined;
  const envelope = { message, keys: isQueued ? keys.with(-1, 1) : keys };
  const queue = (isQueued ? queuedWith(message) : [])
    .flatMap((each) => contentsOf(instance, state, each))
    .filter((each) => `${linkOf(each.message, each.keys)}` === `${linkOf(message, keys)}`);
  const cleared = queue.reduce((now, each) => withCopies(instance, now, each, 0), state);
  return [withCopies(instance, cleared, envelope, Math.max(1, copiesOf(instance, cleared, envelope))), envelope];
}

/** With `detail` below 1, each part of an event may be left out. `runs` gains the events of each run. */
export function interpretedAdapter(instance, { detail = 1, runs = [] } = {}) {
  const { actions } = instance.protocol;
  let [state, messages, random] = [];
  const some = (fields) => Object.fromEntries(Object.entries(fields).filter(() => random() < detail));
  const take = (from, rules, actor, isWanted) => {
    const lines = [...stepsFrom(instance, from, rules)]
      .filter((next) => !next.problem && isWanted(next))
      .map((next) => ({ next, line: fullLine(instance, from, next) }))
      .filter(({ line }) => line.actor === actor);
    if (lines.length === 0) return { events: [] };
    const { next, line } = lines[Math.floor(random() * lines.length)];
    const sent = [...next.sent, ...(next.move.action.fault ? [] : (next.dropped ?? []))]
      .filter(({ message }) => !message.isNotice)
      .map((envelope) => {
        const message = plain(describeMessage(envelope));
        return { ...message, fields: some(message.fields), id: messages.push(envelope) - 1 };
      });
    state = next.state;
    const event = { actor, action: line.action, arguments: some(line.arguments), state: some(line.state), sent };
    runs.at(-1).push(event);
    return { events: [event] };
  };
  const rules = actions.filter(({ fault }) => !fault);
  return {
    reset() {
      [state, messages, random] = [initialState(instance), [], seededRandom(1)];
      runs.push([]);
      return { actions: rules.flatMap(({ receives, name }) => (receives ? [] : [name])), events: [] };
    },
    fire({ actor, action, arguments: args }) {
      const hasArguments = (next) => {
        const { self: _, ...own } = plain(describeStep(instance, state, next, 0).arguments);
        return JSON.stringify(own) === JSON.stringify(args);
      };
      return take(
        state,
        rules.filter(({ name }) => name === action),
        actor,
        hasArguments,
      );
    },
    deliver({ id, actor }) {
      const [arrived, { message, keys }] = withArrived(instance, state, messages[id]);
      const handlers = rules.filter(({ receives }) => receives?.message === message);
      return take(arrived, handlers, actor, ({ received }) => `${received.keys}` === `${keys}`);
    },
    restart: ({ actor }) =>
      take(
        state,
        actions.filter(({ fault, interrupts }) => fault === "restart" && !interrupts),
        actor,
        () => true,
      ),
  };
}
