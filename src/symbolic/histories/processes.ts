/** Splits a protocol into processes that affect each other only through messages, if it can be. */

import { allowancesOf } from "../../analysis/allowances.js";
import { isOwn } from "../../analysis/effects/partial.js";
import { tablesIn } from "../../analysis/influence.js";
import type { Obstacle } from "../../analysis/obstacle.js";
import { memoize } from "../../model/collections.js";
import {
  actionExpressions,
  flattenStatements,
  formulasOf,
  hasMemberKey,
  messagesOf,
  qualifiedName,
  subexpressions,
} from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Diagnostic, Property, Role, StatementOf, Table, Variable } from "../../model/protocol.js";
import { asMessageSets, type MessageSets } from "../../transforms/message-sets.js";

export interface Cell {
  readonly variable: Variable;
  readonly cell: number;
}

/** The value of each of a process's cells. */
export type LocalState = readonly number[];

export class Process {
  readonly role: Role;
  /** Absent if the role has a single member. */
  readonly member: number | undefined;
  readonly actions: readonly Action[];
  /** Those that its steps can change. Every other cell that it reads keeps its first value. */
  readonly cells: Cell[] = [];
  private readonly positions = new Map<Table, number[]>();

  constructor(instance: Instance, role: Role, member: number | undefined, actions: readonly Action[]) {
    this.role = role;
    this.member = member;
    this.actions = actions;
    for (const variable of assignedBy(actions)) {
      const positions: number[] = [];
      for (let cell = 0; cell < instance.fixedCells(variable); cell++)
        if (!hasMemberKey(variable) || instance.keysOf(variable, cell)[0] === member)
          positions[cell] = this.cells.push({ variable, cell }) - 1;
      this.positions.set(variable, positions);
    }
  }

  positionOf(table: Table, cell: number): number | undefined {
    return this.positions.get(table)?.[cell];
  }

  positionsIn(tables: readonly Table[]): number[] {
    return this.cells.flatMap(({ variable }, position) => (tables.includes(variable) ? [position] : []));
  }
}

/** From the text, since every assignment is run, even one that the effect analysis knows to change nothing. */
const assignmentsOf = ({ body }: Action): StatementOf<"assign">[] =>
  flattenStatements(body).filter((statement) => statement.kind === "assign");

const assignedBy = (actions: readonly Action[]): Set<Variable> =>
  new Set(actions.flatMap(assignmentsOf).map(({ variable }) => variable));

/**
 * What ties the processes together besides their messages, if anything does. A counter that only limits how often rules
 * fire does not: each process gets the whole allowance, which is more than it has.
 */
export function tieBetween(
  { instance, actions }: MessageSets,
  properties: readonly Property[],
): Diagnostic | undefined {
  const queue = messagesOf(instance.protocol).find(({ positionKey }) => positionKey !== undefined);
  if (queue) return { problem: `${queue.name} is a queue`, place: queue.place };
  const formulas = formulasOf(properties);
  const rules = actions.filter(({ role }) => role);
  for (const expr of subexpressions(formulas, rules.flatMap(actionExpressions)))
    if (expr.kind === "copies")
      return { problem: `the copies of ${expr.message.name} are counted`, place: expr.place ?? expr.message.place };

  const [assigned, judged] = [assignedBy(actions), tablesIn(formulas)];
  const isAllowance = (variable: Variable): boolean =>
    allowancesOf(instance).has(variable) && !judged.includes(variable);
  for (const action of actions) {
    const reads = subexpressions(actionExpressions(action)).filter((expr) => expr.kind === "read");
    for (const { variable, keys } of [...assignmentsOf(action), ...reads]) {
      const isPrivate = isOwn(action, variable, keys) && variable.tracks !== "restart";
      if (assigned.has(variable) && !isPrivate && !isAllowance(variable))
        return { problem: `${action.name} shares ${qualifiedName(variable)} with others`, place: action.place };
    }
  }
  return undefined;
}

/** The tie, for the protocol's own properties. */
export const obstacleToHistories = memoize((instance: Instance): Obstacle | undefined => {
  const { invariants, reachables } = instance.protocol;
  const tie = tieBetween(asMessageSets(instance, invariants), [...invariants, ...reachables]);
  return tie && { ...tie, reduction: "process histories" };
});

/** The network's own steps are left out. They lose or copy a message, and a rule may see any part of what was sent. */
export const processesOf = ({ instance, actions }: MessageSets): Process[] =>
  instance.protocol.roles.flatMap((role) => {
    const own = actions.filter((action) => action.role === role);
    const members = role.sort ? Array.from({ length: instance.size(role.sort) }, (_, at) => at + 1) : [undefined];
    return members.map((member) => new Process(instance, role, member, own));
  });
