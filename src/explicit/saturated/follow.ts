/** Looks for a route with less abstracted that keeps close to a given one. */

import type { Table } from "../../model/protocol.js";
import { pack } from "../../model/values.js";
import { Antichain } from "./antichain.js";
import type { Goal } from "./expander.js";
import { type Edge, type Graph, STAGE } from "./graph.js";
import { Renamings } from "./renaming.js";
import { firstState, type Route, shows } from "./search.js";
import type { Setup } from "./setup.js";
import { FIRM } from "./views.js";

/**
 * The new route takes the shared tables and the guide's firm variables through the same values in the same order, and
 * may change the others in between. `undefined` if there is none, or none within so many states.
 */
export function follow(
  setup: Setup,
  guide: Route,
  goal: Goal,
  abstracted: readonly Table[],
  mostStates: number,
): Route | undefined {
  const graph = setup.graphWith(abstracted);
  const outlineOf = (own: Graph, state: Int32Array): number =>
    pack([
      ...state.subarray(0, graph.firstView),
      ...setup.parts.processes.map(({ index }) => guide.graph.views.firmPartOf(own.wordOf(state, index, FIRM))),
    ]);
  const milestones = guide.states
    .map((state) => ({ stage: state[STAGE], outline: outlineOf(guide.graph, state) }))
    .filter(({ outline }, at, all) => outline !== all[at - 1]?.outline);
  const store = new Antichain(graph, new Renamings(setup.parts, []));
  /** For each stored state, the edge that led to it. */
  const arrivals: (Edge | undefined)[] = [];
  /** For each milestone, the states that have got that far. The furthest go first. */
  const waiting = milestones.map((): number[] => []);
  const visit = (state: Int32Array, milestone: number, parent: number, edge?: Edge): void => {
    const index = store.add(state, milestone, parent);
    if (index < 0) return;
    arrivals.push(edge);
    waiting[milestone].push(index);
  };
  const routeTo = (last: number): Route => {
    const chain: number[] = [];
    for (let index = last; index >= 0; index = store.parentOf(index)) chain.unshift(index);
    const edges = chain.flatMap((index) => arrivals[index] ?? []);
    return { graph, start: guide.start, edges, states: chain.map((index) => store.read(index)) };
  };

  visit(firstState(setup, graph, guide.start), 0, -1);
  const next = new Int32Array(graph.width);
  while (store.size < mostStates) {
    const reached = waiting.findLastIndex(({ length }) => length > 0);
    if (reached < 0) break;
    const index = waiting[reached].shift() as number;
    if (!store.isKept(index)) continue;
    const state = store.read(index);
    if (reached === milestones.length - 1 && shows(setup, graph, state, goal)) return routeTo(index);
    for (const edge of graph.edgesFrom(state)) {
      for (const [ahead, { stage, outline }] of milestones.slice(reached, reached + 2).entries()) {
        graph.follow(state, { ...edge, stage }, next);
        if (outlineOf(graph, next) !== outline) continue;
        graph.saturate(next);
        visit(next, reached + ahead, index, edge);
      }
    }
  }
  return undefined;
}
