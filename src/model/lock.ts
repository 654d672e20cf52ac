/** A lock in one word of memory that threads share, for work that is mostly shorter than it takes to wake a thread. */

const SPINS = 2000;
const NAP_MILLISECONDS = 0.05;

export function acquire(words: Int32Array, at: number): void {
  while (Atomics.compareExchange(words, at, 0, 1) !== 0) {
    let spins = 0;
    while (spins < SPINS && Atomics.load(words, at) !== 0) spins++;
    if (spins === SPINS) Atomics.wait(words, at, 1, NAP_MILLISECONDS);
  }
}

export function release(words: Int32Array, at: number): void {
  Atomics.store(words, at, 0);
}
