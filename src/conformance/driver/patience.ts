/** Waits for one answer at a time, but not for ever. One timer serves all, since there are thousands in a second. */
import { AdapterFault } from "./adapter.js";

const TICK_MILLISECONDS = 50;
/** The first answer also waits for the adapter to start. */
const STARTING_FACTOR = 2;
/** A stop that comes after this many ticks without an answer is worth a word about the adapter. */
const SLOW_TICKS = 6;

export class Patience {
  private readonly signal: AbortSignal;
  private readonly advice: string;
  private readonly timer: NodeJS.Timeout;
  private waiting: { reject: (error: unknown) => void; ticks: number } | undefined;
  private asked = 0;

  /** `advice` is for an adapter that gives no answer. */
  constructor(seconds: number, signal: AbortSignal, advice: string) {
    this.advice = advice;
    this.signal = signal;
    signal.addEventListener("abort", this.onAbort);
    // Ticks are counted, so that time in which this process was paused is not held against the adapter.
    this.timer = setInterval(() => {
      const allowed = this.asked === 1 ? STARTING_FACTOR * seconds : seconds;
      if (this.waiting && ++this.waiting.ticks * TICK_MILLISECONDS > 1000 * allowed)
        this.waiting.reject(new AdapterFault(`gave no answer in ${allowed} s\n  ${advice}`));
    }, TICK_MILLISECONDS);
  }

  private readonly onAbort = (): void =>
    this.waiting?.reject(
      this.waiting.ticks >= SLOW_TICKS ? new AdapterFault(`had not answered; ${this.advice}`) : this.signal.reason,
    );

  wait(start: (resolve: (answer: string) => void, reject: (error: unknown) => void) => void): Promise<string> {
    return new Promise((resolve, reject) => {
      this.signal.throwIfAborted();
      this.asked++;
      // Rejecting a promise that is settled does nothing, so this need not be cleared.
      this.waiting = { reject, ticks: 0 };
      start(resolve, reject);
    });
  }

  close(): void {
    clearInterval(this.timer);
    this.signal.removeEventListener("abort", this.onAbort);
  }
}
