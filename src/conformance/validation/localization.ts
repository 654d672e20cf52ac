/** When several files are stuck, tells the line at fault from those that wait for it: repairing it lets them go on. */
import { sum } from "../../model/collections.js";
import { type Event, linesBetween, openReading } from "../logs/events.js";
import type { Executions } from "./executions.js";
import type { ValidationProblem } from "./problem.js";
import { Search } from "./search.js";

/** A trial looks so many lines ahead in each file. Only those suspects that the short one leaves get the long one. */
const HORIZONS = [200, 5000];
const [TRIAL_WORK, WORK_PER_LINE] = [30_000, 500];

export interface Suspect {
  event: Event;
  /** The most lines that could be taken after a repair of it, and a half more if that is the likeliest. */
  gain: number;
}

/** What a bad line may have been meant as: itself with other arguments, which is likeliest; itself, nothing, any step of its process, or itself after a step that is missing. */
function repairsOf(event: Event, { instance }: ValidationProblem): Event[][] {
  const { process } = event;
  const readings = instance.protocol.actions.flatMap((action) =>
    action.role === process.role && !action.fault ? [openReading(action, process)] : [],
  );
  const anyStep = { ...event, readings, state: [], observed: undefined };
  const reworded = {
    ...anyStep,
    state: event.state,
    readings: event.readings.map(({ action }) => openReading(action, process)),
  };
  return [[reworded], [{ ...event, isForced: true }], [], [anyStep], [anyStep, event]];
}

/** The stuck lines that no repair of another frees. */
export function* suspects(
  problem: ValidationProblem,
  executions: Executions,
  positions: readonly number[],
): Generator<void, Suspect[]> {
  const { decisions } = executions.expressions;
  const start = executions.current;
  const trials = problem.files.flatMap((lines, file) => {
    const event = lines.at(positions[file]);
    return event ? [{ file, event, isWaiting: false, gain: 0 }] : [];
  });
  executions.watchesInvariants = false;
  let left = trials;
  for (const horizon of HORIZONS) {
    const stuck = trials.map(({ file }) =>
      linesBetween(problem.files[file], positions[file], positions[file] + horizon),
    );
    for (const trial of left.length > 1 ? left : []) {
      const own = trials.indexOf(trial);
      for (const [rank, repair] of repairsOf(trial.event, problem).entries()) {
        const onProgress = decisions.allow(TRIAL_WORK, WORK_PER_LINE);
        const files = stuck.with(own, [...repair, ...stuck[own].slice(1)]);
        const options = { files, starts: [start], isTrial: true, onProgress };
        const { positions: reached } = yield* new Search(problem, executions, options).run();
        executions.goTo(start);
        if (reached[own] < repair.length) continue;
        for (const [at, other] of trials.entries()) other.isWaiting ||= at !== own && reached[at] > 0;
        trial.gain = Math.max(trial.gain, sum(reached) - repair.length + (rank === 0 ? 0.5 : 0));
      }
    }
    // Lines that wait for one another all stay suspects.
    if (left.some(({ isWaiting }) => !isWaiting)) left = left.filter(({ isWaiting }) => !isWaiting);
    if (stuck.every(({ length }) => length < horizon)) break;
  }
  return left;
}
