/**
 * The stored graph, once for each value of a property's parameters. A stored state stands for all its renamings, so an
 * edge that renames members also moves from one value to another.
 */
import { groupBy, sum } from "../../model/collections.js";
import type { ProgressProperty, Sort } from "../../model/protocol.js";
import { unpack } from "../../model/values.js";
import type { Condition } from "../compile/machine.js";
import type { Search } from "../search/search.js";
import type { System } from "../search/system.js";
import type { Edges } from "../store/edges.js";
import { StoreFull } from "../store/store.js";
import { sortIn } from "../symmetry/cells.js";
import { ESCAPE, type Graph, SKIP } from "./components.js";

export interface CompiledProperty {
  readonly property: ProgressProperty;
  readonly premise: Condition;
  readonly goal: Condition;
}

const [PREMISE, GOAL] = [1, 2];
/** A node's flags, its mark, and its share of the stacks. */
const NODE_BYTES = 8;

/** The values of the parameters, grouped so that renamings stay within a group. */
export function orbitsOf(
  { layout, blueprint: { followed = [] } }: System,
  { parameters }: ProgressProperty,
): number[][][] {
  const sorts = parameters.map(({ type }) => followed.find((sort) => sort === sortIn(type)));
  const pattern = (values: number[]): string =>
    values
      .map((value, at) =>
        sorts[at] && value > 0
          ? `#${values.findIndex((other, first) => other === value && sorts[first] === sorts[at])}`
          : value,
      )
      .join();
  return [...groupBy(layout.instance.combinations(parameters), pattern).values()];
}

export function renamed(
  { layout, blueprint: { followed = [] } }: System,
  { parameters }: ProgressProperty,
  values: readonly number[],
  renaming: number,
): number[] {
  const image = unpack(renaming);
  return values.map((value, at) => {
    const position = followed.indexOf(sortIn(parameters[at].type) as Sort);
    if (position < 0 || value === 0 || renaming === 0) return value;
    return image[sum(followed.slice(0, position).map((sort) => layout.instance.size(sort))) + value - 1];
  });
}

/** Its edges are those on which the goal is not met: all for `eventually`, and those without a fault for `recoverable`. */
export class Product implements Graph {
  readonly orbit: readonly number[][];
  readonly nodes: number;
  private readonly width: number;
  private readonly expanded: number;
  private readonly flags: Uint8Array;
  /** For each renaming and each value, the value that it becomes. */
  private readonly moves: Int32Array;
  private readonly starts: Int32Array;
  private readonly targets: Int32Array;
  private readonly labels: Int32Array;
  private readonly takesFaults: boolean;
  /** What an edge counts as if it meets the goal, or leaves the part of the graph that is known. */
  private readonly beyond: number;

  constructor(
    { system, store, edges: kept }: Search,
    expanded: number,
    { property, premise, goal }: CompiledProperty,
    orbit: number[][],
  ) {
    const edges = kept as Edges;
    const width = orbit.length;
    this.orbit = orbit;
    this.width = width;
    this.expanded = expanded;
    this.nodes = expanded * width;
    if (this.nodes * NODE_BYTES > store.spareBytes || this.nodes >= 2 ** 31) throw new StoreFull();
    edges.open(expanded);
    [this.starts, this.targets, this.labels] = [edges.starts.data, edges.targets.data, edges.labels.data];
    this.takesFaults = property.kind === "eventually";
    this.beyond = this.takesFaults ? SKIP : ESCAPE;
    const positions = new Map(orbit.map((values, at) => [values.join(), at]));
    const moves = [...edges.renamings.keys()].flatMap((renaming) =>
      orbit.map((values) => positions.get(renamed(system, property, values, renaming).join()) as number),
    );
    this.moves = Int32Array.from(moves);
    this.flags = new Uint8Array(this.nodes);
    const packed = new Int32Array(system.layout.words);
    for (let state = 0, node = 0; state < expanded; state++) {
      store.read(state, packed);
      for (let at = 0; at < width; at++)
        this.flags[node++] = goal(packed, orbit[at])
          ? GOAL | Number(premise(packed, orbit[at]))
          : Number(premise(packed, orbit[at]));
    }
  }

  stateOf(node: number): number {
    return (node / this.width) | 0;
  }

  valuesOf(node: number): number[] {
    return this.orbit[node % this.width];
  }

  hasPremise(node: number): boolean {
    return (this.flags[node] & PREMISE) !== 0;
  }

  hasGoal(node: number): boolean {
    return this.flags[node] >= GOAL;
  }

  first(node: number): number {
    return this.starts[this.stateOf(node)];
  }

  end(node: number): number {
    return this.starts[this.stateOf(node) + 1];
  }

  target(node: number, edge: number): number {
    const { width } = this;
    let state = this.targets[edge];
    if (state < 0 && !this.takesFaults) return SKIP;
    if (state < 0) state = ~state;
    if (state >= this.expanded) return this.beyond;
    const next = width === 1 ? state : state * width + this.moves[this.labels[edge] * width + (node % width)];
    return this.flags[next] >= GOAL ? this.beyond : next;
  }
}
