/** Says why a line does not fit, by asking the reference interpreter. */

import { fits } from "../../model/domains.js";
import { actionExpressions, subexpressions, tableOf } from "../../model/expressions.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import { type State, showAddressed, showBriefly } from "../../model/trace.js";
import { contentsOf } from "../../semantics/channels.js";
import { describeMessage } from "../../semantics/describe.js";
import { transitions } from "../../semantics/interpreter.js";
import { nearest, type Obstacle, obstacleTo } from "../../semantics/obstacles.js";
import { toValue } from "../../semantics/spelling.js";
import { groundsOf, titleOf } from "../../semantics/stall.js";
import { clocksOf } from "../../semantics/time/clocks.js";
import type { Timeline } from "../../semantics/time/timeline.js";
import type { Event, Reading } from "../logs/events.js";
import { receivedKeys } from "../logs/readings.js";
import { describeLogged, differences } from "./differences.js";
import type { Executions } from "./executions.js";
import { nearestGround } from "./near-miss.js";

const MOST_OUTCOMES = 256;
/** A variable that differs puts a rule almost as far from a line as a false guard does. */
const DIFFERENCE = 2.5;

/** Where a line was to be taken. `state` is that of the tree's current execution, and `source` is who gave the line. */
export interface Scene {
  executions: Executions;
  state: State;
  source: "the log" | "the code";
}

function nearestOutcome({ executions, state, source }: Scene, ground: GroundAction, event: Event): Obstacle {
  const { instance } = executions.store;
  const reasons: Obstacle[] = [];
  for (const next of transitions(instance, state, ground)) {
    const texts = differences(instance, state, next, event, source);
    const text = next.problem ? `overflows: ${next.problem}` : texts.join("; ");
    if (reasons.push({ text, distance: DIFFERENCE * texts.length }) >= MOST_OUTCOMES) break;
  }
  return nearest(reasons) as Obstacle;
}

/** For a handler whose channel holds nothing that fits the line: what it lacks, and the message that is most like that. */
function absentMessage(instance: Instance, state: State, { action, args }: Reading): Obstacle | undefined {
  if (!action.receives) return undefined;
  const { message } = action.receives;
  const keys = receivedKeys({ action, args });
  const present = contentsOf(instance, state, message).map((envelope) => ({
    text: showAddressed(describeMessage(envelope)),
    distance: keys.filter((key, at) => key !== undefined && key !== envelope.keys[at]).length,
  }));
  const closest = nearest(present.reverse());
  if (closest?.distance === 0) return undefined;
  const isNear = closest && 2 * closest.distance <= keys.filter((key) => key !== undefined).length;
  const wanted = showAddressed(describeLogged({ message, keys, to: undefined }));
  return {
    text: `${action.rule} cannot fire: no ${wanted}${isNear ? `; the nearest is ${closest.text}` : ""}`,
    distance: 1,
  };
}

function reasonsFor(scene: Scene, event: Event, reading: Reading): Obstacle[] {
  const { executions, state } = scene;
  const { instance } = executions.store;
  const { action, args } = reading;
  const stray = action.parameters.findIndex(
    ({ type }, at) => args[at] !== undefined && !fits(instance, type, args[at]),
  );
  if (stray >= 0) {
    const { name, type } = action.parameters[stray];
    const value = showBriefly(toValue(type, args[stray] as number));
    return [{ text: `${action.rule} cannot take ${name} = ${value}`, distance: Infinity }];
  }
  const isOpen = args.includes(undefined);
  const few = isOpen ? groundsOf(instance, state, action, args) : [{ action, args: args as number[] }];
  const absence = few.length === 0 && absentMessage(instance, state, reading);
  if (absence) return [absence];
  const isUnclear = few.length === 0 || few.length > MOST_OUTCOMES;
  const grounds = [...few.slice(-MOST_OUTCOMES), (isUnclear && nearestGround(executions, event, reading)) || []].flat();
  if (grounds.length === 0)
    return [{ text: `${action.rule} cannot fire with any arguments that fit the line`, distance: Infinity }];
  return grounds.map((ground) => {
    const title = `${few.includes(ground) ? "" : "the nearest miss is that "}${titleOf(ground)}`;
    const obstacle = obstacleTo(instance, state, ground);
    if (obstacle) return { ...obstacle, text: `${title} cannot fire: ${obstacle.text}` };
    const lateness = executions.current.timeline?.obstacleTo(ground);
    if (lateness) return { text: lateness, distance: DIFFERENCE };
    const difference = nearestOutcome(scene, ground, event);
    return { ...difference, text: `${title} ${difference.text}` };
  });
}

/** Of all that the line could mean, what comes nearest to fitting. */
export function reasonAgainst(
  scene: Scene,
  event: Event,
  actor = event.process.name,
): { text: string; lacksOnlyMessages: boolean } {
  const { executions, state } = scene;
  const [{ instance }, { timeline }] = [executions.store, executions.current];
  // A restart's line does not say that it came inside a rule, so why that rule cannot fire would explain nothing.
  const readings = event.readings.filter(
    ({ action, args }, at) =>
      at === 0 ||
      !action.interrupts ||
      groundsOf(instance, state, action, args).some((ground) => !obstacleTo(instance, state, ground)),
  );
  const reasons = readings.flatMap((reading) =>
    reasonsFor(scene, event, reading).map(({ text, distance, countsVariables }) => ({
      text: `${actor}: ${text}`,
      lacksOnlyMessages: distance < DIFFERENCE && !countsVariables,
      // A rule whose arguments can be read off the line is likelier to be the one that was meant.
      distance: distance - reading.args.filter((arg) => arg !== undefined).length,
    })),
  );
  const reason = nearest(reasons) ?? reasons[0];
  const lateness = timeline && heldUp(instance, event, timeline).filter((each) => !reason.text.includes(each));
  return lateness?.length ? { ...reason, text: [reason.text, ...lateness].join("; ") } : reason;
}

/** Why the timers that the line's process runs, and that its rule or its state speaks of, cannot run out first. */
function heldUp(instance: Instance, { process, readings, state }: Event, timeline: Timeline): string[] {
  const read = subexpressions(readings.flatMap(({ action }) => actionExpressions(action))).map(tableOf);
  const relevant = new Set([...read, ...state.map(([variable]) => variable)]);
  return timeline.runningClocks.flatMap((clock) => {
    const { timer, cell } = clocksOf(instance).at(clock);
    const keys = instance.keysOf(timer, cell);
    const isOwn = timer.role === process.role && process.member.every((each) => each === keys[0]);
    return (isOwn && relevant.has(timer) && timeline.objectionTo(clock)) || [];
  });
}
