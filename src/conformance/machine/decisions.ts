/** Turns a function that makes choices into all of its runs, and bounds the work that they take. */

/** The work ran past its budget or its time. */
export class Exhausted extends Error {}

const WORK_BETWEEN_CLOCKS = 1 << 14;

export class Decisions {
  /** The work that is left: a unit is a run, or one value of a quantifier. */
  private budget = Infinity;
  /** By `performance.now()`. */
  deadline = Infinity;
  private untilClock = WORK_BETWEEN_CLOCKS;
  private readonly made: { options: readonly unknown[]; taken: number }[] = [];
  private depth = 0;

  /** Sets the budget, and returns a function that tops it up, so that work which gets somewhere can go on. */
  allow(most: number, earned = 0): () => void {
    this.budget = most;
    return () => {
      this.budget = Math.min(most, this.budget + earned);
    };
  }

  spend(work = 1): void {
    this.budget -= work;
    this.untilClock -= work;
    if (this.budget < 0) throw new Exhausted();
    if (this.untilClock > 0) return;
    this.untilClock = WORK_BETWEEN_CLOCKS;
    if (performance.now() > this.deadline) throw new Exhausted();
  }

  /** `undefined` if there is no option. Later runs that get here by the same choices reuse the list. */
  pick<Option>(options: () => readonly Option[]): Option | undefined {
    if (this.depth === this.made.length) this.made.push({ options: options(), taken: 0 });
    const choice = this.made[this.depth++];
    return choice.options[choice.taken] as Option | undefined;
  }

  /** Calls `run` once for each way to make its picks. It must leave the world as it found it. */
  each(run: () => void): void {
    const { made } = this;
    if (made.length > 0) made.length = 0;
    do {
      this.spend();
      this.depth = 0;
      run();
      while (made.length > 0 && ++made[made.length - 1].taken >= made[made.length - 1].options.length) made.pop();
    } while (made.length > 0);
  }
}
