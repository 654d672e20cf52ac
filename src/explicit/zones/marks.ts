/** Reads what a compiled step did to timers, from the marks that it left in its packed successor. */
import type { Clocks, TimerEvents } from "../../semantics/time/clocks.js";
import type { Marks, TimerMarks } from "../../transforms/timer-marks.js";
import { type Layout, maskOf } from "../compile/layout.js";

export class MarkReader {
  /** The bits that are no marks. */
  readonly unmarked: Int32Array;
  /** For each clock, where its bits are. */
  private readonly cells: { running: number; expired: number; started: number; mask: number; marks: Marks }[];
  private readonly known = new Map<string, TimerEvents>();

  constructor({ fields, words }: Layout, marked: TimerMarks, clocks: Clocks) {
    this.cells = clocks.all.map(({ timer, cell }) => {
      const marks = marked.marks.get(timer) as Marks;
      const [running, expired, started] = [timer, marks.expired, marks.started].map(
        ({ id }) => fields[id].positions[cell],
      );
      return { running, expired, started, mask: maskOf(fields[marks.started.id].width), marks };
    });
    this.unmarked = new Int32Array(words).fill(-1);
    for (const { expired, started, mask } of this.cells) {
      this.unmarked[expired >> 5] &= ~(1 << expired);
      this.unmarked[started >> 5] &= ~(mask << started);
    }
  }

  /** `stopped` has every clock that does not run in `after`. Equal events are one object. */
  eventsIn(marked: Int32Array, after = marked): TimerEvents {
    const { cells } = this;
    const expired = cells.findIndex(({ expired: bit }) => (marked[bit >> 5] >>> bit) & 1);
    // For each clock: -1 if it does not run, and otherwise its mark.
    const codes = cells.map(({ running, started, mask }) =>
      (after[running >> 5] >>> running) & 1 ? (marked[started >> 5] >>> started) & mask : -1,
    );
    const key = `${expired} ${codes}`;
    const events = this.known.get(key) ?? {
      expired: expired < 0 ? undefined : expired,
      stopped: [...codes.keys()].filter((clock) => codes[clock] < 0),
      started: codes.flatMap((code, clock) =>
        code > 0 ? [{ clock, duration: cells[clock].marks.durations[code - 1] }] : [],
      ),
    };
    this.known.set(key, events);
    return events;
  }

  clear(state: Int32Array): void {
    const { unmarked } = this;
    for (let word = 0; word < state.length; word++) state[word] &= unmarked[word];
  }

  /** For a timer without a handler, that is all that its running out does. */
  stop(state: Int32Array, clock: number): void {
    const { running } = this.cells[clock];
    state[running >> 5] &= ~(1 << running);
  }
}
