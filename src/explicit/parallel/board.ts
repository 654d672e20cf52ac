/**
 * How the threads of a search share out the tasks of one phase. Tasks are numbered across all phases, so a thread that
 * is late or has just started can only ever claim one of the phase at hand, and none has to wait for it.
 */
import { sharedWords } from "../tree-store/region.js";
import type { TaskKind } from "./expander.js";

const KINDS: readonly TaskKind[] = ["expand", "store", "clear", "index"];

/** What different threads write lies in different cache lines. */
const [CLAIMED, DONE, END, START, KIND, SEGMENTS, IS_CLOSED, HAS_FAILED, BOARD_WORDS] = [
  0, 16, 32, 33, 34, 35, 36, 37, 48,
];
/** The pause between two phases is mostly shorter than it takes to wake a thread. */
const SPINS = 20_000;
const NAP_MILLISECONDS = 50;

export class Board {
  readonly words: Int32Array;

  constructor(words = sharedWords(BOARD_WORDS)) {
    this.words = words;
  }

  /** Of the phase in which the caller has claimed a task. */
  get kind(): TaskKind {
    return KINDS[this.words[KIND]];
  }

  /** How many segments the store has on disk. */
  get segments(): number {
    return this.words[SEGMENTS];
  }

  /** For the leading thread, once the last phase is over. */
  open(kind: TaskKind, count: number, segments: number): void {
    const { words } = this;
    words[KIND] = KINDS.indexOf(kind);
    words[SEGMENTS] = segments;
    words[START] = words[END];
    Atomics.add(words, END, count);
    Atomics.notify(words, END);
  }

  /** A task of the phase, or -1 if none is left. The caller must `attempt` it. */
  claim(): number {
    const { words } = this;
    for (;;) {
      const next = Atomics.load(words, CLAIMED);
      if (next === Atomics.load(words, END)) return -1;
      if (Atomics.compareExchange(words, CLAIMED, next, next + 1) === next) return (next - words[START]) | 0;
    }
  }

  /** For a helping thread: does tasks until the search ends, or one fails. */
  serve(perform: (task: number) => void): void {
    while (this.awaitTasks()) for (let task = this.claim(); task >= 0; task = this.claim()) this.attempt(perform, task);
  }

  /** Does a task that the caller has claimed. */
  attempt(perform: (task: number) => void, task: number): void {
    try {
      perform(task);
    } catch (error) {
      Atomics.store(this.words, HAS_FAILED, 1);
      throw error;
    } finally {
      this.finish();
    }
  }

  /** Whether some thread could not do its task. */
  get hasFailed(): boolean {
    return Atomics.load(this.words, HAS_FAILED) === 1;
  }

  private finish(): void {
    const { words } = this;
    if (((Atomics.add(words, DONE, 1) + 1) | 0) === Atomics.load(words, END)) Atomics.notify(words, DONE);
  }

  /** For the leading thread. */
  awaitEndOfPhase(): void {
    const { words } = this;
    for (let done = Atomics.load(words, DONE); done !== words[END]; done = Atomics.load(words, DONE))
      this.awaitChange(DONE, done);
  }

  /** Returns whether the search goes on. */
  private awaitTasks(): boolean {
    this.awaitChange(END, Atomics.load(this.words, CLAIMED));
    return Atomics.load(this.words, IS_CLOSED) === 0;
  }

  private awaitChange(word: number, value: number): void {
    for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(this.words, word) !== value) return;
    Atomics.wait(this.words, word, value, NAP_MILLISECONDS);
  }

  close(): void {
    Atomics.store(this.words, IS_CLOSED, 1);
    Atomics.notify(this.words, END);
  }
}
