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
import { pack, unpack } from "../../model/values.js";
import { mix } from "../symmetry/movers.js";
import { Memo } from "./memo.js";
import type { Parts } from "./parts.js";
import type { Future, Pruner } from "./pruner.js";
import { extended, isSubset, setOf } from "./sets.js";
import { SharedMemo } from "./shared-memo.js";

/**
 * A view is the handle of these words, so it means the same to every thread.
 *
 * - `LOCALS`: a set of local states, without their dead variables. `INBOX`: a set of letters.
 * - `FIRM`: what the local states have in common.
 * - `EXACT`: the messages that are not monotone. A view stands for another only if these and `FIRM` are equal.
 * - `SHOWN`: the variables that other processes read.
 */
export const [LOCALS, INBOX, VIEW_STAGE, FIRM, EXACT, SHOWN] = [1, 2, 3, 4, 5, 6];
const [OUTLINE, INBOX_SIZE, LOCAL_COUNT] = [7, 8, 9];

export class Views {
  readonly loose: ReadonlySet<Variable>;
  readonly parts: Parts;
  readonly pruner: Pruner;
  /** The growing channels whose messages are not monotone. */
  private readonly exact: ReadonlySet<Table>;
  /** For each table, the positions of the keys that no renaming changes. */
  private readonly plainKeys: readonly number[][];
  private readonly data = pool().data;
  private readonly byContents = new SharedMemo();
  private readonly prunings = new SharedMemo();
  private readonly deliveries = new SharedMemo();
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

  get memos(): SharedMemo[] {
    return [this.byContents, this.prunings, this.deliveries];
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
  of(locals: number, inbox: number, stage: number): number {
    const known = this.byContents.get(locals, inbox, stage);
    if (known >= 0) return known;
    const { data, parts } = this;
    const first = data[locals + 1];
    const shown = parts.watched.size === 0 ? 0 : parts.restricted(first, (variable) => parts.watched.has(variable));
    const [firm, exact, outline] = [this.firmPartOf(first), this.exactAmong(inbox), this.outlineOf(inbox)];
    const view = pack([locals, inbox, stage, firm, exact, shown, outline, data[inbox], data[locals]]);
    return this.byContents.set(locals, inbox, stage, view);
  }

  futureOf(view: number): Future {
    const { data } = this;
    return this.pruner.futureOf(data[data[view + LOCALS] + 1], data[view + VIEW_STAGE]);
  }

  /** The view without what is dead. */
  pruned(locals: number, inbox: number, stage: number): number {
    const known = this.prunings.get(locals, inbox, stage);
    if (known >= 0) return known;
    const { pruner } = this;
    const cleared = setOf(unpack(locals).map((local) => pruner.cleared(local, stage)));
    const kept = pruner.withoutSuperseded(extended(0, inbox, pruner.futureOf(this.data[cleared + 1], stage).needs));
    pruner.hasDroppedMessage ||= kept !== inbox;
    return this.prunings.set(locals, inbox, stage, this.of(cleared, kept, stage));
  }

  /** The view after these letters have been sent. */
  delivered(view: number, letters: number): number {
    const known = this.deliveries.get(view, letters, 0);
    if (known >= 0) return known;
    const { data } = this;
    const inbox = extended(data[view + INBOX], letters, this.futureOf(view).needs);
    const after =
      inbox === data[view + INBOX]
        ? view
        : this.of(data[view + LOCALS], this.pruner.withoutSuperseded(inbox), data[view + VIEW_STAGE]);
    return this.deliveries.set(view, letters, 0, after);
  }

  /** A test of `covers` that no renaming of either view changes. */
  mayCover(large: number, small: number): boolean {
    const { data } = this;
    return (
      (data[small + OUTLINE] & ~data[large + OUTLINE]) === 0 &&
      data[small + INBOX_SIZE] <= data[large + INBOX_SIZE] &&
      data[small + LOCAL_COUNT] <= data[large + LOCAL_COUNT]
    );
  }

  /** For views that agree in `FIRM` and `EXACT`: whether `large` can do all that `small` can. */
  covers(large: number, small: number): boolean {
    const { data } = this;
    return (
      isSubset(data, data[small + INBOX], data[large + INBOX]) &&
      isSubset(data, data[small + LOCALS], data[large + LOCALS])
    );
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
