/** What happens in a run, entry by entry, and how that is saved. */

import { InputError, printable } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { KEPT } from "../../model/links.js";
import type { Schedule, ScheduledRequest } from "../../model/result.js";
import { plain, type Value } from "../../model/trace.js";
import { describeBindings } from "../../semantics/describe.js";
import type { LoggedMessage, Process, Reading } from "../logs/events.js";
import { BadLine, type Fields } from "../logs/fields.js";
import type { LineReader } from "../logs/line.js";
import { describeLogged } from "../validation/differences.js";

/** A message of the code's. `sentBy` is the tag of the entry in answer to which it was sent, and `ordinal` its place in its event. */
export interface Sending extends LoggedMessage {
  sentBy: number | undefined;
  ordinal?: number;
}

/** An entry keeps its `tag` while others are taken away, and so names its messages better than the adapter's ids do. */
export type Entry = {
  tag: number;
  process: Process;
} /** `name` is the adapter's for the rule. With `isForced`, it is asked for even if the model does not allow it. */ & (
  | { do: "fire"; name: string; reading: Reading; isForced?: boolean }
  /** The adapter hears only of the first of these. `process` is the receiver. */
  | { do: "deliver" | "duplicate" | "drop"; sending: Sending }
  /** `kept` says how many messages survive on each of the process's connections. */
  | { do: "restart"; kept: readonly number[] }
  /** A crash or a reset, of which the adapter does not hear. */
  | { do: "fault"; reading: Reading }
);

export const SCHEDULE_VERSION = 1;

export function argumentsOf({ action, args }: Reading): Record<string, Value> {
  const given = action.parameters.flatMap((local, at) =>
    local === action.self || args[at] === undefined ? [] : [[local, args[at]] as const],
  );
  return describeBindings(given);
}

/** Of a restart's choices, those of where its connections are cut. */
export const keptIn = (choices: Record<string, Value>): number[] =>
  Object.entries(choices).flatMap(([name, value]) => (name.startsWith(KEPT) ? ([value].flat(2) as number[]) : []));

function saved(entry: Entry): ScheduledRequest {
  const actor = entry.process.name;
  switch (entry.do) {
    case "fire":
      return {
        do: "fire",
        actor,
        action: entry.name,
        arguments: argumentsOf(entry.reading),
        ...(entry.isForced && { forced: true }),
      };
    case "fault":
      return { do: "fault", actor, action: entry.reading.action.name, arguments: argumentsOf(entry.reading) };
    case "restart":
      return { do: "restart", actor, ...(entry.kept.some(Boolean) && { kept: [...entry.kept] }) };
    case "deliver":
    case "duplicate":
    case "drop":
      return { do: entry.do, id: entry.sending.id, actor, message: describeLogged(entry.sending) };
  }
}

export const scheduleOf = ({ protocol, parameters }: Instance, entries: readonly Entry[]): Schedule => ({
  formatVersion: SCHEDULE_VERSION,
  protocol: protocol.name,
  parameters,
  requests: plain(entries.map(saved)),
});

/** With one request on each line. */
export function showSchedule({ requests, ...head }: Schedule): string {
  const lines = requests.map((each) => `  ${JSON.stringify(each)}`);
  return `${JSON.stringify(head).slice(0, -1)},"requests":[\n${lines.join(",\n")}\n]}\n`;
}

function entryOf(request: ScheduledRequest, tag: number, reader: LineReader): Entry {
  const process = reader.process(request.actor);
  switch (request.do) {
    case "restart":
      return { do: "restart", tag, process, kept: request.kept ?? [] };
    case "fire":
    case "fault": {
      const [reading] = reader.event(
        { actor: request.actor, action: request.action, arguments: request.arguments },
        "",
        0,
      ).readings;
      if (Boolean(reading.action.fault) !== (request.do === "fault"))
        throw new BadLine(`${request.action} is ${reading.action.fault ? "a" : "no"} fault`);
      const common = { tag, process, reading };
      return request.do === "fault"
        ? { do: "fault", ...common }
        : { do: "fire", ...common, name: request.action, isForced: request.forced };
    }
    case "deliver":
    case "duplicate":
    case "drop": {
      const logged = reader.observations.message(request.message as unknown as Fields);
      return { do: request.do, tag, process, sending: { ...logged, id: request.id, sentBy: undefined } };
    }
  }
}

export const entriesOf = ({ requests }: Schedule, name: string, reader: LineReader): Entry[] =>
  requests.map((request, at) => {
    try {
      return entryOf(request, at + 1, reader);
    } catch (error) {
      throw error instanceof BadLine
        ? new InputError(printable(`${name}: request ${at + 1}: ${error.message}`))
        : error;
    }
  });
