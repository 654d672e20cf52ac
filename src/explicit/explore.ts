/** The explicit-state engine's answer. */
import { totalmem } from "node:os";
import type { GroundAction } from "../model/grounding.js";
import type { Instance } from "../model/instance.js";
import { LIMITS } from "../model/limits.js";
import type { Property } from "../model/protocol.js";
import { type Details, type Outcome, type ReportProgress, unknown } from "../model/result.js";
import type { Move, Path } from "../model/trace.js";
import { plural } from "../model/wording.js";
import { confirm, ReplayError } from "../semantics/counterexample.js";
import { sameState, type Transition, transitions } from "../semantics/interpreter.js";
import { type Ending, type Search, search } from "./search.js";
import { seededRandom, walks } from "./walk.js";

export interface ExploreOptions {
  symmetry?: boolean;
  maxMegabytes?: number;
  maxStates?: number;
  maxMilliseconds?: number;
  /** If the search is cut short, spend this long on random executions. */
  walkMilliseconds?: number;
  /** Stop as soon as every `reachable` property has been met. */
  onlyReachable?: boolean;
  /** What to check instead of the protocol's invariants. */
  invariants?: readonly Property[];
}

/** Half of the memory that the process may use, and at most 4 GB. */
export function defaultMegabytes(): number {
  return Math.min(4096, Math.floor(Math.min(totalmem(), process.constrainedMemory() || totalmem()) / 2 ** 21));
}

export function explore(instance: Instance, options: ExploreOptions = {}, progress?: ReportProgress): Outcome {
  const { symmetry = true, maxMegabytes = defaultMegabytes(), invariants = instance.protocol.invariants } = options;
  const found = search(instance, {
    symmetry,
    maxBytes: maxMegabytes * 2 ** 20,
    maxStates: options.maxStates,
    maxMilliseconds: options.maxMilliseconds,
    onlyReachable: options.onlyReachable,
    invariants,
    onProgress: (soFar) => progress?.(coverage(soFar), statistics(soFar)),
  });
  const ending = found.ending as Ending;
  const details = statistics(found);
  const engine = "explore";
  if (ending.kind === "violation" || ending.kind === "range-error") {
    const counterexample = confirm(
      instance,
      movesAlong(found, found.store.pathTo(ending.state), ending.kind === "range-error"),
      invariants,
    );
    const explanation = "breadth-first search found a shortest violation";
    return {
      verdict: "unsafe",
      engine,
      explanation,
      ...details,
      depth: counterexample.trace.length,
      ...counterexample,
    };
  }
  if (ending.kind === "exhausted") {
    const fired = found.firedActions();
    const neverFired = instance.protocol.actions.filter((action) => !fired.has(action)).map(({ name }) => name);
    return { verdict: "safe", engine, explanation: "every reachable state was checked", ...details, neverFired };
  }
  if (options.walkMilliseconds) {
    const end = performance.now() + options.walkMilliseconds;
    for (const walk of walks(found, seededRandom(1))) {
      if (walk.ending) {
        const counterexample = confirm(
          instance,
          movesAlong(found, walk.path, walk.ending === "range-error"),
          invariants,
        );
        return { verdict: "unsafe", engine, explanation: "a random execution ran into a violation", ...counterexample };
      }
      for (const packed of walk.path) found.noteReached(packed);
      if (performance.now() > end || (options.onlyReachable && !found.reached().includes(false))) break;
    }
  }
  const reason =
    ending.kind === "overflow"
      ? `a ${ending.message.name} ${ending.message.positionKey === undefined ? "message" : "queue"} can have more than ${LIMITS.copies} ${ending.message.positionKey === undefined ? "copies" : "messages"}: give it a ${ending.message.capacity ? "smaller " : ""}capacity, or try prove`
      : ending.kind === "memory"
        ? `the states do not fit in ${maxMegabytes} MB: raise --max-memory, or try bmc or prove`
        : "the search was cut short";
  return unknown(engine, `${coverage(found)}, but ${reason}`, statistics(found));
}

const coverage = ({ depth, store }: Search): string =>
  `no violation within ${plural(depth, "action")} (${plural(store.size, "state")})`;

function statistics(found: Search): Partial<Details> {
  const reached = found.reached();
  const otherwise = found.ending?.kind === "exhausted" ? false : null;
  const { reachables } = found.layout.instance.protocol;
  return {
    states: found.store.size,
    transitions: found.transitions,
    depth: found.depth,
    symmetricSorts: found.sorts.map(({ name }) => name),
    reachable: Object.fromEntries(reachables.map(({ name }, at) => [name, reached[at] || otherwise])),
  };
}

/** Stored states are representatives, so the path is walked again to find actions that really follow one another. */
function movesAlong(
  { machine, layout, canonicalize }: Search,
  [first, ...later]: Int32Array[],
  endsInRangeError: boolean,
): Path {
  const { instance } = layout;
  const moves: Move[] = [];
  const ignore = (): void => undefined;
  const start = layout.decode(first);
  let state = start;
  const ground = (slot: number): GroundAction => ({
    action: machine.slots[slot].action,
    args: machine.argumentsOf(slot),
  });
  const take = (action: GroundAction | undefined, isWanted: (transition: Transition) => boolean): void => {
    for (const transition of action ? transitions(instance, state, action) : []) {
      if (!isWanted(transition)) continue;
      moves.push(transition.move);
      state = transition.state;
      return;
    }
    throw new ReplayError(`step ${moves.length + 1} of the explicit engine's trace is not a step of the protocol`);
  };
  machine.current.set(first);
  for (const wanted of later) {
    canonicalize?.(wanted);
    let step: { action: GroundAction; packed: Int32Array } | undefined;
    const successor = (slot: number): void => {
      const packed = machine.next.slice();
      canonicalize?.(machine.next);
      if (machine.next.every((word, at) => word === wanted[at])) step ??= { action: ground(slot), packed };
    };
    machine.expand({ successor, rangeError: ignore, overflow: ignore });
    machine.current.set(step?.packed ?? []);
    const target = layout.decode(machine.current);
    take(step?.action, (transition) => transition.problem === undefined && sameState(transition.state, target));
  }
  if (endsInRangeError) {
    const failing: GroundAction[] = [];
    machine.expand({ successor: ignore, rangeError: (slot) => failing.push(ground(slot)), overflow: ignore });
    take(failing[0], (transition) => transition.problem !== undefined);
  }
  return { start, moves };
}
