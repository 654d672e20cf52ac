/** Asks Z3 about the histories from one start, and tries to turn its answers into executions. */

import { tablesIn } from "../../analysis/influence.js";
import { LimitError } from "../../model/errors.js";
import { formulasOf } from "../../model/expressions.js";
import type { Action, Property } from "../../model/protocol.js";
import { seededRandom } from "../../model/random.js";
import type { Path } from "../../model/trace.js";
import { type Aim, asWritten, type Start } from "../../semantics/message-sets.js";
import { Circuit, type Literal, not } from "../../smt/circuits/circuit.js";
import { Solver } from "../../smt/circuits/solver.js";
import type { MessageSets } from "../../transforms/message-sets.js";
import { HistoryFormula } from "./formula.js";
import { localGraphs } from "./graphs.js";
import { merged } from "./merging.js";
import { processesOf } from "./processes.js";
import { Schedule } from "./schedule.js";

/** The most steps in the graphs, and the most of Z3's effort on one query. */
export interface Budget {
  steps: number;
  effort?: number;
}

/** How many of the solver's answers are tried, and in how many orders each. */
const [ANSWERS, ORDERS] = [10, 2];

export class Inquiry {
  readonly start: Start;
  readonly formula: HistoryFormula;
  /** It has the formula's constraints. */
  readonly solver: Solver;
  /** The rules that have a step in some graph. */
  readonly possible: ReadonlySet<Action>;
  private readonly sets: MessageSets;
  private readonly budget: Budget;

  /** Only the `properties` can be asked about. Throws `LimitError` past the budget, as `seek` does. */
  constructor(sets: MessageSets, start: Start, properties: readonly Property[], budget: Budget) {
    this.sets = sets;
    this.start = start;
    this.budget = budget;
    const circuit = new Circuit();
    const found = localGraphs(sets.instance, circuit, processesOf(sets), start.state, budget.steps);
    const judged = tablesIn(formulasOf(properties));
    const graphs = found.graphs.map((graph) => merged(graph, judged));
    this.possible = found.possible;
    this.formula = new HistoryFormula(sets.instance, circuit, { ...found, graphs }, start.state);
    this.solver = new Solver(circuit);
    for (const constraint of this.formula.constraints) this.solver.assert(constraint);
  }

  /** An execution that meets one of the aims. It is "doubtful" if some histories do, and no order was found for them. */
  seek(aims: readonly Aim[]): Path | "impossible" | "doubtful" {
    const { sets, solver, formula, start } = this;
    const wanted = [solver.circuit.any(aims.map((aim) => formula.meets(aim)))];
    let avoided: Literal[] = [];
    for (let tried = 0; tried < ANSWERS; tried++) {
      const answer = solver.check([...wanted, ...avoided], this.budget.effort);
      if (answer === "unknown") throw new LimitError("Z3 did not answer within its budget");
      if (answer === "unsat") {
        if (avoided.length === 0) return tried === 0 ? "impossible" : "doubtful";
        const core = solver.core();
        avoided = avoided.filter((each) => !core.has(each));
        continue;
      }
      const model = solver.model();
      let untaken: Literal[] = [];
      for (let order = 1; order <= ORDERS; order++) {
        const schedule = new Schedule(sets.instance, formula, model, start.state);
        const planned = schedule.toward(aims, seededRandom(order));
        const lifted = planned && asWritten(sets, start, planned.moves, planned.aim);
        if (lifted?.kind === "real") return lifted.path;
        untaken = schedule.untaken;
      }
      // The next answer is to do without one of those steps, and if it can, without all. They may be possible among
      // others, so from here on the solver's "no" proves nothing.
      wanted.push(not(solver.circuit.all(untaken)));
      avoided.push(...untaken.map(not));
    }
    return "doubtful";
  }
}
