/**
 * Adds to a protocol the state and the faults that only its lemmas can see.
 *
 * Every execution of the protocol is one of the result, with the same values in the protocol's own variables. So what
 * is proved of the result's invariants and ranges holds of the protocol. To that end an added ghost never ends an
 * execution: a write that would leave its range is skipped and raises a flag, and a new invariant says that none does.
 */

import { memoize } from "../model/collections.js";
import { countedByCopies } from "../model/copies.js";
import {
  and,
  BOOL,
  FALSE,
  formulasOf,
  mapChildren,
  mapExpressions,
  not,
  qualifiedName,
  statementExpressions,
  subexpressions,
  TRUE,
} from "../model/expressions.js";
import { struckMessage } from "../model/faults.js";
import { ghostsIn, mapBlocks, withInputs, withoutWrites, withTheirChecks } from "../model/ghosts.js";
import {
  type Expr,
  type Property,
  type Protocol,
  RANGE_PROPERTY,
  type Statement,
  type Variable,
} from "../model/protocol.js";

/** With those that mean nothing without `withAuxiliaries`. */
export const allLemmas = ({ auxiliaries, lemmas }: Protocol): readonly Property[] => auxiliaries?.lemmas ?? lemmas;

/** The name of the invariant that an added ghost stays within its range. No declared property can have it. */
export const rangePropertyOf = (ghost: Variable): string => `${RANGE_PROPERTY}-of-${qualifiedName(ghost)}`;

/** The ghosts that the protocol lacks for these lemmas. */
export function ghostsFor({ auxiliaries }: Protocol, lemmas: readonly Property[]): Variable[] {
  if (!auxiliaries) return [];
  const needed = withInputs(ghostsIn(formulasOf(lemmas)), auxiliaries.actions);
  return auxiliaries.ghosts.filter((ghost) => needed.has(ghost));
}

/** The protocol itself if the lemmas need nothing more. Otherwise the result's lemmas are these, in this order. */
export function withAuxiliaries(protocol: Protocol, lemmas = allLemmas(protocol)): Protocol {
  const { auxiliaries, ...model } = protocol;
  const ghosts = ghostsFor(protocol, lemmas);
  const counted = [...countedByCopies([], formulasOf(lemmas))].filter((message) => auxiliaries?.counted.has(message));
  const discarded = subexpressions(formulasOf(lemmas)).flatMap((expr) =>
    "message" in expr && auxiliaries?.discarded.has(expr.message) ? [expr.message] : [],
  );
  if (!auxiliaries || ghosts.length + counted.length + discarded.length === 0) return protocol;

  const idle = new Set(auxiliaries.ghosts.filter((ghost) => !ghosts.includes(ghost)));
  const added = new Ghosts(ghosts, model.tables.length);
  const actions = auxiliaries.actions.flatMap((action) => {
    const message = struckMessage(action, "forge", "duplicate", "discard");
    const needed = action.fault === "discard" ? discarded : counted;
    if (message && !needed.includes(message)) return model.actions.filter(({ name }) => name === action.name);
    return { ...action, body: added.block(withoutWrites(idle, action).body) };
  });
  const ranges = [...added.flags].map(([ghost, variable]) => ({
    name: rangePropertyOf(ghost),
    formula: not({ kind: "read", variable, keys: [] }),
    place: ghost.place,
  }));
  return {
    ...model,
    tables: [...model.tables, ...added.variables.values(), ...added.flags.values()],
    counted: new Set([...model.counted, ...counted]),
    actions,
    invariants: [...model.invariants, ...ranges],
    lemmas: lemmas.map((lemma) => ({ ...lemma, formula: added.expression(lemma.formula) })),
  };
}

/** Gives ghosts their places among a protocol's tables, and makes their writes total. */
class Ghosts {
  readonly variables: ReadonlyMap<Variable, Variable>;
  readonly flags = new Map<Variable, Variable>();
  private readonly firstFlag: number;

  constructor(ghosts: readonly Variable[], firstId: number) {
    this.variables = new Map(ghosts.map((ghost, at) => [ghost, { ...ghost, id: firstId + at }]));
    this.firstFlag = firstId + ghosts.length;
  }

  /** What reads no ghost stays the same object, since `TRUE` and `FALSE` are known by identity. */
  readonly expression: (expr: Expr) => Expr = memoize((expr: Expr): Expr => {
    const variable = expr.kind === "read" && this.variables.get(expr.variable);
    let isChanged = Boolean(variable);
    const changed = mapChildren(variable ? { ...expr, variable } : expr, (child) => {
      isChanged ||= this.expression(child) !== child;
      return this.expression(child);
    });
    return isChanged ? changed : expr;
  });

  readonly block = (block: readonly Statement[]): Statement[] =>
    withTheirChecks(block).flatMap(({ checks, statement }): Statement[] => {
      const changed = mapBlocks(mapExpressions(statement, this.expression), this.block);
      const variable = changed.kind === "assign" && this.variables.get(changed.variable);
      if (!variable) return [...checks.map((check) => mapExpressions(check, this.expression)), changed];
      const write = { ...changed, variable };
      if (checks.length === 0) return [write];
      const condition = and(...checks.flatMap(statementExpressions).map(this.expression));
      const flag = this.flagOf(changed.variable);
      const raise: Statement = { kind: "assign", variable: flag, binders: [], keys: [], value: TRUE };
      return [{ kind: "if", condition, ifTrue: [write], ifFalse: [raise] }];
    });

  private flagOf(ghost: Variable): Variable {
    const flag: Variable = this.flags.get(ghost) ?? {
      kind: "variable",
      id: this.firstFlag + this.flags.size,
      name: `(overflow of ${qualifiedName(ghost)})`,
      keys: [],
      type: BOOL,
      initial: FALSE,
      isGhost: true,
      isSet: false,
      place: ghost.place,
    };
    this.flags.set(ghost, flag);
    return flag;
  }
}
