/** What a checkpoint holds of a breadth-first search. The indexes are not saved: they follow from the rest. */

import type { Property } from "../../model/protocol.js";
import type { Saved, Snapshot } from "../checkpoint/checkpoint.js";
import { type Column, columnOf } from "../checkpoint/frames.js";
import { bytesOf } from "../store/disk.js";
import type { Edges } from "../store/edges.js";
import { RECORD_BYTES } from "../tree-store/log.js";
import type { Shape } from "../tree-store/shape.js";
import type { TreeStore } from "../tree-store/tree-store.js";
import type { System } from "./system.js";

interface Counts {
  expanded: number;
  depth: number;
  transitions: number;
  level: { states: number; transitions: number };
  initialStates: number;
}

/** The parts of a search that are saved. */
interface Search extends Counts {
  readonly system: System;
  readonly store: TreeStore;
  readonly edges: Edges | undefined;
  readonly witnesses: ReadonlyMap<Property, number>;
  readonly fired: readonly Uint8Array[];
  noteWitness(goal: number, state: number): void;
}

export interface SearchFacts extends Counts {
  states: number;
  shape: Shape;
  isShaped: boolean;
  partCounts: number[];
  /** The position of each `reachable` property that has been met, and its state. */
  witnesses: [number, number][];
  fired: number[][];
  renamings: number[];
}

const EDGE_COLUMNS = ["starts", "targets", "labels"] as const;

/** Two searches of one job that agree in this store the same states. */
export function identityOf({ blueprint, layout }: System, reductions?: readonly string[], purpose?: string): unknown {
  const { protocol, invariants, sorts, followed } = blueprint;
  return {
    names: [protocol.tables, protocol.actions, invariants, sorts, followed].map((all) => all?.map(({ name }) => name)),
    cells: layout.fields.map(({ width, positions }) => [width, positions.length, positions.at(-1)]),
    reductions,
    purpose,
  };
}

export function snapshotOf(search: Search): Snapshot<SearchFacts> {
  const { store, edges, expanded, depth, transitions, level, initialStates } = search;
  const { tree, log, firstChildren, isShaped } = store;
  const { reachables } = search.system.blueprint.protocol;
  const columns: Record<string, Column> = {
    states: {
      bytes: RECORD_BYTES * log.size,
      slice: (from, to) => bytesOf(log.copy(from / RECORD_BYTES, to / RECORD_BYTES)),
    },
    children: {
      bytes: 8 * firstChildren.length,
      slice: (from, to) => bytesOf(Float64Array.from(firstChildren.slice(from / 8, to / 8))),
    },
  };
  for (const [at, { items, count, width }] of tree.tables.entries())
    columns[`parts${at}`] = columnOf(items.subarray(0, count * width));
  if (edges) for (const name of EDGE_COLUMNS) columns[name] = columnOf(edges[name].items);
  const facts: SearchFacts = {
    expanded,
    depth,
    transitions,
    level,
    initialStates,
    states: log.size,
    shape: tree.shape,
    isShaped,
    partCounts: tree.tables.map(({ count }) => count),
    witnesses: Array.from(search.witnesses, ([property, state]) => [reachables.indexOf(property), state]),
    fired: search.fired.map((flags) => [...flags.keys()].filter((slot) => flags[slot] === 1)),
    renamings: [...(edges?.renamings.keys() ?? [])],
  };
  return { states: log.size, facts, [isShaped ? "growing" : "changing"]: columns };
}

/** The search must not have stored anything yet. */
export function restore(search: Search, saved: Saved<SearchFacts>): void {
  const { store, edges } = search;
  const { states, shape, isShaped, partCounts, witnesses, fired, renamings, ...counts } = saved.facts;
  store.tree.reset(shape);
  for (const [at, table] of store.tree.tables.entries())
    table.reset(partCounts[at], (items) => saved.fill(`parts${at}`, items));
  store.load(saved.frames("states"), isShaped, states);
  for (const child of new Float64Array(saved.words("children").buffer)) store.firstChildren.push(child);
  if (edges) for (const name of EDGE_COLUMNS) edges[name].adopt(saved.words(name));
  for (const [label, handle] of renamings.entries()) edges?.renamings.set(handle, label);
  for (const [goal, state] of witnesses) search.noteWitness(goal, state);
  for (const [kind, slots] of fired.entries()) for (const slot of slots) search.fired[kind][slot] = 1;
  Object.assign(search, counts);
}
