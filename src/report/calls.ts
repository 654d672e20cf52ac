/** Calls as a timeline, with a row for each. */

import { abridged, showCallValue, showInvocation, showProcess } from "../model/call-wording.js";
import { printable } from "../model/errors.js";
import type { Call, CallTimeline } from "../model/trace.js";
import { plural } from "../model/wording.js";
import { type Colors, table } from "./text.js";

export interface CallRow {
  readonly process: string;
  readonly call: string;
  /** Its steps or lines. */
  readonly span: string;
  /** Positions among all the starts and ends. Where a call has no start or no end, it runs to the edge. */
  readonly from: number;
  readonly to: number;
  readonly hasStart: boolean;
  readonly hasEnd: boolean;
  readonly isUnexplained: boolean;
}

const callText = (call: Call): string =>
  abridged(showInvocation(call) + (call.response === undefined ? "" : ` -> ${showCallValue(call.response)}`));

function spanText({ start, end }: Call, unit: string): string {
  if (end === undefined) return `from ${unit} ${start}, no response`;
  if (start === undefined) return `until ${unit} ${end}`;
  return start === end ? `${unit} ${end}` : `${unit}s ${start}-${end}`;
}

/** `columns` is one more than the last position. Only the order of the starts and ends matters, so they are evenly spaced. */
export function callRows({ calls, unit, unexplained }: CallTimeline): { rows: CallRow[]; columns: number } {
  // One step can end a call and start others. Those of one step come in the order of the calls.
  const events = calls
    .flatMap((call) => (["start", "end"] as const).map((side) => ({ call, side, time: call[side] ?? 0 })))
    .filter(({ time }) => time > 0)
    .sort((a, b) => a.time - b.time);
  const left = Number(calls.some(({ start }) => start === undefined));
  const columns = left + events.length + Number(calls.some(({ end }) => end === undefined));
  const rows = calls.map((call, at): CallRow => {
    const [from, to] = ["start", "end"].map((side) =>
      events.findIndex((each) => each.call === call && each.side === side),
    );
    return {
      process: showProcess(call),
      call: callText(call),
      span: spanText(call, unit),
      from: from < 0 ? 0 : left + from,
      to: to < 0 ? columns - 1 : left + to,
      hasStart: from >= 0,
      hasEnd: to >= 0,
      isUnexplained: at === unexplained,
    };
  });
  return { rows, columns };
}

export function timelineHeading({ object, key, omittedCalls }: CallTimeline): string {
  const subject = key === undefined ? object : `${object} under the key ${showCallValue(key)}`;
  return `The calls to ${subject}${omittedCalls > 0 ? `, leaving out ${plural(omittedCalls, "other")}` : ""}`;
}

/** With more positions than this, each is one character wide. */
const ROOMY_COLUMNS = 16;

export function timelineLines(timeline: CallTimeline, colors: Colors): string[] {
  const { rows, columns } = callRows(timeline);
  const width = columns > ROOMY_COLUMNS ? 1 : 3;
  const cells = rows.map(({ process, call, span, from, to, hasStart, hasEnd }) => {
    const inside = (hasEnd ? "-" : ".").repeat(width * (to - from) - 1);
    const bar = `${" ".repeat(width * from)}${hasStart ? "|" : "<"}${inside}${hasEnd ? "|" : ">"}`;
    return [process, call, bar, span].map((text) => printable(text).replaceAll("\n", " "));
  });
  return [
    `  ${printable(timelineHeading(timeline))}:`,
    ...table(cells).map((line, at) => (rows[at].isUnexplained ? colors.red(`  >${line.slice(1)}`) : `  ${line}`)),
  ];
}
