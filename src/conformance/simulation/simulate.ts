/** Seeded random runs. Each depends only on the seed and its own number, so that shards make the same runs as the whole. */

import { setImmediate } from "node:timers/promises";
import { Timekeeper } from "../../explicit/random/timekeeper.js";
import { roomySystem, type Walk, Walker } from "../../explicit/random/walk.js";
import { retrace } from "../../explicit/search/retrace.js";
import { Instance } from "../../model/instance.js";
import { seededRandom } from "../../model/random.js";
import type { Simulation } from "../../model/result.js";
import { hasTimers } from "../../model/timers.js";
import type { Path, Trace } from "../../model/trace.js";
import { grouped, plural } from "../../model/wording.js";
import { describeRun, replayViolation, runOf, shortenings, UNSHORTENED } from "../../semantics/counterexample.js";
import { describeStart, describeSteps } from "../../semantics/describe.js";
import { initialState } from "../../semantics/interpreter.js";
import { withTimerMarks } from "../../transforms/timer-marks.js";
import { withOrigins } from "../../transforms/transform.js";
import { SIMULATION_DEFAULTS } from "../defaults.js";
import { withBranchMarks } from "./branches.js";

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

interface Kept {
  walk: Walk;
  covers: number[];
}

/** Greedily, each time the run that adds most. */
function cover(runs: readonly Kept[]): Walk[] {
  const missing = new Set(runs.flatMap(({ covers }) => covers));
  const gain = ({ covers }: Kept): number => covers.filter((mark) => missing.has(mark)).length;
  const chosen: Walk[] = [];
  while (missing.size > 0) {
    const best = runs.reduce((a, b) => (gain(b) > gain(a) ? b : a));
    for (const mark of best.covers) missing.delete(mark);
    chosen.push(best.walk);
  }
  return chosen;
}

function described(instance: Instance, { start = initialState(instance), moves }: Path): Trace {
  return { ...describeStart(instance, start), trace: describeSteps(instance, start, runOf(instance, start, moves)) };
}

export async function simulate(instance: Instance, plan: Plan): Promise<Sampling> {
  const {
    runs = SIMULATION_DEFAULTS.runs,
    depth = SIMULATION_DEFAULTS.depth,
    seed = SIMULATION_DEFAULTS.seed,
    shard: [first, stride] = [1, 1],
    signal,
  } = plan;
  const marked = withBranchMarks(instance.protocol);
  const { protocol, marks, names } = marked;
  const branched = new Instance(protocol, instance.parameters);
  const timed = hasTimers(protocol) ? withTimerMarks(branched) : undefined;
  const system = roomySystem(timed ? new Instance(timed.protocol, instance.parameters) : branched);
  const { layout } = system;
  let random = seededRandom(seed);
  const walker = new Walker(system, () => random(), timed && new Timekeeper(branched, timed, layout));
  const pathOf = ({ path, ending, moves }: Walk): Path =>
    withOrigins(
      marked,
      instance.protocol,
      timed && moves
        ? withOrigins(timed, protocol, { start: layout.decode(path[0]), moves })
        : retrace(system, layout.instance, path, ending === "range-error"),
    );
  const [reached, kept] = [new Set<number>(), [] as Kept[]];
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
      unreached: names.filter((_, mark) => !reached.has(mark)),
      ...ending,
    } as Simulation,
    traces: () => cover(kept).map((walk) => described(instance, pathOf(walk))),
  });

  for (let run = first; run <= runs; run += stride) {
    if (isDue()) await pause(`no violation in ${plural(done.runs, "run")}`);
    if (signal?.aborted)
      return finish({
        verdict: "unknown",
        explanation: `${signal.reason}; so far: no violation in ${plural(done.runs, "run")}`,
      });
    random = seededRandom(seededRandom(seed)() * 2 ** 32 + seededRandom(run)() * 2 ** 32);
    walker.forget();
    const walk = walker.walk(depth);
    done.runs++;
    done.steps += walk.steps.length;
    if (walk.ending) {
      const { invariants } = instance.protocol;
      let [shortest, caveat] = [replayViolation(instance, pathOf(walk), invariants), ""];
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
    const cells = system.layout.decode(walk.path[walk.path.length - 1])[marks.id];
    const covers = [...cells.keys()].filter((mark) => cells[mark]);
    if (covers.length > most || covers.some((mark) => !reached.has(mark))) kept.push({ walk, covers });
    most = Math.max(most, covers.length);
    for (const mark of covers) reached.add(mark);
  }
  return finish({
    verdict: "sampled",
    explanation: `no violation in ${plural(done.runs, "run")} of up to ${plural(depth, "step")}, which proves nothing`,
  });
}
