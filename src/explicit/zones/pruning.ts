/** Clears the variables, timers and messages of a packed state that can never matter again. */
import { type Lifetimes, type Live, lifetimesOf } from "../../analysis/dead/lifetimes.js";
import { sharingOf } from "../../analysis/effects/sharing.js";
import { FALSE, hasMemberKey, TRUE } from "../../model/expressions.js";
import type { Action, Message, Table } from "../../model/protocol.js";
import { silentExpiries } from "../../model/timers.js";
import { pack, unpack } from "../../model/values.js";
import { cellOfMember } from "../../transforms/reductions/dead-table.js";
import { type Layout, maskOf } from "../compile/layout.js";
import type { TimedModel } from "./model.js";

const NOTHING_OFFERED: ReadonlySet<Table> = new Set();

/** What is live for one process, at some values of its controls. */
interface Part {
  readonly id: number;
  readonly live: Live;
  /** The bits of its dead variables, and those of the messages that it may still read. */
  readonly dead: Int32Array;
  readonly needed: Int32Array;
}

/** What is live in the states whose processes have some values of their controls. */
export class Future {
  /** The bits that stay. */
  readonly mask: Int32Array;
  private readonly parts: readonly Part[];
  private readonly channels: { message: Message; word: number; pruned: Map<number, number> }[];

  constructor(layout: Layout, sets: readonly Message[], denseSets: Int32Array, parts: readonly Part[]) {
    this.parts = parts;
    this.mask = denseSets.map(
      (messages, word) =>
        parts.reduce((mask, { needed }) => mask | needed[word], ~messages) &
        parts.reduce((mask, { dead }) => mask & ~dead[word], -1),
    );
    this.channels = sets
      .filter(layout.isSparse)
      .map((message) => ({ message, word: layout.fields[message.id].positions[0] >> 5, pruned: new Map() }));
  }

  prune(state: Int32Array): void {
    const { mask } = this;
    for (let word = 0; word < state.length; word++) state[word] &= mask[word];
    for (const { message, word, pruned } of this.channels) {
      let rest = pruned.get(state[word]);
      if (rest === undefined) {
        rest = pack(
          unpack(state[word]).filter((each) => this.parts.some(({ live }) => live.needs(message, unpack(each)))),
        );
        pruned.set(state[word], rest);
      }
      state[word] = rest;
    }
  }
}

interface Process {
  readonly member: number;
  readonly lifetimes: Lifetimes;
  /** Where its controls are. */
  readonly controls: readonly { bit: number; mask: number; offset: number }[];
  readonly parts: Map<string, Part>;
}

/**
 * A timer without a handler holds nothing up, since it can always run out on time. So it is dead unless a rule or a
 * property reads it, and its running out counts as a plain write.
 */
function withBlindExpiries({ plain, marked }: TimedModel): Action[] {
  const silent = new Set(silentExpiries(plain.protocol).values());
  return marked.protocol.actions.map((action) => {
    if (!action.expires || !silent.has(marked.origins.get(action) as Action)) return action;
    return { ...action, guard: TRUE, body: [{ kind: "assign", ...action.expires, binders: [], value: FALSE }] };
  });
}

export class Pruning {
  private readonly layout: Layout;
  private readonly sets: readonly Message[];
  private readonly denseSets: Int32Array;
  private readonly processes: Process[];
  private readonly futures = new Map<string, Future>();

  /** `denseSets` are the bits of the model's grow-only sets. */
  constructor(model: TimedModel, layout: Layout, denseSets: Int32Array, clearsTimers: boolean) {
    const { instance, invariants } = model;
    const { protocol } = instance;
    const actions = clearsTimers ? withBlindExpiries(model) : protocol.actions;
    const setting = { instance, actions, properties: [...invariants, ...protocol.reachables] };
    const sharing = sharingOf(protocol, actions);
    this.layout = layout;
    this.sets = model.sets;
    this.denseSets = denseSets;
    this.processes = [undefined, ...protocol.roles].flatMap((role) =>
      lifetimesOf(setting, role, sharing).map((lifetimes, at) => ({
        member: at + 1,
        lifetimes,
        controls: lifetimes.controls.variables.map((variable) => {
          const { positions, width, offset } = layout.fields[variable.id];
          return { bit: positions[cellOfMember(instance, variable, at + 1)], mask: maskOf(width), offset };
        }),
        parts: new Map(),
      })),
    );
  }

  /** The rules that may fire on what was cleared, and so cannot be said never to. */
  get overlooked(): string[] {
    return this.processes.flatMap(({ lifetimes }) => [...lifetimes.overlooked].map(({ name }) => name));
  }

  futureOf(state: Int32Array): Future {
    const parts = this.processes.map((process) => {
      const values = process.controls.map(({ bit, mask, offset }) => ((state[bit >> 5] >>> bit) & mask) + offset);
      const key = values.join();
      const part = process.parts.get(key) ?? this.partOf(process, values);
      process.parts.set(key, part);
      return part;
    });
    const key = parts.map(({ id }) => id).join();
    const future = this.futures.get(key) ?? new Future(this.layout, this.sets, this.denseSets, parts);
    this.futures.set(key, future);
    return future;
  }

  private partOf({ member, lifetimes, parts }: Process, values: number[]): Part {
    const { instance, fields, words, isSparse } = this.layout;
    const live = lifetimes.at(values, 0, NOTHING_OFFERED);
    const bitsOf = (tables: readonly Table[], isIn: (table: Table, keys: number[]) => boolean): Int32Array => {
      const bits = new Int32Array(words);
      for (const table of tables) {
        const { positions, width } = fields[table.id];
        for (const [cell, bit] of positions.entries())
          if (isIn(table, instance.keysOf(table, cell))) bits[bit >> 5] |= maskOf(width) << bit;
      }
      return bits;
    };
    const dead = bitsOf(
      live.dead,
      (table, keys) => (table.kind === "variable" && !hasMemberKey(table)) || keys[0] === member,
    );
    const needed = bitsOf(
      this.sets.filter((each) => !isSparse(each)),
      (table, keys) => live.needs(table as Message, keys),
    );
    const isSame = (other: Part): boolean =>
      !this.sets.some(isSparse) &&
      dead.every((bits, word) => bits === other.dead[word] && needed[word] === other.needed[word]);
    return [...parts.values()].find(isSame) ?? { id: parts.size, live, dead, needed };
  }
}
