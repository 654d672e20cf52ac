/** The entry point of a thread that helps a search. Any error ends it, since its machine may be in the middle of a rule. */
import { type MessagePort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { pool } from "../../model/pool.js";
import { type Blueprint, System } from "../search/system.js";
import type { Segment } from "../tree-store/segments.js";
import { type StoreMemory, StoreView } from "../tree-store/view.js";
import { Board } from "./board.js";
import { Expander } from "./expander.js";
import { Round, type RoundMemory } from "./round.js";
import { received } from "./transfer.js";

export interface Assignment {
  blueprint: Blueprint;
  values: SharedArrayBuffer;
  board: Int32Array;
  store: StoreMemory;
  round: RoundMemory;
  fired: Uint8Array[];
  /** Brings each segment that the store has on disk. */
  port: MessagePort;
}

const assignment = received<Assignment>(workerData);
const { blueprint, values, fired, port } = assignment;
pool(values);
const system = new System(blueprint);
if (system.eager) system.eager.fired = fired[1];
const [board, store, round] = [
  new Board(assignment.board),
  new StoreView(assignment.store),
  new Round(assignment.round),
];
const expander = new Expander(system, store, round, fired[0]);

board.serve((task) => {
  const { all } = store.segments;
  while (all.length < board.segments) all.push((receiveMessageOnPort(port) as { message: Segment }).message);
  store.refresh();
  round.refresh();
  expander.perform(board.kind, task);
});
