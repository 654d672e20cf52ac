/** The words in a row of a sequence diagram, wrapped to the room that they have. SVG wraps nothing by itself. */
import { FAULTS } from "../../model/faults.js";
import { type Step, showBindings, showValue } from "../../model/trace.js";
import { headline } from "../steps.js";
import { html, type Markup } from "./markup.js";

export const CHARACTER_WIDTH = 7.3;
export const LINE_HEIGHT = 13;
const LABEL_CHARACTER_WIDTH = 6.1;
const CAPTION_COLUMNS = 34;
/** The step's own panel has the rest. */
const MOST_LINES = 4;

export const widthOf = (lines: readonly string[], characterWidth = CHARACTER_WIDTH): number =>
  Math.ceil(characterWidth * Math.max(0, ...lines.map((line) => line.trimEnd().length)));

/** Breaks after a comma if it can, so that a name stays with its value. Each line keeps the space at its end. */
function wrapped(text: string, columns: number): string[] {
  const lines: string[] = [];
  let rest = text;
  while (rest.length > columns) {
    if (lines.length === MOST_LINES - 1) return [...lines, `${rest.slice(0, columns - 1)}…`];
    const end = rest.lastIndexOf(", ", columns - 1) + 2;
    const cut = end > columns / 2 ? end : rest.lastIndexOf(" ", columns) + 1 || columns;
    lines.push(rest.slice(0, cut));
    rest = rest.slice(cut);
  }
  return rest ? [...lines, rest] : lines;
}

export const drawLines = (lines: readonly string[], left: number): Markup =>
  html`${lines.map((line, at) => html`<tspan x="${left}" dy="${at > 0 ? LINE_HEIGHT : 0}">${line}</tspan>`)}`;

/** Shorter than the step's headline: a message's fields are on its arrow. */
export function captionOf(step: Step): string[] {
  const brief = step.fault
    ? `FAULT: ${FAULTS[step.fault].caption(step)}`
    : step.received && `gets ${step.received.name}`;
  return wrapped(`${step.actor} ${brief ?? headline(step)}`, CAPTION_COLUMNS);
}

/** The fields of the message that a step receives, or those on which all that it counts agree. */
function sharedFields({ received, counted, sent, fault }: Step): string {
  const [first, ...others] = received ? [received] : fault ? sent : counted;
  if (!first || others.some(({ name }) => name !== first.name)) return "";
  const shared = Object.entries(first.fields).filter(([name, value]) =>
    others.every(({ fields }) => showValue(fields[name]) === showValue(value)),
  );
  return showBindings(Object.fromEntries(shared));
}

type Room = readonly [left: number, right: number];

/** It goes after the step's mark, unless it has to be wrapped there and has more room before it. */
export function labelOf(step: Step, before: Room, after: Room): { lines: string[]; left: number; right: number } {
  const text = sharedFields(step);
  const columnsIn = ([left, right]: Room): number => Math.floor((right - left) / LABEL_CHARACTER_WIDTH);
  const room = columnsIn(after) >= Math.min(text.length, columnsIn(before)) ? after : before;
  const lines = wrapped(text, columnsIn(room));
  const length = widthOf(lines, LABEL_CHARACTER_WIDTH);
  const left = room === after ? after[0] : before[1] - length;
  return { lines, left, right: left + length };
}
