/** Random runs on the compiled machine, which is fast, but has code for every rule with every choice of arguments. */
import { Timekeeper } from "../../explicit/random/timekeeper.js";
import { roomySystem, Walker } from "../../explicit/random/walk.js";
import { retrace } from "../../explicit/search/retrace.js";
import { Instance } from "../../model/instance.js";
import type { Random } from "../../model/random.js";
import { hasTimers } from "../../model/timers.js";
import type { Path } from "../../model/trace.js";
import { withTimerMarks } from "../../transforms/timer-marks.js";
import { withOrigins } from "../../transforms/transform.js";
import { withBranchMarks } from "./branches.js";

export interface RandomRun {
  steps: number;
  /** It ends by breaking an invariant or leaving a range. */
  isViolation: boolean;
  /** The rules and branches that it took. */
  covers: readonly string[];
  path(): Path;
}

export interface Walks {
  /** Of every rule and branch. */
  names: readonly string[];
  walk(random: Random, depth: number): RandomRun;
}

/** Throws `LimitError` if the instance is too large for that. */
export function packedWalks(instance: Instance): Walks {
  const marked = withBranchMarks(instance.protocol);
  const { protocol, marks, names } = marked;
  const branched = new Instance(protocol, instance.parameters);
  const timed = hasTimers(protocol) ? withTimerMarks(branched) : undefined;
  const system = roomySystem(timed ? new Instance(timed.protocol, instance.parameters) : branched);
  const { layout } = system;
  let current: Random = () => 0;
  const walker = new Walker(system, () => current(), timed && new Timekeeper(branched, timed, layout));
  return {
    names,
    walk(random, depth) {
      current = random;
      walker.forget();
      const { path, steps, ending, moves } = walker.walk(depth);
      const cells = layout.decode(path[path.length - 1])[marks.id];
      const inMarked = (): Path =>
        timed && moves
          ? withOrigins(timed, protocol, { start: layout.decode(path[0]), moves })
          : retrace(system, layout.instance, path, ending === "range-error");
      return {
        steps: steps.length,
        isViolation: ending !== undefined,
        covers: names.filter((_, mark) => cells[mark]),
        path: () => withOrigins(marked, instance.protocol, inMarked()),
      };
    },
  };
}
