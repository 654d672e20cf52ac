/** What any thread can do with the store of a breadth-first search. */
import { type LogMemory, newLogMemory, StateLog } from "./log.js";
import { Segments } from "./segments.js";
import { type IndexMemory, newIndexMemory, StateIndex } from "./state-index.js";
import { IDS, LEFT, newTreeMemory, RIGHT, StateTree, type TreeMemory } from "./tree.js";

export interface StoreMemory {
  readonly tree: TreeMemory;
  readonly log: LogMemory;
  readonly index: IndexMemory;
}

export const newStoreMemory = (words: number, maxBytes: number): StoreMemory => ({
  tree: newTreeMemory(words, maxBytes),
  log: newLogMemory(maxBytes),
  index: newIndexMemory(maxBytes),
});

export class StoreView {
  readonly memory: StoreMemory;
  readonly tree: StateTree;
  readonly log: StateLog;
  readonly index: StateIndex;
  readonly segments = new Segments();
  protected readonly ids = new Int32Array(IDS);

  constructor(memory: StoreMemory) {
    this.memory = memory;
    this.tree = new StateTree(memory.tree);
    this.log = new StateLog(memory.log);
    this.index = new StateIndex(memory.index, this.log);
  }

  get size(): number {
    return this.log.size;
  }

  /** Catches up with what the leading thread has done between rounds. */
  refresh(): void {
    this.tree.refresh();
    this.log.refresh();
    this.index.refresh();
  }

  read(state: number, into: Int32Array, ids: Int32Array = this.ids): Int32Array {
    this.log.load(state);
    this.tree.decode(this.log.left, this.log.right, into, ids);
    return into;
  }

  /** The state's number, or -1. Not during a round. */
  find(state: Int32Array): number {
    const { ids } = this;
    if (!this.tree.encode(state, ids, false)) return -1;
    const found = this.index.find(ids[LEFT], ids[RIGHT]);
    return found >= 0 ? found : this.segments.find(ids[LEFT], ids[RIGHT]);
  }
}
