/** Which cells can be given their initial values at a node of the control graph, and change nothing that follows. */
import { groupBy, numbering, sum } from "../../model/collections.js";
import type { Expr } from "../../model/protocol.js";
import { type Cell, valueAt } from "./cells.js";
import type { ControlGraph, Node } from "./graph.js";
import { type Step, valuesByRow } from "./steps.js";
import { cellsRead, nameOf, type Value } from "./terms.js";

/** Every two rows of a class are compared, so a larger one keeps its controls. */
const LARGEST_CLASS = 256;

/**
 * For each node, its class under bisimulation: with the same data, nodes of one class give the properties the same values,
 * have the same steps, and lead to nodes of one class again.
 */
function classesOf({ nodes, context }: ControlGraph, observed: readonly Value[][]): number[] {
  const edges = nodes.map((node) => node.edges.toSorted((a, b) => a.rule - b.rule));
  const targets = edges.map((own) => own.flatMap((edge) => edge.targets.map(({ id }) => id)));
  const labels = edges.map((own) => own.map(({ rule, step, targets }) => `${rule} ${step.label} ${targets.length}`));
  const steps = sum(targets.map(({ length }) => 1 + (length >> 2)));
  let classes = numbering(nodes.map(({ id, stage }) => `${stage} ${observed[id].map(nameOf)} ${labels[id]}`));
  for (let before = 0; classes.count > before; ) {
    const { numbers } = classes;
    before = classes.count;
    context.budget.spend(steps);
    classes = numbering(targets.map((own, id) => `${numbers[id]} ${own.map((target) => numbers[target])}`));
  }
  return classes.numbers;
}

/** What only flows into dead cells is dead itself. */
function liveBefore({ tests, flows, writes }: Step, after: bigint): bigint {
  let live = tests | (after & ~writes);
  for (const { target, sources } of flows) if ((after & target) !== 0n) live |= sources;
  return live;
}

/** For each class, the data that can still matter. `samples` has one node of each. */
function liveData(
  { context, cells }: ControlGraph,
  samples: readonly Node[],
  classes: readonly number[],
  observed: readonly Value[][],
): bigint[] {
  // A cell that may start with any value has no initial one that every renaming keeps, so it is never reset.
  const free = cells.all.reduce((all, { variable }, at) => (variable.isFree ? all | (1n << BigInt(at)) : all), 0n);
  const live = samples.map(({ id }) => observed[id].reduce<bigint>((all, value) => all | cellsRead(value), free));
  for (let hasGrown = true; hasGrown; ) {
    hasGrown = false;
    for (let own = samples.length - 1; own >= 0; own--) {
      const before = live[own];
      context.budget.spend(samples[own].edges.length);
      for (const { step, targets } of samples[own].edges)
        live[own] |= liveBefore(
          step,
          targets.reduce((all, { id }) => all | live[classes[id]], 0n),
        );
      hasGrown ||= live[own] !== before;
    }
  }
  return live;
}

/**
 * For each of the rows of one class, the controls to reset. A row that is another with some controls reset shows that those
 * are dead there. They are reset all together or not at all, since picking some would favour one member of a sort.
 */
function deadControls({ cells: { controls }, start, context }: ControlGraph, rows: readonly number[]): Cell[][] {
  if (rows.length > LARGEST_CLASS) return rows.map(() => []);
  const initial = controls.map((control) => valueAt(control, start));
  const values = rows.map((row) => controls.map((control) => valueAt(control, row)));
  const all = new Set(rows);
  context.budget.spend(rows.length ** 2);
  return values.map((own, position) => {
    const plainer = values.filter((other) => other.every((value, at) => value === own[at] || value === initial[at]));
    const dead = controls.filter((_, at) => plainer.some((other) => other[at] !== own[at]));
    const row = rows[position];
    const reset = dead.reduce((sum, each) => sum + (valueAt(each, start) - valueAt(each, row)) * each.stride, row);
    return all.has(reset) ? dead : [];
  });
}

/** For each node, its dead cells and its class. The `formulas` are the properties. */
export function deadCellsOf(graph: ControlGraph, formulas: readonly Expr[]): { dead: Cell[][]; classes: number[] } {
  const { nodes, cells, context } = graph;
  const evaluators = formulas.map((formula) => valuesByRow(context, formula));
  const observed = nodes.map(({ row }) => evaluators.map((valueIn) => valueIn(row)));
  const classes = classesOf(graph, observed);
  const members = [...groupBy(nodes, ({ id }) => classes[id]).values()];
  const samples = members.map(([first]) => first);
  const live = liveData(graph, samples, classes, observed);
  const dead: Cell[][] = [];
  for (const [own, alike] of members.entries()) {
    const data = cells.all.filter((_, at) => at >= cells.controls.length && ((live[own] >> BigInt(at)) & 1n) === 0n);
    const controls = deadControls(
      graph,
      alike.map(({ row }) => row),
    );
    for (const [at, { id }] of alike.entries()) dead[id] = [...controls[at], ...data];
  }
  return { dead, classes };
}
