/** Draws a trace as SVG: a row for each step, a lane for each process, and an arrow from each send to its use. */
import { type Step, showAddressed } from "../../model/trace.js";
import { type Arrow, type Drawable, sequenceOf } from "../sequence.js";
import { showTime } from "../steps.js";
import { CHARACTER_WIDTH, captionOf, drawLines, LINE_HEIGHT, labelOf, widthOf } from "./diagram-text.js";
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
/** Shrunk as far as it may be, this fits beside the other panels in a window of 1280 px. Only lanes can widen it. */
const USUAL_WIDTH = 680;
const LEGEND_HEIGHT = 20;

/** `brokenAfter` is for a trace that goes on past its violation. */
export function drawDiagram(counterexample: Drawable & { brokenAfter?: number }): Diagram {
  const { trace, lanes, arrows } = sequenceOf(counterexample);
  const { decisive } = sequenceOf({ ...counterexample, trace: trace.slice(0, counterexample.brokenAfter) });
  const captions = trace.map(captionOf);
  const rowHeight = trace.length > 40 ? 18 : 28;
  const times = trace.map(({ time }) => (time === undefined ? "" : showTime(time)));
  const longestTime = Math.max(0, ...times.map(({ length }) => length));
  const timesWidth = longestTime > 0 ? 10 + Math.ceil(CHARACTER_WIDTH * Math.max("time".length, longestTime)) : 0;
  const bars = timerBars(trace);
  const barsWidth = TRACK_WIDTH * Math.max(0, ...bars.map(({ track }) => track + 1));
  const captionEnds = captions.map((lines) => 48 + timesWidth + widthOf(lines));
  const margin = Math.max(200, ...captionEnds);

  const roles = [...new Set(lanes.map((lane) => lane.split(" ")[0]))];
  const membersOf = (role: string): string[] => lanes.filter((lane) => lane.split(" ")[0] === role);
  const evenPitch = (USUAL_WIDTH - margin - barsWidth) / (lanes.length + roles.length);
  const pitch = Math.max(barsWidth > 0 ? barsWidth + 24 : 9, Math.min(72, evenPitch));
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
  const mostWidth = Math.max(width, USUAL_WIDTH);
  let [legendEnd, legendTop] = [8, 0];
  const legendEntry = (symbol: Markup, label: string): Markup => {
    const length = 40 + widthOf([label]);
    if (legendEnd > 8 && legendEnd + length > mostWidth) [legendEnd, legendTop] = [8, legendTop + LEGEND_HEIGHT];
    const left = legendEnd;
    legendEnd += length;
    width = Math.max(width, legendEnd);
    return html`<g transform="translate(${left + 10} ${legendTop + 12})">${symbol}<text x="16" y="4">${label}</text></g>`;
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
    ...timers.map((name) =>
      legendEntry(
        html`<rect x="2" y="-7" width="${BAR_WIDTH}" height="14" fill="${timerColor(name)}"/>`,
        `timer ${name}`,
      ),
    ),
  ];

  const x = (at: number): number => positions.get(trace[at].actor) as number;
  const radius = Math.min(9, rowHeight / 2);
  // One label for each row, beside the arrows' tips, so that no two can overlap.
  const labels = trace.map((step, at) =>
    labelOf(step, [captionEnds[at], x(at) - radius - 4], [x(at) + radius + 4, mostWidth - 4]),
  );
  width = Math.max(width, ...labels.map(({ right }) => right + 4));
  const tops = [0];
  for (const [at, { lines }] of labels.entries())
    tops.push(tops[at] + rowHeight + LINE_HEIGHT * (Math.max(lines.length, captions[at].length) - 1));
  const y = (at: number): number => tops[at] + rowHeight / 2;
  const height = tops[trace.length] + 4;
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
    const seen = step.quorum ?? step.counted.length;
    const kind = [seen > 0 && "quorum", decisive.has(at) && "decisive"].filter(Boolean).join(" ");
    const dot = html`<circle class="${kind || "event"}" r="${kind ? radius : 3.5}"/>${seen > 0 && html`<text class="count" y="3.5">${seen}</text>`}`;
    return html`<g transform="translate(${x(at)} ${y(at)})">${step.fault === "crash" ? CRASH_MARK : step.fault ? FAULT_MARK : dot}</g>`;
  };
  const drawnLabels = labels.map(
    ({ lines, left }, at) =>
      lines.length > 0 && html`<text class="fields" y="${y(at) + radius}">${drawLines(lines, left)}</text>`,
  );
  const rows = trace.map(
    (step, at) => html`<g class="row${decisive.has(at) && " broken"}${step.fault && " faulty"}" data-step="${at}">
<rect y="${tops[at]}" width="${width}" height="${tops[at + 1] - tops[at]}"/><text class="number" x="30" y="${y(at) + 4}">${step.step}</text>
${times[at] && html`<text class="number" x="${30 + timesWidth}" y="${y(at) + 4}">${times[at]}</text>`}<text y="${y(at) + 4}">${drawLines(captions[at], 38 + timesWidth)}</text></g>`,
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
    html`<g class="loop"><title>These steps repeat for ever</title><rect x="8" y="${tops[loopStart - 1] + 1}" width="${width - 10}" height="${tops[trace.length] - tops[loopStart - 1] - 1}" rx="8"/>
<path d="M8 ${y(loopStart - 1) - 4}l-5 9h10z"/></g>`;
  return {
    width,
    height,
    headerHeight: 62 + legendTop,
    header: html`${legend}<g transform="translate(0 ${legendTop})">${timeTitle}${titles}</g>`,
    body: html`${rows}${loop}${lifelines}${drawnBars}${arrows.map(drawArrow)}${trace.map(drawMark)}${drawnLabels}`,
  };
}

const FAULT_MARK = html`<path class="fault" d="M0 -8l8 8l-8 8l-8 -8z"/>`;
const CRASH_MARK = html`<path class="crash" d="M-6 -6l12 12m0 -12l-12 12"/>`;
