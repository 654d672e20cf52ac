/** Formulas with holes, taken from the protocol's own counts and invariants. */

import { asMajorityTest, type ThresholdTest } from "../../analysis/counts.js";
import { ruleActions, thresholdTests } from "../../analysis/thresholds.js";
import { uniqueBy } from "../../model/collections.js";
import { conjunctsOf } from "../../model/enumeration.js";
import {
  actionExpressions,
  and,
  atMost,
  count,
  flattenStatements,
  formulasOf,
  freeLocals,
  isConstant,
  mapChildren,
  not,
  or,
  quantify,
  readsState,
  ref,
  sameFamily,
  subexpressions,
  substitute,
  typeOf,
} from "../../model/expressions.js";
import type { Expr, Local, Protocol, Variable } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";
import { ofFamily, pattern, product, readsOf, relations, type Typed, testsOf, typedRef } from "./terms.js";

export interface Template {
  holes: readonly Local[];
  formula: Expr;
  /** Set if the formula is a threshold test; its body is in terms of the holes. */
  test?: Pick<ThresholdTest, "binder" | "body" | "threshold">;
}

const counting = (holes: readonly Local[], test: NonNullable<Template["test"]>): Template => ({
  holes,
  test,
  formula: atMost(test.threshold, count([test.binder], test.body)),
});

/** Replaces each largest element-valued part that mentions none of the `inner` locals by a new hole. */
function withHoles(expr: Expr, inner: readonly Local[], holes: Local[]): Expr {
  const type = typeOf(expr);
  if (
    type &&
    type.kind !== "bool" &&
    !isConstant(expr) &&
    freeLocals(expr).length > 0 &&
    !freeLocals(expr).some((local) => inner.includes(local))
  ) {
    holes.push({ name: `hole${holes.length}`, type });
    return ref(holes[holes.length - 1]);
  }
  const deeper = "binders" in expr ? [...inner, ...expr.binders] : inner;
  return { ...mapChildren(expr, (child) => withHoles(child, deeper, holes)), call: undefined };
}

/** What a count says once the quorum that it was taken within is forgotten. */
function withoutQuorum(body: Expr): Expr {
  if (body.kind === "or")
    return or(
      ...body.operands.filter((part) => part.kind !== "not" || part.operand.kind !== "member").map(withoutQuorum),
    );
  return and(...conjunctsOf(body).filter(({ kind }) => kind !== "member"));
}

/** A set variable that stores a chosen quorum, counted against that quorum's threshold. */
function storedQuorums(protocol: Protocol): Template[] {
  return ruleActions(protocol).flatMap((action) =>
    flattenStatements(action.body).flatMap((statement) => {
      if (statement.kind !== "assign" || !statement.variable.isSet || statement.value.kind !== "member") return [];
      const { variable } = statement;
      const holes = variable.keys.slice(0, -1);
      return thresholdTests(actionExpressions(action))
        .filter(({ binder }) => sameFamily(binder.type, variable.keys[holes.length].type))
        .map(({ binder, threshold }) =>
          counting(holes, { binder, threshold, body: { kind: "read", variable, keys: [...holes, binder].map(ref) } }),
        );
    }),
  );
}

/** "In some round": the template with a hole of an ordered sort quantified away. */
const inSomeRound = ({ holes, formula }: Template): Template[] =>
  holes
    .filter(({ type }) => type.kind === "sort" && type.sort.ordered)
    .map((round) => {
      const own = { ...round, name: "round" };
      return {
        holes: holes.filter((hole) => hole !== round),
        formula: quantify("exists", [own], substitute(formula, new Map([[round, ref(own)]]))),
      };
    });

export function templatesOf(protocol: Protocol): Template[] {
  const invariants = formulasOf(protocol.invariants);
  const counts = thresholdTests(ruleActions(protocol).flatMap(actionExpressions), invariants).flatMap(
    ({ binder, threshold, body: written }) => {
      const holes: Local[] = [];
      const body = withHoles(withoutQuorum(written), [binder], holes);
      const isClosed = freeLocals(body).every((local) => local === binder || holes.includes(local));
      return isClosed && readsState(body) ? [counting(holes, { binder, threshold, body })] : [];
    },
  );
  const majorities = subexpressions(ruleActions(protocol).flatMap(actionExpressions)).flatMap((expr) => {
    const holes: Local[] = [];
    const formula = asMajorityTest(expr) && withHoles(asMajorityTest(expr)?.negated ? not(expr) : expr, [], holes);
    return formula && freeLocals(formula).every((local) => holes.includes(local)) ? [{ holes, formula }] : [];
  });
  const existentials = subexpressions(invariants).filter(
    (expr) => expr.kind === "exists" && !invariants.includes(expr),
  );
  return uniqueBy(
    [
      ...counts,
      ...majorities,
      ...storedQuorums(protocol),
      ...existentials.map((formula) => ({ holes: freeLocals(formula), formula })),
      ...counts.flatMap(inSomeRound),
    ],
    ({ formula, holes }) => structureKey(formula, holes),
  );
}

export function filled({ holes }: Template, formulas: readonly Expr[], terms: Typed[]): Expr[] {
  return product(holes.map(({ type }) => ofFamily(terms, type))).flatMap((exprs) => {
    const filling = new Map(holes.map((hole, at) => [hole, exprs[at]]));
    return formulas.map((formula) => substitute(formula, filling));
  });
}

/**
 * "Enough members have done this, or are still in a position to": a count, widened by a test on the member's state,
 * or by its having sent nothing of the kind.
 */
export function widenedCounts({ test, holes }: Template, variables: readonly Variable[]): Expr[] {
  if (!test) return [];
  const { binder, body, threshold } = test;
  const known = holes.map(typedRef);
  const conditions = variables
    .flatMap((variable) => readsOf(variable, [typedRef(binder)]))
    .filter(({ expr }) => freeLocals(expr).length > 0)
    .flatMap((cell) => [...testsOf(cell), ...known.flatMap((hole) => relations(cell, hole))]);
  const isPayload = (key: Expr): boolean =>
    key.kind === "local" && key.local !== binder && !(key.local.type.kind === "sort" && key.local.type.sort.ordered);
  const silence =
    body.kind === "present" && body.keys.some(isPayload)
      ? [
          not(
            pattern(
              body.message,
              body.keys.map((key) => (isPayload(key) ? undefined : key)),
            ),
          ),
        ]
      : [];
  const additions = [...conditions.flatMap((condition) => [condition, not(condition)]), ...silence];
  return [body, ...additions.map((addition) => or(body, addition))].map((each) =>
    atMost(threshold, count([binder], each)),
  );
}
