/** The steps of a trace that is being followed, and how the code's own compare with them. */

import type { Variable } from "../../model/protocol.js";
import type { Step } from "../../model/trace.js";
import { wholeType } from "../../model/types.js";
import { cellName } from "../../semantics/describe.js";
import type { Event, LoggedMessage, Process } from "../logs/events.js";
import { BadLine, type Fields } from "../logs/fields.js";
import { matches } from "../machine/memory.js";
import { sendDifferences, valueDifference } from "../validation/differences.js";
import type { Execution, Executions } from "../validation/executions.js";
import { everyCell, everyLoggedCell } from "../validation/matching.js";
import type { Runner } from "./runner.js";
import { keptIn } from "./schedule.js";

/** Traces of earlier releases have only the first three. */
export type TraceStep = Pick<Step, "action" | "arguments" | "choices"> &
  Partial<Pick<Step, "received" | "counted" | "sent" | "changes">>;

/** It has one reading. */
export type TraceLine = Event & { counted: LoggedMessage[] | undefined; kept: number[] };

/** The step as a line, or why it is none. A trace of another model may speak of variables and messages that this one lacks. */
export function lineOf(step: TraceStep, { reader, instance, actors }: Runner): TraceLine | string {
  const action = instance.protocol.actions.find(({ name }) => name === step.action);
  if (!action) return `the model has no rule ${step.action}`;
  const actor = actors.processOf(action.role, action.self ? [Number(step.arguments.self)] : []).name;
  let problem = "";
  for (const known of [step, { action: step.action, arguments: step.arguments }] as TraceStep[]) {
    try {
      const event = reader.event({ ...known, actor }, "trace", 0);
      const counted = Array.isArray(known.counted)
        ? known.counted.map((each) => reader.observations.message({ ...each } as Fields))
        : undefined;
      return {
        ...event,
        readings: event.readings.filter((each) => each.action === action),
        counted,
        kept: keptIn(step.choices),
      };
    } catch (error) {
      if (!(error instanceof BadLine)) throw error;
      problem = error.message;
    }
  }
  return problem;
}

const isOwn = ({ role, isGhost, isInternal, tracks }: Variable, process: Process): boolean =>
  role === process.role && !isGhost && !isInternal && !tracks;

/** The actor's own cells that the trace's step changes, with their new values. */
function changedCells({ expressions }: Executions, { process, observed }: TraceLine): Map<string, number> {
  const cells = new Map<string, number>();
  const note = (variable: Variable, keys: number[], value: number): boolean =>
    Boolean(cells.set(cellName(variable, keys), value));
  for (const { variable, keys, after } of observed?.changes ?? [])
    if (isOwn(variable, process)) everyCell(expressions, variable, keys, after, note);
  return cells;
}

/** How a step of the code differs from the one in the trace that it stands for. */
export function differencesFrom(
  executions: Executions,
  { writes, effects, move }: Execution,
  line: TraceLine,
): string[] {
  const { process, observed } = line;
  if (!observed?.sent || !effects || move?.action.fault) return [];
  const traced = changedCells(executions, line);
  const written = new Map<string, { variable: Variable; before: number; after: number }>();
  for (const { table: variable, cell, before, after, isChoice } of writes) {
    if (variable.kind !== "variable" || !isOwn(variable, process) || isChoice) continue;
    const name = cellName(variable, executions.store.keysOf(variable, cell));
    written.set(name, { variable, before: written.get(name)?.before ?? before, after });
  }
  return [
    ...[...written].flatMap(([name, { variable, before, after }]) =>
      valueDifference(`leaves ${name}`, variable.type, after, traced.get(name) ?? before, "the trace"),
    ),
    ...observed.changes.flatMap(({ variable, keys, before, after }) => {
      const name = cellName(variable, keys);
      if (!isOwn(variable, process) || [...written.keys()].some((each) => each === name || each.startsWith(`${name}[`)))
        return [];
      return valueDifference(`leaves ${name}`, wholeType(variable, keys.length), before ?? after, after, "the trace");
    }),
    ...sendDifferences(observed.sent, effects, "the trace"),
  ];
}

/** Whether an event that the model rules out is the trace's step, as far as both tell. */
export function isAsTraced(executions: Executions, event: Event, line: TraceLine): boolean {
  const [{ action, args }] = line.readings;
  const isStep = event.readings.some((each) => each.action === action && matches(each.args, args as number[]));
  if (!isStep || event.process !== line.process || !line.observed?.sent) return false;
  const traced = changedCells(executions, line);
  const sent = line.observed.sent.map(({ message, keys }) => ({ message, keys: keys as number[] }));
  const isExpected = (variable: Variable, keys: number[], value: number): boolean =>
    value === (traced.get(cellName(variable, keys)) ?? executions.store.read(variable, keys));
  return (
    everyLoggedCell(executions.expressions, event, isExpected) &&
    (!event.observed?.sent || sendDifferences(event.observed.sent, { sent, withheld: [] }, "the trace").length === 0)
  );
}
