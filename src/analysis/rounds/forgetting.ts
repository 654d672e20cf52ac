/** What nothing can read again, once the search has left the earlier stages behind. */

import { groupBy, uniqueBy } from "../../model/collections.js";
import { formulasOf, messagesOf, variablesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Message, Property, Table, Variable } from "../../model/protocol.js";
import type { Budget } from "../budget.js";
import { type Case, type Touch, touchesOf, touchKey } from "./cases.js";
import type { RoundOrder } from "./order.js";
import type { Tally } from "./tallies.js";

/** What is dead at one stage. */
export interface Dead {
  /** The cells whose key at `key` is one of the rounds. With no rounds, all of the table. */
  readonly cells: readonly { table: Table; key: number; rounds?: readonly number[] }[];
  /** A variable of the processes whose clock shows one of the rounds: it is overwritten before it is next read. */
  readonly stale: readonly { variable: Variable; clock: Variable; rounds: readonly number[] }[];
  /** A round in which nothing more is sent, and of whose messages only a tally is ever read. */
  readonly tallied: readonly { message: Message; key: number; round: number; tally: Tally }[];
}

const MOST_OPEN_VALUES = 16;

/** A message's cell is read by a send only if that may have to wait, which counts as writing or avoiding. */
const isRead = ({ table, access }: Touch): boolean =>
  access !== "adds" && (table.kind === "message" || access !== "writes");

function staleRounds(
  instance: Instance,
  variable: Variable,
  clock: Variable,
  cases: readonly Case[],
  budget: Budget,
): number[] {
  const own = cases.filter(({ action }) => action.role === variable.role);
  const live = new Set<number>();
  const all = instance.domain(clock.type);
  const needs = (each: Case): boolean =>
    each.uses.has(variable) ||
    (!each.overwrites.has(variable) &&
      each.before !== undefined &&
      each.afters.some((after) => (after === undefined ? live.size > 0 : live.has(after))));
  for (let size = -1; size < live.size; ) {
    size = live.size;
    budget.spend(cases.length);
    for (const each of own)
      if (needs(each)) for (const round of each.before === undefined ? all : [each.before]) live.add(round);
  }
  return all.filter((round) => !live.has(round));
}

/** One entry for each stage, from 0. */
export function deadParts(
  instance: Instance,
  { scheme, stages, lastStage }: RoundOrder,
  properties: readonly Property[],
  budget: Budget,
): Dead[] {
  const { protocol } = instance;
  const observed = touchesOf(instance, scheme, formulasOf(properties), budget);
  /** Each way in which a case touches a table, once for each stage that has it. */
  const byStage = Array.from(
    groupBy(stages, ([, own]) => own),
    ([own, alike]) => ({
      own,
      touches: uniqueBy(
        alike.flatMap(([{ touches }]) => touches),
        touchKey,
      ),
    }),
  );
  // A need spreads to earlier rounds, so with the latest first it is found in one pass.
  const latestFirst = [...stages].sort(([a], [b]) => (b.before ?? 0) - (a.before ?? 0));
  return Array.from({ length: lastStage + 1 }, (_, stage) => {
    const cases = latestFirst.flatMap(([each, own]) => (own >= stage ? [each] : []));
    const later = byStage.flatMap(({ own, touches }) => (own >= stage ? touches : []));
    budget.spend(stages.size + later.length + protocol.tables.length);
    const byTable = groupBy([...observed, ...later], ({ table }) => table);
    const touchesTo = (table: Table): Touch[] => byTable.get(table) ?? [];
    const cells = protocol.tables.flatMap((table): Dead["cells"] => {
      const live = new Set(touchesTo(table).flatMap((touch) => (isRead(touch) ? [touch.round] : [])));
      if (
        live.has(undefined) ||
        (table.kind === "variable" && (table.tracks || scheme.clocks.get(table.role) === table))
      )
        return [];
      const key = scheme.roundKey(table);
      const rounds =
        live.size > 0 ? instance.domain(table.keys[key].type).filter((round) => !live.has(round)) : undefined;
      return rounds?.length === 0 ? [] : [{ table, key, rounds }];
    });
    const stale = variablesOf(protocol).flatMap((variable) => {
      const clock = scheme.clocks.get(variable.role);
      const isSeen = touchesTo(variable).some((touch) => isRead(touch) && !touch.isOwn);
      const rounds =
        clock && clock !== variable && !variable.tracks && !isSeen
          ? staleRounds(instance, variable, clock, cases, budget)
          : [];
      return clock && rounds.length > 0 ? [{ variable, clock, rounds }] : [];
    });
    const tallied = messagesOf(protocol).flatMap((message) => {
      const key = scheme.roundKey(message);
      const rounds =
        key < 0 || key === message.senderKey || message.positionKey !== undefined
          ? []
          : instance.domain(message.keys[key].type);
      const byRound = groupBy(touchesTo(message), ({ round }) => round);
      return rounds.flatMap((round) => {
        const tallies = [round, undefined].flatMap((own) => byRound.get(own) ?? []).map(({ tally }) => tally);
        budget.spend(1 + tallies.length);
        const [tally] = tallies;
        const isSame = tallies.every((other) => JSON.stringify(other) === JSON.stringify(tally));
        const isSmall =
          tally && instance.combinationCount(tally.open.map((at) => message.keys[at])) <= MOST_OPEN_VALUES;
        return isSame && isSmall ? [{ message, key, round, tally }] : [];
      });
    });
    return { cells, stale, tallied };
  });
}
