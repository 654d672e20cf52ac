/**
 * Merges the states of a process that nothing can tell apart: the properties read the same in them, and they have the same
 * steps to states that are merged too. They differ in some variable that has no more bearing on anything.
 */

import { groupBy, memoize, numbering } from "../../model/collections.js";
import type { Table } from "../../model/protocol.js";
import type { LocalGraph, Node } from "./graphs.js";
import type { Step } from "./steps.js";

/** A chain of states takes a round for each, and merging only saves time. */
const MOST_ROUNDS = 64;

/** `judged` are the tables that the properties read. */
export function merged(graph: LocalGraph, judged: readonly Table[]): LocalGraph {
  const { nodes, process } = graph;
  const visible = process.positionsIn(judged);
  const labelOf = memoize(({ action, args, when, sends }: Step) => `${action.name}(${args})${when}:${sends}`);
  const alone = ({ states: [state], moves, sends, failures }: Node): string =>
    [
      visible.map((at) => state[at]),
      moves.map(({ step }) => labelOf(step)),
      sends.map(labelOf),
      failures.map(labelOf),
    ].join("|");
  let partition = numbering(nodes.map(alone));
  for (let [before, rounds] = [0, 0]; partition.count > before; rounds++) {
    if (rounds === MOST_ROUNDS) return graph;
    const { numbers } = partition;
    before = partition.count;
    partition = numbering(nodes.map(({ moves }, at) => `${numbers[at]}|${moves.map(({ target }) => numbers[target])}`));
  }
  const classes = partition.numbers;
  return {
    ...graph,
    nodes: Array.from(groupBy(nodes.keys(), (at) => classes[at]).values(), (members) => {
      const { moves, sends, failures } = nodes[members[0]];
      return {
        states: members.flatMap((at) => nodes[at].states),
        moves: moves.map(({ step, target }) => ({ step, target: classes[target] })),
        sends,
        failures,
      };
    }),
  };
}
