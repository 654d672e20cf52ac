/**
 * A restart can bring back a value that a buffered variable has had since its last sync, and no lemma can name that value.
 * So what the lemmas and the invariants say of the variable is also claimed of that value.
 * Like any lemma, each such claim is proved or dropped.
 */
import { memoize } from "../../model/collections.js";
import { productOf } from "../../model/domains.js";
import { conjunctsOf } from "../../model/enumeration.js";
import {
  and,
  atMost,
  equal,
  integer,
  mapChildren,
  qualifiedName,
  quantify,
  readsState,
  ref,
  subexpressions,
  tableOf,
  variablesOf,
} from "../../model/expressions.js";
import type { Expr, Property, Protocol, Variable } from "../../model/protocol.js";
import type { Attempt } from "./ghosts.js";

/** Another value for the variable's cell at some keys. */
type StandIn = (keys: readonly Expr[]) => Expr;

/** A claim about more variables than this is tried with only one of them changed at a time. */
const MOST_MIXED = 2;

const cellOf =
  (variable: Variable): StandIn =>
  (keys) => ({ kind: "read", variable, keys });

function historyOf(protocol: Protocol, variable: Variable): (Variable | undefined)[] {
  const kept = variablesOf(protocol).filter(({ history }) => history?.of === variable);
  return ["value", "sharedLength"].map((part) => kept.find(({ history }) => history?.holds === part));
}

const startOf =
  (list: Variable, length: Variable): StandIn =>
  (keys) => ({
    kind: "operation",
    operator: "slice",
    operands: [cellOf(list)(keys), integer(1), cellOf(length)(keys)],
    type: list.type,
  });

function standInsFor(protocol: Protocol, variable: Variable): StandIn[] {
  const [older, shared] = historyOf(protocol, variable);
  return [...(older ? [cellOf(older)] : []), ...(shared ? [startOf(variable, shared)] : [])];
}

/** A part that is false of an earlier value must not take the others with it. */
function partsOf(formula: Expr): Expr[] {
  if (formula.kind === "forall") return partsOf(formula.body).map((part) => quantify("forall", formula.binders, part));
  const parts = conjunctsOf(formula);
  return parts.length > 1 ? parts.flatMap(partsOf) : parts;
}

function variantsOf(protocol: Protocol, formula: Expr): Expr[] {
  const read = [...new Set(subexpressions(formula).map(tableOf))].filter(
    (table): table is Variable => table?.kind === "variable" && standInsFor(protocol, table).length > 0,
  );
  const options = read.map((variable) => standInsFor(protocol, variable));
  const mixes =
    read.length <= MOST_MIXED
      ? productOf(options.map((each) => [-1, ...each.keys()]))
          .slice(1)
          .map((picks) => picks.map((pick, at): StandIn | undefined => options[at][pick]))
      : options.flatMap((each, at) =>
          each.map((standIn) => read.map((_, other) => (other === at ? standIn : undefined))),
        );
  return mixes.map((mix) => {
    const replace: (expr: Expr) => Expr = memoize((expr: Expr): Expr => {
      if (!readsState(expr)) return expr;
      const inner = mapChildren(expr, replace);
      return (inner.kind === "read" && mix[read.indexOf(inner.variable)]?.(inner.keys)) || inner;
    });
    return replace(formula);
  });
}

/** That the list and its earlier value do share so many items. */
function sharing(protocol: Protocol, list: Variable): Property[] {
  const [older, shared] = historyOf(protocol, list);
  if (!older || !shared) return [];
  const keys = list.keys.map(ref);
  const fits = (each: Variable): Expr =>
    atMost(cellOf(shared)(keys), {
      kind: "operation",
      operator: "length",
      operands: [cellOf(each)(keys)],
      type: shared.type,
    });
  const holds = and(fits(list), fits(older), equal(startOf(list, shared)(keys), startOf(older, shared)(keys)));
  return [
    { name: `(start of ${qualifiedName(list)})`, formula: quantify("forall", list.keys, holds), place: list.place },
  ];
}

function unsyncedClaims(protocol: Protocol, lemmas: readonly Property[]): Property[] {
  if (!variablesOf(protocol).some(({ history }) => history)) return [];
  const claims = [...protocol.invariants, ...lemmas].flatMap(({ name, formula, place }) =>
    partsOf(formula)
      .flatMap((part) => variantsOf(protocol, part))
      .map((variant, at) => ({ name: `${name} (on disk ${at + 1})`, formula: variant, place })),
  );
  return [...claims, ...variablesOf(protocol).flatMap((variable) => sharing(protocol, variable))];
}

/** With `quick`, an attempt need not say why it fails. The result lists only the claims that hold. */
export function attemptWithUnsynced(
  protocol: Protocol,
  lemmas: readonly Property[],
  attempt: (lemmas: readonly Property[], quick?: boolean) => Attempt,
): Attempt {
  const claims = unsyncedClaims(protocol, lemmas);
  if (claims.length === 0) return attempt(lemmas);
  const { grounds } = attempt([...lemmas, ...claims], true);
  const held = new Set(grounds?.lemmas.map(({ name }) => name));
  return attempt([...lemmas, ...claims.filter(({ name }) => held.has(name))]);
}
