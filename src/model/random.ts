/** Seeded randomness, so that every run can be repeated. */

/** Gives numbers from 0 up to 1. */
export type Random = () => number;

/** Mulberry32, a generator small enough not to be worth a dependency. */
export function seededRandom(seed: number): Random {
  let state = seed | 0;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), state | 1);
    const again = (mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)) ^ mixed;
    return ((again ^ (again >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** The numbers of one run among many, which depend on nothing but the seed and its own number. */
export const randomForRun = (seed: number, run: number): Random =>
  seededRandom(seededRandom(seed)() * 2 ** 32 + seededRandom(run)() * 2 ** 32);

export const randomBelow = (random: Random, bound: number): number => Math.floor(random() * bound);

/** The items in a random order. It does only as much work as is asked for. */
export function* shuffled<Item>(random: Random, items: readonly Item[]): Generator<Item> {
  const rest = [...items];
  while (rest.length > 0) {
    const at = randomBelow(random, rest.length);
    yield rest[at];
    rest[at] = rest[rest.length - 1];
    rest.pop();
  }
}
