/** A misspelt replacement silently leaves the old declaration in force, and the verdict is about the wrong model. */
import type { Diagnostic } from "../../model/protocol.js";
import { typingSlips } from "../../model/suggest.js";
import type { Declaration } from "../syntax/tree.js";
import { type Addition, spaceOf } from "./merge.js";

const MOST_PEERS = 200;

/** Names such as `quorum1` and `quorum2` differ on purpose. */
const stem = (text: string): string => text.replace(/\d+$/, "");

/** A new name that the file goes on to use is probably meant, so it must be nearer to count as a slip. */
function slipsAllowed({ name }: Declaration, isUsed: boolean): number {
  if (name.text.length < 3) return 0;
  return name.text.length >= 6 && !isUsed ? 2 : 1;
}

/** `used` holds the names that anything refers to, and `kept` the declarations that were not replaced or removed. */
export function nearMisses(
  additions: readonly Addition[],
  used: ReadonlySet<string>,
  isKept: (declaration: Declaration) => boolean,
): Diagnostic[] {
  return additions.flatMap(({ added, inherited }) => {
    const { text, place } = added.name;
    if (inherited.length > MOST_PEERS || added.kind === "assume" || added.kind === "lemma") return [];
    const allowed = slipsAllowed(added, spaceOf(added) === "symbol" && used.has(text));
    const [closest] = inherited
      .filter((other) => other.kind === added.kind && stem(other.name.text) !== stem(text) && isKept(other))
      .map(({ name }) => ({ name: name.text, slips: typingSlips(text, name.text, allowed) }))
      .filter(({ slips }) => slips <= allowed)
      .sort((a, b) => a.slips - b.slips);
    return closest
      ? [{ place, problem: `"${text}" is added beside "${closest.name}"; to replace it, use the same name` }]
      : [];
  });
}
