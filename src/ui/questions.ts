/** What the user can ask about the state at the cursor. */

import { sparseChannels } from "../explicit/compile/layout.js";
import { groupBy, sum } from "../model/collections.js";
import { InputError, LimitError, sourceOf } from "../model/errors.js";
import { type GroundAction, requireGroundable, unrolledSize } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import type { Action, Property, Protocol } from "../model/protocol.js";
import type { State } from "../model/trace.js";
import { html, listOf, type Markup } from "../report/html/markup.js";
import { listProcesses } from "../report/steps.js";
import { processName } from "../semantics/describe.js";
import { enabledActions } from "../semantics/interpreter.js";
import { obstacleTo } from "../semantics/obstacles.js";
import { statesAlong } from "../semantics/replay.js";
import { groundsOf, titleOf } from "../semantics/stall.js";
import type { Timeline } from "../semantics/time/timeline.js";
import { cursorOf, instanceOf, type Journey, timelineAt, type Walk } from "./walk.js";

const MOST_REASONS = 6;
/** The page waits while the interpreter works. */
const MOST_TERMS = 20_000_000;

/** Throws `LimitError` if evaluating the properties could take long, or overflow. */
export function requireEvaluable(instance: Instance, properties: readonly Property[]): void {
  const sparse = sparseChannels(instance);
  const size = unrolledSize(instance, (table) => sparse.has(table));
  if (sum(properties.map(({ formula }) => size(formula))) > MOST_TERMS)
    throw new LimitError("this ranges over too many values to evaluate here");
  requireGroundable(instance, properties, (table) => sparse.has(table));
}

/** The state at the cursor, in a build of the protocol that has tables of its own. */
export function stateIn(protocol: Protocol, journey: Journey, walk: Walk): [Instance, State] {
  const instance = instanceOf(protocol, walk.parameters);
  const trace = journey.whole.trace.slice(0, cursorOf(journey, walk));
  return [instance, statesAlong(instance, { initial: walk.initial, trace }).at(-1) as State];
}

/** The arguments that come closest to firing come first. */
function reasons(instance: Instance, state: State, action: Action, member: number[], timeline?: Timeline): string[] {
  const few = groundsOf(instance, state, action, member);
  const isOwn = ({ args }: GroundAction): boolean => member.every((each) => each === args[0]);
  const found = (few.length > 0 ? few : enabledActions(instance, state, action).filter(isOwn))
    .map((ground) => ({
      ground,
      ...(obstacleTo(instance, state, ground) ?? { text: timeline?.obstacleTo(ground) ?? "is enabled", distance: -1 }),
    }))
    .sort((a, b) => a.distance - b.distance);
  if (action.receives && found.every(({ text }) => text.startsWith(`no ${action.receives?.message.name}`)))
    return [`no ${action.receives.message.name} is there to receive`];
  if (found.length === 0) return ["its guard holds for none of its many arguments; evaluate it for those you mean"];
  const lines = [...groupBy(found, ({ text }) => text)].map(
    ([text, [{ ground }, ...alike]]) =>
      `${titleOf(ground)}${alike.length > 0 ? ` and ${alike.length} more` : ""}: ${text}`,
  );
  return lines.length > MOST_REASONS ? [...lines.slice(0, MOST_REASONS), "and others that are further off"] : lines;
}

export function whyNot(rule: string, journey: Journey, walk: Walk): Markup {
  const { instance, states } = journey;
  const action = instance.protocol.actions.find(({ name }) => name === rule);
  const role = action?.role;
  if (!action || !role) throw new InputError(`the protocol has no rule ${rule}`);
  const members = role.sort
    ? instance.domain({ kind: "sort", sort: role.sort, optional: false }).map((each) => [each])
    : [[]];
  const timeline = timelineAt(journey, walk);
  const answers = members.map((member) => ({
    process: processName(role, member[0]),
    lines: reasons(instance, states[cursorOf(journey, walk)], action, member, timeline),
  }));
  const alike = [...groupBy(answers, ({ lines }) => lines.join("\n")).values()];
  return html`${alike.map((all) => html`<h3>${listProcesses(all.map(({ process }) => process))}</h3>${listOf(all[0].lines)}`)}<pre>${sourceOf(action.place)}</pre>`;
}
