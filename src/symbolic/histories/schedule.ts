/** Looks for an order in which the processes can take the paths that a solver chose for them. */

import { allowancesOf } from "../../analysis/allowances.js";
import type { Instance } from "../../model/instance.js";
import type { Random } from "../../model/random.js";
import type { State } from "../../model/trace.js";
import { holds, type Transition, transitions } from "../../semantics/interpreter.js";
import type { Aim, PlannedMove } from "../../semantics/message-sets.js";
import type { Literal } from "../../smt/circuits/circuit.js";
import type { Model } from "../../smt/circuits/solver.js";
import type { Edge, History, HistoryFormula } from "./formula.js";
import type { Node } from "./graphs.js";
import type { Process } from "./processes.js";
import type { Step } from "./steps.js";

/** A path may go round a cycle, but no edge is worth taking more often than this. */
const MOST_TIMES = 3;

/** Whether the process is at the node. What is left of an allowance is not the process's own to say. */
export const isAt = (instance: Instance, { cells }: Process, { states }: Node, state: State): boolean =>
  states.some((local) =>
    cells.every(
      ({ variable, cell }, at) => state[variable.id][cell] === local[at] || allowancesOf(instance).has(variable),
    ),
  );

/** How far a process has got. */
interface Position {
  readonly history: History;
  readonly edges: readonly Edge[];
  node: number;
}

export class Schedule {
  private readonly instance: Instance;
  private readonly formula: HistoryFormula;
  private readonly model: Model;
  private readonly positions: Position[];
  private readonly times = new Map<Edge, number>();
  private readonly sent = new Set<Literal>();
  private readonly moves: PlannedMove[] = [];
  private state: State;

  constructor(instance: Instance, formula: HistoryFormula, model: Model, start: State) {
    this.instance = instance;
    this.formula = formula;
    this.model = model;
    this.state = start;
    this.positions = formula.histories.map((history) => ({
      history,
      edges: history.edges.filter(({ isTaken }) => model(isTaken)),
      node: 0,
    }));
  }

  /** The moves up to the first point at which an aim is met, and that aim. It never goes back, and so may miss an order. */
  toward(aims: readonly Aim[], random: Random): { moves: PlannedMove[]; aim: Aim } | undefined {
    do {
      const aim = aims.find((each) => this.meets(each));
      if (aim) return { moves: this.moves, aim };
    } while (this.sendSomething() || this.moveSomeone(random));
    return undefined;
  }

  /** The edges that the processes were to take next, where they got no further. */
  get untaken(): Literal[] {
    return this.positions.flatMap(({ edges, node }) =>
      edges.flatMap((edge) => (edge.source === node && !this.times.has(edge) ? [edge.isTaken] : [])),
    );
  }

  private meets(aim: Aim): boolean {
    if (aim.kind === "property") return holds(this.instance, aim.property, this.state) === aim.value;
    return this.positions.some((at) =>
      at.history.graph.nodes[at.node].failures.some((step) => this.take(at, step, at.node)),
    );
  }

  private isAwaited(message: Literal): boolean {
    return !this.sent.has(message) && this.model(this.formula.sightings.isSent(message));
  }

  private sendSomething(): boolean {
    return this.positions.some((at) =>
      at.history.graph.nodes[at.node].sends.some(
        (step) => step.sends.some((message) => this.isAwaited(message)) && this.take(at, step, at.node),
      ),
    );
  }

  /** Whether the process would lose its chance to send something if it moved on. */
  private owesMessage({ history: { graph }, edges, node }: Position): boolean {
    const awaitedAt = (at: number): Literal[] =>
      graph.nodes[at].sends.flatMap(({ sends }) => sends.filter((message) => this.isAwaited(message)));
    const later = new Set(edges.flatMap((edge) => (this.times.has(edge) ? [] : awaitedAt(edge.target))));
    return awaitedAt(node).some((message) => !later.has(message));
  }

  private moveSomeone(random: Random): boolean {
    const options = this.positions.flatMap((at) => {
      const { components } = at.history;
      const owes = Number(this.owesMessage(at));
      return at.edges.flatMap((edge) => {
        const times = this.times.get(edge) ?? 0;
        const leaves = Number(components[edge.source] !== components[edge.target]);
        const reluctance = 4 * owes + 2 * Math.min(1, times) + leaves + random();
        return edge.source === at.node && times < MOST_TIMES ? [{ at, edge, times, reluctance }] : [];
      });
    });
    const taken = options
      .sort((a, b) => a.reluctance - b.reluctance)
      .find(({ at, edge }) => edge.steps.some((step) => this.take(at, step, edge.target)));
    if (taken) this.times.set(taken.edge, taken.times + 1);
    return taken !== undefined;
  }

  /** Takes the step, if the interpreter can make it come out as the graph has it. */
  private take(at: Position, step: Step, target: number): boolean {
    const { instance } = this;
    const { process, nodes } = at.history.graph;
    const isAsPlanned = ({ problem, state, sent }: Transition): boolean => {
      if (step.fails || problem !== undefined) return step.fails && problem !== undefined;
      const messages = new Set(sent.map((envelope) => this.formula.sendable.inputOf(envelope)));
      return step.sends.every((each) => messages.has(each)) && isAt(instance, process, nodes[target], state);
    };
    for (const transition of transitions(instance, this.state, step)) {
      if (!isAsPlanned(transition)) continue;
      const onlySends = !step.action.receives?.consumes && nodes[at.node].sends.includes(step);
      this.moves.push({ ...transition.move, onlySends });
      for (const message of step.sends) this.sent.add(message);
      [this.state, at.node] = [transition.state, target];
      return true;
    }
    return false;
  }
}
