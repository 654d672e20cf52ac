/**
 * The control graph of a protocol without messages. A node is a row of the controls and a stage, which is the round that
 * the last step left its process in. Any data may go with it, so the graph has a path for every execution in round order.
 *
 * A step to a lower stage is left out if it can trade places with every step that leads to the node. Of the shortest
 * executions to a state, take the one whose stages come first in dictionary order. It has no such step, since the swap
 * would give one that comes earlier still.
 */
import { sum } from "../../model/collections.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Action } from "../../model/protocol.js";
import type { Budget } from "../budget.js";
import { type Cells, type Control, cellsOf, clockOf, rowOf, valueAt } from "./cells.js";
import { type Context, SymbolicExecution } from "./execution.js";
import { rowAfter, type Step, stepsByRow } from "./steps.js";
import { isKnown, Terms } from "./terms.js";

export interface Edge {
  /** A position in `ControlGraph.rules`. */
  readonly rule: number;
  readonly step: Step;
  /** One for each of the step's outcomes. */
  readonly targets: readonly Node[];
}

export interface Node {
  readonly id: number;
  readonly row: number;
  readonly stage: number;
  readonly edges: Edge[];
  /** The rules that the controls allow here, and that are left out. */
  skipped: readonly number[];
}

const MOST_RULES = 1024;
const [STEPS_PER_EDGE, STEPS_PER_SWAP] = [4, 1];

const conflict = (a: Step, b: Step): boolean => ((a.writes & (b.reads | b.writes)) | (b.writes & a.reads)) !== 0n;

export class ControlGraph {
  readonly context: Context;
  readonly cells: Cells;
  /** Each is an action with one choice of arguments. */
  readonly rules: readonly GroundAction[];
  readonly nodes: Node[] = [];
  /** The row of the initial states. */
  readonly start: number;
  /** The round of stage 0, and the number of stages. */
  readonly firstRound: number;
  readonly stages: number;
  private readonly clocks: readonly (Control | undefined)[];
  private readonly steppers: readonly ((row: number) => Step | undefined)[];
  private readonly steps = new Map<number, (Step | undefined)[]>();
  private readonly numbered = new Map<number, Node>();
  private readonly pending: { node: Node; rule: number }[] = [];

  constructor(context: Context, rules: readonly GroundAction[], start: number) {
    const { cells } = context;
    this.context = context;
    this.cells = cells;
    this.rules = rules;
    this.clocks = rules.map(({ action, args }) => clockOf(cells, action, args));
    this.steppers = rules.map((rule) => stepsByRow(context, rule));
    const clocks = this.clocks.filter((clock) => clock !== undefined);
    this.firstRound = clocks.length > 0 ? Math.min(...clocks.map(({ low }) => low)) : 0;
    this.stages = Math.max(0, ...clocks.map(({ high }) => high - this.firstRound)) + 1;
    this.start = start;
    this.nodeAt(this.start, 0);
    for (const { node, rule } of this.pending) this.follow(node, rule);
  }

  /** A number for each row at each stage. */
  numberOf(row: number, stage: number): number {
    return stage * this.cells.rows + row;
  }

  find(row: number, stage: number): Node | undefined {
    return this.numbered.get(this.numberOf(row, stage));
  }

  private stepsAt(row: number): (Step | undefined)[] {
    let steps = this.steps.get(row);
    if (steps) return steps;
    this.context.budget.spend(this.rules.length);
    steps = this.steppers.map((stepAt) => stepAt(row));
    this.steps.set(row, steps);
    return steps;
  }

  /** The stage after a step that ends at the row. A process without a clock leaves it as it was. */
  private stageAfter(rule: number, row: number, before: number): number {
    const clock = this.clocks[rule];
    return clock ? valueAt(clock, row) - this.firstRound : before;
  }

  private nodeAt(row: number, stage: number): Node {
    const known = this.find(row, stage);
    if (known) return known;
    const skipped: number[] = [];
    const node: Node = { id: this.nodes.length, row, stage, edges: [], skipped };
    this.nodes.push(node);
    this.numbered.set(this.numberOf(row, stage), node);
    for (const [rule, step] of this.stepsAt(row).entries()) {
      if (!step) continue;
      const descends =
        stage > 0 && step.outcomes.every((_, at) => this.stageAfter(rule, rowAfter(row, step, at), stage) < stage);
      if (descends) skipped.push(rule);
      else this.pending.push({ node, rule });
    }
    return node;
  }

  private follow(node: Node, rule: number): void {
    const { budget } = this.context;
    const step = this.stepsAt(node.row)[rule] as Step;
    const targets = step.outcomes.map((_, outcome) => {
      const row = rowAfter(node.row, step, outcome);
      const target = this.nodeAt(row, this.stageAfter(rule, row, node.stage));
      budget.spend(STEPS_PER_EDGE + STEPS_PER_SWAP * target.skipped.length);
      const needed = target.skipped.filter((later) => !this.canSwap(node.row, rule, outcome, target, later));
      if (needed.length > 0) target.skipped = target.skipped.filter((later) => !needed.includes(later));
      for (const later of needed) this.pending.push({ node: target, rule: later });
      return target;
    });
    node.edges.push({ rule, step, targets });
  }

  /**
   * The `earlier` rule leads from `row` to `middle`, and the `later` one goes on from there. Whether, with any data, the
   * later one could go first at a lower stage, and the two would then end in the same state or the same failure.
   */
  private canSwap(row: number, earlier: number, outcome: number, middle: Node, later: number): boolean {
    const steps = this.stepsAt(row);
    const [first, second, advanced] = [steps[earlier] as Step, this.stepsAt(middle.row)[later] as Step, steps[later]];
    if (advanced?.label !== second.label || advanced.outcomes.length !== second.outcomes.length) return false;
    if (conflict(first, second)) return false;
    return second.outcomes.every((_, at) => {
      const between = rowAfter(row, advanced, at);
      const delayed = this.stepsAt(between)[earlier];
      return (
        this.stageAfter(later, between, middle.stage) < middle.stage &&
        delayed?.label === first.label &&
        delayed.outcomes.length === first.outcomes.length &&
        rowAfter(between, delayed, outcome) === rowAfter(middle.row, second, at)
      );
    });
  }
}

/** `undefined` if it would be too large. Without `isOrdered` it has one stage, and leaves nothing out. */
export function controlGraphOf(
  instance: Instance,
  actions: readonly Action[],
  budget: Budget,
  isOrdered: boolean,
): ControlGraph | undefined {
  if (sum(actions.map(({ parameters }) => instance.combinationCount(parameters))) > MOST_RULES) return undefined;
  const cells = cellsOf(instance, actions);
  if (!cells || (isOrdered && cells.clocks.size === 0)) return undefined;
  const rules = actions.flatMap((action) => instance.combinations(action.parameters).map((args) => ({ action, args })));
  const context = {
    instance,
    cells: isOrdered ? cells : { ...cells, clocks: new Map() },
    terms: new Terms(budget),
    budget,
  };
  return budget.attempt(() => {
    const initial = cells.controls.map(({ variable, index }) =>
      new SymbolicExecution(context, () => 0).ofFormula(
        variable.initial,
        variable.keys,
        instance.keysOf(variable, index),
      ),
    );
    if (!initial.every(isKnown)) return undefined;
    return new ControlGraph(
      context,
      rules,
      rowOf(cells.controls, (_, at) => initial[at]),
    );
  });
}
