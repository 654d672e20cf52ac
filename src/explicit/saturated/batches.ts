/** The leading thread's side of a saturated search on several cores. */
import { pool } from "../../model/pool.js";
import { Team } from "../parallel/team.js";
import {
  type BatchMemory,
  FIRST_NEW,
  NOT_EXPANDED,
  newBatchMemory,
  performTask,
  STATES,
  TASK_STATES,
} from "./batch.js";
import type { Expander } from "./expander.js";
import type { Assignment } from "./helper.js";
import { ChannelOverflow } from "./steps.js";

/** At the end of a batch each thread waits for about half a task, so there are many tasks, and short ones. */
const [TASKS_PER_THREAD, TASK_MILLISECONDS, MOST_TASK_STATES] = [64, 0.5, 64];
/** A batch with more successors than this for each of its states is finished by one thread. */
const ROOM_PER_STATE = 8;
const LEAST_ROOM = 1024;

export class Batches {
  readonly team = new Team();
  readonly memory: BatchMemory;
  private readonly expander: Expander;
  private readonly jobs: number;
  private readonly room: number | undefined;
  private taskStates = 1;
  private millisecondsPerState = Infinity;

  /** `room` is how many states a batch may add, for tests. */
  constructor(expander: Expander, jobs: number, room?: number) {
    const { instance, ...decisions } = expander.compiled.decisions;
    const mostStates = jobs * TASKS_PER_THREAD * MOST_TASK_STATES;
    this.expander = expander;
    this.jobs = jobs;
    this.room = room;
    this.memory = newBatchMemory(expander, mostStates, ROOM_PER_STATE * mostStates + jobs);
    const assignment: Assignment = {
      values: pool().data.buffer as SharedArrayBuffer,
      protocol: instance.protocol,
      parameters: instance.parameters,
      decisions,
      abstracted: expander.graph.views.abstracted,
      sorts: expander.renamings.sorts,
      regions: expander.arrays.map((array) => array.share()),
      batch: this.memory,
      board: this.team.board.words,
    };
    for (let helper = 1; helper < jobs; helper++) this.team.start("saturated-helper", assignment);
  }

  /** How many states the next batch should have. */
  get wantedStates(): number {
    return this.jobs * TASKS_PER_THREAD * this.taskStates;
  }

  /** Afterwards, `memory` says what is left to do. */
  expand(states: Int32Array): void {
    const { expander, memory, jobs, team } = this;
    const { store, memos, unmet, compiled } = expander;
    const room = this.room ?? Math.max(LEAST_ROOM, ROOM_PER_STATE * states.length);
    const taskStates = Math.ceil(states.length / (jobs * TASKS_PER_THREAD));
    store.reserve(room, jobs);
    for (const memo of memos) memo.makeRoom(jobs);
    memory.plan[STATES] = states.length;
    memory.plan[TASK_STATES] = taskStates;
    memory.plan[FIRST_NEW] = store.size;
    memory.states.set(states);
    memory.transitions.fill(NOT_EXPANDED, 0, states.length);
    memory.isHarmless.fill(0, 0, room + jobs);
    for (const [goal, property] of compiled.decisions.reachables.entries())
      memory.isMet[goal] = Number(!unmet.has(property));

    const started = performance.now();
    for (const memo of memos) memo.isFixed = true;
    try {
      team.share("expand", Math.ceil(states.length / taskStates), (task) => performTask(expander, memory, task));
    } catch (error) {
      // The state is left unmarked, so the error comes up again after the findings that come before it.
      if (!(error instanceof ChannelOverflow)) throw error;
    } finally {
      for (const memo of memos) memo.isFixed = false;
      // The remembered steps outlast an attempt that ends in an error, and their rules will not be run again.
      expander.addUsage(Array.from(memory.usage, Boolean));
    }
    const latest = (jobs * (performance.now() - started)) / states.length;
    this.millisecondsPerState = Math.min(2 * latest, (this.millisecondsPerState + latest) / 2);
    this.taskStates = Math.min(MOST_TASK_STATES, Math.ceil(TASK_MILLISECONDS / this.millisecondsPerState));
  }
}
