/** An instance, rewritten and compiled for the saturated search. */

import {
  actionExpressions,
  children,
  formulasOf,
  isCompound,
  subexpressions,
  tableOf,
} from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Property, Table, Variable } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { type Start, startsOf } from "../../semantics/message-sets.js";
import { sortIn } from "../symmetry/cells.js";
import { Compiled } from "./compiled.js";
import { type Cautions, type Pipeline, pipelineFor } from "./pipeline.js";

export class Setup extends Compiled {
  /** As the user wrote it. */
  readonly original: Instance;
  readonly invariants: readonly Property[];
  readonly pipeline: Pipeline;

  constructor(original: Instance, invariants: readonly Property[], cautions: Cautions) {
    const pipeline = pipelineFor(original, invariants, cautions);
    const { instance, actions, plain, ghosts, rounds, faults } = pipeline;
    super({
      instance,
      actions,
      properties: [...invariants, ...plain.protocol.reachables, ...(ghosts?.readers ?? [])],
      order: rounds.order && { ...rounds.order, scheme: { clocks: rounds.order.scheme.clocks } },
      invariants,
      reachables: original.protocol.reachables,
      ghostWrites: ghosts?.writes,
      nonMonotone: [...faults.nonMonotone.keys()],
    });
    this.original = original;
    this.invariants = invariants;
    this.pipeline = pipeline;
  }

  /**
   * What may be abstracted: the monotone channels in which stale messages are answered, and the variables that only
   * their own process reads and that do not say what is dead. Two kinds would hardly ever stay loose, and are not
   * tried: one that a sender is matched against, which is there to rule out the others, and a log that a property reads.
   */
  get abstractable(): Table[] {
    const { processes, watched } = this.parts;
    const judged = subexpressions(formulasOf(this.invariants, this.original.protocol.reachables)).map(tableOf);
    const controls = processes.flatMap(({ lifetimes }) => lifetimes.controls.variables);
    const lists = judged.filter((table) => table?.kind === "variable" && isCompound(table.type));
    const observed = new Set([...watched, ...lists, ...controls]);
    const owned = new Set(processes.flatMap(({ cells }) => cells.map(({ variable }) => variable)));
    const matched = subexpressions(this.pipeline.actions.flatMap(actionExpressions)).flatMap((expr) =>
      expr.kind === "compare" && children(expr).some(({ kind }) => kind === "local") ? children(expr).map(tableOf) : [],
    );
    const rulesOutOthers = (variable: Variable): boolean =>
      matched.includes(variable) &&
      this.original.protocol.roles.some(({ sort }) => sort && !sort.ordered && sort === sortIn(variable.type));
    const answered = new Set(processes.flatMap(({ lifetimes, member }) => (member === 1 ? lifetimes.answered() : [])));
    return [
      ...[...answered].filter((channel) => this.parts.growing.has(channel) && !this.exact.has(channel)),
      ...[...owned].filter((variable) => !observed.has(variable) && !variable.tracks && !rulesOutOthers(variable)),
    ];
  }

  /** A state of the model as it is written, with the tables that were added. */
  widened(state: State): State {
    const { instance } = this.parts;
    const added = instance.protocol.tables.slice(state.length);
    return [...state, ...added.map((table) => new Int32Array(instance.fixedCells(table)))];
  }

  starts(): Generator<Start> {
    return startsOf(this.pipeline);
  }
}
