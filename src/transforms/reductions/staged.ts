/** Rewrites a protocol so that it takes its stages in order: it remembers the last one, and takes no earlier step. */
import type { ControlGraph } from "../../analysis/control/graph.js";
import type { Split } from "../../analysis/rounds/cases.js";
import type { Dead } from "../../analysis/rounds/forgetting.js";
import type { RoundOrder } from "../../analysis/rounds/order.js";
import { and, arithmetic, atMost, integer, less, not, or, quantify, ref, TRUE } from "../../model/expressions.js";
import { type Instance, rangeSize } from "../../model/instance.js";
import type { Action, Expr, Local, Protocol, Statement, Variable } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import type { Transform } from "../transform.js";
import type { CellTable } from "./cell-table.js";
import { orderGuards, stageAfter } from "./control-order.js";
import type { DeadTable } from "./dead-table.js";
import { itemOf } from "./item.js";
import type { Reductions } from "./reduction.js";

/** Plain data, so that it can be handed to another thread. `origins` has the eager actions too. */
export interface Staging extends Transform {
  /** Its last table is `stage`. */
  readonly protocol: Protocol;
  readonly stage: Variable;
  readonly eager: readonly Action[];
  readonly dead: readonly Dead[];
  readonly deadTables: readonly DeadTable[];
  readonly deadCells: CellTable | undefined;
}

/** Looks up the stage of the case that applies. */
function stageOf(
  instance: Instance,
  { stages, lastStage }: RoundOrder,
  { action, parameters, clock, cases }: Split,
): Expr {
  const axes = [
    ...parameters.map((local) => ({ type: local.type, value: ref(local) })),
    ...(clock
      ? [
          {
            type: clock.type,
            value: { kind: "read", variable: clock, keys: action.self ? [ref(action.self)] : [] } as Expr,
          },
        ]
      : []),
  ].map(({ type, value }) => ({ range: instance.range(type), value }));
  const table = new Array<number>(axes.reduce((size, { range }) => size * rangeSize(range), 1)).fill(0);
  for (const each of cases) {
    const values = [...each.values, each.before as number];
    table[axes.reduce((cell, { range }, at) => cell * rangeSize(range) + values[at] - range.low, 0)] = stages.get(
      each,
    ) as number;
  }
  const cell = axes.reduce(
    (sum, { range, value }) =>
      arithmetic("+", arithmetic("*", sum, integer(rangeSize(range))), arithmetic("-", value, integer(range.low))),
    integer(0),
  );
  return itemOf(table, rangeType(integer(0), integer(lastStage)), cell);
}

export function staged(
  instance: Instance,
  {
    eager,
    early,
    exhausted,
    ordinary,
    order,
    lastStage,
    dead,
    deadTables,
    controlOrder,
    deadCells,
    origins,
  }: Reductions,
): Staging {
  const { protocol } = instance;
  const type = rangeType(integer(0), integer(controlOrder ? controlOrder.stages - 1 : (order?.lastStage ?? 1)));
  const { place } = protocol.actions[0];
  const stage: Variable = {
    kind: "variable",
    id: protocol.tables.length,
    name: "(stage)",
    keys: [],
    type,
    initial: integer(0),
    isSet: false,
    place,
  };
  const reached: Expr = { kind: "read", variable: stage, keys: [] };
  const unused = exhausted.map(({ parameters, guard }) => quantify("exists", parameters, guard));
  const hasBegun = unused.length > 0 ? or(less(integer(0), reached), not(or(...unused))) : TRUE;
  const advance = (value: Expr): Statement => ({ kind: "assign", variable: stage, binders: [], keys: [], value });
  const byControls = (graph: ControlGraph): ((action: Action) => Action) => {
    const isInOrder = orderGuards(graph, reached);
    return (action) => {
      const after = stageAfter(graph, action);
      const body = after ? [...action.body, advance(after)] : action.body;
      return { ...action, guard: and(action.guard, isInOrder(action)), body };
    };
  };
  const restricted = (action: Action): Action => {
    const split = order?.splits.find((each) => each.action === action);
    const own =
      order && split ? stageOf(instance, order, split) : integer(Number(early.length > 0 && !early.includes(action)));
    const local: Local = { name: "(stage)", type };
    const body: readonly Statement[] = eager.includes(action)
      ? action.body
      : [{ kind: "let", local, value: own }, ...action.body, advance(ref(local))];
    return {
      ...action,
      guard: and(
        action.guard,
        atMost(reached, own),
        lastStage === undefined || eager.includes(action) ? TRUE : atMost(own, integer(lastStage)),
        ordinary.includes(action) ? hasBegun : TRUE,
      ),
      body,
    };
  };
  const all = [...early, ...ordinary, ...eager];
  const changed = all.map(controlOrder ? byControls(controlOrder) : restricted);
  const steps = early.length + ordinary.length;
  return {
    protocol: { ...protocol, tables: [...protocol.tables, stage], actions: changed.slice(0, steps) },
    origins: new Map(all.map((action, at) => [changed[at], origins?.get(action) ?? action])),
    stage,
    eager: changed.slice(steps),
    dead,
    deadTables,
    deadCells,
  };
}
