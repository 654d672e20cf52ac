/**
 * Merges the states of a process that nothing can tell apart: the properties read the same in them, and they have the same
 * steps to states that are merged too. They differ in some variable that has no more bearing on anything.
 */

import { groupBy, memoize } from "../../model/collections.js";
import type { Table } from "../../model/protocol.js";
import type { LocalGraph, Node } from "./graphs.js";
import type { Step } from "./steps.js";

/** A chain of states takes a round for each, and merging only saves time. */
const MOST_ROUNDS = 64;

/** Gives equal keys equal numbers, from 0 in the order in which they first come. */
function numbering(): (key: string) => number {
  const numbers = new Map<string, number>();
  return (key) => numbers.get(key) ?? numbers.set(key, numbers.size).size - 1;
}

/** `judged` are the tables that the properties read. */
export function merged(graph: LocalGraph, judged: readonly Table[]): LocalGraph {
  const { nodes, process } = graph;
  const visible = process.positionsIn(judged);
  const labels = numbering();
  const labelOf = memoize(({ action, args, when, sends }: Step) => labels(`${action.name}(${args})${when}:${sends}`));
  const partition = (keyOf: (node: Node, at: number) => string): number[] => {
    const numberOf = numbering();
    return nodes.map((node, at) => numberOf(keyOf(node, at)));
  };
  let classes = partition(
    ({ states: [state], sends, failures }) =>
      `${visible.map((at) => state[at])}|${sends.map(labelOf)}|${failures.map(labelOf)}`,
  );
  for (let [before, rounds] = [[] as number[], 0]; classes.some((each, at) => each !== before[at]); rounds++) {
    if (rounds === MOST_ROUNDS) return graph;
    before = classes;
    classes = partition(
      ({ moves }, at) => `${before[at]}|${moves.map(({ step, target }) => [labelOf(step), before[target]])}`,
    );
  }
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
