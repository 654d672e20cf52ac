/** Reruns a saved trace against a protocol, which may have been repaired since. */

import { instanceWarnings } from "../analysis/lints/warnings.js";
import { quorumParameters } from "../analysis/thresholds.js";
import { sparseChannels } from "../explicit/compile/layout.js";
import type { SavedTrace } from "../export/saved-trace.js";
import { printable } from "../model/errors.js";
import { requireGroundable } from "../model/grounding.js";
import { Instance, type Parameters } from "../model/instance.js";
import type { Protocol } from "../model/protocol.js";
import { RELEASE } from "../model/release.js";
import type { ReplayResult } from "../model/result.js";
import type { Counterexample, State } from "../model/trace.js";
import { plural } from "../model/wording.js";
import { describeRun } from "../semantics/counterexample.js";
import { describeStart, describeSteps } from "../semantics/describe.js";
import type { Transition } from "../semantics/interpreter.js";
import { rerun } from "../semantics/replay.js";
import { recheck } from "../semantics/stuck.js";

/** A quorum that was only a default is left to the protocol, since changing that default may be the repair. */
export function replayInstance(protocol: Protocol, saved: SavedTrace, overrides: Parameters): Instance {
  const quorums = quorumParameters(protocol);
  const inherited = Object.entries(saved.parameters).filter(
    ([name]) =>
      protocol.parameters.some((each) => each.name === name) && (saved.given.includes(name) || !quorums.includes(name)),
  );
  return new Instance(protocol, Object.fromEntries([...inherited, ...Object.entries(overrides)]));
}

const MOST_CONTINUATIONS = 200_000;

function recheckProgress(
  instance: Instance,
  saved: SavedTrace,
  start: State,
  run: Transition[],
): Counterexample | string | undefined {
  const { stuckAfter, loopStart } = saved;
  if (stuckAfter === undefined) return undefined;
  const property = instance.protocol.progress.find(({ name }) => name === saved.property);
  if (!property) return printable(`the protocol has no progress property ${saved.property}`);
  return recheck(instance, { property, start, run, stuckAfter, loopStart }, MOST_CONTINUATIONS);
}

/** A protocol has no step for a discard that nothing in it can notice, so a trace goes on without that step. */
const isUnseenDiscard = ({ actions }: Protocol, action: string): boolean =>
  action.includes(".(discard ") && !actions.some(({ name }) => name === action);

export function replay(instance: Instance, saved: SavedTrace): ReplayResult {
  const sparse = sparseChannels(instance);
  // Each step gives its arguments, so only the search for a way out of a stall goes through all of them.
  const tried = saved.stuckAfter === undefined ? [] : instance.protocol.actions;
  requireGroundable(instance, [], (table) => sparse.has(table) || instance.isOpenEnded(table), tried);
  const { protocol, parameters } = instance;
  const steps = [...saved.trace.entries()].filter(
    ([, { action }]) => saved.stuckAfter !== undefined || !isUnseenDiscard(protocol, action),
  );
  const { start, run, violated, obstacle } = rerun(instance, { ...saved, trace: steps.map(([, step]) => step) });
  const common = {
    formatVersion: 1,
    release: RELEASE,
    protocol: protocol.name,
    parameters,
    engine: "replay",
    warnings: instanceWarnings(instance),
  } as const;
  if (violated) {
    return {
      ...common,
      verdict: "unsafe",
      explanation: "the trace still breaks the protocol",
      ...describeRun(instance, { start, run }, protocol.invariants),
    };
  }
  const stuck = obstacle ? undefined : recheckProgress(instance, saved, start, run);
  if (typeof stuck === "object")
    return { ...common, verdict: "unsafe", explanation: "the trace is still stuck", ...stuck };
  const ran = {
    ...common,
    verdict: "not-reproduced",
    ...describeStart(instance, start),
    trace: describeSteps(instance, start, run),
  } as const;
  if (!obstacle)
    return {
      ...ran,
      explanation: `all ${plural(run.length, "step")} are possible, but ${stuck ?? "they break no invariant"}`,
    };
  const [at, { action }] = steps[run.length];
  const blocked = { step: at + 1, action, reason: obstacle };
  return { ...ran, explanation: `step ${blocked.step} (${action}) is no longer possible: ${obstacle}`, blocked };
}
