/**
 * Splits the cells of a protocol without messages into a few controls, whose values are followed one by one, and the data.
 * A poor pick only loses a reduction.
 */
import { sum } from "../../model/collections.js";
import {
  enablingCondition,
  flattenStatements,
  hasMemberKey,
  isCompound,
  namedValues,
  subexpressions,
  variablesOf,
} from "../../model/expressions.js";
import { type Instance, type Range, rangeSize } from "../../model/instance.js";
import type { Action, Expr, Role, Variable } from "../../model/protocol.js";
import { schemesOf } from "../rounds/schemes.js";

export interface Cell {
  readonly variable: Variable;
  /** Its position in the variable. */
  readonly index: number;
}

/** A row is the sum of `(value - low) * stride` over all controls, and so stands for their values. */
export interface Control extends Cell, Range {
  readonly stride: number;
}

export interface Cells {
  /** The controls come first. */
  readonly all: readonly Cell[];
  readonly controls: readonly Control[];
  readonly rows: number;
  /** Where each variable starts in `all`. */
  readonly starts: ReadonlyMap<Variable, number>;
  /** The variable in which each process of a role keeps its round. */
  readonly clocks: ReadonlyMap<Role | undefined, Variable>;
}

const MOST_ROWS = 2 ** 16;
const MOST_ROUNDS = 32;
const MOST_CELLS = 512;

export const valueAt = ({ low, high, stride }: Control, row: number): number =>
  low + (Math.floor(row / stride) % (high - low + 1));

export const rowOf = (controls: readonly Control[], value: (control: Control, at: number) => number): number =>
  sum(controls.map((control, at) => (value(control, at) - control.low) * control.stride));

/** The value of an unordered sort is no control, since a renaming changes it. */
const isScalar = ({ type, isFree }: Variable): boolean =>
  !isFree && !isCompound(type) && (type.kind !== "sort" || type.sort.ordered);

/** The scalars that some condition reads, and whose new values follow from such scalars alone. The clocks are among them. */
function candidatesAmong(actions: readonly Action[], clocks: readonly Variable[]): Variable[] {
  const named = namedValues(actions);
  const readBy = (...roots: Expr[]): Variable[] => {
    const parts = new Set(subexpressions(roots));
    for (const part of parts)
      if (part.kind === "local") for (const each of subexpressions(named.get(part.local) ?? [])) parts.add(each);
    return [...parts].flatMap((part) => (part.kind === "read" ? [part.variable] : []));
  };
  const statements = actions.flatMap(({ body }) => flattenStatements(body));
  const writes = statements.flatMap((each) =>
    each.kind === "assign" ? [{ target: each.variable, sources: readBy(each.value) }] : [],
  );
  const conditions = statements.flatMap((each) => ("condition" in each && each.kind !== "check" ? each.condition : []));
  const found = new Set(
    [...clocks, ...readBy(...actions.map(enablingCondition), ...conditions)].filter(
      (each) => isScalar(each) && writes.some(({ target }) => target === each),
    ),
  );
  for (let before = Infinity; found.size < before; ) {
    before = found.size;
    for (const { target, sources } of writes)
      if (!clocks.includes(target) && !sources.every((each) => found.has(each))) found.delete(target);
  }
  return [...found];
}

/** `undefined` if the protocol has messages, too many cells or no controls. */
export function cellsOf(instance: Instance, actions: readonly Action[]): Cells | undefined {
  const variables = variablesOf(instance.protocol);
  const count = ({ keys }: Variable): number => instance.combinationCount(keys);
  if (variables.length < instance.protocol.tables.length || sum(variables.map(count)) > MOST_CELLS) return undefined;
  const scheme = schemesOf(instance.protocol, actions).find(({ clocks }) => clocks.size > 0);
  const clocks = [...(scheme?.clocks.values() ?? [])];
  const priority = (variable: Variable): number =>
    clocks.includes(variable) ? 0 : scheme?.isRound(variable.type) ? 1 : variable.type.kind === "int" ? 3 : 2;
  const cellsIn = (variable: Variable): Cell[] =>
    Array.from({ length: count(variable) }, (_, index) => ({ variable, index }));

  const controls: Control[] = [];
  let rows = 1;
  for (const variable of candidatesAmong(actions, clocks).sort((a, b) => priority(a) - priority(b))) {
    const range = instance.range(variable.type);
    if (rows * rangeSize(range) ** count(variable) > MOST_ROWS) continue;
    for (const cell of cellsIn(variable)) {
      controls.push({ ...cell, ...range, stride: rows });
      rows *= rangeSize(range);
    }
  }
  if (controls.length === 0) return undefined;
  const isControl = (variable: Variable): boolean => controls.some((each) => each.variable === variable);
  const all = [...controls, ...variables.filter((each) => !isControl(each)).flatMap(cellsIn)];
  return {
    all,
    controls,
    rows,
    starts: new Map(all.flatMap(({ variable, index }, at) => (index === 0 ? [[variable, at] as const] : []))),
    clocks: new Map(
      [...(scheme?.clocks ?? [])].filter(
        ([, clock]) => isControl(clock) && rangeSize(instance.range(clock.type)) <= MOST_ROUNDS,
      ),
    ),
  };
}

/** The clock of the process that takes a step with these arguments, if it has one. */
export function clockOf(cells: Cells, { role }: Action, [member]: readonly number[]): Control | undefined {
  const clock = cells.clocks.get(role);
  return clock && cells.controls[(cells.starts.get(clock) as number) + (hasMemberKey(clock) ? member - 1 : 0)];
}
