/** Draws a trace as SVG: a row for each step, a lane for each process, and an arrow from each send to its use. */
import { FAULTS } from "../../model/faults.js";
import { type Step, showAddressed, showBindings, showValue } from "../../model/trace.js";
import { type Arrow, type Drawable, sequenceOf } from "../sequence.js";
import { headline, showTime } from "../steps.js";
import { html, type Markup } from "./markup.js";
import { BAR_WIDTH, drawBar, TRACK_WIDTH, timerBars } from "./timer-bars.js";

export interface Diagram {
  width: number;
  headerHeight: number;
  height: number;
  header: Markup;
  body: Markup;
}

/** Okabe and Ito's palette, which colour-blind readers can tell apart; red is kept for the violation. */
const MESSAGE_COLORS = ["#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666"];
const TIMER_COLORS = ["#8e6bbf", "#b8860b", "#2a9d9d", "#8c564b", "#7a8b2e"];
const CHARACTER_WIDTH = 7.3;
const LONGEST_CAPTION = 58;
const LANES_WIDTH = 520;
const LEGEND_HEIGHT = 20;

const LABEL_CHARACTER_WIDTH = 6.1;
const LONGEST_LABEL = 72;

const clipped = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** Shorter than the step's headline: a message's fields are on its arrow. */
function caption(step: Step): string {
  const brief = step.fault
    ? `FAULT: ${FAULTS[step.fault].caption(step)}`
    : step.received && `gets ${step.received.name}`;
  return clipped(`${step.actor} ${brief ?? headline(step)}`, LONGEST_CAPTION);
}

/** The fields of the message that a step receives, or those on which all that it counts agree. */
function fieldLabel({ received, counted, sent, fault }: Step): string {
  const [first, ...others] = received ? [received] : fault ? sent : counted;
  if (!first || others.some(({ name }) => name !== first.name)) return "";
  const shared = Object.entries(first.fields).filter(([name, value]) =>
    others.every(({ fields }) => showValue(fields[name]) === showValue(value)),
  );
  return clipped(showBindings(Object.fromEntries(shared)), LONGEST_LABEL);
}

export function drawDiagram(counterexample: Drawable): Diagram {
  const { trace, lanes, arrows, decisive } = sequenceOf(counterexample);
  const captions = trace.map(caption);
  const rowHeight = trace.length > 40 ? 18 : 28;
  const times = trace.map(({ time }) => (time === undefined ? "" : showTime(time)));
  const longestTime = Math.max(0, ...times.map(({ length }) => length));
  const timesWidth = longestTime > 0 ? 10 + Math.ceil(CHARACTER_WIDTH * Math.max("time".length, longestTime)) : 0;
  const bars = timerBars(trace);
  const barsWidth = TRACK_WIDTH * Math.max(0, ...bars.map(({ track }) => track + 1));
  const margin = 48 + timesWidth + Math.ceil(CHARACTER_WIDTH * Math.max(20, ...captions.map(({ length }) => length)));

  const roles = [...new Set(lanes.map((lane) => lane.split(" ")[0]))];
  const membersOf = (role: string): string[] => lanes.filter((lane) => lane.split(" ")[0] === role);
  const pitch = Math.max(barsWidth > 0 ? barsWidth + 24 : 9, Math.min(72, LANES_WIDTH / (lanes.length + roles.length)));
  const positions = new Map<string, number>();
  let width = margin + barsWidth;
  const titles = roles.map((role) => {
    const members = membersOf(role);
    const span = Math.max(members.length * pitch, role.length * CHARACTER_WIDTH + 12);
    const left = width;
    for (const [at, lane] of members.entries())
      positions.set(lane, Math.round(left + (span * (at + 0.5)) / members.length));
    width += Math.ceil(span) + 14;
    const stride = Math.ceil(22 / (span / members.length));
    const numbers = members.map(
      (lane, at) =>
        at % stride === 0 && html`<text class="member" x="${positions.get(lane)}" y="56">${lane.split(" ")[1]}</text>`,
    );
    return html`<text class="role" x="${left + span / 2}" y="38">${role}</text><path class="brace" d="M${left + 3} 43h${span - 6}"/>${numbers}`;
  });

  const names = [...new Set(arrows.map(({ message }) => message.name))];
  const colorOf = (name: string): string => MESSAGE_COLORS[names.indexOf(name) % MESSAGE_COLORS.length];
  const timers = [...new Set(bars.map(({ name }) => name))];
  const timerColor = (name: string): string => TIMER_COLORS[timers.indexOf(name) % TIMER_COLORS.length];
  let legendEnd = 8;
  const legendEntry = (symbol: Markup, label: string): Markup => {
    const left = legendEnd;
    legendEnd += 40 + Math.ceil(label.length * CHARACTER_WIDTH);
    return html`<g transform="translate(${left + 10} 12)">${symbol}<text x="16" y="4">${label}</text></g>`;
  };
  const legend = [
    ...names.map((name) => legendEntry(html`<path d="M-10 0h20" stroke="${colorOf(name)}" stroke-width="3"/>`, name)),
    trace.some(({ counted, fault }) => counted.length > 0 && !fault) &&
      legendEntry(html`<circle class="quorum" r="6"/>`, "quorum"),
    trace.some(({ fault }) => fault && fault !== "crash") && legendEntry(FAULT_MARK, "fault"),
    trace.some(({ fault }) => fault === "crash") && legendEntry(CRASH_MARK, "crash"),
    counterexample.loopStart &&
      legendEntry(html`<g class="loop"><rect x="-9" y="-6" width="18" height="12" rx="4"/></g>`, "repeats for ever"),
    counterexample.property !== undefined &&
      legendEntry(html`<circle class="decisive" r="6"/>`, `breaks ${counterexample.property}`),
  ];
  width = Math.max(width, legendEnd);
  legendEnd = 8;
  const timerLegend = timers.map((name) =>
    legendEntry(
      html`<rect x="2" y="-7" width="${BAR_WIDTH}" height="14" fill="${timerColor(name)}"/>`,
      `timer ${name}`,
    ),
  );
  const secondRow = timers.length > 0 ? LEGEND_HEIGHT : 0;
  width = Math.max(width, legendEnd);

  const x = (at: number): number => positions.get(trace[at].actor) as number;
  const y = (at: number): number => Math.round((at + 0.5) * rowHeight);
  const height = trace.length * rowHeight + 4;
  const radius = Math.min(9, rowHeight / 2);
  const drawArrow = ({ message, sentAt, seenAt }: Arrow): Markup => {
    const [dx, dy] = [x(seenAt) - x(sentAt), y(seenAt) - y(sentAt)];
    // A message to oneself would hide on the lane, so it bows out.
    const bow = dx === 0 ? 18 : 0;
    const angle = ((Math.atan2(bow ? dy / 2 : dy, dx - bow) * 180) / Math.PI).toFixed(1);
    const tip = trace[seenAt].counted.length > 0 || decisive.has(seenAt) ? radius + 1 : 4;
    return html`<g class="arrow" data-sent="${sentAt}" data-seen="${seenAt}" stroke="${colorOf(message.name)}" fill="${colorOf(message.name)}">
<title>${showAddressed(message)}</title><path fill="none" d="M${x(sentAt)} ${y(sentAt)}q${dx / 2 + bow} ${dy / 2} ${dx} ${dy}"/>
<path d="M${-tip} 0l-7 -2.5v5z" transform="translate(${x(seenAt)} ${y(seenAt)}) rotate(${angle})"/></g>`;
  };
  const drawMark = (step: Step, at: number): Markup => {
    const seen = arrows.filter(({ seenAt, message }) => seenAt === at && message !== step.received).length;
    const kind = [seen > 0 && "quorum", decisive.has(at) && "decisive"].filter(Boolean).join(" ");
    const dot = html`<circle class="${kind || "event"}" r="${kind ? radius : 3.5}"/>${seen > 0 && html`<text class="count" y="3.5">${seen}</text>`}`;
    return html`<g transform="translate(${x(at)} ${y(at)})">${step.fault === "crash" ? CRASH_MARK : step.fault ? FAULT_MARK : dot}</g>`;
  };
  // One label for each row, beside the arrows' tips, so that no two can overlap.
  const labels = trace.map((step, at) => {
    const text = fieldLabel(step);
    const length = Math.ceil(text.length * LABEL_CHARACTER_WIDTH);
    const fitsRight = x(at) + radius + 4 + length <= width;
    const left = !fitsRight && x(at) - radius - 4 - length >= margin ? x(at) - radius - 4 - length : x(at) + radius + 4;
    width = Math.max(width, left + length + 4);
    return text && html`<text class="fields" x="${left}" y="${y(at) + radius}">${text}</text>`;
  });
  const rows = trace.map(
    (step, at) => html`<g class="row${decisive.has(at) && " broken"}${step.fault && " faulty"}" data-step="${at}">
<rect y="${at * rowHeight}" width="${width}" height="${rowHeight}"/><text class="number" x="30" y="${y(at) + 4}">${step.step}</text>
${times[at] && html`<text class="number" x="${30 + timesWidth}" y="${y(at) + 4}">${times[at]}</text>`}<text x="${38 + timesWidth}" y="${y(at) + 4}">${captions[at]}</text></g>`,
  );
  const lifelines = [...positions].map(([lane, position]) => {
    const crash = trace.findIndex(({ actor, fault }) => actor === lane && fault === "crash");
    return html`<path class="lane" d="M${position} 0v${crash < 0 ? height : y(crash)}"/>`;
  });
  const drawnBars = bars.map((bar) => {
    const left = x(bar.from) - radius - TRACK_WIDTH * (bar.track + 1);
    const bottom = bar.ending === "is still running" ? height : y(bar.to) - 1;
    return drawBar(bar, timerColor(bar.name), left, y(bar.from) + 1, bottom);
  });
  const timeTitle = timesWidth > 0 && html`<text class="number" x="${30 + timesWidth}" y="56">time</text>`;
  const { loopStart } = counterexample;
  const loop =
    loopStart &&
    html`<g class="loop"><title>These steps repeat for ever</title><rect x="8" y="${(loopStart - 1) * rowHeight + 1}" width="${width - 10}" height="${(trace.length - loopStart + 1) * rowHeight - 1}" rx="8"/>
<path d="M8 ${y(loopStart - 1) - 4}l-5 9h10z"/></g>`;
  return {
    width,
    height,
    headerHeight: 62 + secondRow,
    header:
      secondRow > 0
        ? html`${legend}<g transform="translate(0 ${secondRow})">${timerLegend}${timeTitle}${titles}</g>`
        : html`${legend}${timeTitle}${titles}`,
    body: html`${rows}${loop}${lifelines}${drawnBars}${arrows.map(drawArrow)}${trace.map(drawMark)}${labels}`,
  };
}

const FAULT_MARK = html`<path class="fault" d="M0 -8l8 8l-8 8l-8 -8z"/>`;
const CRASH_MARK = html`<path class="crash" d="M-6 -6l12 12m0 -12l-12 12"/>`;
