/** Settles `reachable` properties that a verdict left open. */
import { resized } from "../analysis/thresholds.js";
import type { Instance } from "../model/instance.js";
import type { Property } from "../model/protocol.js";
import type { Outcome } from "../model/result.js";
import { hasTimers } from "../model/timers.js";
import { type Control, deadline, type Workers } from "./control.js";
import type { Task } from "./jobs.js";
import { race, sizeObstacle } from "./portfolio.js";

export type Reachable = NonNullable<Outcome["reachable"]>;

const SECONDS = 10;
const STAND_IN_SIZE = 3;

/** A small instance that can speak for a large one, as far as any can. */
export const standInFor = (instance: Instance): Instance | undefined =>
  resized(instance, (size) => Math.min(size, STAND_IN_SIZE));

export interface Question {
  instance: Instance;
  /** Outcomes that may already hold some of the answers. */
  known?: Outcome[];
  goals?: readonly Property[];
  cores?: number;
}

export async function settleReachable(workers: Workers, question: Question, control: Control): Promise<Reachable> {
  const { instance, known = [], goals = instance.protocol.reachables, cores } = question;
  const outcomes = [...known];
  const merged = (): Reachable =>
    Object.fromEntries(
      goals.map(({ name }) => [
        name,
        outcomes.map(({ reachable }) => reachable?.[name]).find((found) => typeof found === "boolean") ?? null,
      ]),
    );
  const isSettled = (): boolean => !Object.values(merged()).includes(null);
  if (isSettled() || sizeObstacle(instance)) return merged();
  const { signal, stop } = deadline(control.signal, SECONDS);
  const timed: Task[] = [{ kind: "explore", onlyReachable: true, reduce: true }];
  const tasks: Task[] = hasTimers(instance.protocol)
    ? timed
    : [
        { kind: "explore", onlyReachable: true, reduce: true, maxStates: 2000, walkMilliseconds: 100 },
        { kind: "bmc", onlyReachable: true },
        { kind: "explore", onlyReachable: true, reduce: true },
      ];
  const isConclusive = (outcome: Outcome): boolean => outcomes.push(outcome) > 0 && isSettled();
  await race(workers, instance, { tasks }, { ...control, signal }, { isConclusive, cores }).finally(stop);
  return merged();
}
