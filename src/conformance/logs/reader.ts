/** Reads JSON lines into events. Whether they fit the protocol's behaviour is not its concern. */
import { LineDecoder, type TextLimits } from "../../language/files/decode.js";
import { memoize } from "../../model/collections.js";
import { type InputError, printable } from "../../model/errors.js";
import { flattenStatements, hasMemberKey, sortType, variablesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { LIMITS } from "../../model/limits.js";
import { printType } from "../../model/print.js";
import type { Action, Role, Type, Variable } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import type { Value } from "../../model/trace.js";
import { wholeType } from "../../model/types.js";
import { listed } from "../../model/wording.js";
import { processName } from "../../semantics/describe.js";
import { parseValue } from "../../semantics/spelling.js";
import { EventList } from "./event-list.js";
import type { Event, Process, Reading } from "./events.js";
import { ExceededBounds } from "./exceeded-bounds.js";
import { keyMeantBy, NearMisses } from "./misspelt-keys.js";
import { chunksOf, errorOnLine, type LogSource } from "./sources.js";

export interface Log {
  files: EventList[];
  /** Gives the same object for the same process. */
  processOf(role: Role | undefined, member: number[]): Process;
  /** The rules that some line names. */
  named: ReadonlySet<Action>;
  warnings: string[];
  /** The log that was being read when the signal aborted. */
  cutOff?: string;
}

const LOG_LIMITS: TextLimits = { bytes: LIMITS.logBytes, lineLength: LIMITS.logLineBytes };

type Fields = Record<string, Value>;

/** What is wrong with the line that is being read. */
class BadLine extends Error {}

const SHOWN_CHARACTERS = 60;

function shown(value: unknown): string {
  const text = JSON.stringify(value, (_, part) => (typeof part === "object" && part !== value && part ? "…" : part));
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
}

const isObject = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** The variables that a rule ends by holding one of its arguments, each with that argument's position. */
export const echoesOf = memoize((action: Action): Map<Variable, number> => {
  const writes = flattenStatements(action.body).filter((each) => each.kind === "assign");
  return new Map(
    writes.flatMap((write) => {
      const { variable, value, keys } = write;
      const isSure =
        action.body.includes(write) && writes.every((other) => other === write || other.variable !== variable);
      const isOwn =
        variable.role === action.role &&
        keys.every((key) => key.kind === "local" && key.local === action.self) &&
        keys.length === Number(hasMemberKey(variable));
      const at = value.kind === "local" ? action.parameters.indexOf(value.local) : -1;
      return isSure && isOwn && at >= 0 ? [[variable, at] as const] : [];
    }),
  );
});

/**
 * The rules that a name stands for, with or without its role. A fault's name needs no brackets. A process that logs a
 * restart cannot know where it was cut off, so that stands for a restart inside a rule too.
 */
export function rulesNamed(actions: readonly Action[], wanted: string): Action[] {
  const named =
    [wanted, `(${wanted})`]
      .map((text) => actions.filter(({ name, rule }) => name === text || rule === text))
      .find(({ length }) => length > 0) ?? [];
  const restarting = named.flatMap(({ fault, interrupts, role }) => (fault === "restart" && !interrupts ? [role] : []));
  return [...named, ...actions.filter(({ interrupts, role }) => interrupts && restarting.includes(role))];
}

class Reader {
  readonly warnings: string[] = [];
  readonly named = new Set<Action>();
  readonly exceeded: ExceededBounds;
  private readonly instance: Instance;
  private readonly hidden: ReadonlySet<Action>;
  private readonly processes = new Map<string, Process>();
  private readonly rules = memoize((_: Process) => new Map<string | undefined, Action[]>());
  private readonly variablesOf = memoize(
    ({ role }: Process) =>
      new Map(
        variablesOf(this.instance.protocol).flatMap((each) =>
          role && each.role === role && !each.tracks && !each.isInternal ? [[each.name, each]] : [],
        ),
      ),
  );
  private readonly nearMisses = new NearMisses();
  private place = { file: "", line: 0 };
  /** A line that is not JSON, and is forgiven if it turns out to be the last. */
  private torn: { line: number; isClosed: boolean; error: InputError } | undefined;

  constructor(instance: Instance, hidden: ReadonlySet<Action>) {
    this.instance = instance;
    this.hidden = hidden;
    this.exceeded = new ExceededBounds(instance);
  }

  readonly processOf = (role: Role | undefined, member: number[]): Process => {
    const name = role ? processName(role, member[0]) : "network";
    return this.processes.get(name) ?? (this.processes.set(name, { name, role, member }).get(name) as Process);
  };

  async read(source: LogSource, events: EventList, signal: AbortSignal | undefined): Promise<void> {
    const file = source.name;
    const decoder = new LineDecoder(file, LOG_LIMITS);
    this.place = { file, line: 0 };
    for await (const chunk of chunksOf(source, signal)) for (const line of decoder.write(chunk)) this.add(line, events);
    for (const line of decoder.end()) this.add(line, events);
    const { torn } = this;
    if (torn?.isClosed && torn.line < this.place.line) throw torn.error;
    if (torn) this.warnings.push(`${file}:${torn.line}: the last line is torn, so it was left out`);
    this.torn = undefined;
    if (events.length === 0) this.warnings.push(`${file} has no events`);
  }

  private add(untrimmed: string, events: EventList): void {
    const { file } = this.place;
    const line = this.place.line + 1;
    const text = untrimmed.trim();
    this.place = { file, line };
    if (text === "") return;
    if (this.torn) throw this.torn.error;
    try {
      events.push(this.event(JSON.parse(text)));
    } catch (cause) {
      if (!(cause instanceof BadLine || cause instanceof SyntaxError)) throw cause;
      const problem = (cause instanceof SyntaxError ? "this line is not JSON: " : "") + (cause as Error).message;
      const error = errorOnLine(file, line, problem);
      if (!(cause instanceof SyntaxError && /^[{\ufffd]/.test(text))) throw error;
      this.torn = { line, isClosed: text.endsWith("}"), error };
    }
  }

  /** A misspelt key would otherwise leave the line saying less than its author thinks, and so fitting more. */
  private warnOfKeys(json: Fields): void {
    for (const key in json) {
      const meant = this.nearMisses.note(key, json);
      if (meant === undefined) continue;
      const { file, line } = this.place;
      const problem = `the key ${shown(key)} is ignored, here and on any later line. Did you mean "${meant}"?`;
      this.warnings.push(printable(`${file}:${line}: ${problem}`));
    }
  }

  private event(json: unknown): Event {
    if (!isObject(json)) throw new BadLine('a line must be a JSON object, such as {"actor": "Node 1"}');
    this.warnOfKeys(json);
    const process = this.actor(json);
    const given = this.fields(json, "arguments");
    const logged = this.fields(json, "state");
    const variables = this.variablesOf(process);
    const state = Object.keys(logged).map((name): [Variable, number] => {
      const variable = variables.get(name);
      if (!variable)
        throw new BadLine(`${process.name} has no variable ${shown(name)}.${didYouMean(name, variables.keys())}`);
      return [variable, this.value(name, wholeType(variable), logged[name])];
    });
    const actions = this.actions(process, json.action ?? undefined);
    const problems: BadLine[] = [];
    const readings: Reading[] = [];
    for (const action of actions) {
      try {
        readings.push(this.reading(action, process, given, state));
      } catch (error) {
        if (!(error instanceof BadLine)) throw error;
        problems.push(error);
      }
    }
    if (readings.length > 0) return { file: this.place.file, line: this.place.line, process, readings, state };
    throw actions.length === 1 ? problems[0] : new BadLine(`no rule that ${process.name} logs takes ${shown(given)}`);
  }

  private fields(json: Fields, name: string): Fields {
    const fields = json[name] ?? {};
    if (isObject(fields)) return fields;
    throw new BadLine(`"${name}" must be an object, but is ${shown(fields)}`);
  }

  private actor(json: Fields): Process {
    const { actor } = json;
    const known = typeof actor === "string" && this.processes.get(actor);
    if (known) return known;
    const { roles } = this.instance.protocol;
    const expected = listed(
      roles.map((role) => `"${processName(role, 1)}"`),
      "or",
    );
    if (typeof actor !== "string") {
      const slip = Object.keys(json).find((key) => key !== "actor" && keyMeantBy(key) === "actor");
      throw new BadLine(`a line needs an "actor", such as ${expected}${slip ? `; this one has ${shown(slip)}` : ""}`);
    }
    if (actor === "network") return this.processOf(undefined, []);
    const [, name, number] = /^(\w+)(?: ([1-9]\d{0,8}))?$/.exec(actor) ?? [];
    const role = roles.find((each) => each.name === name && (each.sort === undefined) === (number === undefined));
    if (!role) throw new BadLine(`there is no actor ${shown(actor)}; write one like ${expected}`);
    if (!role.sort) return this.processOf(role, []);
    const size = this.instance.size(role.sort);
    if (Number(number) > size && !this.exceeded.note(sortType(role.sort), Number(number), this.place))
      throw new BadLine(`there is no ${actor}: the role has ${size}`);
    return this.processOf(role, [Number(number)]);
  }

  private actions(process: Process, name: Value | undefined): Action[] {
    if (name !== undefined && typeof name !== "string")
      throw new BadLine(`"action" must be a rule's name, but is ${shown(name)}`);
    const known = this.rules(process).get(name);
    if (known) return known;
    const own = this.instance.protocol.actions.filter(({ role }) => role === process.role);
    const found =
      name === undefined
        ? own.filter((action) => !this.hidden.has(action) && !(action.fault && action.role))
        : rulesNamed(own, name);
    if (name !== undefined && found.length === 0) {
      // The rules for a timer and for a reset have names of two words.
      const whole = own
        .flatMap(({ rule, interrupts }) => (interrupts ? [] : [rule.replace(/[()]/g, "")]))
        .find((rule) => rule.split(" ").includes(name));
      const known = own.flatMap((each) => [each.rule, each.name]);
      const advice = whole ? ` Did you mean "${whole}"?` : didYouMean(name, known);
      throw new BadLine(`${process.name} has no rule ${shown(name)}.${advice}`);
    }
    if (name !== undefined) for (const action of found) this.named.add(action);
    this.rules(process).set(name, found);
    return found;
  }

  private reading(action: Action, { member }: Process, given: Fields, state: Event["state"]): Reading {
    const { parameters } = action;
    const args = parameters.map((_, at): number | undefined => member[at]);
    for (const name in given) {
      const at = parameters.findIndex((each) => each.name === name);
      if (at < 0) {
        const names = parameters.slice(member.length).map((each) => each.name);
        throw new BadLine(`${action.name} has no argument ${shown(name)}; it has ${listed(names) || "none"}`);
      }
      const value = this.value(name, parameters[at].type, given[name]);
      if (value !== (args[at] ?? value))
        throw new BadLine(`"${name}" is ${shown(given[name])}, which is not the actor`);
      args[at] = value;
    }
    const echoes = echoesOf(action);
    for (const [variable, value] of state) {
      const at = echoes.get(variable);
      if (at !== undefined) args[at] ??= value;
    }
    return { action, args };
  }

  private value(name: string, type: Type, value: Value): number {
    const raw = parseValue(type, value);
    if (raw === undefined)
      throw new BadLine(`"${name}" is ${shown(value)}, which is not a value of ${printType(type)}`);
    this.exceeded.note(type, raw, this.place);
    return raw;
  }
}

/** Throws `InputError` for a line that cannot be read, or that needs a larger instance. */
export async function readLog(
  instance: Instance,
  sources: readonly LogSource[],
  hidden: ReadonlySet<Action>,
  signal?: AbortSignal,
): Promise<Log> {
  const reader = new Reader(instance, hidden);
  const { processOf, named, warnings } = reader;
  const log = { files: sources.map(() => new EventList()), processOf, named, warnings };
  for (const [at, source] of sources.entries()) {
    try {
      await reader.read(source, log.files[at], signal);
    } catch (error) {
      if (signal?.aborted) return { ...log, cutOff: source.name };
      throw error;
    }
  }
  reader.exceeded.requireNone();
  return log;
}
