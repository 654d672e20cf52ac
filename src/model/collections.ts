/** Small helpers on lists and caches. */

/** The first item with each key. */
export const uniqueBy = <Item>(items: Iterable<Item>, key: (item: Item) => unknown): Item[] =>
  Array.from(groupBy(items, key).values(), ([first]) => first);

export function groupBy<Item, Key>(items: Iterable<Item>, key: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) if (!groups.get(key(item))?.push(item)) groups.set(key(item), [item]);
  return groups;
}

/** For each key a number, from 0 in the order in which they first come, and how many differ. */
export function numbering<Key>(keys: readonly Key[]): { numbers: number[]; count: number } {
  const known = new Map<Key, number>();
  const numbers = keys.map((key) => known.get(key) ?? known.set(key, known.size).size - 1);
  return { numbers, count: known.size };
}

export const sum = (numbers: readonly number[]): number => numbers.reduce((total, each) => total + each, 0);

/** Caches a function of an object for as long as the object lives. */
export function memoize<Key extends object, Result>(compute: (key: Key) => Result): (key: Key) => Result {
  const cache = new WeakMap<Key, Result>();
  return (key) => {
    if (!cache.has(key)) cache.set(key, compute(key));
    return cache.get(key) as Result;
  };
}

/** Ends a switch that returns nothing, so that a new kind fails to compile until it is handled. */
export function unhandled(value: never): never {
  throw new Error(`unhandled kind: ${(value as { kind?: string }).kind ?? value}`);
}
