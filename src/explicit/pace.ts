/** The line that shows how a long search is getting on. */
import { grouped, plural } from "../model/wording.js";

export const PROGRESS_MILLISECONDS = 100;
/** The rate is measured over about this long, so that it shows a change and does not flicker. */
const WINDOW_MILLISECONDS = 2000;

export interface Standing {
  states: number;
  /** Those that are yet to be expanded. */
  queued: number;
  bytes: number;
  onDisk?: number;
}

export class Pace {
  private marks: { time: number; states: number }[] = [];

  describe({ states, queued, bytes, onDisk }: Standing): string {
    const time = performance.now();
    // A search that starts again has fewer states than before.
    const [first, ...later] = this.marks.filter((mark) => mark.states <= states);
    const isOld = later.length > 0 && later[0].time < time - WINDOW_MILLISECONDS;
    this.marks = [...(first && !isOld ? [first] : []), ...later, { time, states }];
    const rate = first && grouped(Math.round((1000 * (states - first.states)) / Math.max(1, time - first.time)));
    return [
      `${plural(states, "state")}${rate ? ` (${rate}/s)` : ""}`,
      `${grouped(queued)} queued`,
      `${grouped(Math.ceil(bytes / 2 ** 20))} MB`,
      ...(onDisk ? [`${Math.round((100 * onDisk) / states)}% on disk`] : []),
    ].join(", ");
  }
}
