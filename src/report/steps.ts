/** A step in words, for the terminal and for pages. */
import { showInvocation, whyUnexplained } from "../model/call-wording.js";
import { groupBy } from "../model/collections.js";
import { FAULTS } from "../model/faults.js";
import type { Counterexample } from "../model/trace.js";
import {
  type CallEvent,
  type Step,
  showBindings,
  showBriefly,
  showCall,
  showMessage,
  showValue,
  type TimerStart,
  type TraceMessage,
  type Value,
  type Witness,
} from "../model/trace.js";

export const ruleOf = (action: string): string => action.slice(action.indexOf(".") + 1);

/** A variable of the process that acts, without that process. */
export function ownName({ actor }: Step, variable: string): string {
  const own = `${actor.replace(/ (\d+)$/, "[$1]")}.`;
  return variable.startsWith(own) ? variable.slice(own.length) : variable;
}

/** To three decimal places at most. */
export const showTime = (time: number): string => String(Math.round(time * 1000) / 1000);

/** As the end of a sentence about the start. */
export function dueTimes({ earliest, latest }: TimerStart): string {
  if (earliest === undefined || latest === undefined) return "";
  return earliest === latest
    ? `, due at ${showTime(latest)}`
    : `, due from ${showTime(earliest)} to ${showTime(latest)}`;
}

/** A notice is named as in "(reset peer)". */
const NOTICE = "(reset ";
const isNotice = ({ name }: TraceMessage): boolean => name.startsWith(NOTICE);
const connectionOf = ({ name }: TraceMessage): string => name.slice(NOTICE.length, -1);

export function headline(step: Step): string {
  const rule = ruleOf(step.action);
  if (step.fault) return `FAULT: ${(FAULTS[step.fault].headline ?? FAULTS[step.fault].caption)(step)}`;
  if (step.expired) return `timer ${ownName(step, step.expired)} runs out`;
  if (step.received && isNotice(step.received))
    return `learns that its connection ${connectionOf(step.received)} to ${step.received.from} broke`;
  if (step.received) {
    const { name, from } = step.received;
    return `receives ${showMessage(step.received)}${from ? ` from ${from}` : ""}${rule === name ? "" : `, as ${rule}`}`;
  }
  return showCall(rule, step);
}

/** "Acceptor 1, 2, 5-9" for processes of one role. */
export function listProcesses(names: string[]): string {
  const [role, first] = names[0].split(" ");
  if (first === undefined) return role;
  const members = [...new Set(names.map((name) => Number(name.split(" ")[1])))].sort((a, b) => a - b);
  const runs: number[][] = [];
  for (const member of members) {
    if (runs.at(-1)?.at(-1) === member - 1) runs[runs.length - 1].push(member);
    else runs.push([member]);
  }
  return `${role} ${runs.map((run) => (run.length > 2 ? `${run[0]}-${run.at(-1)}` : run.join(", "))).join(", ")}`;
}

/** One line for each distinct message, listing everyone at one end of it. */
export function groupMessages(messages: TraceMessage[], end: "from" | "to", withOtherEnd = false): string[] {
  const other = end === "from" ? "to" : "from";
  const groups = new Map<string, string[]>();
  for (const message of messages) {
    const text = showMessage(message) + (withOtherEnd && message[other] ? ` ${other} ${message[other]}` : "");
    groups.set(text, (groups.get(text) ?? []).concat(message[end] ?? []));
  }
  return [...groups].map(([text, parties]) => (parties.length > 0 ? `${text} ${end} ${listProcesses(parties)}` : text));
}

function callEffect(event: CallEvent): [verb: string, text: string] {
  const call = `${event.object}.${showInvocation(event)}`;
  if (event.kind === "respond")
    return ["ends", event.response === undefined ? call : `${call} -> ${showValue(event.response)}`];
  return event.kind === "invoke" ? ["calls", call] : ["drops", `its call ${call}, which may still take effect`];
}

/** What the step did, as pairs of a verb and its object. */
export function effects(step: Step): [verb: string, text: string][] {
  const lines = (verb: string, texts: string[]): [string, string][] => texts.map((text) => [verb, text]);
  const { expired, stopped = [], started = [] } = step;
  const timers = [expired, ...stopped, ...started.map(({ timer }) => timer)];
  // The fault counters add nothing to the headline.
  const changes = step.changes.filter(({ variable }) => !/(^|\.)\(/.test(variable) && !timers.includes(variable));
  const short = (variable: string): string => ownName(step, variable);
  // What a restart picked shows in what it recovers.
  const picks = Object.entries(step.choices).filter(([name]) => !name.startsWith("("));
  const recovered = Object.entries(step.recovered ?? {}).map(([variable, value]) => [short(variable), value]);
  const [notices, sent] = [true, false].map((wanted) => step.sent.filter((each) => isNotice(each) === wanted));
  const sends = lines("sends", groupMessages(sent, "to", step.fault === "duplicate"));
  const losses = lines("drops", step.fault ? groupMessages(step.dropped ?? [], "to", true) : []);
  return [
    ...lines("sees", step.fault && !FAULTS[step.fault].runsCommands ? [] : groupMessages(step.counted, "from")),
    ...lines("picks", picks.length > 0 ? [showBindings(Object.fromEntries(picks), " = ")] : []),
    // A restart can drop what the rule that it cuts off has just sent.
    ...(step.interrupted ? [...sends, ...losses] : [...losses, ...sends]),
    ...lines(
      "posts",
      notices.map((notice) => `a notice for ${notice.to} that its connection ${connectionOf(notice)} broke`),
    ),
    ...lines(
      "drops",
      step.fault ? [] : groupMessages(step.dropped ?? [], "to").map((text) => `${text}, as the connection is broken`),
    ),
    ...lines("finds", recovered.length > 0 ? [`on disk ${showBindings(Object.fromEntries(recovered), " = ")}`] : []),
    ...lines(
      "sets",
      changes.map(
        ({ variable, before, after }) =>
          `${short(variable)}: ${showBriefly(before, after)} -> ${showBriefly(after, before)}`,
      ),
    ),
    ...lines("stops", stopped.map(short)),
    ...lines(
      "starts",
      started.map((start) => `${short(start.timer)} for ${start.duration}${dueTimes(start)}`),
    ),
    ...(step.calls ?? []).map(callEffect),
  ];
}

/** The start of a sentence about the step, if it has a time. */
export const whenOf = ({ time }: Step): string => (time === undefined ? "" : `At ${showTime(time)}, `);

export const heading = (step: Step): string => `${step.step}. ${whenOf(step)}${step.actor} ${headline(step)}`;

export function brokenHeadline(property: string, { bindings, problem, timeline }: Witness): string {
  if (problem || timeline) return `${property} is broken: ${timeline ? whyUnexplained(timeline) : problem}`;
  return `${property} is broken${Object.keys(bindings).length > 0 ? ` for ${showBindings(bindings, " = ")}` : ""}`;
}

/** The variables that track faults are in no file, so they are put in words. */
function variableLine(name: string, value: Value): string {
  const [owner, variable] = name.split(".");
  if (variable === "(byzantine)") return `${owner} is ${value ? "Byzantine" : "correct"}`;
  if (variable === "(crashed)") return `${owner} ${value ? "has" : "has not"} crashed`;
  return variable === "(restarts)" ? `restarts of ${owner} so far: ${value}` : `${name} = ${showBriefly(value)}`;
}

export function stateLines(variables: Witness["values"], messages: TraceMessage[]): string[] {
  return [
    ...Object.entries(variables).map(([name, value]) => variableLine(name, value)),
    ...groupMessages(messages, "from", true),
  ];
}

/** Why a property is broken: what it read, and for a progress property what holds each process up. */
export function witnessLines({
  witness: { values, messages, stall },
  stuckAfter,
}: Pick<Counterexample, "witness" | "stuckAfter">): string[] {
  const read = stateLines(
    Object.fromEntries(Object.entries(values).filter(([name]) => !stall || !name.endsWith("(crashed)"))),
    messages,
  );
  if (!stall) return read;
  const since = stuckAfter ? `After step ${stuckAfter}` : "From the start";
  const byRole = (names: string[]): string =>
    [...groupBy(names, (name) => name.split(" ")[0]).values()].map(listProcesses).join(" and ");
  const alike = groupBy(stall.waiting, ({ rule, reason }) => `${rule}: ${reason}`);
  return [
    `${since}, its goal ${stall.kind === "recoverable" ? "is out of reach" : "is never met"}. At the end:`,
    ...read,
    ...(stall.crashed.length > 0 ? [`${byRole(stall.crashed)} crashed`] : []),
    ...[...alike].map(([text, all]) => `${byRole(all.map(({ process }) => process))}, closest to ${text}`),
    ...(stall.exhausted
      ? [
          `A rule is held up only because "next" gives none: the model has run out of ${stall.exhausted}. Use "when" to say that one is left.`,
        ]
      : []),
  ];
}
