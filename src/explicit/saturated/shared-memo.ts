/**
 * Remembers a function of three integers that are not negative, for all the threads of a search.
 *
 * It needs no lock. A thread claims a slot by writing its first key, and keys are stored as their complements, so each word
 * of a slot is either 0 or final. An entry that is half written matches nothing, and its result is just worked out twice.
 */
import { hashOfThree } from "./memo.js";
import { SharedWords } from "./shared-words.js";

const FIRST_SLOTS = 1 << 8;
/** The words after the slots. The first counts the entries. */
const TAIL = 16;
/** Threads that all counted each entry would queue for that word. */
const COUNTED_TOGETHER = 16;
/** Shares of the slots: where it grows, and where it takes no more while it cannot grow. */
const [USUAL_LOAD, MOST_LOAD] = [0.5, 0.8];

export class SharedMemo {
  /** Open addressing: three keys, and the result plus one. */
  readonly words = new SharedWords(4 * FIRST_SLOTS + TAIL);
  /** Set while other threads may be using it. */
  isFixed = false;
  private uncounted = 0;

  /** Whether `set` will remember a new entry. */
  get hasRoom(): boolean {
    return !this.isFixed || this.load < MOST_LOAD;
  }

  private get load(): number {
    const { data } = this.words;
    return (4 * data[data.length - TAIL]) / (data.length - TAIL);
  }

  /** -1 if there is none yet. */
  get(a: number, b: number, c: number): number {
    const { data } = this.words;
    const mask = data.length - TAIL - 1;
    for (let at = (hashOfThree(a, b, c) << 2) & mask; data[at] !== 0; at = (at + 4) & mask)
      if (data[at] === ~a && data[at + 1] === ~b && data[at + 2] === ~c) return data[at + 3] - 1;
    return -1;
  }

  /** Returns the result, which must not be negative. It replaces an earlier one. */
  set(a: number, b: number, c: number, result: number): number {
    const { isFixed } = this;
    if (!isFixed && this.load > USUAL_LOAD) this.grow();
    const { data } = this.words;
    const mask = data.length - TAIL - 1;
    for (let at = (hashOfThree(a, b, c) << 2) & mask; ; at = (at + 4) & mask) {
      if (data[at] === 0) {
        if (!isFixed) data[at] = ~a;
        else if (this.load > (1 + MOST_LOAD) / 2) return result;
        else if (Atomics.compareExchange(data, at, 0, ~a) !== 0) continue;
        data[at + 1] = ~b;
        data[at + 2] = ~c;
        this.count();
      } else if (data[at] !== ~a || data[at + 1] !== ~b || data[at + 2] !== ~c) continue;
      data[at + 3] = result + 1;
      return result;
    }
  }

  private count(): void {
    if (++this.uncounted < COUNTED_TOGETHER) return;
    const { data } = this.words;
    Atomics.add(data, data.length - TAIL, this.uncounted);
    this.uncounted = 0;
  }

  /** Before a phase. What so many threads have not counted yet must not be able to fill it. */
  makeRoom(threads: number): void {
    while (this.load > USUAL_LOAD || this.words.data.length < 256 * COUNTED_TOGETHER * threads) this.grow();
  }

  private grow(): void {
    const { words } = this;
    const end = words.data.length - TAIL;
    const old = words.renew(2 * end + TAIL);
    const { data } = words;
    const mask = 2 * end - 1;
    data[2 * end] = old[end];
    for (let from = 0; from < end; from += 4) {
      if (old[from] === 0) continue;
      let at = (hashOfThree(~old[from], ~old[from + 1], ~old[from + 2]) << 2) & mask;
      while (data[at] !== 0) at = (at + 4) & mask;
      for (let word = 0; word < 4; word++) data[at + word] = old[from + word];
    }
  }
}
