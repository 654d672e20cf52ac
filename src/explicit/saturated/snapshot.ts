/** What a checkpoint holds of the saturated search. The remembered steps are worked out again as they are needed. */

import { messagesOf } from "../../model/expressions.js";
import type { Property } from "../../model/protocol.js";
import type { Checkpoint, Snapshot } from "../checkpoint/checkpoint.js";
import { type Column, columnOf } from "../checkpoint/frames.js";
import { idsOf } from "../refined-search.js";
import { NEEDS_COPIES, type Refinement } from "./refine.js";
import type { SaturatedSearch } from "./search.js";
import type { SharedWords } from "./shared-words.js";

/** What the earlier attempts showed. Tables and properties go by their positions. */
interface Lessons {
  restarts: number;
  ordersGhosts: boolean;
  kept: number[];
  /** The tables of the latest attempt's model that could not stay abstracted. */
  firm: number[];
  witnessed: number[];
}

interface Facts extends Pick<SaturatedSearch, "cursor" | "transitions" | "usage"> {
  doubts: [goal: number, state: number][];
}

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
  const { graph, store, cursor, transitions, usage } = refinement.search;
  const column = ({ data }: SharedWords, width = 1): Column => columnOf(data.subarray(0, width * store.size));
  return {
    states: store.kept,
    facts: {
      cursor,
      transitions,
      doubts: Array.from(refinement.doubts, ([property, state]) => [positionOf(refinement, property), state]),
      usage,
    },
    growing: { states: column(store.words, graph.width), parents: column(store.parents) },
    changing: { links: column(store.links) },
  };
}

function resume(refinement: Refinement, checkpoint: Checkpoint): void {
  const saved = checkpoint.begin<Facts>(identityOf(refinement));
  if (!saved) return;
  const { search } = refinement;
  const { cursor, transitions, doubts, usage } = saved.facts;
  const { reachables } = search.setup.original.protocol;
  search.restore(saved.words("states"), saved.words("links"), saved.words("parents"));
  Object.assign(search, { cursor: { ...cursor }, transitions });
  for (const [goal, state] of doubts) refinement.doubts.set(reachables[goal], state);
  search.addUsage(usage);
}
