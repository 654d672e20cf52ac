/** What a checkpoint holds of the saturated search. The remembered steps are worked out again as they are needed. */

import { messagesOf } from "../../model/expressions.js";
import type { Property } from "../../model/protocol.js";
import type { Checkpoint, Snapshot } from "../checkpoint/checkpoint.js";
import { columnOf } from "../checkpoint/frames.js";
import { idsOf } from "../refined-search.js";
import { bytesOf } from "../store/disk.js";
import { NEEDS_COPIES, type Refinement } from "./refine.js";
import type { SaturatedSearch } from "./search.js";

/** What the earlier attempts showed. Tables and properties go by their positions. */
interface Lessons {
  restarts: number;
  ordersGhosts: boolean;
  kept: number[];
  /** The tables of the latest attempt's model that could not stay abstracted. */
  firm: number[];
  witnessed: number[];
}

interface Facts extends Pick<SaturatedSearch, "cursor" | "transitions"> {
  doubts: [goal: number, state: number][];
  fired: string[];
  /** Which reductions have had an effect. */
  used: boolean[];
}

const VIEW_BYTES = 12;

/** Ties a refinement to a checkpoint, and takes up what that holds. Gives the function that makes its snapshots. */
export function attach(refinement: Refinement, checkpoint: Checkpoint): () => Snapshot<Facts> {
  const initial: Lessons = { restarts: 0, ordersGhosts: false, kept: [], firm: [], witnessed: [] };
  const lessons = checkpoint.note("saturation", initial);
  recall(refinement, lessons);
  let current = refinement.search;
  resume(refinement, checkpoint);
  return () => {
    const { search, restarts, ordersGhosts, kept, firm, witnessed } = refinement;
    const { tables } = search.setup.parts.instance.protocol;
    Object.assign(lessons, {
      restarts,
      ordersGhosts,
      kept: idsOf(kept.keys()),
      firm: idsOf(tables.filter((table) => firm.has(table))),
      witnessed: Array.from(witnessed, (property) => positionOf(refinement, property)),
    });
    if (search !== current) checkpoint.replace(identityOf(refinement));
    current = search;
    return snapshotOf(refinement);
  };
}

const positionOf = ({ search }: Refinement, property: Property): number =>
  search.setup.original.protocol.reachables.indexOf(property);

function recall(refinement: Refinement, { restarts, ordersGhosts, kept, firm, witnessed }: Lessons): void {
  const { protocol } = refinement.search.setup.original;
  Object.assign(refinement, { restarts, ordersGhosts });
  for (const message of messagesOf(protocol)) if (kept.includes(message.id)) refinement.kept.set(message, NEEDS_COPIES);
  for (const goal of witnessed) refinement.witnessed.add(protocol.reachables[goal]);
  if (ordersGhosts || kept.length > 0) refinement.restart(false);
  for (const id of firm) refinement.firm.add(refinement.search.setup.parts.instance.protocol.tables[id]);
  refinement.restart(true);
}

function identityOf({ search: { setup, graph, renamings }, restarts }: Refinement): unknown {
  const { parts, pipeline } = setup;
  return {
    restarts,
    names: [parts.instance.protocol.tables, pipeline.actions, renamings.sorts].map((all) =>
      all.map(({ name }) => name),
    ),
    tables: [graph.views.abstracted, parts.growing, parts.shared.map(({ table }) => table)].map(idsOf),
    stages: pipeline.rounds.order?.lastStage,
  };
}

function snapshotOf(refinement: Refinement): Snapshot<Facts> {
  const { setup, graph, store, parents, cursor, transitions } = refinement.search;
  const { all, pruner } = graph.views;
  const overlooked = setup.parts.processes.flatMap(({ lifetimes }) => [...lifetimes.overlooked]);
  const contents = (from: number, to: number): Uint8Array => {
    const first = Math.floor(from / VIEW_BYTES);
    const views = all.slice(first, Math.ceil(to / VIEW_BYTES));
    const words = Int32Array.from(views.flatMap(({ locals, inbox, stage }) => [locals, inbox, stage]));
    return bytesOf(words).subarray(from - VIEW_BYTES * first, to - VIEW_BYTES * first);
  };
  return {
    states: store.size,
    facts: {
      cursor,
      transitions,
      doubts: Array.from(refinement.doubts, ([property, state]) => [positionOf(refinement, property), state]),
      fired: [...new Set([...setup.steps.fired, ...overlooked].map(({ name }) => name))],
      used: [graph.hasSaturated, store.hasSubsumed, pruner.hasClearedVariable, pruner.hasDroppedMessage],
    },
    growing: {
      views: { bytes: VIEW_BYTES * all.length, slice: contents },
      states: columnOf(store.words.items),
      parents: columnOf(parents.items),
    },
    changing: { links: columnOf(store.links.items) },
  };
}

function resume(refinement: Refinement, checkpoint: Checkpoint): void {
  const saved = checkpoint.begin<Facts>(identityOf(refinement));
  if (!saved) return;
  const { search } = refinement;
  const { setup, graph, store } = search;
  const { cursor, transitions, doubts, fired, used } = saved.facts;
  const { protocol } = setup.original;
  // A state holds the ids of its views, which they get in the order in which they are made.
  const views = saved.words("views");
  for (let at = 0; at < views.length; at += 3) graph.views.of(views[at], views[at + 1], views[at + 2]);
  search.restore(saved.words("states"), saved.words("links"), saved.words("parents"));
  Object.assign(search, { cursor: { ...cursor }, transitions });
  for (const [goal, state] of doubts) refinement.doubts.set(protocol.reachables[goal], state);
  for (const action of protocol.actions) if (fired.includes(action.name)) setup.steps.fired.add(action);
  const { pruner } = graph.views;
  [graph.hasSaturated, store.hasSubsumed, pruner.hasClearedVariable, pruner.hasDroppedMessage] = used;
}
