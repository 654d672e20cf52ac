/** Seeded random runs. Each depends only on the seed and its own number, so that shards make the same runs as the whole. */

import { setImmediate } from "node:timers/promises";
import { LimitError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { pool } from "../../model/pool.js";
import { randomForRun } from "../../model/random.js";
import type { Simulation } from "../../model/result.js";
import type { Path, Trace } from "../../model/trace.js";
import { grouped, plural } from "../../model/wording.js";
import { describeRun, replayViolation, runOf, shortenings, UNSHORTENED } from "../../semantics/counterexample.js";
import { describeStart, describeSteps } from "../../semantics/describe.js";
import { initialState } from "../../semantics/interpreter.js";
import { SIMULATION_DEFAULTS } from "../defaults.js";
import { packedWalks, type RandomRun, type Walks } from "./packed-walks.js";
import { sparseWalks } from "./sparse-walks.js";

export interface Plan {
  runs?: number;
  depth?: number;
  seed?: number;
  /** Only every nth run, starting with the ith. */
  shard?: readonly [index: number, total: number];
  signal?: AbortSignal;
  onProgress?: (message: string) => void;
  /** Hears that a violation has been replayed, and so is going to be the answer. */
  onViolation?: () => void;
}

export interface Sampling {
  outcome: Simulation;
  /** A few runs that between them cover all that was reached. */
  traces(): Trace[];
}

const MILLISECONDS_BETWEEN_PAUSES = 30;

/** Greedily, each time the run that adds most. */
function cover(runs: readonly RandomRun[]): RandomRun[] {
  const missing = new Set(runs.flatMap(({ covers }) => covers));
  const gain = ({ covers }: RandomRun): number => covers.filter((mark) => missing.has(mark)).length;
  const chosen: RandomRun[] = [];
  while (missing.size > 0) {
    const best = runs.reduce((a, b) => (gain(b) > gain(a) ? b : a));
    for (const mark of best.covers) missing.delete(mark);
    chosen.push(best);
  }
  return chosen;
}

function described(instance: Instance, { start = initialState(instance), moves }: Path): Trace {
  return { ...describeStart(instance, start), trace: describeSteps(instance, start, runOf(instance, start, moves)) };
}

/** The packed machine keeps every content that a channel has had, and with long logs there is no end of those. */
const MOST_POOL_BYTES = 400 << 20;

function walksFor(instance: Instance): Walks {
  let packed: Walks;
  let sparse: Walks | undefined;
  try {
    packed = packedWalks(instance);
  } catch (error) {
    if (error instanceof LimitError) return sparseWalks(instance);
    throw error;
  }
  const { names, walk } = packed;
  const full = pool().bytes + MOST_POOL_BYTES;
  return {
    names,
    walk(random, depth) {
      if (pool().bytes > full) sparse ??= sparseWalks(instance);
      return (sparse?.walk ?? walk)(random, depth);
    },
  };
}

export async function simulate(instance: Instance, plan: Plan): Promise<Sampling> {
  const {
    runs = SIMULATION_DEFAULTS.runs,
    depth = SIMULATION_DEFAULTS.depth,
    seed = SIMULATION_DEFAULTS.seed,
    shard: [first, stride] = [1, 1],
    signal,
  } = plan;
  const walks = walksFor(instance);
  const [reached, kept] = [new Set<string>(), [] as RandomRun[]];
  const done = { runs: 0, steps: 0 };
  let [paused, most] = [performance.now(), 0];
  const isDue = (): boolean => performance.now() - paused > MILLISECONDS_BETWEEN_PAUSES;
  /** Lets the signal be heard. */
  const pause = async (message: string): Promise<void> => {
    plan.onProgress?.(message);
    await setImmediate();
    paused = performance.now();
  };
  const finish = (ending: Partial<Simulation> & Pick<Simulation, "verdict" | "explanation">): Sampling => ({
    outcome: {
      engine: "simulate",
      ...done,
      depth,
      seed,
      unreached: walks.names.filter((name) => !reached.has(name)),
      ...ending,
    } as Simulation,
    traces: () => cover(kept).map((walk) => described(instance, walk.path())),
  });

  for (let run = first; run <= runs; run += stride) {
    if (isDue()) await pause(`no violation in ${plural(done.runs, "run")}`);
    if (signal?.aborted)
      return finish({
        verdict: "unknown",
        explanation: `${signal.reason}; so far: no violation in ${plural(done.runs, "run")}`,
      });
    const walk = walks.walk(randomForRun(seed, run), depth);
    done.runs++;
    done.steps += walk.steps;
    if (walk.isViolation) {
      const { invariants } = instance.protocol;
      let [shortest, caveat] = [replayViolation(instance, walk.path(), invariants), ""];
      plan.onViolation?.();
      for (shortest of shortenings(instance, shortest, invariants)) {
        if (isDue()) await pause("shortening a violation");
        if (signal?.aborted) caveat = `\n${UNSHORTENED}`;
        if (caveat) break;
      }
      return finish({
        verdict: "unsafe",
        explanation: `run ${grouped(run)} of seed ${seed} found a violation${caveat}`,
        ...describeRun(instance, shortest, invariants),
      });
    }
    const { covers } = walk;
    if (covers.length > most || covers.some((mark) => !reached.has(mark))) kept.push(walk);
    most = Math.max(most, covers.length);
    for (const mark of covers) reached.add(mark);
  }
  return finish({
    verdict: "sampled",
    explanation: `no violation in ${plural(done.runs, "run")} of up to ${plural(depth, "step")}, which proves nothing`,
  });
}
