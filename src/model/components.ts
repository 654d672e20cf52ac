/** Strongly connected components of a small graph, after Kosaraju and Sharir. */

/** For each node, a number that it shares with just those nodes that it is on a cycle with. No edge leads to a lower one. */
export function stronglyConnected(successors: readonly (readonly number[])[]): number[] {
  const predecessors = successors.map((): number[] => []);
  const [finished, followed] = [[] as number[], successors.map(() => -1)];
  for (const root of successors.keys()) {
    for (const stack = followed[root] < 0 ? [root] : []; stack.length > 0; ) {
      const node = stack[stack.length - 1];
      const next = successors[node][++followed[node]];
      if (next === undefined) finished.push(stack.pop() as number);
      else {
        predecessors[next].push(node);
        if (followed[next] < 0) stack.push(next);
      }
    }
  }
  const components = successors.map(() => -1);
  for (const [number, root] of finished.reverse().entries()) {
    for (const stack = [root]; stack.length > 0; ) {
      const node = stack.pop() as number;
      if (components[node] >= 0) continue;
      components[node] = number;
      for (const earlier of predecessors[node]) stack.push(earlier);
    }
  }
  return components;
}
