/** Random runs on the machine that checks logs, whose cost follows what a run does and not the size of the instance. */

import { requireGroundable } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Path } from "../../model/trace.js";
import { Actors } from "../logs/actors.js";
import { Decisions } from "../machine/decisions.js";
import { Probe } from "../machine/probe.js";
import { initialStateOf } from "../validation/ending.js";
import { type Execution, Executions } from "../validation/executions.js";
import { Coverage } from "./branches.js";
import { type Candidate, candidateFor, Guide } from "./guide.js";
import type { Walks } from "./packed-walks.js";

/** With no code to wait for, it can afford to look further than `drive` does. */
const SETTINGS = { previews: 16, spread: 2 };

const pathAlong = (instance: Instance, steps: readonly Pick<Execution, "move" | "writes">[]): Path => ({
  start: initialStateOf(instance, steps),
  moves: steps.flatMap(({ move }) => move ?? []),
});

export function sparseWalks(instance: Instance): Walks {
  const { protocol } = instance;
  // The interpreter has to hold a state, and test the invariants on it.
  requireGroundable(instance, [], ({ kind }) => kind === "message", []);
  const [actors, coverage, probe] = [new Actors(instance), new Coverage(protocol, protocol.actions), new Probe()];
  const candidates = protocol.actions.flatMap((action, kind): Candidate[] =>
    actors.membersOf(action.role).map((process) => candidateFor(action, kind, process)),
  );
  return {
    names: coverage.names,
    walk(random, depth) {
      // Both are new for each run, so that no run depends on an earlier one.
      const [executions, guide] = [
        new Executions(instance, new Decisions(), new Map(), undefined, probe),
        new Guide(SETTINGS),
      ];
      const [steps, covers] = [executions.starts(random), new Set<string>()];
      guide.begin(executions, random, depth);
      executions.goTo(steps[0]);
      while (!executions.current.isBroken && steps.length <= depth) {
        const { step } = guide.pick(candidates) ?? {};
        if (!step || executions.overflow) break;
        steps.push(executions.take(step));
        coverage.note(step, covers);
      }
      const { overflow } = executions;
      return {
        steps: steps.length - 1 + Number(overflow !== undefined),
        isViolation: executions.current.isBroken || overflow !== undefined,
        covers: [...covers],
        path: () => pathAlong(instance, overflow ? [...steps, overflow] : steps),
      };
    },
  };
}
