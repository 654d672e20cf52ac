/** What each rule does at each row of the controls. One symbolic execution serves all rows that agree on what it read. */
import { productOf } from "../../model/domains.js";
import type { GroundAction } from "../../model/grounding.js";
import type { Expr } from "../../model/protocol.js";
import { type Control, valueAt } from "./cells.js";
import { type Context, type Summary, SymbolicExecution } from "./execution.js";
import { cellsRead, isKnown, optionsOf, type Value } from "./terms.js";

/** Sets of cells are bits, by position in `Cells.all`. */
export interface Step {
  /**
   * Two steps of a rule with one label are enabled by the same data, fail on the same, and do the same to it. The data also
   * picks the same one of their `outcomes`.
   */
  readonly label: number;
  /** The data that decides whether it is enabled, whether it fails, and what becomes of the controls. */
  readonly tests: bigint;
  /** The data that it may change, and what each new value depends on. */
  readonly flows: readonly { target: bigint; sources: bigint }[];
  readonly reads: bigint;
  readonly writes: bigint;
  /** The ways in which it may set the controls. There are none if it can only fail. */
  readonly outcomes: readonly (readonly { control: Control; value: number }[])[];
}

/** A decision tree over the controls, in the order in which an execution asks for them. */
interface Decision<Result> {
  control?: Control;
  readonly branches: Decision<Result>[];
  leaf?: { readonly result: Result };
}

function byRow<Result>(context: Context, compute: (execution: SymbolicExecution) => Result): (row: number) => Result {
  const { controls } = context.cells;
  const root: Decision<Result> = { branches: [] };
  const below = (decision: Decision<Result>, control: Control, row: number): Decision<Result> => {
    const at = valueAt(control, row) - control.low;
    decision.branches[at] ??= { branches: [] };
    return decision.branches[at];
  };
  return (row) => {
    let decision = root;
    while (decision.control) decision = below(decision, decision.control, row);
    if (decision.leaf) return decision.leaf.result;
    const asked = new Set<Control>();
    const result = compute(
      new SymbolicExecution(context, (position) => {
        asked.add(controls[position]);
        return valueAt(controls[position], row);
      }),
    );
    decision = root;
    for (const control of asked) {
      decision.control = control;
      decision = below(decision, control, row);
    }
    decision.leaf = { result };
    return result;
  };
}

const union = (sets: readonly bigint[]): bigint => sets.reduce((all, each) => all | each, 0n);

function stepOf({ instance, cells, terms, budget }: Context, { passes, fails, writes }: Summary): Step | undefined {
  if (passes === 0 && fails === 0) return undefined;
  const completes = passes !== 0 && fails !== 1;
  const written = completes ? [...writes].sort(([a], [b]) => a - b) : [];
  const steering = written.filter(([position]) => position < cells.controls.length);
  const undecided = steering.filter(([, value]) => !isKnown(value));
  const data = written.slice(steering.length);
  const options = steering.map(([position, value]) => {
    const { variable, low, high } = cells.controls[position];
    return (optionsOf(value) ?? instance.domain(variable.type)).filter((each) => each >= low && each <= high);
  });
  budget.spend(options.reduce((product, { length }) => product * length, options.length));
  const tests = union([passes, fails, ...undecided.map(([, value]) => value)].map(cellsRead));
  const flows = data.map(([position, value]) => ({ target: 1n << BigInt(position), sources: cellsRead(value) }));
  return {
    label: terms.apply("step", [passes, fails, ...undecided.flat(), ...data.flat()]).id,
    tests,
    flows,
    reads: tests | union(flows.map(({ sources }) => sources)),
    writes: union(flows.map(({ target }) => target)),
    outcomes: (completes ? productOf(options) : []).map((values) =>
      values.map((value, at) => ({ control: cells.controls[steering[at][0]], value })),
    ),
  };
}

/** It gives `undefined` at a row that rules the step out. */
export const stepsByRow = (context: Context, ground: GroundAction): ((row: number) => Step | undefined) =>
  byRow(context, (execution) => stepOf(context, execution.ofAction(ground)));

export const valuesByRow = (context: Context, formula: Expr): ((row: number) => Value) =>
  byRow(context, (execution) => execution.ofFormula(formula));

export function rowAfter(row: number, { outcomes }: Step, outcome: number): number {
  let after = row;
  for (const { control, value } of outcomes[outcome]) after += (value - valueAt(control, row)) * control.stride;
  return after;
}
