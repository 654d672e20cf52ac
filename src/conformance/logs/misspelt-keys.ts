/** Finds the keys of a line that were probably meant as one of those that `conform` reads. */
import { typingSlips } from "../../model/suggest.js";

/** Those that are checked. */
export const LINE_KEYS = ["actor", "action", "arguments", "state", "sent", "received", "changes"];
const SHORT_FORMS = new Map([
  ["args", "arguments"],
  ["argv", "arguments"],
  ["params", "arguments"],
  ["parameters", "arguments"],
  ["act", "action"],
  ["recv", "received"],
]);
/** One slip away from a key, but words that logs use in their own right. */
const OTHER_WORDS = new Set([
  "stage",
  "stale",
  "stats",
  "slate",
  "factor",
  "auction",
  "faction",
  "seat",
  "set",
  "spent",
  "rent",
  "sect",
  "receiver",
  "charges",
  "chan",
  "rec",
]);
const SHORTEST_ABBREVIATION = 3;
/** A log may use ids as keys, and so have no end of them. */
const MOST_REMEMBERED = 10_000;

/** `others` are the keys of the same line. A slip is likelier to stand for one that the line lacks. */
export function keyMeantBy(key: string, others: readonly string[] = []): string | undefined {
  const word = key.toLowerCase().replace(/[^a-z\d]/g, "");
  if (OTHER_WORDS.has(word)) return undefined;
  const isAbbreviation = (known: string): boolean => word.length >= SHORTEST_ABBREVIATION && known.startsWith(word);
  const isSlip = (known: string): boolean => {
    const most = known === "arguments" ? 2 : 1;
    return typingSlips(word, known, most) <= most;
  };
  const keys = LINE_KEYS.toSorted((a, b) => Number(others.includes(a)) - Number(others.includes(b)));
  return SHORT_FORMS.get(word) ?? keys.find(isAbbreviation) ?? keys.find(isSlip);
}

export class NearMisses {
  private readonly judged = new Set(LINE_KEYS);

  /** What the key was meant as, if it is a near miss and is seen for the first time. */
  note(key: string, line: object): string | undefined {
    if (this.judged.has(key)) return undefined;
    const meant = keyMeantBy(key, Object.keys(line));
    if (meant !== undefined || this.judged.size < MOST_REMEMBERED) this.judged.add(key);
    return meant;
  }
}
