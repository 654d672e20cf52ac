/** A rewritten model, compiled for the saturated search. Each thread of a search builds its own. */
import type { Setting } from "../../analysis/dead/lifetimes.js";
import type { Property, Table } from "../../model/protocol.js";
import type { CommutingGhosts } from "../../transforms/commuting-ghosts.js";
import { Graph } from "./graph.js";
import { Judge } from "./judge.js";
import { Parts } from "./parts.js";
import { Pruner } from "./pruner.js";
import { StepTable } from "./steps.js";
import { Views } from "./views.js";

/** All that the analyses decided. Except for the instance, it is plain data. */
export interface Decisions extends Setting {
  readonly invariants: readonly Property[];
  readonly reachables: readonly Property[];
  /** Set if the round order disregards some ghosts: the write that each channel of notes stands for. */
  readonly ghostWrites: CommutingGhosts["writes"] | undefined;
  readonly nonMonotone: readonly Table[];
}

export class Compiled {
  readonly decisions: Decisions;
  readonly parts: Parts;
  readonly steps: StepTable;
  readonly judge: Judge;
  /** The growing channels whose messages are not monotone. */
  protected readonly exact: ReadonlySet<Table>;
  private readonly pruners = new Map<string, Pruner>();

  constructor(decisions: Decisions) {
    this.decisions = decisions;
    this.parts = new Parts(decisions);
    this.steps = this.freshSteps();
    this.judge = new Judge(this.parts, decisions.ghostWrites);
    this.exact = new Set(decisions.nonMonotone.filter((each) => this.parts.growing.has(each)));
  }

  /** Compiles the rules again, for a check that shares nothing with `steps`. */
  freshSteps(): StepTable {
    return new StepTable(this.parts, this.decisions.actions, this.decisions.order);
  }

  graphWith(abstracted: readonly Table[]): Graph {
    const offered = abstracted.filter(({ kind }) => kind === "message");
    const key = offered.map(({ id }) => id).join();
    const pruner = this.pruners.get(key) ?? new Pruner(this.parts, new Set(offered));
    this.pruners.set(key, pruner);
    const loose = new Set(abstracted.filter((each) => each.kind === "variable"));
    return new Graph(new Views(this.parts, pruner, this.exact, loose), this.steps);
  }
}
