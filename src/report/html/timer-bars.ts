/** The runs of timers in a trace, as bars beside the lanes of their processes. */
import type { Step, TimerStart } from "../../model/trace.js";
import { dueTimes, ownName } from "../steps.js";
import { html, type Markup } from "./markup.js";

export interface TimerBar {
  readonly start: TimerStart;
  /** Without its process and its key. Bars of one name have one colour. */
  readonly name: string;
  /** Positions in the trace. */
  readonly from: number;
  to: number;
  ending: "runs out" | "is stopped" | "is started afresh" | "is still running";
  /** How many bars lie between it and the lane. */
  readonly track: number;
}

export const BAR_WIDTH = 4;
export const TRACK_WIDTH = 6;

export function timerBars(trace: readonly Step[]): TimerBar[] {
  const bars: TimerBar[] = [];
  const running = new Map<string, TimerBar>();
  const tracks = new Map<string, string[]>();
  for (const [at, step] of trace.entries()) {
    const { actor, expired, stopped = [], started = [] } = step;
    const end = (timer: string | undefined, ending: TimerBar["ending"]): void => {
      const bar = timer === undefined ? undefined : running.get(timer);
      if (bar && running.delete(bar.start.timer)) Object.assign(bar, { to: at, ending });
    };
    end(expired, "runs out");
    for (const timer of stopped) end(timer, "is stopped");
    for (const start of started) {
      end(start.timer, "is started afresh");
      // Runs of one name share a track unless they overlap.
      const own = tracks.get(actor) ?? [];
      const name = ownName(step, start.timer).replace(/\[.*/, "");
      const isFree = (other: string): boolean =>
        !running.has(other) && ownName(step, other).replace(/\[.*/, "") === name;
      const track = own.some(isFree) ? own.findIndex(isFree) : own.length;
      tracks.set(actor, own.toSpliced(track, 1, start.timer));
      bars.push({ start, name, from: at, to: trace.length - 1, ending: "is still running", track });
      running.set(start.timer, bars[bars.length - 1]);
    }
  }
  return bars;
}

/** `top` and `bottom` are the heights of its first step and its last. A cap says that it ran out. */
export function drawBar({ start, ending }: TimerBar, color: string, left: number, top: number, bottom: number): Markup {
  const cap =
    ending === "runs out" &&
    html`<rect class="cap" x="${left - 1.5}" y="${bottom - 3}" width="${BAR_WIDTH + 3}" height="3"/>`;
  return html`<g class="timer" fill="${color}"><title>${start.timer} is started for ${start.duration}${dueTimes(start)}, and ${ending}</title>
<rect x="${left}" y="${top}" width="${BAR_WIDTH}" height="${Math.max(1, bottom - top)}"/>${cap}</g>`;
}
