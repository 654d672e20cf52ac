/**
 * A conflict-driven SAT solver with assumptions, after Eén and Sörensson's MiniSat (2003).
 * A literal is twice its variable, plus one if negated.
 */

import { VariableOrder } from "./variable-order.js";

const NO_REASON = -1;
const RESTART_UNIT = 100;
/** Longer learnt clauses slow every later question down, so only so many are kept. */
const [SHORT, MOST_LONG] = [4, 1500];

/** The Luby sequence: 1, 1, 2, 1, 1, 2, 4, ... */
function luby(position: number): number {
  const half = 2 ** Math.floor(Math.log2(position));
  return position === 2 * half - 1 ? half : luby(position - half + 1);
}

export class Cdcl {
  /** After a `solve` that fails: assumptions that cannot all hold. */
  core: number[] = [];
  /** Each clause is its length, and then its literals, of which the first two are watched. */
  private clauses = new Int32Array(1 << 16);
  private end = 0;
  /** For each literal, the clauses that watch it, each followed by another of its literals. */
  private readonly watches: number[][] = [];
  /** For each literal: 1 if it is true, -1 if it is false. */
  private readonly values: number[] = [];
  private readonly levels: number[] = [];
  private readonly reasons: number[] = [];
  /** For each variable, the literal that held last. */
  private readonly phases: number[] = [];
  private readonly seen: boolean[] = [];
  private readonly order = new VariableOrder();
  private readonly trail: number[] = [];
  private readonly levelStarts: number[] = [];
  /** Those of the last `solve`. The ones that the next shares with it need not be propagated again. */
  private assumed: readonly number[] = [];
  private readonly disposable = new Set<number>();
  private propagated = 0;
  private isContradictory = false;

  /** Returns its positive literal. */
  addVariable(): number {
    const variable = this.levels.push(0) - 1;
    this.values.push(0, 0);
    this.watches.push([], []);
    this.reasons.push(NO_REASON);
    this.phases.push(2 * variable + 1);
    this.seen.push(false);
    this.order.add();
    return 2 * variable;
  }

  isTrue(literal: number): boolean {
    return this.values[literal] === 1;
  }

  /** The literals must be of different variables. */
  addClause(literals: readonly number[]): void {
    this.backtrack(0);
    if (literals.some((literal) => this.values[literal] === 1)) return;
    const open = literals.filter((literal) => this.values[literal] === 0);
    if (open.length === 0) this.isContradictory = true;
    else if (open.length === 1) this.assign(open[0], NO_REASON);
    else this.store(open);
  }

  private store(literals: readonly number[]): number {
    const clause = this.end;
    this.end += literals.length + 1;
    if (this.end > this.clauses.length) {
      const larger = new Int32Array(2 * this.end);
      larger.set(this.clauses);
      this.clauses = larger;
    }
    this.clauses[clause] = literals.length;
    this.clauses.set(literals, clause + 1);
    this.watches[literals[0]].push(clause, literals[1]);
    this.watches[literals[1]].push(clause, literals[0]);
    return clause;
  }

  private assign(literal: number, reason: number): void {
    this.values[literal] = 1;
    this.values[literal ^ 1] = -1;
    this.levels[literal >> 1] = this.levelStarts.length;
    this.reasons[literal >> 1] = reason;
    this.trail.push(literal);
  }

  private backtrack(level: number): void {
    const { trail, values, levelStarts } = this;
    if (levelStarts.length <= level) return;
    while (trail.length > levelStarts[level]) {
      const literal = trail.pop() as number;
      values[literal] = values[literal ^ 1] = 0;
      this.phases[literal >> 1] = literal;
      this.order.insert(literal >> 1);
    }
    this.propagated = trail.length;
    levelStarts.length = level;
  }

  /** Returns a clause that has become false, if any has. */
  private propagate(): number {
    const { clauses, values, watches, trail } = this;
    while (this.propagated < trail.length) {
      const falsified = trail[this.propagated++] ^ 1;
      const watching = watches[falsified];
      for (let at = watching.length - 2; at >= 0; at -= 2) {
        if (values[watching[at + 1]] === 1) continue;
        const clause = watching[at];
        const other = clauses[clause + 1] ^ clauses[clause + 2] ^ falsified;
        watching[at + 1] = other;
        if (values[other] === 1) continue;
        clauses[clause + 1] = other;
        const last = clause + clauses[clause];
        let spare = clause + 3;
        while (spare <= last && values[clauses[spare]] === -1) spare++;
        if (spare > last) {
          clauses[clause + 2] = falsified;
          if (values[other] === -1) return clause;
          // If it comes into scope later and is decided the wrong way, that is seen as a conflict.
          if (this.order.isInScope(other >> 1)) this.assign(other, clause);
          continue;
        }
        clauses[clause + 2] = clauses[spare];
        clauses[spare] = falsified;
        watches[clauses[clause + 2]].push(clause, other);
        watching[at] = watching[watching.length - 2];
        watching[at + 1] = watching[watching.length - 1];
        watching.pop();
        watching.pop();
      }
    }
    return NO_REASON;
  }

  /** Whether the rest of a learnt clause already implies a literal of it. */
  private isRedundant(literal: number): boolean {
    const { clauses, seen, levels } = this;
    const reason = this.reasons[literal >> 1];
    if (reason === NO_REASON) return false;
    for (let at = reason + 2; at <= reason + clauses[reason]; at++)
      if (!seen[clauses[at] >> 1] && levels[clauses[at] >> 1] > 0) return false;
    return true;
  }

  /** Resolves back to the first point through which every path to the conflict runs, and jumps to where that decides it. */
  private learn(conflict: number): void {
    const { clauses, seen, levels, trail } = this;
    const earlier: number[] = [];
    let [clause, pending, position, skipped] = [conflict, 0, trail.length, 0];
    do {
      for (let at = clause + 1 + skipped; at <= clause + clauses[clause]; at++) {
        const variable = clauses[at] >> 1;
        if (seen[variable] || levels[variable] === 0) continue;
        seen[variable] = true;
        this.order.bump(variable);
        if (levels[variable] === this.levelStarts.length) pending++;
        else earlier.push(clauses[at]);
      }
      do position--;
      while (!seen[trail[position] >> 1]);
      seen[trail[position] >> 1] = false;
      clause = this.reasons[trail[position] >> 1];
      skipped = 1;
    } while (--pending > 0);
    const rest = earlier
      .filter((literal) => !this.isRedundant(literal))
      .sort((a, b) => levels[b >> 1] - levels[a >> 1]);
    for (const literal of earlier) seen[literal >> 1] = false;
    const asserted = trail[position] ^ 1;
    this.backtrack(rest.length > 0 ? levels[rest[0] >> 1] : 0);
    const learnt = rest.length > 0 ? this.store([asserted, ...rest]) : NO_REASON;
    if (rest.length >= SHORT) this.disposable.add(learnt);
    this.assign(asserted, learnt);
    this.order.decay();
  }

  private forget(): void {
    this.backtrack(0);
    const literals = new Set(
      [...this.disposable].flatMap((clause) => [this.clauses[clause + 1], this.clauses[clause + 2]]),
    );
    for (const literal of literals)
      this.watches[literal] = this.watches[literal].filter((_, at, all) => !this.disposable.has(all[at & ~1]));
    this.disposable.clear();
  }

  private assumptionsAgainst(failed: number): number[] {
    const { clauses, reasons, levels, values } = this;
    const found = [failed];
    const reached = new Set([failed >> 1]);
    for (const variable of reached) {
      const reason = reasons[variable];
      if (levels[variable] === 0) continue;
      if (reason === NO_REASON) found.push(2 * variable + Number(values[2 * variable] === -1));
      else for (let at = reason + 2; at <= reason + clauses[reason]; at++) reached.add(clauses[at] >> 1);
    }
    return found;
  }

  /** Gives values only to the variables in `scope`. `undefined` if it takes too many conflicts. */
  solve(
    assumptions: readonly number[],
    scope: readonly (readonly number[])[],
    mostConflicts: number,
  ): boolean | undefined {
    const { values, levelStarts } = this;
    if (this.disposable.size > MOST_LONG) this.forget();
    let shared = 0;
    while (shared < assumptions.length && assumptions[shared] === this.assumed[shared]) shared++;
    this.backtrack(shared);
    [this.assumed, this.core] = [assumptions, []];
    this.order.restrictTo(scope);
    for (let conflicts = 0, restarts = 1, nextRestart = RESTART_UNIT; !this.isContradictory; ) {
      const conflict = this.propagate();
      if (conflict !== NO_REASON) {
        if (levelStarts.length === 0) this.isContradictory = true;
        else this.learn(conflict);
        if (++conflicts > mostConflicts) return undefined;
        continue;
      }
      if (conflicts >= nextRestart) {
        nextRestart = conflicts + RESTART_UNIT * luby(++restarts);
        this.backtrack(assumptions.length);
      }
      const decision = levelStarts.length < assumptions.length ? assumptions[levelStarts.length] : this.nextDecision();
      if (decision < 0) return true;
      if (values[decision] === -1) {
        this.core = this.assumptionsAgainst(decision);
        return false;
      }
      levelStarts.push(this.trail.length);
      if (values[decision] === 0) this.assign(decision, NO_REASON);
    }
    return false;
  }

  private nextDecision(): number {
    for (let variable = this.order.take(); variable >= 0; variable = this.order.take())
      if (this.values[2 * variable] === 0) return this.phases[variable];
    return -1;
  }
}
