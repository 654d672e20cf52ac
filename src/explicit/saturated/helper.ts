/** The entry point of a thread that helps a saturated search. Any error ends it, since its machine may be in the middle of a rule. */
import { workerData } from "node:worker_threads";
import { Instance, type Parameters } from "../../model/instance.js";
import { pool } from "../../model/pool.js";
import type { Protocol, Sort, Table } from "../../model/protocol.js";
import { Board } from "../parallel/board.js";
import { received } from "../parallel/transfer.js";
import { type BatchMemory, performTask } from "./batch.js";
import { Compiled, type Decisions } from "./compiled.js";
import { Expander } from "./expander.js";
import { Renamings } from "./renaming.js";

export interface Assignment {
  values: SharedArrayBuffer;
  protocol: Protocol;
  parameters: Parameters;
  decisions: Omit<Decisions, "instance">;
  abstracted: readonly Table[];
  sorts: readonly Sort[];
  /** For each of the expander's arrays. */
  regions: SharedArrayBuffer[];
  batch: BatchMemory;
  board: Int32Array;
}

const { values, protocol, parameters, decisions, abstracted, sorts, regions, batch, board } =
  received<Assignment>(workerData);
pool(values);
const compiled = new Compiled({ ...decisions, instance: new Instance(protocol, parameters) });
const expander = new Expander(compiled, compiled.graphWith(abstracted), new Renamings(compiled.parts, sorts));
const { arrays, memos, unmet } = expander;
for (const memo of memos) memo.isFixed = true;

new Board(board).serve((task) => {
  for (const [at, array] of arrays.entries()) array.follow(regions[at]);
  for (const [goal, property] of decisions.reachables.entries()) if (batch.isMet[goal] === 1) unmet.delete(property);
  try {
    performTask(expander, batch, task);
  } finally {
    for (const [at, isUsed] of expander.usage.entries()) if (isUsed && batch.usage[at] === 0) batch.usage[at] = 1;
  }
});
