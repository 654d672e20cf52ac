/** Puts the calls of an execution in the protocol's own words. */
import { sortedAsShown } from "../model/call-wording.js";
import type { Instance } from "../model/instance.js";
import { monitorOf } from "../model/objects/monitor.js";
import type { CallMark, ConsistencyProperty, Type } from "../model/protocol.js";
import type { Call, CallEvent, CallTimeline, Step } from "../model/trace.js";
import { toValue } from "./spelling.js";

/** A mark that a step made, with the values of its operands. */
export interface Marked {
  readonly mark: CallMark;
  readonly operands: readonly number[];
}

export function describeMark(instance: Instance, { mark, operands }: Marked): CallEvent[] {
  const monitor = monitorOf(instance, mark.specification);
  const { encoding } = monitor;
  const [{ ended, possible }, values] = [monitor.marking(mark, operands), operands.slice(2)];
  const eventOf = (kind: CallEvent["kind"], call: number): CallEvent => {
    const operation = encoding.operationOf(call);
    return {
      kind,
      object: mark.specification.objects.find(({ operations }) => operations.includes(operation))?.name as string,
      operation: operation.name,
      arguments: encoding.argumentsOf(call).map((raw, at) => toValue(operation.parameters[at].type, raw)),
    };
  };
  if (mark.kind !== "respond")
    return [
      ...(ended ? [eventOf("abandon", ended)] : []),
      ...(mark.kind === "invoke" ? [eventOf("invoke", encoding.call(mark.operation, values))] : []),
    ];
  if (!ended) return [];
  const operation = encoding.operationOf(ended);
  const { result } = operation;
  // A response of another operation's type is shown as that.
  const at = Math.max(0, mark.operations.indexOf(operation));
  const allowed = [...possible].map(([{ name }, results]) => [
    name,
    result ? sortedAsShown(results.map((raw) => toValue(result, raw))) : [],
  ]);
  return [
    {
      ...eventOf("respond", ended),
      ...(result && at < values.length && { response: toValue(mark.operations[at].result as Type, values[at]) }),
      ...(possible.size > 0 && { possible: Object.fromEntries(allowed) }),
    },
  ];
}

/** The calls up to the response that breaks the property, if one does. */
export function timelineOf(instance: Instance, trace: readonly Step[], property: string): { timeline?: CallTimeline } {
  const events = trace.flatMap(({ actor, step, calls = [] }) => calls.map((event) => ({ ...event, actor, step })));
  const last = events.findIndex(({ possible = {} }) => Object.hasOwn(possible, property));
  if (last < 0) return {};
  const { object, possible = {} } = events[last];
  const [calls, latest]: [Call[], Map<string, Call>] = [[], new Map()];
  for (const { kind, actor, step, ...event } of events.slice(0, last + 1).filter((each) => each.object === object)) {
    if (kind === "invoke" || !latest.has(actor)) {
      const call: Call = { process: actor, operation: event.operation, arguments: event.arguments };
      if (kind === "invoke") calls.push(Object.assign(call, { start: step }));
      else calls.unshift(call);
      latest.set(actor, call);
    }
    if (kind === "respond")
      Object.assign(latest.get(actor) as Call, { end: step }, "response" in event && { response: event.response });
  }
  const unexplained = calls.indexOf(latest.get(events[last].actor) as Call);
  const { kind: consistency } = instance.protocol.consistency.find(
    ({ name }) => name === property,
  ) as ConsistencyProperty;
  return {
    timeline: { object, consistency, unit: "step", calls, omittedCalls: 0, unexplained, possible: possible[property] },
  };
}
