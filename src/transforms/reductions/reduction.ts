/**
 * What the reductions of the packed search have in common. Each takes a reduced model and returns a further reduced one,
 * and staged.ts writes the result out as a protocol. docs/reductions.md has the arguments.
 */
import type { Budget } from "../../analysis/budget.js";
import type { ControlGraph } from "../../analysis/control/graph.js";
import type { Obstacle } from "../../analysis/obstacle.js";
import type { Dead } from "../../analysis/rounds/forgetting.js";
import type { RoundOrder } from "../../analysis/rounds/order.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Diagnostic, Message, Property } from "../../model/protocol.js";
import type { ReductionName } from "../../model/result.js";
import type { PropertyKind } from "../transform.js";
import type { CellTable } from "./cell-table.js";
import type { DeadTable } from "./dead-table.js";

/** What a search is for. */
export interface Question {
  readonly instance: Instance;
  /** If a state with one of these is reachable, one must still be. */
  readonly goals: readonly Property[];
  readonly kind: PropertyKind;
}

/** A model whose actions are sorted by when they may fire. */
export interface Reductions {
  readonly question: Question;
  /** The channels in which one more message can do harm, and why. */
  readonly nonMonotone: ReadonlyMap<Message, Diagnostic>;
  /** The faults that are left out: crashes that nothing sees, and losses that nothing could gain from. */
  readonly crashes: readonly Action[];
  readonly losses: readonly Action[];
  /** They fire as soon as they can, and are no steps of their own. */
  readonly eager: readonly Action[];
  /** They happen before anything else, or not at all. */
  readonly early: readonly Action[];
  /** Those of `early` that happen as often as they can. */
  readonly exhausted: readonly Action[];
  /** All the others. */
  readonly ordinary: readonly Action[];
  /** For each action that was rewritten, the instance's own. */
  readonly origins?: ReadonlyMap<Action, Action>;
  readonly order?: RoundOrder;
  /** If set, no ordinary step goes past this stage. */
  readonly lastStage?: number;
  /** For each stage of `order`, unless that was too much work. */
  readonly dead: readonly Dead[];
  /** For each process that has any dead variables. */
  readonly deadTables: readonly DeadTable[];
  /** For a protocol without messages, these take the place of `order`, `dead` and `deadTables`. */
  readonly controlOrder?: ControlGraph;
  readonly deadCells?: CellTable;
  /** Those that applied. */
  readonly names: readonly ReductionName[];
  readonly obstacles: readonly Obstacle[];
}

/** A reduction that applies to a part of the model has both. */
export interface Application {
  readonly changes?: Partial<Reductions> | undefined;
  readonly obstacles: readonly Diagnostic[];
}

/** It adds no behaviours, so each trace is one of the model's. */
export interface Reduction {
  readonly name: ReductionName;
  /** A violation of a property of one of these kinds is never lost. */
  readonly keeps: readonly PropertyKind[];
  apply(model: Reductions, budget: Budget): Application;
}

export const without = (actions: readonly Action[], removed: readonly Action[]): Action[] =>
  actions.filter((action) => !removed.includes(action));

/** The actions that can fire once the early ones have, in the protocol's order. */
export const laterActions = ({ question, eager, ordinary }: Reductions): Action[] =>
  question.instance.protocol.actions.filter((action) => eager.includes(action) || ordinary.includes(action));
