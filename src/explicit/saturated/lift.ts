/** Turns a route of the saturated search into an execution of the model as it is written, or says what stands in the way. */
import type { Table } from "../../model/protocol.js";
import { unpack } from "../../model/values.js";
import { type AsWritten, asWritten, type PlannedMove } from "../../semantics/message-sets.js";
import type { Goal } from "./expander.js";
import { follow } from "./follow.js";
import { STAGE } from "./graph.js";
import { QUIET } from "./reactions.js";
import type { Route } from "./search.js";
import type { Setup } from "./setup.js";
import type { Step } from "./steps.js";

export type Lifted =
  | AsWritten
  /** It needs this variable to have two values at once, or an answer in this channel that nothing asked for. */
  | { kind: "abstraction"; table: Table };

/** The states that a search along a route may use: at first, and when it has to decide. */
const [GLANCE, EFFORT] = [1500, 15_000];

/** A route with nothing abstracted, or the abstraction without which there is none. */
function firmRoute(setup: Setup, route: Route, goal: Goal): Route | Table {
  const { abstracted } = route.graph.views;
  const direct = abstracted.length === 0 ? route : follow(setup, route, goal, [], GLANCE);
  if (direct) return direct;
  // Collections of replies are the likeliest to be harmless, and the most costly to keep.
  const suspects = abstracted.toSorted((a, b) => a.keys.length - b.keys.length);
  for (const [at, suspect] of suspects.entries()) {
    const closer = follow(setup, route, goal, suspects.slice(at + 1), EFFORT);
    if (!closer) return suspect;
    route = closer;
  }
  return route;
}

/** The route's steps with the quiet ones between them. */
function movesAlong(setup: Setup, { graph, start, edges, states }: Route, goal: Goal): PlannedMove[] {
  const steps: Step[] = [];
  const [quiet, sent] = [new Set<Step>(), new Set<number>()];
  const record = (step: Step): void => {
    for (const letter of unpack(step.sends)) sent.add(letter);
    steps.push(step);
  };
  const state = graph.imageOf(setup.widened(start.state), 0);
  const stepsOf = (process: number, wanted: number | undefined): Step[] =>
    graph.stepsIn(state, process).flatMap(({ step, kind }) => (kind === wanted ? [step] : []));
  const recordQuiet = (process: number): void => {
    for (const step of stepsOf(process, QUIET)) {
      if (unpack(step.sends).every((letter) => sent.has(letter))) continue;
      record(step);
      quiet.add(step);
    }
  };
  graph.saturate(state, recordQuiet);
  for (const [at, edge] of edges.entries()) {
    record(stepsOf(edge.process, edge.kind)[0]);
    graph.follow(state.slice(), { ...edge, stage: states[at + 1][STAGE] }, state);
    graph.saturate(state, recordQuiet);
  }
  if (goal.kind === "range") steps.push(graph.parts.processes.flatMap(({ index }) => stepsOf(index, undefined))[0]);

  return steps.map((step) => {
    const move = setup.steps.moveOf(step);
    return {
      ...move,
      action: setup.pipeline.ghosts?.origins.get(move.action) ?? move.action,
      onlySends: quiet.has(step),
    };
  });
}

export function lift(setup: Setup, route: Route, goal: Goal): Lifted {
  const firm = firmRoute(setup, route, goal);
  if ("keys" in firm) return { kind: "abstraction", table: firm };
  const aim = goal.kind === "range" || goal.kind === "property" ? goal : undefined;
  return asWritten(setup.pipeline, route.start, movesAlong(setup, firm, goal), aim);
}
