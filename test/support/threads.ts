import { onTestFinished } from "vitest";
import { Board } from "../../src/explicit/parallel/board.js";

const pause = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

/**
 * Holds the leading thread back until another has claimed a task of its first phase, and a little in every later one.
 * Otherwise it would finish a small search alone. Counts the phases in which others were first.
 */
export function waitingForHelpers() {
  const seen = { helped: 0 };
  const { open } = Board.prototype;
  const started = new WeakSet();
  Board.prototype.open = function (...phase) {
    const claimed = this.words[0];
    open.apply(this, phase);
    const isClaimed = () => Atomics.load(this.words, 0) !== claimed;
    for (let naps = started.has(this) ? 1 : 40_000; naps > 0 && !isClaimed(); naps--) pause(0.05);
    started.add(this);
    seen.helped += Number(isClaimed());
  };
  onTestFinished(() => {
    Board.prototype.open = open;
  });
  return seen;
}
