/** Tries a repair one size up, and says what is known of it. */
import { readFileSync, statSync } from "node:fs";
import { createTwoFilesPatch } from "diff";
import type { Edit } from "../../diagnosis/edits/edit.js";
import type { Source } from "../../diagnosis/edits/source.js";
import { editedFiles, worksInPlace } from "../../diagnosis/edits/variant.js";
import { BEHAVIOURS, type Behaviours, lossOf } from "../../diagnosis/repairs/behaviours.js";
import type { Repair } from "../../model/diagnosis.js";
import { type Instance, tryInstance } from "../../model/instance.js";
import type { Outcome } from "../../model/result.js";
import { deadline, type Workers } from "../control.js";
import { isTelling } from "../ladder.js";
import type { Sizes } from "../sizes.js";
import { inLanes, judgeLargerSize, judgementOf, type Options, reported } from "./judge.js";

/** For all the larger sizes together. */
const ALL_SECONDS = 11;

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
    if (outcome.verdict === "unsafe" && isTelling(outcome)) stop("its search was ended, since another size is unsafe");
  }).finally(stop);
  return new Map(instances.map((instance) => [instance, outcomes.get(instance) as Outcome]));
}

/** A protocol's text has lost its carriage returns, and `patch` needs them. */
function patchOf(path: string, [oldPath, oldText]: [string, string], text: string): string {
  const hasReturns =
    statSync(oldPath, { throwIfNoEntry: false })?.isFile() && readFileSync(oldPath, "latin1").includes("\r\n");
  const [before, after] = [oldText, text].map((each) => (hasReturns ? each.replaceAll("\n", "\r\n") : each));
  return createTwoFilesPatch(oldPath, path, before, after, undefined, undefined, { context: 3 }).replace(
    /^[\s\S]*?(?=^--- )/m,
    "",
  );
}

export interface Evidence {
  edited: Instance;
  outcome: Outcome;
  /** The rules that were shown to fire. */
  fired: string[];
}

export function describeRepair(
  source: Source,
  edits: readonly Edit[],
  { edited, outcome, fired }: Evidence,
  larger: Map<Instance, Outcome>,
  behaviours: Behaviours,
): Repair {
  const { protocol } = edited;
  const variant = protocol.sources[protocol.sources.length - 1];
  const patches = worksInPlace(source, edits)
    ? Array.from(editedFiles(source, edits), ([{ path, text }, changed]) => patchOf(path, [path, text], changed))
    : [patchOf(variant.path, ["/dev/null", ""], variant.text)];
  return {
    edits: edits.map(reported),
    diff: patches.join(""),
    source: variant.text,
    checked: [[edited, outcome] as const, ...larger].map(([instance, each]) => judgementOf(instance, each, outcome)),
    holds: {
      invariants: protocol.invariants.map(({ name }) => name),
      reachable: protocol.reachables.flatMap(({ name }) => (outcome.reachable?.[name] ? [name] : [])),
      progress: Object.keys(outcome.progress ?? {}),
      fired,
    },
    behaviours: { kept: behaviours.all.filter((each) => lossOf(protocol, each) === 0).length, sampled: BEHAVIOURS },
  };
}
