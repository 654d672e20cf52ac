/** Executions, as engines find them and as people read them. */
import type { GroundAction } from "./grounding.js";
import type { Fault, Local } from "./protocol.js";

/** The value of a local: a number, or the elements of a chosen set. */
export type LocalValue = number | number[];

/** One step, as an engine reports it. */
export interface Move extends GroundAction {
  choices: Map<Local, LocalValue>;
}

/** One array of cells for each of the protocol's tables. */
export type State = Int32Array[];

/** An execution, as an engine reports it. */
export interface Path {
  /** Needed only if the protocol has several initial states. */
  start?: State;
  moves: Move[];
}

/** A set, unless it has a shape. JSON leaves that out, since a reader knows it from the type. A map holds pairs, and one with only zeros may say what `all` its values are. */
export type Items = Value[] & { shape?: "list" | "tuple" | "map"; all?: Value };

/** Sort elements are numbers from 1, enum values are their names, `none` is `null`, and a record is an object. */
export type Value = number | boolean | string | null | Items | { [field: string]: Value };

export interface TraceMessage {
  name: string;
  fields: Record<string, Value>;
  /** Process names, such as "Acceptor 2". */
  from?: string;
  to?: string;
}

export interface Change {
  /** As a property would name it, such as "Acceptor[2].promised". */
  variable: string;
  before: Value;
  after: Value;
}

export interface TimerStart {
  /** As a property would name it, such as "Node[2].lease". */
  timer: string;
  duration: number;
  /** The first and the last time at which it can run out. Absent if the step has no time. */
  earliest?: number;
  latest?: number;
}

/** What a step did to its process's open call. */
export interface CallEvent {
  kind: "invoke" | "respond" | "abandon";
  object: string;
  operation: string;
  arguments: Value[];
  /** Absent if the operation returns nothing, or the process gave nothing. */
  response?: Value;
  /** For each property that the response breaks, the responses that it would have allowed. */
  possible?: Record<string, Value[]>;
}

/** A call from its start to its end. Those count steps in a trace, and lines in a history. */
export interface Call {
  process: string;
  operation: string;
  arguments: Value[];
  /** Absent if it lies before the steps that are shown. */
  start?: number;
  /** Absent if it got no response, and so may take effect at any later time. */
  end?: number;
  response?: Value;
}

/** The calls around a response that no order explains. */
export interface CallTimeline {
  object: string;
  consistency: "linearizable" | "sequential";
  unit: "step" | "line";
  /** In a history with independent keys, the one that these calls are about. */
  key?: Value;
  /** In the order of their starts. */
  calls: Call[];
  /** The calls that came before, and are left out. */
  omittedCalls: number;
  /** A position in `calls`. */
  unexplained: number;
  /** Responses that some order explains. There are none if the operation could not have taken effect at all. */
  possible: Value[];
  /** There may be other such responses. */
  mayBeMore?: true;
}

export interface Step {
  /** Counts from 1. */
  step: number;
  /** In a protocol with timers: a real time at which the step can happen, given all the other steps of its trace. */
  time?: number;
  /** A process name, such as "Acceptor 2", or "network". */
  actor: string;
  /** The rule that fired, such as "Acceptor.prepare". */
  action: string;
  /** The rule's parameters, with the member that acted as `self`. */
  arguments: Record<string, Value>;
  choices: Record<string, Value>;
  fault?: Fault;
  /** For a restart inside a rule: the rule, and the line of the `sync` at which it came. */
  interrupted?: { rule: string; line: number };
  /** For a restart, what each buffered variable came back as, before any `on restart` ran. */
  recovered?: Record<string, Value>;
  /** For a reset, the two processes whose connection broke. */
  between?: [string, string];
  /** What a reset or a restart dropped from a connection, or what the step sent over a broken one. */
  dropped?: TraceMessage[];
  received?: TraceMessage;
  /** Messages that the rule counted or inspected without consuming them. */
  counted: TraceMessage[];
  /** How many it counted, if that is not the number of those messages. */
  quorum?: number;
  sent: TraceMessage[];
  changes: Change[];
  /** The timer that ran out in the step, those that it stopped, and those that it started. */
  expired?: string;
  stopped?: string[];
  started?: TimerStart[];
  calls?: CallEvent[];
}

/** Why a property is false in a state. */
export interface Witness {
  /** Values of the property's outermost `forall` variables. */
  bindings: Record<string, Value>;
  /** The variables that the property read with those bindings. */
  values: Record<string, Value>;
  /** The messages that it found with those bindings. */
  messages: TraceMessage[];
  /** For a value out of range: what went wrong, and where. */
  problem?: string;
  /** For a progress property, whose bindings are its parameters. */
  stall?: Stall;
  /** For `linearizable` and `sequential`. */
  timeline?: CallTimeline;
}

/** What holds an execution up, in the state where its trace ends. */
export interface Stall {
  kind: "recoverable" | "eventually";
  crashed: string[];
  /** For each live process, the rule that comes closest to firing. */
  waiting: { process: string; rule: string; reason: string }[];
  /** A sort whose last element is all that stops some rule. */
  exhausted?: string;
}

/** An execution, as people read it. */
export interface Trace {
  /** The values that variables with a free choice of them started with. */
  initial?: Record<string, Value>;
  trace: Step[];
}

export interface Counterexample extends Trace {
  property: string;
  witness: Witness;
  /** For a progress property: after this many steps its `when` holds, and its goal is never met again. */
  stuckAfter?: number;
  /** The steps from this one to the last repeat for ever. */
  loopStart?: number;
}

/** The counterexample in a larger object. */
export const counterexampleOf = ({
  property,
  initial,
  trace,
  witness,
  stuckAfter,
  loopStart,
}: Counterexample): Counterexample => ({
  property,
  ...(initial && { initial }),
  trace,
  witness,
  ...(stuckAfter !== undefined && { stuckAfter }),
  ...(loopStart !== undefined && { loopStart }),
});

/** As it would be after a trip through JSON: without the marks that tell a list from a set. */
export const plain = <Data>(data: Data): Data => JSON.parse(JSON.stringify(data));

/** `select` gets the texts of a collection's items. */
function spell(value: Value, select: (texts: string[], items: Items) => string[]): string {
  if (typeof value !== "object" || value === null) return String(value ?? "none");
  const inner = (item: Value): string => spell(item, select);
  if (!Array.isArray(value))
    return `(${Object.entries(value)
      .map(([name, held]) => `${name}: ${inner(held)}`)
      .join(", ")})`;
  if (value.all !== undefined) return `{all: ${inner(value.all)}}`;
  const texts = value.map((item) => (value.shape === "map" ? (item as Value[]).map(inner).join(": ") : inner(item)));
  const [open, close] = value.shape === "list" ? "[]" : value.shape === "tuple" ? "()" : "{}";
  return open + (value.shape === "tuple" ? texts : select(texts, value)).join(", ") + close;
}

export const showValue = (value: Value): string => spell(value, (texts) => texts);

/** A collection with more characters than the first is cut to about the second. */
const [LONG_VALUE, KEPT_CHARACTERS] = [120, 60];

/** A long collection shows only its last items, or those from where it first differs from `other`. */
export function showBriefly(value: Value, other?: Value): string {
  return spell(value, (texts, items) => {
    const { length } = texts.join(", ");
    const kept = Math.ceil((texts.length * KEPT_CHARACTERS) / length);
    if (length <= LONG_VALUE || texts.length <= kept + 2) return texts;
    const rival = items === value && Array.isArray(other) ? other : items;
    const differs = items.findIndex((item, at) => JSON.stringify(item) !== JSON.stringify(rival[at]));
    const start = Math.min(differs < 0 ? Infinity : differs, texts.length - kept);
    const more = (amount: number): string[] => (amount > 0 ? [`... ${amount} more`] : []);
    return [...more(start), ...texts.slice(start, start + kept), ...more(texts.length - start - kept)];
  });
}

/** A rule that binds a name twice stores the second as "name#2". People see it as the file spells it. */
export const showName = (name: string): string => name.replace(/#\d+$/, "");

export function showBindings(bindings: Record<string, Value>, separator = ": "): string {
  return Object.entries(bindings)
    .map(([name, value]) => showName(name) + separator + showBriefly(value))
    .join(", ");
}

/** The notice of a reset has its brackets already. */
export const showMessage = ({ name, fields }: TraceMessage): string =>
  name.startsWith("(") ? name : `${name}(${showBindings(fields)})`;

export function showAddressed(message: TraceMessage): string {
  return showMessage(message) + (message.from ? ` from ${message.from}` : "") + (message.to ? ` to ${message.to}` : "");
}

/** The rule, with the arguments that the step gives it. */
export function showCall(rule: string, step: Pick<Step, "arguments">): string {
  const own = Object.entries(step.arguments).filter(([name]) => name !== "self");
  return own.length > 0 ? `${rule}(${showBindings(Object.fromEntries(own))})` : rule;
}
