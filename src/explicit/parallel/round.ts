/**
 * What the threads share while they expand some states of one level. The states are cut into runs, which any thread may take.
 *
 * In the first phase, each run lists its successors that are not stored yet as candidates, and enters them in the index. Where
 * two are the same state, the one that comes first in the order of the runs stays. In the second phase, each run stores its
 * remaining candidates. So the states get the numbers that one thread would give them.
 */
import { newRegion, sharedNumbers, sharedWords, viewOf, wordsIn } from "../tree-store/region.js";

/**
 * The words of a candidate. The first two are its record for the log. `PLACE` is its slot in the index, a stored state's
 * number, or the channel of an overflow. `TRANSITIONS` counts those of the run so far.
 */
export const [FIRST, SECOND, STATUS, PLACE, FLAGS, TRANSITIONS, MARK, CANDIDATE_WORDS] = [0, 1, 2, 3, 4, 5, 6, 7];
/** The last two are listed only if the search keeps its edges, or if an earlier candidate turns up later. */
export const Status = { new: 0, problem: 1, repeated: 2, stored: 3 } as const;
/** The flags of a state. Those of a problem are its kind. */
export const [BREAKS_INVARIANT, MEETS_GOAL] = [1, 2];

/** The words of a run. `NEW_BEFORE` counts the new states of the earlier runs. */
export const [LISTED, NEW, RUN_TRANSITIONS, HAS_EVENT, NEW_BEFORE, RUN_WORDS] = [0, 1, 2, 3, 4, 16];

/** Why a round has to be done again. */
export const Setback = { none: 0, tableFull: 1, runFull: 2, error: 3 } as const;

const [FROM, TO, RUN_STATES, RUN_ROOM, RUNS, UNDONE, PLAN_NUMBERS] = [0, 1, 2, 3, 4, 5, 6];

export interface RoundMemory {
  readonly plan: Float64Array;
  readonly setback: Int32Array;
  readonly runs: Int32Array;
  readonly candidates: SharedArrayBuffer;
  /** For each `reachable` property, whether a stored state meets it. */
  readonly isMet: Int32Array;
}

export const newRoundMemory = (mostRuns: number, goals: number): RoundMemory => ({
  plan: sharedNumbers(PLAN_NUMBERS),
  setback: sharedWords(1),
  runs: sharedWords(mostRuns * RUN_WORDS),
  candidates: newRegion(Infinity),
  isMet: sharedWords(goals),
});

export class Round {
  readonly memory: RoundMemory;
  readonly runs: Int32Array;
  candidates: Int32Array = new Int32Array(0);
  from = 0;
  to = 0;
  count = 0;
  /** How many rounds have met a setback. */
  undone = 0;
  /** The candidates that one run has room for. */
  runRoom = 0;
  private runStates = 1;

  constructor(memory: RoundMemory) {
    this.memory = memory;
    this.runs = memory.runs;
  }

  get setback(): number {
    return this.memory.setback[0];
  }

  set setback(reason: number) {
    this.memory.setback[0] = reason;
  }

  /** For the leading thread. Runs start at multiples of `runStates`, a power of two, so that none spans two blocks of parents. */
  plan(from: number, limit: number, runStates: number, runRoom: number, mostRuns: number): void {
    const { plan, candidates } = this.memory;
    const fitting = Math.max(1, Math.min(mostRuns, Math.floor(wordsIn(candidates) / (runRoom * CANDIDATE_WORDS))));
    const start = from - (from % runStates);
    plan[FROM] = from;
    plan[TO] = Math.min(limit, start + fitting * runStates);
    plan[RUN_STATES] = runStates;
    plan[RUN_ROOM] = runRoom;
    plan[RUNS] = Math.ceil((plan[TO] - start) / runStates);
    if (this.setback !== Setback.none) plan[UNDONE]++;
    this.setback = Setback.none;
    this.refresh();
    for (let word = 0; word < this.count * RUN_WORDS; word++) this.runs[word] = 0;
  }

  refresh(): void {
    const { plan, candidates } = this.memory;
    this.from = plan[FROM];
    this.to = plan[TO];
    this.runStates = plan[RUN_STATES];
    this.runRoom = plan[RUN_ROOM] | 0;
    this.count = plan[RUNS] | 0;
    this.undone = plan[UNDONE] | 0;
    const words = this.count * this.runRoom * CANDIDATE_WORDS;
    if (words > this.candidates.length) this.candidates = viewOf(candidates, words);
  }

  /** The run's first state. For the run after the last, it is `to`. */
  startOf(run: number): number {
    return Math.min(this.to, Math.max(this.from, this.from - (this.from % this.runStates) + run * this.runStates));
  }

  /** Where the run's candidates start in `candidates`, and where they end. */
  firstCandidate(run: number): number {
    return run * this.runRoom * CANDIDATE_WORDS;
  }

  endOfCandidates(run: number): number {
    return this.firstCandidate(run) + this.runs[run * RUN_WORDS + LISTED] * CANDIDATE_WORDS;
  }
}
