/** Tries a repair one size up, and says what is known of it. */
import { createTwoFilesPatch } from "diff";
import type { Edit } from "../../diagnosis/edits/edit.js";
import type { Source } from "../../diagnosis/edits/source.js";
import { editedFiles } from "../../diagnosis/edits/variant.js";
import { BEHAVIOURS, type Behaviours, lossOf } from "../../diagnosis/repairs/behaviours.js";
import type { Repair } from "../../model/diagnosis.js";
import { type Instance, tryInstance } from "../../model/instance.js";
import type { Outcome } from "../../model/result.js";
import { deadline, type Workers } from "../control.js";
import { isTelling } from "../ladder.js";
import type { Sizes } from "../sizes.js";
import { inLanes, judgeLargerSize, judgementOf, type Options, reported } from "./judge.js";

/** For all the larger sizes together. */
const ALL_SECONDS = 8;

/** The outcome at each size. Once one is broken, the others are not waited for. */
export async function judgeLarger(
  workers: Workers,
  { protocol }: Instance,
  sizes: Sizes,
  options: Options,
): Promise<Map<Instance, Outcome>> {
  const { signal, stop } = deadline(options.signal);
  const instances = sizes.nextUp().flatMap(({ parameters }) => tryInstance(protocol, parameters) ?? []);
  const outcomes = new Map<Instance, Outcome>();
  // The last are the largest.
  await inLanes(instances.toReversed(), options.cores, async (instance) => {
    const outcome = await judgeLargerSize(
      workers,
      instance,
      { ...options, signal },
      (ALL_SECONDS * options.cores) / instances.length,
    );
    outcomes.set(instance, outcome);
    if (outcome.verdict === "unsafe" && isTelling(outcome)) stop("another size was unsafe");
  }).finally(stop);
  return new Map(instances.map((instance) => [instance, outcomes.get(instance) as Outcome]));
}

export interface Evidence {
  edited: Instance;
  outcome: Outcome;
  /** The rules that were shown to fire. */
  fired: string[];
  larger: Map<Instance, Outcome>;
}

export function describeRepair(
  source: Source,
  edits: readonly Edit[],
  { edited, outcome, fired, larger }: Evidence,
  behaviours: Behaviours,
): Repair {
  const { protocol } = edited;
  const patches = Array.from(editedFiles(source, edits), ([{ path, text }, changed]) =>
    createTwoFilesPatch(path, path, text, changed, undefined, undefined, { context: 3 }).replace(
      /^[\s\S]*?(?=^--- )/m,
      "",
    ),
  );
  return {
    edits: edits.map(reported),
    diff: patches.join(""),
    source: protocol.sources[protocol.sources.length - 1].text,
    checked: [[edited, outcome] as const, ...larger].map(([instance, each]) => judgementOf(instance, each, outcome)),
    holds: {
      invariants: protocol.invariants.map(({ name }) => name),
      reachable: protocol.reachables.flatMap(({ name }) => (outcome.reachable?.[name] === false ? [] : [name])),
      progress: Object.keys(outcome.progress ?? {}),
      fired,
    },
    behaviours: { kept: behaviours.all.filter((each) => lossOf(protocol, each) === 0).length, sampled: BEHAVIOURS },
  };
}
