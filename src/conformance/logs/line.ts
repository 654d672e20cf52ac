/** Reads one line's JSON into an event. Whether that fits the protocol's behaviour is not its concern. */
import { compileMemberQuery, type MemberQuery } from "../../language/query.js";
import { memoize } from "../../model/collections.js";
import { diagnosticsOf, InputError, printable } from "../../model/errors.js";
import { ANY_NUMBER, sortType, variablesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { printType } from "../../model/print.js";
import type { Action, Role, Type, Variable } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import type { Value } from "../../model/trace.js";
import { wholeType } from "../../model/types.js";
import { listed } from "../../model/wording.js";
import { parseValue } from "../../semantics/spelling.js";
import type { Actors } from "./actors.js";
import { type Event, type Observations, openReading, type Process, type Reading } from "./events.js";
import { ExceededBounds } from "./exceeded-bounds.js";
import { BadLine, type Fields, fieldsAt, isObject, shown } from "./fields.js";
import { keyMeantBy, NearMisses } from "./misspelt-keys.js";
import { isChange, isMessage, ObservationReader } from "./observations.js";
import { narrowed, rulesNamed } from "./readings.js";

/** Each takes as long to compile as the model. */
const MOST_QUERIES = 100;
const LONGEST_ORIGIN = 300;
const FORMS = {
  sent: 'a list of messages, such as [{"name": "grant", "fields": {"term": 1}, "to": "Node 1"}]',
  received: 'a message, such as {"name": "grant", "fields": {"term": 1}, "from": "Node 2"}',
  changes: 'a list of changes, such as [{"variable": "Node[1].term", "before": 1, "after": 2}]',
};

function originOf({ origin }: Fields): string | undefined {
  const text =
    isObject(origin) && typeof origin.file === "string" && typeof origin.line !== "object"
      ? [origin.file, origin.line ?? []].flat().join(":")
      : origin;
  if (typeof text === "number") return `line ${text}`;
  return typeof text === "string" ? printable(text.slice(0, LONGEST_ORIGIN)).replaceAll("\n", " ") : undefined;
}

function spellingHint(type: Type, value: Value): string {
  if (type.kind === "sort" && value === 0) return "; its elements count from 1, and none is null";
  if (type.kind !== "map" || !isObject(value)) return "";
  return `; write it as a list of ${type.isSet ? "its elements" : "[key, value] pairs"}`;
}

export class LineReader {
  readonly warnings: string[] = [];
  /** The rules that some line names. */
  readonly named = new Set<Action>();
  readonly exceeded: ExceededBounds;
  readonly actors: Actors;
  private readonly instance: Instance;
  private readonly hidden: ReadonlySet<Action>;
  private readonly isStrict: boolean;
  readonly observations: ObservationReader;
  private readonly rules = memoize((_: Process) => new Map<string | undefined, Action[]>());
  private readonly queries = memoize((_: Role) => new Map<string, MemberQuery>());
  private readonly variablesOf = memoize(
    ({ role }: Process) =>
      new Map(
        variablesOf(this.instance.protocol).flatMap((each) =>
          role && each.role === role && !each.tracks && !each.isInternal ? [[each.name, each]] : [],
        ),
      ),
  );
  private readonly nearMisses = new NearMisses();
  private readonly ignoredForms = new Set<string>();
  private place = { file: "", line: 0 };

  /** Logs may use `sent`, `received` and `changes` for something else, such as a time. With `isStrict`, that is an error. */
  constructor(instance: Instance, actors: Actors, hidden: ReadonlySet<Action>, isStrict = false) {
    this.instance = instance;
    this.actors = actors;
    this.hidden = hidden;
    this.isStrict = isStrict;
    this.exceeded = new ExceededBounds(instance);
    this.observations = new ObservationReader(instance.protocol, this);
  }

  /** Throws `BadLine`. */
  event(json: unknown, file: string, line: number): Event {
    this.place = { file, line };
    if (!isObject(json)) throw new BadLine('a line must be a JSON object, such as {"actor": "Node 1"}');
    this.warnOfKeys(json);
    const process = this.actor(json);
    const given = fieldsAt(json, "arguments");
    const logged = fieldsAt(json, "state");
    const variables = this.variablesOf(process);
    const state: [Variable, number][] = [];
    const queries: Observations["queries"] = [];
    for (const name in logged) {
      const variable = variables.get(name);
      if (variable) state.push([variable, this.value(name, wholeType(variable), logged[name])]);
      else {
        const query = this.query(process, name);
        queries.push([query, this.parsed(name, query.type, logged[name])]);
      }
    }
    const event: Event = { file, line, process, readings: [], state };
    if (queries.length > 0 || "sent" in json || "received" in json || "changes" in json)
      event.observed = this.observed(json, process, queries);
    if ("origin" in json) event.origin = originOf(json);
    const actions = this.actions(process, json.action ?? undefined);
    const problems: BadLine[] = [];
    for (const action of actions) {
      try {
        event.readings.push(narrowed(this.reading(action, process, given), event));
      } catch (error) {
        if (!(error instanceof BadLine)) throw error;
        problems.push(error);
      }
    }
    if (event.readings.length > 0) return event;
    throw actions.length === 1 ? problems[0] : new BadLine(`no rule that ${process.name} logs takes ${shown(given)}`);
  }

  private warn(problem: string): void {
    this.warnings.push(printable(`${this.place.file}:${this.place.line}: ${problem}`));
  }

  /** A misspelt key would otherwise leave the line saying less than its author thinks, and so fitting more. */
  private warnOfKeys(json: Fields): void {
    for (const key in json) {
      const meant = this.nearMisses.note(key, json);
      if (meant) this.warn(`the key ${shown(key)} is ignored, here and on any later line. Did you mean "${meant}"?`);
    }
  }

  private observed(json: Fields, process: Process, queries: Observations["queries"]): Observations {
    const itemsAt = (key: keyof typeof FORMS, isItem: (value: Value) => value is Fields): Fields[] | undefined => {
      const value = json[key] ?? undefined;
      const items = key === "received" ? [value as Value] : value;
      if (value === undefined) return undefined;
      if (Array.isArray(items) && items.every(isItem)) return items;
      if (this.isStrict) throw new BadLine(`"${key}" must be ${FORMS[key]}`);
      if (!this.ignoredForms.has(key)) this.warn(`"${key}" is ignored wherever it is not ${FORMS[key]}`);
      this.ignoredForms.add(key);
      return undefined;
    };
    const { observations } = this;
    const isOurs = (value: Value): value is Fields =>
      isMessage(value) && (this.isStrict || !observations.isForeign(value));
    const [received] = itemsAt("received", isOurs) ?? [];
    return {
      sent: itemsAt("sent", isOurs)?.map((each) => observations.message(each)),
      received: received && observations.message(received),
      changes: itemsAt("changes", isChange)?.flatMap((each) => observations.change(each, process)) ?? [],
      queries,
    };
  }

  private query(process: Process, text: string): MemberQuery {
    const unknown = (): BadLine =>
      new BadLine(
        `${this.actors.titleOf(process)} has no variable ${shown(text)}.${didYouMean(text, this.variablesOf(process).keys())}`,
      );
    if (!process.role) throw unknown();
    const known = this.queries(process.role);
    let query = known.get(text);
    if (query) return query;
    if (known.size >= MOST_QUERIES) throw new BadLine(`"state" has more than ${MOST_QUERIES} different expressions`);
    try {
      query = compileMemberQuery(this.instance.protocol, process.role, text);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (/^\w*$/.test(text)) throw unknown();
      throw new BadLine(`in the expression ${shown(text)}: ${diagnosticsOf(error)?.[0].problem ?? error.message}`);
    }
    known.set(text, query);
    return query;
  }

  private actor(json: Fields): Process {
    const { actor } = json;
    if (typeof actor === "string" || (typeof actor === "number" && this.actors.named(String(actor))))
      return this.process(actor);
    const slip = Object.keys(json).find((key) => key !== "actor" && keyMeantBy(key) === "actor");
    const { examples } = this.actors;
    throw new BadLine(`a line needs an "actor", such as ${examples}${slip ? `; this one has ${shown(slip)}` : ""}`);
  }

  process(name: Value): Process {
    const process = typeof name === "object" ? undefined : this.actors.named(String(name));
    if (!process) throw new BadLine(`there is no actor ${shown(name)}; write one like ${this.actors.examples}`);
    const sort = process.role?.sort;
    const size = sort ? this.instance.size(sort) : 0;
    if (sort && process.member[0] > size && !this.exceeded.note(sortType(sort), process.member[0], this.place))
      throw new BadLine(`there is no ${process.name}: the role has ${size}`);
    return process;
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
      throw new BadLine(`${this.actors.titleOf(process)} has no rule ${shown(name)}.${advice}`);
    }
    if (name !== undefined) for (const action of found) this.named.add(action);
    this.rules(process).set(name, found);
    return found;
  }

  private reading(action: Action, process: Process, given: Fields): Reading {
    const { parameters } = action;
    const args = [...openReading(action, process).args];
    for (const name in given) {
      const at = parameters.findIndex((each) => each.name === name);
      if (at < 0) {
        const names = parameters.slice(process.member.length).map((each) => each.name);
        throw new BadLine(`${action.name} has no argument ${shown(name)}; it has ${listed(names) || "none"}`);
      }
      const value = this.value(name, parameters[at].type, given[name]);
      if (value !== (args[at] ?? value))
        throw new BadLine(`"${name}" is ${shown(given[name])}, which is not the actor`);
      args[at] = value;
    }
    return { action, args };
  }

  private parsed(name: string, type: Type, value: Value): number {
    const raw = parseValue(type, value, this.actors.memberNamed);
    if (raw !== undefined) return raw;
    const expected = type === ANY_NUMBER ? "a whole number" : `a value of ${printType(type)}`;
    throw new BadLine(`"${name}" is ${shown(value)}, which is not ${expected}${spellingHint(type, value)}`);
  }

  value(name: string, type: Type, value: Value): number {
    const raw = this.parsed(name, type, value);
    this.exceeded.note(type, raw, this.place);
    return raw;
  }
}
