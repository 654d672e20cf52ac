/**
 * Makes the channels of a protocol sets that only grow, and settles its faults beforehand, as far as either can be done.
 * That keeps every violation of an invariant or a range, and every `reachable` property, but says nothing of progress.
 */

import { effectsOf } from "../analysis/effects/rules.js";
import { goalsOf } from "../analysis/monotonicity.js";
import { struckMessage } from "../model/faults.js";
import { Instance } from "../model/instance.js";
import type { Action, Message, Property } from "../model/protocol.js";
import type { ReductionName } from "../model/result.js";
import { withoutDeadBranches } from "./dead-branches.js";
import { type ForgingOnDemand, forgingOnDemand } from "./forging.js";
import { type GrowOnly, growOnly } from "./grow-only.js";
import { FAULT_REDUCTIONS, reduce } from "./reductions/reduce.js";
import type { Reductions } from "./reductions/reduction.js";

/** The channels that are to stay as they are written, and why. */
export type KeptChannels = ReadonlyMap<Message, string>;

export interface MessageSets {
  /** As the user wrote it. */
  readonly original: Instance;
  /** Its origins are the actions of `original`. */
  readonly grown: GrowOnly;
  /** The instance of `grown`. */
  readonly plain: Instance;
  /** Of `grown`: the crashes that are left out, and the corruptions that come first, some as often as they can. */
  readonly faults: Pick<Reductions, "crashes" | "early" | "exhausted" | "nonMonotone" | "obstacles">;
  /** It rewrites `grown`. */
  readonly forging: ForgingOnDemand;
  /** What is searched, and those of its actions that are steps. */
  readonly instance: Instance;
  readonly actions: readonly Action[];
}

/** A message that can be received without end would draw endlessly many answers, which a channel that counts them shows. */
function boundedSets(instance: Instance, invariants: readonly Property[], kept: KeptChannels): GrowOnly {
  const sets = growOnly(instance, invariants, kept);
  const floods = instance.protocol.actions.flatMap((action): [Message, string][] => {
    const taken = action.receives?.consumes ? action.receives.message : undefined;
    const answer = effectsOf(action).find(
      ({ kind, table }) =>
        kind === "send" && table.kind === "message" && sets.protocol.counted.has(table) && !table.capacity,
    );
    return taken && answer && sets.channels.has(taken) && !taken.duplicates
      ? [[taken, `is answered by ${action.name} with ${answer.table.name}, whose copies are counted`]]
      : [];
  });
  return floods.length > 0 ? boundedSets(instance, invariants, new Map([...kept, ...floods])) : sets;
}

/** The first part of `asMessageSets`, which alone says what keeps a channel from being a set. */
export function grownFrom(
  original: Instance,
  invariants: readonly Property[],
  kept: KeptChannels = new Map(),
): GrowOnly {
  const cut = withoutDeadBranches(original);
  const sets = boundedSets(new Instance(cut.protocol, original.parameters), invariants, kept);
  return {
    ...sets,
    origins: new Map(Array.from(sets.origins, ([action, origin]) => [action, cut.origins.get(origin) as Action])),
  };
}

export function asMessageSets(original: Instance, invariants: readonly Property[], kept?: KeptChannels): MessageSets {
  const { parameters } = original;
  const grown = grownFrom(original, invariants, kept);
  const { protocol } = grown;
  const plain = new Instance(protocol, parameters);

  const timings = reduce({ instance: plain, goals: goalsOf(protocol, invariants), kind: "safety" }, FAULT_REDUCTIONS);
  // What a member would have taken from a channel before it turned stays there, and only a set hides that.
  const takesNothing = ({ role }: Action): boolean =>
    !protocol.actions.some((action) => action.role === role && action.receives?.consumes);
  const [early, exhausted] = [timings.early.filter(takesNothing), timings.exhausted.filter(takesNothing)];
  const forgeries = timings.eager.filter((action) => {
    const message = struckMessage(action, "forge");
    return message && early.some(({ role }) => role === action.role) && !grown.obstacles.has(message);
  });
  const forging = forgingOnDemand(plain, forgeries, [...invariants, ...protocol.reachables]);
  return {
    original,
    grown,
    plain,
    faults: { ...timings, early, exhausted },
    forging,
    instance: forging.forgers.size > 0 ? new Instance(forging.protocol, parameters) : plain,
    actions: forging.protocol.actions.filter((action) => !timings.crashes.includes(action) && !early.includes(action)),
  };
}

/** The reductions that settle the faults, each with whether it applied. */
export const faultReductionsIn = ({ faults, forging }: MessageSets): [ReductionName, boolean][] => [
  ["early corruption", faults.early.length > 0],
  ["forging on demand", forging.forgers.size > 0],
  ["late crashes", faults.crashes.length > 0],
];
