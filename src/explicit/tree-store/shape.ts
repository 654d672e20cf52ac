/** Divides a state's words among the four leaves of its tree, so that few different halves and leaves occur. */

/** For each leaf, the positions of its words. The first two make the left half. */
export type Shape = readonly (readonly number[])[];

type Halves = [number[], number[]];

/** More words than this move in groups of neighbours, which bounds the time. */
const MOST_GROUPS = 32;
const MOST_PASSES = 3;

const halved = (words: readonly number[]): Halves => [
  words.slice(0, words.length >> 1),
  words.slice(words.length >> 1),
];

export const evenShape = (words: number): Shape => halved([...Array(words).keys()]).flatMap(halved);

/** Estimates how many different values some words take together, from the sum of a hash of each. */
class Sample {
  private readonly states: Int32Array;
  private readonly words: number;
  readonly size: number;
  private readonly seen: Int32Array;

  constructor(states: Int32Array, words: number) {
    this.states = states;
    this.words = words;
    this.size = states.length / words;
    this.seen = new Int32Array(2 ** (33 - Math.clz32(this.size)));
  }

  hashesOf(positions: readonly number[]): Int32Array {
    const hashes = new Int32Array(this.size);
    for (const position of positions) {
      for (let state = 0; state < hashes.length; state++) {
        const mixed = Math.imul(this.states[state * this.words + position] + 0x3779b1 * (position + 1), 0x9e3779b1);
        const hash = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b);
        hashes[state] += hash ^ (hash >>> 13);
      }
    }
    return hashes;
  }

  /** Among the sums `hashes + sign * more`. */
  distinct(hashes: Int32Array, more: Int32Array, sign: number): number {
    const seen = this.seen.fill(0);
    let count = 0;
    for (let state = 0; state < hashes.length; state++) {
      const hash = (hashes[state] + sign * more[state]) | 1;
      let slot = (hash >>> 1) & (seen.length - 1);
      while (seen[slot] !== 0 && seen[slot] !== hash) slot = (slot + 1) & (seen.length - 1);
      if (seen[slot] === 0) count++;
      seen[slot] = hash;
    }
    return count;
  }
}

/** Takes the best cut, and then moves one group of words at a time for as long as that helps. */
function divide(sample: Sample, positions: readonly number[], bytesOf: (words: number) => number): Halves {
  const length = Math.ceil(positions.length / MOST_GROUPS);
  const groups = positions.flatMap((_, at) => (at % length === 0 ? [positions.slice(at, at + length)] : []));
  const hashes = groups.map((group) => sample.hashesOf(group));
  const isLeft = groups.map(() => false);
  const [left, right] = [sample.hashesOf([]), sample.hashesOf(positions)];
  let leftWords = 0;
  const costAfterMoving = (group: number): number => {
    const sign = isLeft[group] ? -1 : 1;
    const words = leftWords + sign * groups[group].length;
    return (
      sample.distinct(left, hashes[group], sign) * bytesOf(words) +
      sample.distinct(right, hashes[group], -sign) * bytesOf(positions.length - words)
    );
  };
  const move = (group: number): void => {
    const [sign, own] = [isLeft[group] ? -1 : 1, hashes[group]];
    for (let state = 0; state < own.length; state++) {
      left[state] += sign * own[state];
      right[state] -= sign * own[state];
    }
    leftWords += sign * groups[group].length;
    isLeft[group] = !isLeft[group];
  };

  const costs = groups.map((_, group) => {
    const cost = costAfterMoving(group);
    move(group);
    return cost;
  });
  let least = Math.min(...costs);
  for (let group = costs.indexOf(least) + 1; group < groups.length; group++) move(group);
  for (let [pass, before] = [0, Infinity]; pass < MOST_PASSES && least < before; pass++) {
    before = least;
    for (const group of groups.keys()) {
      const cost = costAfterMoving(group);
      if (cost < least) move(group);
      least = Math.min(least, cost);
    }
  }
  return [groups.filter((_, at) => isLeft[at]).flat(), groups.filter((_, at) => !isLeft[at]).flat()];
}

/** `states` are laid one after another. */
export function shapeFor(states: Int32Array, words: number): Shape {
  const sample = new Sample(states, words);
  return divide(sample, [...Array(words).keys()], () => 1).flatMap((half) =>
    divide(sample, half, (length) => 4 * length + 6),
  );
}
