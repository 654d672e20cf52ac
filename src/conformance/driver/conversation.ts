/** Puts requests to the adapter, and reads its answers. Whatever cannot be read is an `AdapterFault`. */

import { InputError } from "../../model/errors.js";
import type { Action, Protocol } from "../../model/protocol.js";
import type { Value } from "../../model/trace.js";
import type { Event } from "../logs/events.js";
import { BadLine, type Fields, isObject } from "../logs/fields.js";
import type { LineReader } from "../logs/line.js";
import { requireRules } from "../logs/readings.js";
import { AdapterFault, type AdapterLink, type AdapterRequest, excerptOf } from "./adapter.js";
import { argumentsOf, type Entry } from "./schedule.js";

export interface Answer {
  text: string;
  actions: Value | undefined;
  lines: Value[];
}

export const unreadable = (problem: string, text: string): AdapterFault =>
  new AdapterFault(`gave an event that cannot be read: ${problem}\n  in: ${excerptOf(text)}`);

/** The rules that the answer to a reset lists, each with the adapter's name for it. */
export function fireableIn({ actions }: Answer, protocol: Protocol): [Action, string][] {
  if (!Array.isArray(actions) || !actions.every((name) => typeof name === "string"))
    throw new AdapterFault(
      'must answer a reset with the rules that Quorate may fire, as in {"actions": ["timeout"], "events": []}',
    );
  try {
    return actions.flatMap((name) =>
      requireRules(protocol, name, "to fire").flatMap((action): [Action, string][] =>
        action.fault ? [] : [[action, name]],
      ),
    );
  } catch (error) {
    throw error instanceof InputError
      ? new AdapterFault(`lists an action that the model lacks: ${error.message}`)
      : error;
  }
}

/** If just one line is of the rule that was fired, the arguments that it leaves out are those that the code was given. */
export function withArguments(lines: Value[], { process, reading }: Entry & { do: "fire" }): Value[] {
  const { name, rule, parameters } = reading.action;
  if (parameters.length === process.member.length) return lines;
  const isFired = (line: Value): line is Fields =>
    isObject(line) && line.actor === process.name && (line.action === name || line.action === rule);
  const [line, other] = lines.filter(isFired);
  if (!line || other || !isObject(line.arguments ?? {})) return lines;
  return lines.with(lines.indexOf(line), {
    ...line,
    arguments: { ...argumentsOf(reading), ...(line.arguments as Fields) },
  });
}

export class Conversation {
  lastRequest: AdapterRequest | undefined;
  private readonly link: AdapterLink;
  private readonly reader: LineReader;

  constructor(link: AdapterLink, reader: LineReader) {
    this.link = link;
    this.reader = reader;
  }

  async ask(request: AdapterRequest): Promise<Answer> {
    this.lastRequest = request;
    const text = await this.link.ask(request);
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch {
      throw new AdapterFault(
        `printed something that is not JSON: ${excerptOf(text)}\n  each answer is one line; write anything else to standard error`,
      );
    }
    const { actions, events = request.do === "reset" ? [] : undefined } = isObject(json) ? json : {};
    // Go writes null for a list that nothing was added to.
    if (Array.isArray(events) || events === null) return { text, actions, lines: events ?? [] };
    throw new AdapterFault(
      `gave an answer with no list of "events": ${excerptOf(text)}\n  if nothing happened, answer {"events": []}`,
    );
  }

  /** `request` counts the entries of the run. */
  eventsIn(lines: readonly Value[], request: number): Event[] {
    return lines.map((line) => {
      try {
        return this.reader.event(line, "request", request);
      } catch (error) {
        throw error instanceof BadLine ? unreadable(error.message, JSON.stringify(line)) : error;
      }
    });
  }
}
