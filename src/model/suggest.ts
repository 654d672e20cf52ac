import { distance } from "fastest-levenshtein";

/** The known name that `name` is probably a slip for. */
export function closestName(name: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.ceil(name.length / 3)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) >= bestDistance) continue;
    const gap = distance(name.toLowerCase(), candidate.toLowerCase());
    if (gap < bestDistance && gap < name.length) [best, bestDistance] = [candidate, gap];
  }
  return best;
}

/** A sentence to append to an error, or nothing. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const closest = closestName(name, known);
  return closest === undefined ? "" : ` Did you mean "${closest}"?`;
}

/** Letters that are added, dropped, changed or swapped with a neighbour, whatever their case. Exact up to `most`. */
export function typingSlips(typed: string, meant: string, most: number): number {
  if (Math.abs(typed.length - meant.length) > most) return Infinity;
  const [a, b] = [typed.toLowerCase(), meant.toLowerCase()];
  const at = [...a].findIndex((letter, position) => letter !== b[position]);
  const swapped = at < 0 ? a : a.slice(0, at) + a.charAt(at + 1) + a[at] + a.slice(at + 2);
  return Math.min(distance(a, b), 1 + distance(swapped, b));
}
