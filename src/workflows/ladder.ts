/** Settles ever larger sizes below the one that was asked about, and says what they leave open. */
import { type Instance, showParameters } from "../model/instance.js";
import { RANGE_PROPERTY } from "../model/protocol.js";
import type { Outcome } from "../model/result.js";
import { FIRST_SIZE, type Size, type Sizes } from "./sizes.js";

export interface Settled {
  smaller: Instance;
  outcome: Outcome;
}

/** A size at which the protocol gets nowhere, or only outgrows its smaller ranges, says nothing of a larger one. */
export const isTelling = (outcome: Outcome): boolean =>
  outcome.verdict === "unsafe"
    ? outcome.property !== RANGE_PROPERTY
    : outcome.verdict === "safe" && !Object.values(outcome.reachable ?? {}).includes(false);

export function adviceOn({ instance, scales }: Sizes, { smaller, outcome }: Settled): string[] {
  const { parameters, numbers } = smaller;
  const settled = `a smaller size was settled: ${showParameters(parameters)} is ${outcome.verdict}`;
  if (outcome.verdict === "unsafe")
    return [
      settled,
      `check that size to see how ${outcome.property} breaks; the size that you asked about is still open`,
    ];
  const more = scales.flatMap((name) =>
    numbers[name] < instance.numbers[name] ? [`${name} above ${numbers[name]}`] : [],
  );
  return [settled, `that leaves open every violation that needs ${more.join(", or ")}`];
}

export interface Ladder {
  /** The last size that says something. */
  settled?: Settled;
  /** The greatest distance to the instance from a size that the search could not settle. */
  gap: number;
}

/** Raises one scale after another, until a size is unsafe or `search` can settle no larger one. */
export async function climb(sizes: Sizes, search: (smaller: Instance) => Promise<Outcome>): Promise<Ladder> {
  const ladder: Ladder = { gap: 0 };
  /** Whether to go on from these sizes. */
  const settles = async (rung: Size): Promise<boolean> => {
    if (sizes.distance(rung) === 0) return false;
    const smaller = sizes.at(rung);
    if (!smaller) return true;
    const outcome = await search(smaller);
    if (isTelling(outcome)) ladder.settled = { smaller, outcome };
    if (outcome.verdict === "unknown") ladder.gap = Math.max(ladder.gap, sizes.distance(rung));
    return outcome.verdict !== "unknown";
  };

  let rung = sizes.capped(() => FIRST_SIZE);
  const growing = (await settles(rung)) ? [...sizes.scales] : [];
  for (let name = growing.shift(); name && ladder.settled?.outcome.verdict !== "unsafe"; name = growing.shift()) {
    const larger = { ...rung, [name]: rung[name] + 1 };
    if (larger[name] > sizes.instance.numbers[name] || !(await settles(larger))) continue;
    rung = larger;
    growing.push(name);
  }
  return ladder;
}
