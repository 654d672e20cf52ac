/** Finds a fair way to stay for ever among the real states of an unfolding. */
import type { GroundAction } from "../../model/grounding.js";
import { Components, shortestPath } from "./components.js";
import type { Duties, Duty } from "./duties.js";
import type { Unfolding } from "./unfolding.js";

/** A step to a state. Without an action, any that leads there will do. */
export interface Hop {
  state: Int32Array;
  action?: GroundAction;
}

export class Lassos {
  private readonly graph: Unfolding;
  private readonly duties: Duties;

  constructor(graph: Unfolding, duties: Duties) {
    this.graph = graph;
    this.duties = duties;
  }

  /** How a duty is met at a node: by not being due, or by a step that stays among the nodes. `undefined` if it is not. */
  private relief(node: number, duty: Duty, nodes: ReadonlySet<number>): "not due" | number | undefined {
    const outcomes = this.duties.outcomes(this.graph.stateAt(node), duty);
    return outcomes ? outcomes.map((state) => this.graph.find(state)).find((next) => nodes.has(next)) : "not due";
  }

  /** With weak fairness, a component has a fair loop exactly if going round all of it is fair. */
  fairComponent(from: number): Set<number> | undefined {
    let found: Set<number> | undefined;
    new Components(this.graph).visit(from, (stack, start, end) => {
      const nodes = new Set(stack.subarray(start, end));
      const isMet = (duty: Duty): boolean =>
        stack.subarray(start, end).some((node) => this.relief(node, duty, nodes) !== undefined);
      if (this.duties.all(this.graph.stateAt(stack[start])).every(isMet)) found = nodes;
      return found !== undefined;
    });
    return found;
  }

  /** The way to a state where the execution may rest, or else to a fair loop and round it. One must exist. */
  from(start: number): { stem: Hop[]; loop: Hop[] } {
    const { graph, duties } = this;
    const hops = (path: number[]): Hop[] => path.slice(1).map((node) => ({ state: graph.stateAt(node) }));
    const toRest = shortestPath(graph, start, (node) => duties.mayRest(graph.stateAt(node)));
    if (toRest) return { stem: hops(toRest), loop: [] };
    const nodes = this.fairComponent(start) as Set<number>;
    const stem = shortestPath(graph, start, (node) => nodes.has(node)) as number[];
    const entry = stem[stem.length - 1];
    const loop: Hop[] = [];
    let here = entry;
    const walkTo = (isWanted: (node: number) => boolean): void => {
      const path = shortestPath(graph, here, isWanted, nodes) as number[];
      for (const hop of hops(path)) loop.push(hop);
      here = path[path.length - 1];
    };
    for (const duty of duties.all(graph.stateAt(entry))) {
      if (loop.some(({ state }) => !duties.outcomes(state, duty))) continue;
      walkTo((node) => this.relief(node, duty, nodes) !== undefined);
      const relief = this.relief(here, duty, nodes);
      if (typeof relief !== "number") continue;
      here = relief;
      loop.push({ state: graph.stateAt(here), action: duties.groundAction(duty) });
    }
    walkTo((node) => node === entry);
    return { stem: hops(stem), loop };
  }
}
