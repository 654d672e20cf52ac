/** What a trace says about time. */
import type { Step } from "../../model/trace.js";
import type { Clocks, TimerEvents } from "./clocks.js";

export type NameOf = (clock: number) => string;

/** Times are shown to this many decimal places. */
const ROUNDING = 1e6;

const rounded = (time: number): number => Math.round(time * ROUNDING) / ROUNDING;

/** Without a `time`, it leaves out when a timer is due. */
export function describeEvents(
  clocks: Clocks,
  nameOf: NameOf,
  { expired, stopped, started }: TimerEvents,
  time?: number,
): Pick<Step, "time" | "expired" | "stopped" | "started"> {
  const starts = started.map(({ clock, duration }) => {
    const { shortest, longest } = clocks.spanOf(clocks.at(clock).timer, duration);
    const [earliest, latest] = [shortest, longest].map((ticks) =>
      rounded((time ?? 0) + Number(ticks) / Number(clocks.ticksPerUnit)),
    );
    return { timer: nameOf(clock), duration, ...(time !== undefined && { earliest, latest }) };
  });
  return {
    ...(time !== undefined && { time: rounded(time) }),
    ...(expired !== undefined && { expired: nameOf(expired) }),
    ...(stopped.length > 0 && { stopped: stopped.map(nameOf) }),
    ...(starts.length > 0 && { started: starts }),
  };
}
