/** What a rule does from one local state. Few local states occur, so each is worked out once and remembered. */
import { splitsOf } from "../../analysis/dead/lifetimes.js";
import { effectsOf, type RuleEffect } from "../../analysis/effects/rules.js";
import { type StageOrder, stageOfCase } from "../../analysis/rounds/order.js";
import { groupBy } from "../../model/collections.js";
import { pool } from "../../model/pool.js";
import type { Action, Message, Table } from "../../model/protocol.js";
import type { Move } from "../../model/trace.js";
import { pack, unpack } from "../../model/values.js";
import { compileSteps, type Listener, type Steps, slotsFor } from "../compile/machine.js";
import type { Parts, Process } from "./parts.js";
import { setOf } from "./sets.js";
import { SharedMemo } from "./shared-memo.js";

/** A rule of one process. Its context is its id, and the values of `shared`, `watched` and `scanned`, in that order. */
export interface Rule {
  readonly id: number;
  readonly action: Action;
  readonly process: Process;
  /** If set, the rule runs once for each message of this channel, and sees no other. */
  readonly trigger: Table | undefined;
  /** Positions in `Parts.shared`. */
  readonly shared: readonly number[];
  /** The other processes whose variables it reads. */
  readonly watched: readonly number[];
  /** The growing channels that it looks through, and those that it sends to. */
  readonly scanned: readonly Table[];
  readonly filled: readonly Table[];
  readonly slots: readonly number[];
}

export interface Step {
  readonly rule: Rule;
  readonly context: number;
  readonly from: number;
  /** The message that triggers it, or 0. */
  readonly letter: number;
  /** Its place among the rule's outcomes. */
  readonly position: number;
  /** It leaves a range, and has no effects. */
  readonly fails: boolean;
  readonly to: number;
  /** A position in `Parts.shared` and its new value, for each that changes. */
  readonly writes: number;
  /** A set of letters. */
  readonly sends: number;
  readonly stage: number;
}

/** A channel has more copies of a message than can be stored. */
export class ChannelOverflow extends Error {
  readonly channel: Message;

  constructor(channel: Message) {
    super(channel.name);
    this.channel = channel;
  }
}

/** The words of a step in a list of outcomes, after its position. They mean what the fields of `Step` do. */
export const [FAILS, TO, WRITES, SENDS, STEP_STAGE, STEP_WORDS] = [1, 2, 3, 4, 5, 6];

/** Where the values of a context start, after its handle. */
const FIRST_VALUE = 2;

export class StepTable {
  /** For each process. */
  readonly rules: readonly (readonly Rule[])[];
  /** The actions that were ever enabled. */
  readonly fired = new Set<Action>();
  private readonly parts: Parts;
  private readonly order: StageOrder | undefined;
  private readonly machine: Steps;
  readonly memo = new SharedMemo();

  constructor(parts: Parts, actions: readonly Action[], order: StageOrder | undefined) {
    this.parts = parts;
    this.order = order;
    this.machine = compileSteps(parts.layout, slotsFor(parts.layout, actions));
    const { slots } = this.machine;
    const slotsOf = groupBy(slots.keys(), (slot) => slots[slot].action);
    let ruleCount = 0;
    this.rules = parts.processes.map((process) =>
      actions
        .filter(({ role }) => role === process.role)
        .map((action) => ({
          ...this.dependenciesOf(action, process),
          slots: (slotsOf.get(action) ?? []).filter((slot) => !action.self || slots[slot].args[0] === process.member),
          id: ruleCount++,
        })),
    );
  }

  private dependenciesOf(action: Action, process: Process): Omit<Rule, "id" | "slots"> {
    const { growing, shared, processes, watched } = this.parts;
    const { receives } = action;
    const effects = effectsOf(action);
    const tablesOf = (kind: RuleEffect["kind"]): Set<Table> =>
      new Set(effects.flatMap((each) => (each.kind === kind ? [each.table] : [])));
    const [read, written] = [tablesOf("read"), tablesOf("send")];
    const roles = effects.map(
      ({ table, isOwn }) => table.kind === "variable" && watched.has(table) && !isOwn && table.role,
    );
    const isTouched = (table: Table): boolean => effects.some((each) => each.table === table);
    return {
      action,
      process,
      trigger: receives && growing.has(receives.message) && !read.has(receives.message) ? receives.message : undefined,
      shared: [...shared.keys()].filter((at) => isTouched(shared[at].table)),
      watched: processes.flatMap((other) =>
        other !== process && other.role && roles.includes(other.role) ? [other.index] : [],
      ),
      scanned: [...growing].filter((channel) => read.has(channel)),
      filled: [...growing].filter((channel) => written.has(channel)),
    };
  }

  /** The handle of the words of the steps that change something or fail, one after another. */
  outcomesOf(rule: Rule, context: number, local: number, letter: number): number {
    const known = this.memo.get(context, local, letter);
    if (known >= 0) return known;
    const words: number[] = [];
    for (const { position, fails, to, writes, sends, stage } of this.workOut(rule, context, local, letter))
      words.push(position, Number(fails), to, writes, sends, stage);
    return this.memo.set(context, local, letter, pack(words));
  }

  /** The same, as objects. */
  stepsOf(rule: Rule, context: number, from: number, letter: number): Step[] {
    const words = unpack(this.outcomesOf(rule, context, from, letter));
    return Array.from({ length: words.length / STEP_WORDS }, (_, at) => {
      const [position, fails, to, writes, sends, stage] = words.slice(at * STEP_WORDS);
      return { rule, context, from, letter, position, fails: fails === 1, to, writes, sends, stage };
    });
  }

  private workOut(rule: Rule, context: number, from: number, letter: number): Step[] {
    const { parts, machine } = this;
    const { data } = pool();
    const steps: Step[] = [];
    let position = -1;
    this.run(rule, context, from, letter, (slot, fails) => {
      position++;
      this.fired.add(rule.action);
      const { current, next } = machine;
      const to = fails ? from : parts.readLocal(next, rule.process);
      const [changes, letters]: number[][] = [[], []];
      for (const [at, table] of fails ? [] : rule.shared.entries()) {
        const value = parts.readShared(next, parts.shared[table]);
        if (value !== data[context + FIRST_VALUE + at]) changes.push(table, value);
      }
      // A message that the rule could already see has been sent before.
      for (const channel of fails ? [] : rule.filled) {
        const word = parts.wordOf(channel);
        if (next[word] === current[word]) continue;
        const before = unpack(current[word]);
        for (const keys of unpack(next[word])) if (!before.includes(keys)) letters.push(pack([channel.id, keys]));
      }
      const [writes, sends] = [pack(changes), setOf(letters)];
      if (!fails && to === from && writes === 0 && sends === 0) return;
      const stage = this.stageOf(rule, slot, from);
      const isRepeat = (other: Step): boolean =>
        other.to === to &&
        other.writes === writes &&
        other.sends === sends &&
        other.stage === stage &&
        other.fails === fails;
      if (!steps.some(isRepeat)) steps.push({ rule, context, from, letter, position, fails, to, writes, sends, stage });
    });
    return steps;
  }

  private stageOf({ action }: Rule, slot: number, local: number): number {
    const { order } = this;
    const split = order && splitsOf(order).get(action);
    if (!split) return 0;
    const round = split.clock && this.parts.valueIn(local, split.clock);
    const stage = stageOfCase(order, split, this.machine.groundAction(slot).args, round);
    if (stage === undefined) throw new Error(`the round order takes a step of ${action.name} to be impossible`);
    return stage;
  }

  private run(
    rule: Rule,
    context: number,
    local: number,
    letter: number,
    hear: (slot: number, fails: boolean) => void,
  ): void {
    const { parts, machine } = this;
    const { current } = machine;
    const { data } = pool();
    let at = context + FIRST_VALUE;
    current.fill(0);
    for (const table of rule.shared) parts.writeShared(current, parts.shared[table], data[at++]);
    for (const _ of rule.watched) parts.writeLocal(current, data[at++]);
    for (const channel of rule.scanned) current[parts.wordOf(channel)] = data[at++];
    if (rule.trigger) current[parts.wordOf(rule.trigger)] = pack([data[letter + 2]]);
    parts.writeLocal(current, local);
    const overflowed: number[] = [];
    const listener: Listener = {
      successor: (slot) => hear(slot, false),
      rangeError: (slot) => hear(slot, true),
      overflow: (table) => overflowed.push(table),
    };
    for (const slot of rule.slots) machine.run[slot](listener);
    // A rule that was cut short would leave its choices half made, and the machine unfit for more.
    if (overflowed.length > 0) throw new ChannelOverflow(parts.instance.protocol.tables[overflowed[0]] as Message);
  }

  /** The step with its arguments and its choices. */
  moveOf({ rule, context, from, letter, position }: Step): Move {
    const moves: Move[] = [];
    this.run(rule, context, from, letter, (slot) => moves.push(this.machine.move(slot)));
    return moves[position];
  }
}
