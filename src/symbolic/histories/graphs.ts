/**
 * Finds every state that each process could be in on its own, if any message that anyone may send were there for it or
 * not, as it pleases. That includes all the states that it has in executions of the whole.
 */

import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Action } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import type { Circuit } from "../../smt/circuits/circuit.js";
import { BranchingRunner } from "./branches.js";
import type { LocalState, Process } from "./processes.js";
import { Sendable } from "./sendable.js";
import { RuleSteps, type Step } from "./steps.js";

export interface Node {
  /** There is just one until the graph is merged. */
  readonly states: readonly LocalState[];
  /** The steps that change the state, each with the position of the next node. */
  readonly moves: { readonly step: Step; readonly target: number }[];
  /** The steps that only send. */
  readonly sends: Step[];
  readonly failures: Step[];
}

export interface LocalGraph {
  readonly process: Process;
  /** The first is where it starts. */
  readonly nodes: readonly Node[];
  readonly stepCount: number;
}

export interface LocalGraphs {
  readonly graphs: readonly LocalGraph[];
  readonly sendable: Sendable;
  /** The rules that have a step in some state. */
  readonly possible: ReadonlySet<Action>;
}

const localStateIn = (state: State, { cells }: Process): LocalState =>
  cells.map(({ variable, cell }) => state[variable.id][cell]);

/** Throws `LimitError` if the graphs have more than `mostSteps` in all. */
export function localGraphs(
  instance: Instance,
  circuit: Circuit,
  processes: readonly Process[],
  start: State,
  mostSteps: number,
): LocalGraphs {
  const sendable = new Sendable(instance, circuit);
  const runner = new BranchingRunner(instance, circuit, start, sendable);
  const graphs: LocalGraph[] = [];
  const possible = new Set<Action>();

  const graphOf = (process: Process, rules: readonly RuleSteps[], allowance: number): LocalGraph => {
    const [nodes, positions] = [[] as Node[], new Map<string, number>()];
    const positionOf = (state: LocalState): number => {
      const key = state.join();
      if (!positions.has(key))
        positions.set(key, nodes.push({ states: [state], moves: [], sends: [], failures: [] }) - 1);
      return positions.get(key) as number;
    };
    let stepCount = 0;
    positionOf(localStateIn(start, process));
    for (const [at, node] of nodes.entries()) {
      for (const rule of rules) {
        const steps = rule.from(process, node.states[0]);
        if (steps.length > 0) possible.add(steps[0].action);
        stepCount += steps.length;
        if (stepCount > allowance) throw new LimitError("the processes have too many states of their own");
        for (const step of steps) {
          const { writes, fails, sends } = step;
          const target =
            fails || writes.size === 0 ? at : positionOf(node.states[0].map((held, cell) => writes.get(cell) ?? held));
          if (fails) node.failures.push(step);
          else if (target !== at) node.moves.push({ step, target });
          else if (sends.length > 0) node.sends.push(step);
        }
      }
    }
    return { process, nodes, stepCount };
  };

  const roles = instance.protocol.roles.map((role) => {
    const members = processes.filter((process) => process.role === role);
    const rules = members[0]?.actions.map((action) => new RuleSteps(action, members[0], runner, sendable)) ?? [];
    return { members, rules };
  });
  for (let [isFirst, isGrowing] = [true, true]; isGrowing; isFirst = false) {
    const before = sendable.cells.size;
    for (const { members, rules } of roles) {
      if (rules.filter((rule) => rule.refresh()).length === 0 && !isFirst) continue;
      for (const process of members) {
        const others = graphs.reduce((total, each) => total + (each.process === process ? 0 : each.stepCount), 0);
        graphs[processes.indexOf(process)] = graphOf(process, rules, mostSteps - others);
      }
    }
    isGrowing = sendable.cells.size > before;
  }
  return { graphs, sendable, possible };
}
