/** Holds a random walk on the compiled machine to what time allows. */
import type { GroundAction } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Move } from "../../model/trace.js";
import { clocksOf } from "../../semantics/time/clocks.js";
import { Timeline } from "../../semantics/time/timeline.js";
import type { TimerMarks } from "../../transforms/timer-marks.js";
import type { Layout } from "../compile/layout.js";
import { MarkReader } from "../zones/marks.js";

export class Timekeeper {
  /** Those of the walk so far. Its states would not tell a step that starts a running timer from one that does not. */
  moves: Move[] = [];
  private readonly marks: MarkReader;
  private readonly first: Timeline;
  private timeline: Timeline;

  /** `layout` is that of `marked`, which rewrites the instance's protocol. */
  constructor(instance: Instance, marked: TimerMarks, layout: Layout) {
    this.marks = new MarkReader(layout, marked, clocksOf(instance));
    this.first = this.timeline = Timeline.of(instance) as Timeline;
  }

  reset(): void {
    this.moves = [];
    this.timeline = this.first;
  }

  allows(step: GroundAction): boolean {
    return this.timeline.allows(step);
  }

  /** Clears the marks in `next`, the state that the move leads to. */
  take(move: Move, next: Int32Array): void {
    this.moves.push(move);
    this.timeline = this.timeline.after(this.marks.eventsIn(next));
    this.marks.clear(next);
  }
}
