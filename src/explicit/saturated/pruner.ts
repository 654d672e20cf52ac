/** Clears dead variables, and tells which messages are dead. */

import type { Live } from "../../analysis/dead/lifetimes.js";
import { productOf } from "../../model/domains.js";
import type { Table, Variable } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import { Memo } from "./memo.js";
import type { Parts } from "./parts.js";
import { extended, setOf } from "./sets.js";

/** What is live for a process at some values of its controls. */
export interface Future {
  readonly id: number;
  readonly dead: ReadonlySet<Variable>;
  readonly needs: (letter: number) => boolean;
  /** The letters that the process sends unasked. */
  readonly offers: number;
}

export class Pruner {
  /** The channels in which a process sends, unasked, all that it would answer to stale messages. */
  readonly offered: ReadonlySet<Table>;
  private readonly parts: Parts;
  private readonly futures: Future[] = [];
  private readonly byControls = new Memo();
  private readonly byLocal = new Memo();
  private readonly clearings = new Memo();
  private readonly verdicts = new Memo();
  /** Whether anything was ever dropped. */
  hasClearedVariable = false;
  hasDroppedMessage = false;

  constructor(parts: Parts, offered: ReadonlySet<Table>) {
    this.offered = offered;
    this.parts = parts;
  }

  futureOf(local: number, stage: number): Future {
    const known = this.byLocal.get(local, stage, 0);
    if (known >= 0) return this.futures[known];
    const { index, lifetimes } = this.parts.processOf(local);
    const values = lifetimes.controls.variables.map((variable) => this.parts.valueIn(local, variable));
    let id = this.byControls.get(index, pack(values), stage);
    if (id < 0)
      id = this.byControls.set(index, pack(values), stage, this.add(lifetimes.at(values, stage, this.offered)));
    return this.futures[this.byLocal.set(local, stage, 0, id)];
  }

  private add(live: Live): number {
    const { parts, verdicts, futures } = this;
    const id = futures.length;
    const needs = (letter: number): boolean => {
      const known = verdicts.get(id, letter, 0);
      return (
        (known >= 0
          ? known
          : verdicts.set(id, letter, 0, Number(live.needs(parts.channelOf(letter), parts.keysOf(letter))))) === 1
      );
    };
    const offers = live.offers.flatMap(({ table, keys }) =>
      productOf(keys.map((key, at) => (key === undefined ? parts.instance.domain(table.keys[at].type) : [key]))).map(
        (values) => pack([table.id, pack(values)]),
      ),
    );
    return futures.push({ id, dead: new Set(live.dead), needs, offers: setOf(offers) }) - 1;
  }

  withoutSuperseded(letters: number): number {
    const { parts } = this;
    if (parts.supersessions.size === 0) return letters;
    const all = unpack(letters);
    const kept = extended(0, letters, (letter) => {
      const channel = parts.channelOf(letter);
      const isSuperseded = parts.supersessions.get(channel);
      return (
        !isSuperseded ||
        !all.some(
          (other) => parts.channelOf(other) === channel && isSuperseded(parts.keysOf(letter), parts.keysOf(other)),
        )
      );
    });
    this.hasDroppedMessage ||= kept !== letters;
    return kept;
  }

  cleared(local: number, stage: number): number {
    const known = this.clearings.get(local, stage, 0);
    if (known >= 0) return known;
    const { dead } = this.futureOf(local, stage);
    const cleared = this.parts.restricted(local, (variable) => !dead.has(variable));
    this.hasClearedVariable ||= cleared !== local;
    return this.clearings.set(local, stage, 0, cleared);
  }
}
