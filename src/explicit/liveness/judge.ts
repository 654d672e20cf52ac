/** Decides progress properties on the graph that a search kept. */
import type { Doubt } from "../../analysis/fairness.js";
import { memoize } from "../../model/collections.js";
import type { ProgressProperty } from "../../model/protocol.js";
import type { Counterexample } from "../../model/trace.js";
import type { Layout } from "../compile/layout.js";
import { compileCondition } from "../compile/machine.js";
import { retrace } from "../search/retrace.js";
import type { Search } from "../search/search.js";
import { Components, type OnComponent, pathToBottom, SKIP, shortestPath } from "./components.js";
import { Duties } from "./duties.js";
import { Lassos } from "./lasso.js";
import { type CompiledProperty, orbitsOf, Product, renamed } from "./product.js";
import { Unfolding } from "./unfolding.js";
import { Witness } from "./witness.js";

export const compileProperty = (layout: Layout, property: ProgressProperty): CompiledProperty => ({
  property,
  premise: compileCondition(layout, property.parameters, property.premise),
  goal: compileCondition(layout, property.parameters, property.goal),
});

export type Finding = "holds" | "vacuous" | { explain(): Counterexample };

/** Whether a fair execution may stay in each stored state for ever; 0 until it is known. */
const [RESTS, MOVES_ON] = [1, 2];

export class Judge {
  private readonly search: Search;
  /** The states that have all their edges. A violation among them is real, whatever the rest of the graph holds. */
  private readonly expanded: number;
  private readonly duties: () => Duties;
  private readonly rest: Uint8Array;
  private readonly unfolding: Unfolding;
  private readonly scratch: Int32Array;

  constructor(search: Search, expanded: number, doubt: Doubt) {
    const { system, store } = search;
    this.search = search;
    this.expanded = expanded;
    const dutiesFor = memoize((layout: Layout) => new Duties(layout, doubt));
    this.duties = () => dutiesFor(system.layout);
    this.rest = new Uint8Array(expanded);
    this.unfolding = new Unfolding(system, store.spareBytes / 2);
    this.scratch = new Int32Array(system.layout.words);
  }

  /** Of the violations, it finds one whose stuck state is nearest to an initial one. */
  examine(property: ProgressProperty): Finding {
    const { system, initialStates } = this.search;
    const compiled = compileProperty(system.layout, property);
    let finding: Finding = "vacuous";
    let limit =
      property.kind === "eventually" && !property.hasWhen ? Math.min(initialStates, this.expanded) : this.expanded;
    for (const orbit of orbitsOf(system, property)) {
      const product = new Product(this.search, this.expanded, compiled, orbit);
      const components = new Components(product, product.nodes);
      let trap: Int32Array = new Int32Array();
      const isTrap: OnComponent = (nodes, from, to) => {
        if (this.isFair(product, compiled, nodes, from, to)) trap = nodes.slice(from, to);
        return trap.length > 0;
      };
      for (let node = 0; node < limit * orbit.length; node++) {
        if (!product.hasPremise(node)) continue;
        if (finding === "vacuous") finding = "holds";
        if (product.hasGoal(node)) continue;
        if (property.kind === "recoverable" ? components.escapes(node) : !components.visit(node, isTrap)) continue;
        finding = { explain: () => this.explain(product, compiled, node, new Set(trap)) };
        limit = product.stateOf(node);
      }
    }
    return finding;
  }

  private mayRest(state: number): boolean {
    this.rest[state] ||= this.duties().mayRest(this.search.store.read(state, this.scratch)) ? RESTS : MOVES_ON;
    return this.rest[state] === RESTS;
  }

  /** Renamings can join up what is no fair loop, or hide one. So a component with a cycle is judged on real states. */
  private isFair(product: Product, compiled: CompiledProperty, nodes: Int32Array, from: number, to: number): boolean {
    const first = nodes[from];
    let hasCycle = to - from > 1;
    for (let edge = product.first(first); edge < product.end(first) && !hasCycle; edge++)
      hasCycle = product.target(first, edge) === first;
    if (!hasCycle) return this.mayRest(product.stateOf(first));
    const graph = this.unfold(product, compiled, product.valuesOf(first), nodes.subarray(from, to));
    const start = graph.add(this.search.store.read(product.stateOf(first), this.scratch));
    return new Lassos(graph, this.duties()).fairComponent(start) !== undefined;
  }

  private storedAs(state: Int32Array): number {
    const { scratch, search } = this;
    scratch.set(state);
    search.system.represent(scratch);
    return search.store.find(scratch);
  }

  /** The real states that the nodes stand for, as far as they do not meet the goal. */
  private unfold(
    product: Product,
    { property, goal }: CompiledProperty,
    values: number[],
    nodes: Iterable<number>,
  ): Unfolding {
    const { slots } = this.search.system.machine;
    const states = new Set(Array.from(nodes, (node) => product.stateOf(node)));
    return this.unfolding.restart((state, slot) => {
      const isAllowed = property.kind === "eventually" || !slots[slot].action.fault;
      return isAllowed && !goal(state, values) && states.has(this.storedAs(state)) ? undefined : SKIP;
    });
  }

  private explain(
    product: Product,
    compiled: CompiledProperty,
    root: number,
    trap: ReadonlySet<number>,
  ): Counterexample {
    const { system, store } = this.search;
    const { instance } = system.layout;
    const { property } = compiled;
    const witness = new Witness(instance, retrace(system, instance, store.pathTo(product.stateOf(root)), false));
    const stuck = system.layout.encode(witness.state);
    const renaming = system.represent(stuck.slice());
    const wanted = product.valuesOf(root).join();
    const values = product.orbit.find(
      (each) => renamed(system, property, each, renaming).join() === wanted,
    ) as number[];
    if (property.kind === "recoverable") {
      const path = pathToBottom(product, root) as number[];
      const graph = this.unfold(product, compiled, values, path);
      const isEnd = (node: number): boolean =>
        this.storedAs(graph.stateAt(node)) === product.stateOf(path[path.length - 1]);
      const real = shortestPath(graph, graph.add(stuck), isEnd) as number[];
      return witness.finish(
        system,
        property,
        values,
        real.slice(1).map((node) => ({ state: graph.stateAt(node) })),
      );
    }
    const path = shortestPath(
      product,
      root,
      (node) => trap.has(node) || this.mayRest(product.stateOf(node)),
    ) as number[];
    const graph = this.unfold(product, compiled, values, trap.has(path[path.length - 1]) ? [...path, ...trap] : path);
    const { stem, loop } = new Lassos(graph, this.duties()).from(graph.add(stuck));
    return witness.finish(system, property, values, stem, loop);
  }
}
