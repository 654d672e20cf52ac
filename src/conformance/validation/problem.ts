/** A protocol and a log, with what can be worked out about them before any search. */

import { isLive } from "../../analysis/fairness.js";
import { channelReads } from "../../analysis/monotonicity.js";
import { Ownership } from "../../analysis/ownership.js";
import { withoutGhosts } from "../../language/lowering/ghosts.js";
import { groupBy, memoize } from "../../model/collections.js";
import {
  actionExpressions,
  and,
  flattenStatements,
  not,
  ref,
  statementExpressions,
  subexpressions,
  TRUE,
} from "../../model/expressions.js";
import { runsCommands, struckMessage } from "../../model/faults.js";
import type { Instance } from "../../model/instance.js";
import { LIMITS } from "../../model/limits.js";
import type { Action, ExprOf, Local, Message, Sort, Type, Variable } from "../../model/protocol.js";
import { setsTimers, silentExpiries } from "../../model/timers.js";
import type { Actors } from "../logs/actors.js";
import type { EventList } from "../logs/event-list.js";
import { type Event, type Lines, linesBetween, openReading, type Process, type Reading } from "../logs/events.js";
import type { Log } from "../logs/reader.js";
import { echoesOf } from "../logs/readings.js";
import type { Memory } from "../machine/memory.js";
import { Lookahead } from "./lookahead.js";

const readsChannel = (exprs: Parameters<typeof subexpressions>[0]): boolean =>
  subexpressions(exprs).some((expr) => "message" in expr);

const clockOf = (type: Type): Sort | undefined => (type.kind === "sort" && type.sort.ordered ? type.sort : undefined);

export class ValidationProblem {
  readonly instance: Instance;
  readonly actors: Actors;
  readonly files: readonly EventList[];
  readonly ownership: Ownership;
  /** The rules and faults that may fire without a line, and might be of use, for each process that has any. */
  readonly silent = new Map<Process, Reading[]>();
  /** For a message that may as well be duplicated whenever its last copy is about to be taken, the fault that does so. */
  readonly refills = new Map<Message, Action>();
  /** Where the lines of each process are, unless it is scattered. */
  readonly placesOf = new Map<Process, { file: number; positions: Int32Array }>();
  /** The processes whose lines are in several files, and so in no known order. */
  readonly scattered = new Set<Process>();
  /** Ghosts have no say in what fits, unless a line logs one. */
  readonly bare = memoize((action: Action): Action => withoutGhosts(this.instance.protocol, action));
  private readonly commutes = memoize((action: Action): boolean => {
    const { body } = this.bare(action);
    const effects = flattenStatements(body).filter((each) => each.kind !== "choose" || each.locals.length > 0);
    return this.ownership.movesEarlier(this.bare(action)) && !readsChannel(effects.flatMap(statementExpressions));
  });
  private readonly hears = memoize((action: Action): boolean => readsChannel(actionExpressions(this.bare(action))));

  /** With `isDriven`, the lines are yet to come, may be of any rule, and leave out no fault and no timer that is `named`. */
  constructor(
    instance: Instance,
    log: Pick<Log, "files" | "actors" | "named">,
    hidden: ReadonlySet<Action>,
    isDriven = false,
  ) {
    const { protocol } = instance;
    this.actors = log.actors;
    this.instance = instance;
    this.files = log.files;
    for (const [file, events] of log.files.entries())
      for (const process of events.processes) {
        if (this.placesOf.has(process)) this.scattered.add(process);
        this.placesOf.set(process, { file, positions: events.positionsOf(process) });
      }
    for (const process of this.scattered) this.placesOf.delete(process);

    const logged = new Set(isDriven ? protocol.actions : log.files.flatMap(({ actions }) => [...actions]));
    const rules = protocol.actions.filter(runsCommands);
    const amongRules = new Ownership(protocol, rules.map(this.bare));
    // Code rarely notices a timer without a handler running out, so that never needs a line.
    const runsOutUnseen = (action: Action): boolean =>
      action.expires !== undefined &&
      !action.fault &&
      ((!isDriven && silentExpiries(protocol).has(action.expires.variable)) || !log.named.has(action));
    const silent = protocol.actions.flatMap((action): Action[] => {
      if (hidden.has(action) || runsOutUnseen(action)) return [action];
      if (action.fault) return !isDriven && this.mayHelp(action, amongRules, logged) ? [action] : [];
      if (!action.expires || !action.role) return [];
      // The timers of a member that has failed run out too, and it can log nothing.
      const isLiveNow = isLive(protocol, action.role, action.self ? [ref(action.self)] : []);
      return isLiveNow === TRUE ? [] : [{ ...action, guard: and(action.guard, not(isLiveNow)) }];
    });
    this.ownership = new Ownership(protocol, [...new Set([...logged, ...silent])].map(this.bare));
    for (const [role, actions] of groupBy(silent, (action) => action.role))
      for (const process of log.actors.membersOf(role))
        this.silent.set(
          process,
          actions.map((action) => openReading(action, process)),
        );
  }

  private mayHelp(action: Action, ownership: Ownership, logged: ReadonlySet<Action>): boolean {
    const { instance } = this;
    const [effect] = action.body;
    if (action.fault === "crash") return effect.kind !== "assign" || ownership.isObserved(effect.variable);
    const message = action.role ? undefined : struckMessage(action);
    if (!message || message.positionKey !== undefined || ownership.isObserved(message)) return true;
    // A logged duplication or forgery waits for fewer copies.
    if ([...logged].some((each) => struckMessage(each, "duplicate", "forge") === message)) return true;
    if (action.fault === "lose") return false;
    const reads = instance.protocol.actions.filter(runsCommands).flatMap(actionExpressions);
    if (subexpressions(reads).some((expr) => expr.kind === "copies" && expr.message === message)) return true;
    if (message.duplicates && instance.constant(message.duplicates) > 1 && instance.protocol.counted.has(message))
      this.refills.set(message, action);
    return false;
  }

  /** The line without what it says of ghosts and of variables that are not its process's alone. It is the same object if it says none of that. */
  localPartOf(event: Event): Event {
    const { observed, process } = event;
    if (!observed) return event;
    const isOwn = (variable: Variable): boolean =>
      this.ownership.owned.has(variable) && variable.role === process.role && !variable.isGhost && !variable.tracks;
    const changes = observed.changes.filter(
      ({ variable, keys }) => isOwn(variable) && process.member.every((own) => own === keys[0]),
    );
    const isOwnRead = ({ variable, keys: [key] }: ExprOf<"read">, self?: Local): boolean =>
      isOwn(variable) && (!self || (key.kind === "local" && key.local === self));
    const queries = observed.queries.filter(([{ expr, self }]) =>
      subexpressions(expr).every((part) => part.kind !== "read" || isOwnRead(part, self)),
    );
    const isWhole = changes.length + queries.length === observed.changes.length + observed.queries.length;
    return isWhole ? event : { ...event, observed: { ...observed, changes, queries } };
  }

  /** Whether nothing is lost by taking the line as soon as it fits: it hinders nobody, and waiting would give it no other way to go. */
  isUrgent(event: Event): boolean {
    const { process, readings, state } = event;
    const isSettled = ({ action, args }: Reading): boolean =>
      !this.hears(action) || (readings.length === 1 && !args.includes(undefined));
    return (
      this.localPartOf(event) === event &&
      !this.silent.has(process) &&
      !this.scattered.has(process) &&
      state.every(([variable]) => this.ownership.owned.has(variable)) &&
      readings.every((reading) => this.commutes(reading.action) && !setsTimers(reading.action) && isSettled(reading))
    );
  }

  /** For each line of a process, and each of its variables that never falls: the next value that the log gives it. */
  private readonly ceilingsOf = memoize((process: Process): [Variable, (taken: number) => number][] => {
    const { file = 0, positions = [] } = this.placesOf.get(process) ?? {};
    return this.ownership.rising
      .filter(({ role }) => role === process.role)
      .map((variable) => {
        const given = (at: number): number | undefined =>
          valueAfter(this.files[file].at(positions[at]) as Event, variable);
        const ceilings = new Lookahead(positions.length, given);
        return [variable, (taken) => ceilings.valueFrom(taken) ?? Infinity];
      });
  });

  /** Whether a process that has taken so many of its lines has gone too far to meet the rest. */
  hasOvershot(memory: Memory, process: Process, taken: number): boolean {
    return this.ceilingsOf(process).some(
      ([variable, ceilingAt]) => memory.read(variable, process.member) > ceilingAt(taken),
    );
  }

  /** The rule, with those arguments that would bring the process to the next round that the log gives it, or just short of it. */
  catchingUp({ action, args }: Reading, process: Process, taken: number): Reading[] {
    return this.ceilingsOf(process).flatMap(([variable, ceilingAt]) => {
      const [at, ceiling] = [echoesOf(action).get(variable), ceilingAt(taken)];
      return at === undefined || ceiling === Infinity
        ? []
        : [ceiling, ceiling - 1].map((round) => ({ action, args: args.with(at, round) }));
    });
  }

  /** For each line, the round that it names, or else minus the next that its file does. Going by it keeps the processes in step. */
  readonly roundsOf = memoize((file: Lines): ((position: number) => number) => {
    const { clock } = this;
    const named = (at: number): number | undefined => {
      let round = 0;
      eachRound(file.at(at) as Event, (sort, value) => {
        if (sort === clock && value > round) round = value;
      });
      return round || undefined;
    };
    const given = new Lookahead(clock ? file.length : 0, named);
    return (position) => {
      const round = given.valueFrom(position) ?? LIMITS.parameterValue;
      return given.isAt(position) ? round : -round;
    };
  });

  private clockSort: { sort: Sort | undefined } | undefined;

  /** The ordered sort that the log names most. */
  private get clock(): Sort | undefined {
    if (!this.clockSort) {
      const named: Sort[] = [];
      for (const event of this.files.flatMap((file) => linesBetween(file, 0, SAMPLED_LINES)))
        eachRound(event, (sort) => named.push(sort));
      this.clockSort = { sort: [...groupBy(named, (sort) => sort)].sort((a, b) => b[1].length - a[1].length)[0]?.[0] };
    }
    return this.clockSort.sort;
  }

  /** Whether each process can be followed by itself, against a network that only has or lacks a message. */
  get isSeparable(): boolean {
    const { actions, tables } = this.instance.protocol;
    const rules = actions.filter(runsCommands).map(this.bare);
    return (
      this.scattered.size === 0 &&
      !tables.some((table) => table.kind === "message" && table.positionKey !== undefined) &&
      !subexpressions(rules.flatMap(actionExpressions)).some(({ kind }) => kind === "copies")
    );
  }

  /** Whether the rule could be stopped, or act differently, for the presence of such a message. */
  minds(action: Action, message: Message): boolean {
    return channelReads(action).some((read) => read.message === message && read.sense !== "needs");
  }
}

const SAMPLED_LINES = 200;

function valueAfter({ state, readings: [{ action, args }, other] }: Event, variable: Variable): number | undefined {
  return (
    state.find(([logged]) => logged === variable)?.[1] ??
    (other ? undefined : args[echoesOf(action).get(variable) ?? -1])
  );
}

function eachRound({ state, readings }: Event, visit: (sort: Sort, value: number) => void): void {
  const { action, args } = readings[0];
  const consider = (type: Type, value: number | undefined): void => {
    const sort = clockOf(type);
    if (sort && value !== undefined) visit(sort, value);
  };
  for (const [variable, value] of state)
    if (variable.keys.length <= Number(variable.role?.sort !== undefined)) consider(variable.type, value);
  for (let at = 0; at < args.length; at++) consider(action.parameters[at].type, args[at]);
}
