/** When several files are stuck, tells the line at fault from those that wait for it: mending it lets them go on. */
import { type Event, linesBetween } from "../logs/events.js";
import type { Decisions } from "../machine/decisions.js";
import type { Executions } from "./executions.js";
import type { ValidationProblem } from "./problem.js";
import { Search } from "./search.js";

/** A trial looks this many lines ahead in each file. */
const HORIZON = 200;
const [TRIAL_WORK, WORK_PER_LINE] = [30_000, 500];

/** What a bad line may have been meant as: itself, nothing, any step of its process, or itself after a step that is missing. */
function mendings(event: Event, { instance }: ValidationProblem): Event[][] {
  const { role, member } = event.process;
  const readings = instance.protocol.actions.flatMap((action) =>
    action.role === role && !action.fault
      ? [{ action, args: action.parameters.map((_, at): number | undefined => member[at]) }]
      : [],
  );
  const anyStep = { ...event, readings, state: [] };
  return [[{ ...event, isForced: true }], [], [anyStep], [anyStep, event]];
}

/** The stuck lines that no mending of another frees, those whose own mending does most good first. */
export function* suspects(
  problem: ValidationProblem,
  executions: Executions,
  decisions: Decisions,
  positions: readonly number[],
): Generator<void, Event[]> {
  const stuck = problem.files
    .map((file, at) => linesBetween(file, positions[at], positions[at] + HORIZON))
    .filter(({ length }) => length > 0);
  if (stuck.length === 1) return [stuck[0][0]];
  const start = executions.current;
  const trials = stuck.map(([event]) => ({ event, isWaiting: false, freed: 0, lines: 0 }));
  executions.watchesInvariants = false;
  for (const [own, trial] of trials.entries()) {
    for (const mending of mendings(trial.event, problem)) {
      const onProgress = decisions.allow(TRIAL_WORK, WORK_PER_LINE);
      const files = stuck.with(own, [...mending, ...stuck[own].slice(1)]);
      const { positions: reached } = yield* new Search(problem, executions, {
        files,
        starts: [start],
        isTrial: true,
        onProgress,
      }).run();
      executions.goTo(start);
      if (reached[own] < mending.length) continue;
      const freed = trials.filter((_, other) => other !== own && reached[other] > 0);
      for (const other of freed) other.isWaiting = true;
      trial.freed = Math.max(trial.freed, freed.length);
      trial.lines = Math.max(
        trial.lines,
        reached.reduce((total, each) => total + each, -mending.length),
      );
    }
  }
  const ranked = trials.sort((a, b) => b.freed - a.freed || b.lines - a.lines);
  const guilty = ranked.filter(({ isWaiting }) => !isWaiting);
  return (guilty.length > 0 ? guilty : ranked).map(({ event }) => event);
}
