/**
 * Follows each process through its lines by itself, against all that the others could ever have sent. That allows more
 * than any execution does, at a cost that adds up over the processes where a search would multiply. So a line that it
 * cannot pass fits no execution, and a state from which it cannot finish is not worth searching from.
 */
import { sum } from "../../model/collections.js";
import type { Process, Reading } from "../logs/events.js";
import { type Decisions, Exhausted } from "../machine/decisions.js";
import { Expressions } from "../machine/expressions.js";
import { Rules } from "../machine/rules.js";
import { type LocalState, LocalView } from "./local-view.js";
import { agreesAfter, everyLoggedCell } from "./matching.js";
import type { ValidationProblem } from "./problem.js";

export interface ModularResult {
  /** For each file, how many of its lines can be passed. */
  reach: number[];
  isViable(process: Process, taken: number, hash: number): boolean;
}

interface LocalNode extends LocalState {
  /** The lines of its process that are behind it. */
  taken: number;
  origins: Set<LocalNode>;
  isQueued: boolean;
}

/** Each line allows two more nodes, up to what the heap has room for. */
const [SPARE_NODES, MOST_NODES] = [400_000, 1_500_000];
const NODES_BETWEEN_PAUSES = 2048;

export class ModularCheck {
  private readonly problem: ValidationProblem;
  private readonly decisions: Decisions;
  private readonly view: LocalView<LocalNode>;
  private readonly rules: Rules;
  /** For each process and number of lines taken, by hash. */
  private readonly nodes = new Map<Process, Map<number, LocalNode>[]>();
  private size = 0;
  /** Nodes that later ones have overtaken can wait, since a single look at the end serves for all that changed. */
  private readonly leading: LocalNode[] = [];
  private readonly overtaken: LocalNode[] = [];
  private readonly reach: number[];
  private readonly mostNodes: number;

  constructor(problem: ValidationProblem, decisions: Decisions) {
    this.problem = problem;
    this.decisions = decisions;
    this.view = new LocalView(problem, decisions, this.wake);
    this.rules = new Rules(new Expressions(problem.instance, this.view, decisions));
    this.reach = problem.files.map(() => 0);
    this.mostNodes = Math.min(MOST_NODES, SPARE_NODES + 2 * sum(problem.files.map(({ length }) => length)));
    for (const process of new Set([...problem.placesOf.keys(), ...problem.silent.keys()])) {
      this.nodes.set(process, []);
      this.arrive({ process, cells: new Map(), hash: 0 }, 0);
    }
  }

  private layersOf(process: Process): Map<number, LocalNode>[] {
    return this.nodes.get(process) as Map<number, LocalNode>[];
  }

  private readonly wake = (node: LocalNode): void => {
    if (node.isQueued) return;
    node.isQueued = true;
    (node.taken >= this.layersOf(node.process).length - 1 ? this.leading : this.overtaken).push(node);
  };

  private arrive(localState: LocalState, taken: number): LocalNode {
    const layers = this.layersOf(localState.process);
    layers[taken] ??= new Map();
    const known = layers[taken].get(localState.hash);
    if (known) return known;
    if (++this.size > this.mostNodes) throw new Exhausted();
    const node = { ...localState, taken, origins: new Set<LocalNode>(), isQueued: false };
    layers[taken].set(node.hash, node);
    this.wake(node);
    return node;
  }

  /** Says whether the rule can fire. */
  private leave(
    node: LocalNode,
    { action: whole, args: given }: Reading,
    taken: number,
    accepts: () => boolean,
  ): boolean {
    const { view, rules } = this;
    const action = this.problem.bare(whole);
    const outcomes: ReturnType<typeof view.finish>[] = [];
    this.decisions.each(() => {
      view.begin(node, action);
      const args = rules.enable(action, given);
      if (args && rules.fire(action, args) && accepts()) outcomes.push(view.finish());
    });
    for (const [localState, publish] of outcomes) {
      this.arrive(localState, taken).origins.add(node);
      publish();
    }
    return outcomes.length > 0;
  }

  private visit(node: LocalNode): void {
    const { problem, view, reach } = this;
    const { process, taken } = node;
    for (const reading of process.role ? (problem.silent.get(process) ?? []) : [])
      this.leave(node, reading, taken, () => !problem.hasOvershot(view, process, taken));
    const { file = 0, positions = [] } = problem.placesOf.get(process) ?? {};
    const position = positions[taken] ?? Infinity;
    const event = position <= reach[file] ? problem.files[file].at(position) : undefined;
    if (!event) return;
    const agrees = (): boolean =>
      everyLoggedCell(
        this.rules.expressions,
        event,
        (variable, keys, value) => variable.isGhost || view.read(variable, keys) === value,
      ) && agreesAfter(this.rules, problem.localPartOf(event));
    const fired = event.readings.filter((reading) => this.leave(node, reading, taken + 1, agrees));
    if (fired.length === 0 || position < reach[file]) return;
    const next = problem.files[file].at(++reach[file]);
    for (const waiting of (next && this.layersOf(next.process).at(-1)?.values()) ?? []) this.wake(waiting);
  }

  /** `undefined` if it takes too long. */
  *run(): Generator<void, ModularResult | undefined> {
    const next = (): LocalNode | undefined => this.leading.pop() ?? this.overtaken.pop();
    try {
      for (let [node, visits] = [next(), 1]; node; node = next()) {
        node.isQueued = false;
        this.visit(node);
        if (visits++ % NODES_BETWEEN_PAUSES === 0) yield;
      }
    } catch (error) {
      if (error instanceof Exhausted) return undefined;
      throw error;
    }
    const viable = new Set([...this.nodes.values()].flatMap((layers) => [...layers[layers.length - 1].values()]));
    for (const node of viable) for (const origin of node.origins) viable.add(origin);
    return {
      reach: this.reach,
      isViable: (process, taken, hash) => viable.has(this.layersOf(process)[taken]?.get(hash) as LocalNode),
    };
  }
}
