/** Bounded model checking on layers in normal form. */

import { symmetricSorts } from "../../analysis/symmetry.js";
import { LimitError } from "../../model/errors.js";
import { mapBlocks } from "../../model/ghosts.js";
import { requireGroundable } from "../../model/grounding.js";
import { Instance } from "../../model/instance.js";
import type { Property, Statement } from "../../model/protocol.js";
import { type Details, type Outcome, type ReportProgress, unknown } from "../../model/result.js";
import type { Counterexample } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { Auditor, requireWitness } from "../../semantics/audit.js";
import { confirm, reportingUnshortened } from "../../semantics/counterexample.js";
import { RuledOutByTime } from "../../semantics/time/placement.js";
import { FALSE, type Literal, not } from "../../smt/circuits/circuit.js";
import { type Model, Solver } from "../../smt/circuits/solver.js";
import { using } from "../../smt/z3/session.js";
import { type Layer, Unrolling } from "./layers.js";

export interface BmcOptions {
  /** In actions. Without it, the search goes on until it has an answer. */
  depth?: number;
  /** What to check instead of the protocol's invariants. */
  invariants?: readonly Property[];
  /** Give up, with `unknown`, after this much of Z3's effort or this many layers. */
  budget?: { effort: number; layers: number };
  /** Look for the `reachable` properties alone. The verdict is then `unknown`. */
  onlyReachable?: boolean;
  fullAudit?: boolean | undefined;
}

/** The least effort to spend on a question that the depth does not require but that could make the answer `safe`. */
const OPTIONAL_EFFORT = 6_000_000;
const OPTIONAL_LAYERS = 8;

/** Throws `AuditFailure` if the interpreter speaks against the answer. */
export function bmc(instance: Instance, options: BmcOptions = {}, progress?: ReportProgress): Outcome {
  const outcome = searchLayers(instance, options, progress);
  const { verdict, depth, reachable = {} } = outcome;
  const isUnreachable = Object.values(reachable).includes(false);
  if (verdict === "unsafe" || (verdict === "unknown" && !isUnreachable)) return outcome;
  const auditor = new Auditor(options.fullAudit);
  if (verdict === "unknown") auditor.execute(blockingAtRanges(instance), { invariants: [], reachable });
  else auditor.execute(instance, { invariants: options.invariants, reachable, depth });
  const witnesses = Object.keys(reachable).filter((name) => reachable[name]);
  return { ...outcome, audit: { ...auditor.finish(), witnesses } };
}

/** A search for `reachable` properties alone says nothing of ranges, so a step that leaves one is just not taken. */
function blockingAtRanges({ protocol, parameters }: Instance): Instance {
  const blocking = (block: readonly Statement[]): Statement[] =>
    block.map((each) =>
      each.kind === "check" ? { kind: "choose", locals: [], condition: each.condition } : mapBlocks(each, blocking),
    );
  const actions = protocol.actions.map((action) => ({ ...action, body: blocking(action.body) }));
  return new Instance({ ...protocol, actions }, parameters);
}

/** Without the audit, for a caller that wants only a violation. */
export function searchLayers(instance: Instance, options: BmcOptions, progress?: ReportProgress): Outcome {
  if (options.invariants) requireGroundable(instance, options.invariants);
  const unrolling = new Unrolling(instance, symmetricSorts(instance.protocol, options.invariants ?? []));
  return using(new Solver(unrolling.circuit), (solver) =>
    new LayerSearch(instance, unrolling, solver, options).run(progress),
  );
}

/** Whether a goal can be met within the depth, only (perhaps) beyond it, or not at all. */
type Finding<Witness> = { within: Witness } | "beyond" | "undecided" | "never";

const unsafe = (layers: number, counterexample: Counterexample): Outcome => ({
  verdict: "unsafe",
  engine: "bmc",
  explanation: `Z3 found a violation in ${plural(layers, "layer")}`,
  layers,
  ...counterexample,
});

class OutOfBudget extends Error {}

class LayerSearch {
  private readonly instance: Instance;
  private readonly unrolling: Unrolling;
  private readonly solver: Solver;
  private readonly options: BmcOptions;
  private readonly depth: number;
  private readonly reached = new Set<Property>();
  private readonly unreached = new Set<Property>();
  /** The number of layers that are known to hold no violation within the depth. */
  private cleared = 0;
  /** The length of a violation that was found beyond the depth. */
  private longerViolation?: number;

  constructor(instance: Instance, unrolling: Unrolling, solver: Solver, options: BmcOptions) {
    this.instance = instance;
    this.unrolling = unrolling;
    this.solver = solver;
    this.options = options;
    this.depth = options.depth ?? Infinity;
  }

  run(progress?: ReportProgress): Outcome {
    try {
      return this.search(progress);
    } catch (error) {
      if (error instanceof RuledOutByTime) return unknown("bmc", error.message, this.details());
      if (!(error instanceof OutOfBudget)) throw error;
      return this.untested(false);
    }
  }

  private search(progress?: ReportProgress): Outcome {
    const { unrolling, solver, depth, options } = this;
    /** The layer from which every execution within the depth is covered. */
    let enough = Infinity;
    unrolling.extend(solver);
    for (let layer = 1; ; layer++) {
      const violation = options.onlyReachable ? "never" : this.findViolation(layer, layer > enough, progress);
      if (typeof violation === "object") return unsafe(layer, violation.within);
      this.cleared = layer;
      this.findReachable(layer);
      progress?.(this.coverage(), this.details());
      const isSatisfied = options.onlyReachable && this.reached.size === this.instance.protocol.reachables.length;
      if (isSatisfied || layer === options.budget?.layers) throw new OutOfBudget();
      if (layer >= depth) enough = Math.min(enough, layer);
      if (layer >= enough && violation !== "never") return this.bounded();

      const next = this.nextLayer(layer >= enough);
      if (!next) return this.bounded();
      const goesOn = unrolling.circuit.and(unrolling.circuit.any(next.fires), not(unrolling.layers[layer].failed));
      const length = (model: Model): number => unrolling.firings(layer + 1).filter(model).length;
      const more = this.ask(goesOn, layer + 1, layer >= enough, (model) => (length(model) <= depth ? true : undefined));
      if (more === "never" && violation === "never") return this.safe();
      if (typeof more !== "object") enough = Math.min(enough, layer);
      const isHopeless = more === "never" || more === "undecided" || violation !== "never";
      if (layer >= enough && (isHopeless || layer >= enough + OPTIONAL_LAYERS)) return this.bounded();
    }
  }

  /** A layer that the depth does not require may be too large to encode, which costs nothing but the chance of a proof. */
  private nextLayer(isOptional: boolean): Layer | undefined {
    try {
      return this.unrolling.extend(this.solver);
    } catch (error) {
      if (isOptional && error instanceof LimitError) return undefined;
      throw error;
    }
  }

  private findViolation(layer: number, optional: boolean, progress?: ReportProgress): Finding<Counterexample> {
    const { instance, unrolling } = this;
    const invariants = this.options.invariants ?? instance.protocol.invariants;
    return this.ask(unrolling.violated(invariants, layer), layer, optional, (model) => {
      const path = unrolling.pathIn(model, layer);
      const onSlow = reportingUnshortened(
        (found) => unsafe(layer, found),
        path.moves.length <= this.depth ? progress : undefined,
      );
      const isWithin = path.moves.length <= this.depth;
      let counterexample: Counterexample;
      try {
        counterexample = confirm(instance, path, invariants, onSlow);
      } catch (error) {
        if (error instanceof RuledOutByTime && !isWithin) return undefined;
        throw error;
      }
      const { length } = counterexample.trace;
      // Timers that have to run out on the way may make a trace longer than Z3's.
      if (isWithin || length <= this.depth) return counterexample;
      this.longerViolation = Math.min(length, this.longerViolation ?? length);
      return undefined;
    });
  }

  /**
   * Counting actions makes a query harder, so it is first asked without the depth, for a limited effort.
   * An `optional` query is already known to have no answer within the depth.
   */
  private ask<Witness>(
    goal: Literal,
    layer: number,
    optional: boolean,
    accept: (model: Model) => Witness | undefined,
  ): Finding<Witness> {
    const { solver, unrolling } = this;
    if (goal === FALSE) return "never";
    const firings = unrolling.firings(layer);
    const depthMatters = firings.length > this.depth;
    const { budget } = this.options;
    const required = budget && Math.max(1, budget.effort - solver.effortSpent);
    const optionalEffort = (): number => Math.max(OPTIONAL_EFFORT, solver.effortSpent);
    let free = solver.check([goal], depthMatters ? optionalEffort() : required);
    if (free === "unsat") return "never";
    const witness = free === "sat" ? accept(solver.model()) : undefined;
    if (witness !== undefined) return { within: witness };
    if (!depthMatters) throw new OutOfBudget();
    if (!optional) {
      const answer = solver.check([goal, unrolling.within(this.depth, layer)], required);
      if (answer === "unknown") throw new OutOfBudget();
      if (answer === "sat") return { within: accept(solver.model()) as Witness };
      if (free === "unknown") free = solver.check([goal], optionalEffort());
    }
    return free === "unsat" ? "never" : free === "sat" ? "beyond" : "undecided";
  }

  private findReachable(layer: number): void {
    const { unrolling, solver } = this;
    this.unreached.clear();
    if (this.options.invariants) return;
    for (const property of this.instance.protocol.reachables) {
      if (this.reached.has(property)) continue;
      const goal = [unrolling.holds(property, layer), not(unrolling.layers[layer].failed)];
      const answer = solver.check(goal, Math.max(OPTIONAL_EFFORT, solver.effortSpent));
      if (answer === "sat") requireWitness(this.instance, property, unrolling.pathIn(solver.model(), layer));
      if (answer !== "unknown") (answer === "sat" ? this.reached : this.unreached).add(property);
    }
  }

  private coverage(): string {
    if (this.options.onlyReachable) return "only the reachable properties were looked for";
    if (this.cleared === 0) return "the first layer was not finished";
    return `no violation in ${plural(this.cleared, "layer")}, which ${this.cleared === 1 ? "covers" : "cover"} every execution of up to ${plural(Math.min(this.cleared, this.depth), "action")} and many longer ones`;
  }

  private details(isComplete = false): Partial<Details> {
    const status = (property: Property): boolean | null =>
      this.reached.has(property) || (isComplete && this.unreached.has(property) ? false : null);
    const reachable = Object.fromEntries(
      this.instance.protocol.reachables.map((property) => [property.name, status(property)]),
    );
    return {
      layers: this.cleared,
      reachable,
      ...(!isComplete && !this.options.onlyReachable && { depth: Math.min(this.cleared, this.depth) }),
    };
  }

  private safe(): Outcome {
    if (this.options.onlyReachable) return this.untested(true);
    const explanation = `every execution fits in ${plural(this.cleared, "layer")}, and none has a violation`;
    return { verdict: "safe", engine: "bmc", explanation, ...this.details(true) };
  }

  private untested(isComplete: boolean): Outcome {
    return unknown("bmc", this.coverage(), this.details(isComplete));
  }

  private bounded(): Outcome {
    if (this.options.onlyReachable) return this.untested(false);
    const beyond =
      this.longerViolation === undefined
        ? "longer executions are not ruled out"
        : `there is one of ${plural(this.longerViolation, "action")}`;
    const explanation = `no violation within ${plural(this.depth, "action")}; ${beyond}`;
    return { verdict: "bounded", engine: "bmc", explanation, ...this.details(), depth: this.depth };
  }
}
