/** Turns a function that makes choices into all of its runs, and bounds the work that they take. */
import type { Random } from "../../model/random.js";

/** The work ran past its budget or its time. */
export class Exhausted extends Error {}

const WORK_BETWEEN_CLOCKS = 1 << 14;
/** A sample tries all the options of a short list, and a few of a long one. */
const [SHORT_LIST, SAMPLED_OPTIONS] = [24, 8];
const MOST_SAMPLED_RUNS = 300;

/** How the options are ordered, if they are: as numbers, or as messages from the oldest. */
export type Order = "size" | "age";

/** Small numbers and recent messages are the likeliest to be of use, so each doubling of the distance from those is as likely as the last. */
function sampleOf<Option>(options: readonly Option[], random: Random, order: Order | undefined): readonly Option[] {
  const { length } = options;
  if (length < 2) return options;
  const draw = (): number => {
    const distance = Math.floor(order ? (length + 1) ** random() - 1 : length * random());
    return order === "age" ? length - 1 - distance : distance;
  };
  if (length > SHORT_LIST) return Array.from({ length: SAMPLED_OPTIONS }, () => options[draw()]);
  const first = draw();
  return options.map((_, at) => options[(first + length - at) % length]);
}

export class Decisions {
  /** The work that is left: a unit is a run, or one value of a quantifier. */
  private budget = Infinity;
  /** By `performance.now()`. */
  deadline = Infinity;
  private untilClock = WORK_BETWEEN_CLOCKS;
  private readonly made: { options: readonly unknown[]; taken: number }[] = [];
  private depth = 0;
  private random: Random | undefined;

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
  pick<Option>(options: () => readonly Option[], order?: Order): Option | undefined {
    if (this.depth === this.made.length)
      this.made.push({ options: this.random ? sampleOf(options(), this.random, order) : options(), taken: 0 });
    const choice = this.made[this.depth++];
    return choice.options[choice.taken] as Option | undefined;
  }

  /** Tries some of the ways to make the picks, in a random order, until `run` returns true. */
  sample(random: Random, run: () => boolean): void {
    let runs = 0;
    this.random = random;
    try {
      this.each(() => run() || ++runs >= MOST_SAMPLED_RUNS);
    } finally {
      this.random = undefined;
    }
  }

  /** Calls `run` once for each way to make its picks, or until it returns true. It must leave the world as it found it. */
  each(run: () => unknown): void {
    const { made } = this;
    if (made.length > 0) made.length = 0;
    do {
      this.spend();
      this.depth = 0;
      if (run() === true) return;
      while (made.length > 0 && ++made[made.length - 1].taken >= made[made.length - 1].options.length) made.pop();
    } while (made.length > 0);
  }
}
