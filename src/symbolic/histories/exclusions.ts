/**
 * Which messages a process cannot send on any path through a given state: one that has voted for A in term 1 never votes
 * for B in it. The paths imply this, but a solver would have to learn it for each pair of states.
 */

import { groupBy } from "../../model/collections.js";
import type { Literal } from "../../smt/circuits/circuit.js";
import type { Node } from "./graphs.js";

export interface Exclusions {
  /** For each node, the messages that no path through it sends. */
  readonly visiting: readonly Literal[][];
  /** For each node, the further ones that no path up to it sends. */
  readonly ending: readonly Literal[][];
}

/** Of `messages`. No edge may lead to a lower component. */
export function exclusionsIn(
  nodes: readonly Node[],
  components: readonly number[],
  messages: readonly Literal[],
): Exclusions {
  const bits = new Map(messages.map((message, at) => [message, 1n << BigInt(at)]));
  const setOf = (sent: readonly Literal[]): bigint => sent.reduce((set, each) => set | (bits.get(each) ?? 0n), 0n);
  const [before, after] = [components.map(() => 0n), components.map(() => 0n)];
  const ascending = [...groupBy(nodes.keys(), (at) => components[at])].sort(([a], [b]) => a - b);
  for (const [component, members] of ascending) {
    const moves = members.flatMap((at) => nodes[at].moves);
    const inner = moves.filter(({ target }) => components[target] === component).map(({ step }) => step);
    after[component] = setOf([...inner, ...members.flatMap((at) => nodes[at].sends)].flatMap(({ sends }) => sends));
    before[component] |= after[component];
    for (const { step, target } of moves) before[components[target]] |= before[component] | setOf(step.sends);
  }
  for (const [component, members] of ascending.reverse())
    for (const { step, target } of members.flatMap((at) => nodes[at].moves))
      after[component] |= after[components[target]] | setOf(step.sends);
  const listed = (set: bigint): Literal[] => messages.filter((each) => set & (bits.get(each) as bigint));
  return {
    visiting: components.map((each) => listed(~(before[each] | after[each]))),
    ending: components.map((each) => listed(after[each] & ~before[each])),
  };
}
