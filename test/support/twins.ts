/** Holds a protocol against a twin that says the same without some construct. */
import { expect } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { lengthOf, referenceSearch } from "./models.js";

/** Needs Z3. Returns the length of a shortest violation, or Infinity. */
export function expectTwins(instance, twin) {
  const [own, other] = [instance, twin].map((each) => referenceSearch(each));
  const shortest = other.shortest();
  expect([own.states.length, own.depth, own.shortest()]).toEqual([other.states.length, other.depth, shortest]);
  const verdict = shortest === Infinity ? "safe" : "unsafe";
  const plain = explore(instance);
  expect([plain.verdict, lengthOf(plain)]).toEqual([verdict, shortest]);
  expect([explore(instance, { reduce: true }).verdict, bmc(instance).verdict]).toEqual([verdict, verdict]);
  return shortest;
}
