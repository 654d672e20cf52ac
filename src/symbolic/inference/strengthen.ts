/**
 * Adds clauses to the invariants until together they are inductive on one instance.
 *
 * Each counterexample to induction asks for a clause that excludes it. If there is none, every inductive set of
 * clauses must allow that state and therefore its successor, which then counts as a sample and refutes clauses.
 */
import { countedByCopies } from "../../model/copies.js";
import { formulasOf } from "../../model/expressions.js";
import type { Action, Property } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import { FALSE, type Literal, not } from "../../smt/circuits/circuit.js";
import { Scout } from "../../smt/circuits/scout.js";
import { sparseModel } from "../../smt/circuits/simulation.js";
import { COPIES_GOAL, type Goal, goalsOf } from "../induction/goals.js";
import { candidateLemma } from "./lemmas.js";
import type { Separator } from "./separator.js";
import { type Clause, clauseCost } from "./vocabulary.js";
import { Bank, type World } from "./world.js";

/** Past this many counterexamples, the search is unlikely to end. */
const MAX_COUNTEREXAMPLES = 600;

export class Strengthener {
  private readonly world: World;
  private readonly separator: Separator;
  private readonly solver: Scout;
  private readonly required: Goal[];
  private readonly clauses = new Map<Goal, Clause>();
  /** For each goal and action, the goals from which it was shown to follow. */
  private readonly support = new Map<Goal, Map<Action, Goal[]>>();
  private readonly conceded: State[] = [];
  private concessions?: Bank;

  /** `given` are lemmas that are already known to be inductive. */
  constructor(world: World, separator: Separator, given: readonly Property[], clauses: Clause[]) {
    this.world = world;
    this.separator = separator;
    this.solver = new Scout(world.system.circuit);
    this.solver.assert(world.system.circuit.all([world.step.rules, ...given.map((lemma) => world.state.holds(lemma))]));
    const { protocol } = world.instance;
    const countsCopies = countedByCopies(protocol.actions, formulasOf(protocol.invariants)).size > 0;
    this.required = [
      ...goalsOf(protocol, []),
      ...(countsCopies ? [{ name: COPIES_GOAL, kind: "invariant" } as const] : []),
    ];
    for (const clause of clauses) if (separator.survives(clause)) this.adopt(clause);
  }

  get found(): Clause[] {
    return [...this.clauses.values()];
  }

  private get goals(): Goal[] {
    return [...this.required, ...this.clauses.keys()];
  }

  private adopt(clause: Clause): void {
    const property = candidateLemma(this.world.instance.protocol, clause);
    this.clauses.set({ name: property.name, kind: "lemma", property }, clause);
  }

  private isSupported(goal: Goal, action: Action, among: Goal[]): boolean {
    return (
      this.support
        .get(goal)
        ?.get(action)
        ?.every((other) => among.includes(other)) ?? false
    );
  }

  /** Whether the action preserves the goal, given `among`. If not, the solver holds a model. */
  private follows(goal: Goal, action: Action, among: Goal[]): boolean {
    const { step } = this.world;
    const broken = step.broken(goal, action);
    if (broken === FALSE || this.isSupported(goal, action, among)) return true;
    if (this.solver.allows([...among.map((each) => step.assumed(each)), broken])) return false;
    const core = this.solver.core();
    const needed = among.filter((each) => core.has(step.assumed(each)));
    this.support.set(goal, (this.support.get(goal) ?? new Map<Action, Goal[]>()).set(action, needed));
    return true;
  }

  /** Returns whether it succeeded. */
  run(goOn: (clauses: number, attempts: number) => boolean): boolean {
    const { actions } = this.world.instance.protocol;
    for (let attempts = 0; attempts < MAX_COUNTEREXAMPLES; attempts++) {
      const { goals } = this;
      // Simple facts come first: once they hold, complex clauses need less support.
      const cost = (each: Goal): number =>
        this.clauses.has(each) ? clauseCost(this.clauses.get(each) as Clause) : Number.MAX_SAFE_INTEGER;
      let action: Action | undefined;
      const goal = goals
        .toSorted((a, b) => cost(a) - cost(b))
        .find((each) => {
          action = actions.find((candidate) => !this.follows(each, candidate, goals));
          return action;
        });
      if (!goal || !action) return true;
      if (!this.repair(goal, action) || !goOn(this.clauses.size, attempts)) return false;
    }
    return false;
  }

  private repair(goal: Goal, action: Action): boolean {
    const { world, separator } = this;
    const { step, system } = world;
    const premises: Literal[] = [
      step.rules,
      step.broken(goal, action),
      ...this.goals.map((each) => step.assumed(each)),
    ];
    const model = sparseModel(system.circuit, this.solver.model(), system.circuit.all(premises), world.stateInputs());
    const clause = separator.exclude(world, model);
    if (clause) {
      this.adopt(clause);
      return true;
    }
    const { after } = step.attempt(action);
    if (!goal.property || this.required.some(({ property }) => property && model(not(after.holds(property)))))
      return false;
    this.conceded.push(world.state.stateIn(model), after.stateIn(model));
    const concessions = new Bank(world, this.conceded);
    separator.banks = [concessions, ...separator.banks.filter((bank) => bank !== this.concessions)];
    this.concessions = concessions;
    for (const [each, held] of this.clauses) if (concessions.counterexample(held)) this.clauses.delete(each);
    return true;
  }

  /** Drops the clauses that the proof can do without, trying the most complex first. */
  shrink(): void {
    const { actions } = this.world.instance.protocol;
    const byCost = [...this.clauses].sort(([, a], [, b]) => clauseCost(b) - clauseCost(a));
    for (const [candidate] of byCost) {
      if (!this.clauses.has(candidate)) continue;
      const others = this.goals.filter((goal) => goal !== candidate);
      const needed = new Set(this.required);
      const isClosed = (): boolean => {
        for (const goal of needed) {
          for (const action of actions) {
            if (!this.follows(goal, action, others)) return false;
            for (const other of this.support.get(goal)?.get(action) ?? []) needed.add(other);
          }
        }
        return true;
      };
      if (isClosed()) for (const goal of this.clauses.keys()) if (!needed.has(goal)) this.clauses.delete(goal);
    }
  }
}
