/** One all-sizes obligation, as first-order claims that contradict one another if it holds. */

import { memoize } from "../../model/collections.js";
import { behaviourConditions } from "../../model/conditions.js";
import { canOverflow, flattenStatements, subexpressions } from "../../model/expressions.js";
import type { Action, Expr, Protocol, Variable } from "../../model/protocol.js";
import type { Claim, Problem } from "../../smt/first-order/instantiation.js";
import type { Term } from "../../smt/first-order/terms.js";
import { and, apply, not, numeral, subterms, TRUE } from "../../smt/first-order/terms.js";
import type { Goal } from "../induction/goals.js";
import type { Fact } from "./facts.js";
import { factMeaning } from "./facts.js";
import { NEIGHBOURS } from "./regions.js";
import { Signature } from "./signature.js";
import { Transition } from "./transition.js";
import { Translator, Unsupported } from "./translate.js";

export interface Obligation {
  goal: Goal;
  /** Absent for the initial state, and for a consequence. */
  action?: Action | undefined;
  /** The goal is to hold in every state in which the assumed ones do. */
  isConsequence?: boolean;
  assumed: Goal[];
  facts: Fact[];
}

/** Whether the action could break the goal at all. */
export function affects(action: Action, { property }: Goal): boolean {
  if (!property) return canOverflow(action);
  const statements = flattenStatements(action.body);
  const written = new Set<unknown>(
    statements.map((each) => (each.kind === "assign" ? each.variable : each.kind === "send" && each.message)),
  );
  if (action.receives?.consumes) written.add(action.receives.message);
  return subexpressions(property.formula).some(
    (expr) => "keys" in expr && written.has(expr.kind === "read" ? expr.variable : expr.message),
  );
}

/** The first construct in the expressions that an all-sizes proof cannot express. */
export function firstUnsupported(protocol: Protocol, work: (translator: Translator) => unknown): string | undefined {
  try {
    work(new Translator(new Signature(), protocol.counted));
    return undefined;
  } catch (error) {
    if (error instanceof Unsupported) return error.message;
    throw error;
  }
}

export const isArithmetic = (condition: Expr): boolean =>
  subexpressions(condition).every((part) => !("sort" in part) && part.kind !== "index" && part.kind !== "operation");

/**
 * What the file assumes of its parameters, and what its rules and invariants need of them.
 * Leaving out a condition that cannot be expressed only weakens it.
 */
const allowedParameters = memoize((protocol: Protocol): Expr[] =>
  [...protocol.assumptions, ...behaviourConditions(protocol).map(({ condition }) => condition)].filter(isArithmetic),
);

function parameterClaims(
  protocol: Protocol,
  translator: Translator,
  conditions = allowedParameters(protocol),
): Claim[] {
  const naturals = protocol.parameters.map(({ name }) =>
    apply("<=", "Bool", numeral(0), translator.constant({ kind: "parameter", name })),
  );
  const formula = and(...naturals, ...conditions.map((condition) => translator.constant(condition)));
  return [{ meaning: "The parameters are ones that the protocol allows.", formula }];
}

/** Contradictory if `conclusion` follows from the premises, and with `ifAllowed` from what the protocol allows. */
export function implication(
  protocol: Protocol,
  premises: readonly Expr[],
  conclusion: Expr,
  ifAllowed = true,
): Problem {
  const translator = new Translator(new Signature());
  const formula = and(...premises.map((premise) => translator.constant(premise)), not(translator.constant(conclusion)));
  return {
    vocabulary: translator.signature,
    claims: [
      ...parameterClaims(protocol, translator, ifAllowed ? undefined : []),
      { meaning: "A counterexample.", formula },
    ],
  };
}

/** The claims that state a goal or a fact name it as their source. Those that are not `likely` are kept in reserve. */
export function problemOf(
  protocol: Protocol,
  { goal, action, isConsequence, assumed, facts }: Obligation,
  likely: readonly (Goal | Fact)[] = [...assumed, ...facts],
): Problem<Signature> {
  const signature = new Signature();
  const translator = new Translator(signature, protocol.counted);
  const transition = action && new Transition(translator, action);
  const after =
    goal.property &&
    translator.term(
      goal.property.formula,
      transition?.store ?? (isConsequence ? translator.anyState : translator.initialState),
      new Map(),
    );
  const broken = after ? and(transition?.completes ?? TRUE, not(after)) : (transition as Transition).fails;
  const question: Claim = {
    meaning: action
      ? `${action.name} runs, and breaks ${goal.name}.`
      : `${isConsequence ? "Such a" : "The initial"} state breaks ${goal.name}.`,
    formula: and(...(transition?.definitions ?? []), broken),
  };
  const stated = (isReserve: boolean): Claim[] =>
    assumed.flatMap((source) =>
      source.property && likely.includes(source) !== isReserve
        ? [
            {
              meaning: `${source.name} holds${action ? " before" : ""}.`,
              formula: translator.term(source.property.formula, translator.anyState, new Map()),
              source,
              isReserve,
            },
          ]
        : [],
    );
  const active = stated(false);
  const activeAxioms = signature.axioms.length;
  const hypotheses = [...active, ...stated(true)];
  const intersections: Claim[] = [
    ...facts
      .filter((fact) => signature.mentions(fact))
      .map((fact) => {
        const isCorrect = (member: Term): Term =>
          not(translator.anyState(fact.faulty?.mark as Variable, [member]) as Term);
        return {
          meaning: factMeaning(fact),
          formula: signature.fact(fact, isCorrect),
          source: fact,
          isReserve: !likely.includes(fact),
        };
      }),
    ...signature.majorities.map((formula) => ({ meaning: NEIGHBOURS, formula })),
  ];
  const usesParameters = [question, ...hypotheses, ...signature.axioms].some(({ formula }) =>
    [...subterms(formula)].some((term) => term.kind === "apply" && term.name.startsWith("|parameter ")),
  );
  const parameters = usesParameters ? parameterClaims(protocol, translator) : [];
  return {
    vocabulary: signature,
    claims: [
      ...parameters,
      ...signature.axioms.map((axiom, at) => ({ ...axiom, isReserve: at >= activeAxioms })),
      ...intersections,
      ...hypotheses,
      question,
    ],
  };
}
