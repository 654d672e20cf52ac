/**
 * A view is all that one process has and can see: its local state, and the messages in growing channels that can still
 * matter to it.
 *
 * Loose variables are not kept at one value. The view holds every local state that differs only in them, and that the
 * process could be in by now. It may then send what any of those would, which adds behaviours and loses none.
 */

import { pool } from "../../model/pool.js";
import type { Table, Variable } from "../../model/protocol.js";
import { sortsIn } from "../../model/types.js";
import { unpack } from "../../model/values.js";
import { mix } from "../symmetry/movers.js";
import { Memo } from "./memo.js";
import type { Parts, Process } from "./parts.js";
import type { Future, Pruner } from "./pruner.js";
import { extended, isSubset, setOf } from "./sets.js";

export interface View {
  readonly id: number;
  readonly process: Process;
  readonly stage: number;
  /** A set of local states, without their dead variables. */
  readonly locals: number;
  /** A set of letters. */
  readonly inbox: number;
  /** What the local states have in common. */
  readonly firm: number;
  /** The messages that are not monotone. A view stands for another only if these and `firm` are equal. */
  readonly exact: number;
  /** The variables that other processes read. */
  readonly shown: number;
  readonly outline: number;
  readonly inboxSize: number;
  readonly localCount: number;
  readonly future: Future;
}

const BYTES_PER_VIEW = 120;

export class Views {
  readonly all: View[] = [];
  readonly loose: ReadonlySet<Variable>;
  readonly parts: Parts;
  readonly pruner: Pruner;
  /** The growing channels whose messages are not monotone. */
  private readonly exact: ReadonlySet<Table>;
  /** For each table, the positions of the keys that no renaming changes. */
  private readonly plainKeys: readonly number[][];
  private readonly data = pool().data;
  private readonly byContents = new Memo();
  private readonly prunings = new Memo();
  private readonly deliveries = new Memo();
  private readonly firmParts = new Memo();

  constructor(parts: Parts, pruner: Pruner, exact: ReadonlySet<Table>, loose: ReadonlySet<Variable>) {
    this.parts = parts;
    this.pruner = pruner;
    this.exact = exact;
    this.loose = loose;
    this.plainKeys = parts.instance.protocol.tables.map(({ keys }) =>
      [...keys.keys()].filter((at) => sortsIn(keys[at].type).every(({ ordered }) => ordered)),
    );
  }

  get abstracted(): Table[] {
    return [...this.pruner.offered, ...this.loose];
  }

  get bytes(): number {
    const memos = this.byContents.bytes + this.prunings.bytes + this.deliveries.bytes;
    return BYTES_PER_VIEW * this.all.length + memos;
  }

  firmPartOf(local: number): number {
    if (this.loose.size === 0) return local;
    const known = this.firmParts.get(local, 0, 0);
    return known >= 0
      ? known
      : this.firmParts.set(
          local,
          0,
          0,
          this.parts.restricted(local, (each) => !this.loose.has(each)),
        );
  }

  /** Those of the letters that are not monotone. */
  exactAmong(letters: number): number {
    return this.exact.size === 0 ? 0 : extended(0, letters, (letter) => this.exact.has(this.parts.channelOf(letter)));
  }

  /** Nothing in the arguments may be dead. */
  of(locals: number, inbox: number, stage: number): View {
    const known = this.byContents.get(locals, inbox, stage);
    if (known >= 0) return this.all[known];
    const { data, parts } = this;
    const first = data[locals + 1];
    const view: View = {
      id: this.byContents.set(locals, inbox, stage, this.all.length),
      process: parts.processOf(first),
      stage,
      locals,
      inbox,
      firm: this.firmPartOf(first),
      exact: this.exactAmong(inbox),
      shown: parts.watched.size === 0 ? 0 : parts.restricted(first, (variable) => parts.watched.has(variable)),
      outline: this.outlineOf(inbox),
      inboxSize: data[inbox],
      localCount: data[locals],
      future: this.pruner.futureOf(first, stage),
    };
    this.all.push(view);
    return view;
  }

  /** The view without what is dead. */
  pruned(locals: number, inbox: number, stage: number): View {
    const known = this.prunings.get(locals, inbox, stage);
    if (known >= 0) return this.all[known];
    const { pruner } = this;
    const cleared = setOf(unpack(locals).map((local) => pruner.cleared(local, stage)));
    const kept = pruner.withoutSuperseded(extended(0, inbox, pruner.futureOf(this.data[cleared + 1], stage).needs));
    pruner.hasDroppedMessage ||= kept !== inbox;
    return this.all[this.prunings.set(locals, inbox, stage, this.of(cleared, kept, stage).id)];
  }

  /** The view after these letters have been sent. */
  delivered(view: View, letters: number): View {
    const known = this.deliveries.get(view.id, letters, 0);
    if (known >= 0) return this.all[known];
    const inbox = extended(view.inbox, letters, view.future.needs);
    const after = inbox === view.inbox ? view : this.of(view.locals, this.pruner.withoutSuperseded(inbox), view.stage);
    this.deliveries.set(view.id, letters, 0, after.id);
    return after;
  }

  /** A test of `covers` that no renaming of either view changes. */
  mayCover(large: View, small: View): boolean {
    return (
      (small.outline & ~large.outline) === 0 &&
      small.inboxSize <= large.inboxSize &&
      small.localCount <= large.localCount
    );
  }

  /** For views that agree in `firm` and `exact`: whether `large` can do all that `small` can. */
  covers(large: View, small: View): boolean {
    return isSubset(this.data, small.inbox, large.inbox) && isSubset(this.data, small.locals, large.locals);
  }

  /** One of 32 bits for each letter, from its channel and its plain keys. */
  private outlineOf(letters: number): number {
    const { data } = this;
    let bits = 0;
    for (let at = letters + 1; at <= letters + data[letters]; at++) {
      const [id, keys] = [data[data[at] + 1], data[data[at] + 2]];
      let hash = id;
      for (const position of this.plainKeys[id]) hash = mix(hash, data[keys + 1 + position]);
      bits |= 1 << (mix(hash, 0) >>> 27);
    }
    return bits;
  }
}
