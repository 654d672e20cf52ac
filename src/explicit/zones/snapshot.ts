/** What a checkpoint holds of the timed search, while that looks for a violation. */

import { messagesOf, variablesOf } from "../../model/expressions.js";
import type { Variable } from "../../model/protocol.js";
import type { Checkpoint, Saved, Snapshot } from "../checkpoint/checkpoint.js";
import { columnOf } from "../checkpoint/frames.js";
import { idsOf } from "../refined-search.js";
import { hashOf } from "../store/store.js";
import { NEEDS_COPIES, type Refinement } from "./refine.js";
import type { Zone } from "./zone.js";

/** What the earlier attempts showed. Tables, rules and properties go by their positions. */
interface Lessons {
  restarts: number;
  clearsTimers: boolean;
  kept: number[];
  room: [message: number, copies: number][];
  longest: number[];
  shortest: number[];
  reached: number[];
  fires: [rule: string, fires: boolean][];
}

interface Facts {
  expanded: number;
  transitions: number;
  heard: [kind: "fired" | "reached", position: number, node: number][];
  /** Which reductions have had an effect. */
  used: boolean[];
}

/** The words of a node. */
const [CORE, PARENT, ZONE, IS_COVERED, NODE_WORDS] = [0, 1, 2, 3, 4];

/** Ties a refinement to a checkpoint, and takes up what that holds. Gives the function that makes its snapshots. */
export function attach(refinement: Refinement, checkpoint: Checkpoint): () => Snapshot<Facts> {
  const lessons = checkpoint.note("timers", lessonsOf(refinement));
  if (lessons.restarts > 0 || lessons.reached.length > 0) recall(refinement, lessons);
  let current = refinement.search;
  const saved = checkpoint.begin<Facts>(identityOf(refinement));
  if (saved) restore(refinement, saved);
  return () => {
    Object.assign(lessons, lessonsOf(refinement));
    if (refinement.search !== current) checkpoint.replace(identityOf(refinement));
    current = refinement.search;
    return snapshotOf(refinement);
  };
}

function lessonsOf({ search, restarts, clearsTimers, kept, room, reached, fires }: Refinement): Lessons {
  const { reachables } = search.system.model.original.protocol;
  return {
    restarts,
    clearsTimers,
    kept: idsOf(kept.keys()),
    room: Array.from(room, ([{ id }, copies]) => [id, copies]),
    longest: idsOf(search.bounds.longest),
    shortest: idsOf(search.bounds.shortest),
    reached: [...reachables.keys()].filter((goal) => reached.get(reachables[goal])),
    fires: [...fires].filter(([, does]) => does),
  };
}

function recall(refinement: Refinement, lessons: Lessons): void {
  const { protocol } = refinement.search.system.model.original;
  const timers = (ids: number[]): Set<Variable> => new Set(variablesOf(protocol).filter(({ id }) => ids.includes(id)));
  const room = new Map(lessons.room);
  for (const message of messagesOf(protocol)) {
    if (lessons.kept.includes(message.id)) refinement.kept.set(message, NEEDS_COPIES);
    if (room.has(message.id)) refinement.room.set(message, room.get(message.id) as number);
  }
  for (const goal of lessons.reached) refinement.reached.set(protocol.reachables[goal], true);
  for (const [rule, fires] of lessons.fires) refinement.fires.set(rule, fires);
  refinement.clearsTimers = lessons.clearsTimers;
  refinement.restart({ longest: timers(lessons.longest), shortest: timers(lessons.shortest) });
  refinement.restarts = lessons.restarts;
}

function identityOf({ search: { system, space }, restarts }: Refinement): unknown {
  const cells = system.layout.fields.map(({ width, positions }) => [width, positions.length]);
  return { restarts, cells, bounds: [space.rows, space.columns], sets: idsOf(system.model.sets) };
}

function snapshotOf({ search, heard }: Refinement): Snapshot<Facts> {
  const { system, store, space, expanded, transitions } = search;
  const { actions, reachables } = system.model.instance.protocol;
  const numbers = new Map<Zone, number>();
  const nodes = new Int32Array(NODE_WORDS * store.size);
  for (const [node, zone] of store.zones.entries()) {
    if (!numbers.has(zone)) numbers.set(zone, numbers.size);
    nodes[NODE_WORDS * node + CORE] = store.coreOf[node];
    nodes[NODE_WORDS * node + PARENT] = store.parents[node];
    nodes[NODE_WORDS * node + ZONE] = numbers.get(zone) as number;
    nodes[NODE_WORDS * node + IS_COVERED] = Number(store.isCovered[node]);
  }
  const zones = new Float64Array(space.size * numbers.size);
  for (const [zone, number] of numbers) zones.set(zone, space.size * number);
  return {
    states: store.uncovered,
    facts: {
      expanded,
      transitions,
      heard: heard.map((each) => [
        each.kind,
        each.kind === "fired" ? actions.indexOf(each.action) : reachables.indexOf(each.property),
        each.node,
      ]),
      used: [store.hasSubsumed, system.hasSaturated, system.hasCleared, system.hasDropped],
    },
    growing: { cores: columnOf(system.cores.contents), zones: columnOf(zones) },
    changing: { nodes: columnOf(nodes), states: columnOf(store.contents) },
  };
}

function restore({ search }: Refinement, saved: Saved<Facts>): void {
  const { system, store, space } = search;
  const { words } = system.layout;
  const { actions, reachables } = system.model.instance.protocol;
  const { expanded, transitions, heard, used } = saved.facts;
  const [cores, nodes, states] = ["cores", "nodes", "states"].map(saved.words);
  const zones = new Float64Array(saved.words("zones").buffer);
  for (let at = 0; at < cores.length; at += words + 1) system.cores.add(cores, at, hashOf(cores, at, words), -1);
  for (let node = 0, at = 0; at < nodes.length; node++, at += NODE_WORDS) {
    const state = states.subarray(node * words, (node + 1) * words);
    const zone = zones.subarray(nodes[at + ZONE] * space.size).slice(0, space.size);
    store.append({ state, zone }, nodes[at + CORE], nodes[at + PARENT], nodes[at + IS_COVERED] === 1);
  }
  Object.assign(search, { expanded, transitions });
  for (const [kind, position, node] of heard) {
    if (kind === "fired") search.unfired.delete(actions[position]);
    search.pending.push(
      kind === "fired" ? { kind, action: actions[position], node } : { kind, property: reachables[position], node },
    );
  }
  [store.hasSubsumed, system.hasSaturated, system.hasCleared, system.hasDropped] = used;
}
