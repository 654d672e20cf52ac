/**
 * Runs the saturated search with as much abstracted as can be. A violation that is not one of the model as it is written
 * shows what to keep exactly, and the search starts again.
 */
import type { Instance } from "../../model/instance.js";
import type { Message, Property, Table, Variable } from "../../model/protocol.js";
import type { Path } from "../../model/trace.js";
import { requireWitness } from "../../semantics/audit.js";
import { ReplayError } from "../../semantics/counterexample.js";
import { renamedSorts } from "../symmetry/symmetry.js";
import { TooLoose } from "./graph.js";
import { type Lifted, lift } from "./lift.js";
import { Renamings } from "./renaming.js";
import { SaturatedSearch, type Threading } from "./search.js";
import { Setup } from "./setup.js";

export type Ending = { kind: "exhausted" } | { kind: "violation"; path: Path };

export const NEEDS_COPIES = "has its copies counted, since a violation showed up that needs a copy which nobody sent";

export class Refinement {
  /** The latest attempt, and how many came before it. */
  search: SaturatedSearch;
  restarts = 0;
  /** The `reachable` properties whose witnesses have been replayed. */
  readonly witnessed = new Set<Property>();
  /** The variables and the channels that could not stay abstracted. */
  readonly firm = new Set<Table>();
  /** For each `reachable` property, the latest state that met it only in the abstraction. A later one may be real. */
  readonly doubts = new Map<Property, number>();
  readonly kept = new Map<Message, string>();
  /** Whether the writes of ghosts turned out not to commute. */
  ordersGhosts = false;
  private readonly instance: Instance;
  private readonly invariants: readonly Property[];
  private readonly symmetry: boolean;

  constructor(instance: Instance, invariants: readonly Property[], symmetry: boolean) {
    this.instance = instance;
    this.invariants = invariants;
    this.symmetry = symmetry;
    this.search = this.attempt();
  }

  /** With `earlier`, only what is abstracted has changed. */
  private attempt(earlier?: SaturatedSearch): SaturatedSearch {
    const { instance, invariants, kept, ordersGhosts } = this;
    const setup = earlier?.setup ?? new Setup(instance, invariants, { kept, ordersGhosts });
    const renamings =
      earlier?.renamings ?? new Renamings(setup.parts, this.symmetry ? renamedSorts(instance, invariants) : []);
    const search = new SaturatedSearch(
      setup,
      setup.graphWith(setup.abstractable.filter((each) => !this.firm.has(each))),
      renamings,
    );
    for (const property of this.witnessed) search.unmet.delete(property);
    this.doubts.clear();
    return search;
  }

  /** Starts again after a change to what is kept. With `keepsSetup`, only what is abstracted has changed. */
  restart(keepsSetup: boolean): void {
    this.search.stopHelpers();
    this.search = this.attempt(keepsSetup ? this.search : undefined);
  }

  /** Pauses now and then, so that the caller can stop it or do other work. */
  *run(threading: Threading): Generator<undefined, Ending> {
    for (;;) {
      const { search } = this;
      let outcome: Lifted | "exhausted" | "ghosts";
      try {
        outcome = yield* this.examine(search, threading);
      } catch (error) {
        if (!(error instanceof TooLoose)) throw error;
        outcome = { kind: "abstraction", table: mostVaried(search, error.locals) };
      }
      if (outcome === "exhausted") return { kind: outcome };
      if (outcome === "ghosts") this.ordersGhosts = true;
      else if (outcome.kind === "real") return { kind: "violation", path: outcome.path };
      else if (outcome.kind === "abstraction") this.firm.add(outcome.table);
      else if (outcome.channels.length === 0) throw new ReplayError("a trace of the saturated search does not replay");
      else for (const channel of outcome.channels) this.kept.set(channel, NEEDS_COPIES);
      this.restarts++;
      this.restart(outcome !== "ghosts" && outcome.kind === "abstraction");
    }
  }

  private *examine(
    search: SaturatedSearch,
    threading: Threading,
  ): Generator<undefined, Lifted | "exhausted" | "ghosts"> {
    const { doubts } = this;
    for (const finding of search.run(threading)) {
      if (!finding) {
        yield;
        continue;
      }
      const { goal, state } = finding;
      const wanted = goal.kind === "property" && goal.value ? goal.property : undefined;
      if (wanted && (this.witnessed.has(wanted) || state <= 2 * (doubts.get(wanted) ?? -1))) continue;
      const lifted = lift(search.setup, search.routeTo(state), goal);
      if (!wanted) return lifted.kind === "real" && goal.kind === "ghosts" ? "ghosts" : lifted;
      if (lifted.kind !== "real") {
        doubts.set(wanted, state);
        continue;
      }
      requireWitness(this.instance, wanted, lifted.path);
      this.witnessed.add(wanted);
      doubts.delete(wanted);
      search.unmet.delete(wanted);
    }
    const [doubt] = doubts;
    if (!doubt) return "exhausted";
    const [property, state] = doubt;
    const lifted = lift(search.setup, search.routeTo(state), { kind: "property", property, value: true });
    if (lifted.kind === "real")
      throw new ReplayError("a witness of the saturated search was real only at the second try");
    return lifted;
  }
}

/** The loose variable that takes the most values among the local states. */
function mostVaried({ graph: { parts, views } }: SaturatedSearch, locals: readonly number[]): Variable {
  const variety = (variable: Variable): number =>
    new Set(locals.map((local) => parts.restricted(local, (each) => each === variable))).size;
  return [...views.loose]
    .map((variable) => ({ variable, values: variety(variable) }))
    .sort((a, b) => b.values - a.values)[0].variable;
}
