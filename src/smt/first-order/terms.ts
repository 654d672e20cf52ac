/** First-order terms. */

export interface Variable {
  kind: "variable";
  name: string;
  sort: string;
}

export type Term =
  | Variable
  | { kind: "apply"; name: string; args: Term[]; sort: string }
  | { kind: "forall" | "exists"; variables: Variable[]; body: Term; sort: "Bool" };

export const apply = (name: string, sort: string, ...args: Term[]): Term => ({ kind: "apply", name, args, sort });
export const TRUE = apply("true", "Bool");
export const FALSE = apply("false", "Bool");

/** The integers, under another name. */
export const ENUM = "|enum value|";
export const numeral = (value: number): Term =>
  value < 0 ? apply("-", "Int", numeral(0), numeral(-value)) : apply(String(value), "Int");

export function not(operand: Term): Term {
  if (operand === TRUE || operand === FALSE) return operand === TRUE ? FALSE : TRUE;
  return operand.kind === "apply" && operand.name === "not" ? operand.args[0] : apply("not", "Bool", operand);
}

export function junction(name: "and" | "or", parts: Term[]): Term {
  const [unit, zero] = name === "and" ? [TRUE, FALSE] : [FALSE, TRUE];
  const args = parts.flatMap((part) =>
    part.kind === "apply" && part.name === name ? part.args : part === unit ? [] : [part],
  );
  if (args.includes(zero)) return zero;
  return args.length > 1 ? { kind: "apply", name, args, sort: "Bool" } : (args[0] ?? unit);
}

export const and = (...parts: Term[]): Term => junction("and", parts);
export const or = (...parts: Term[]): Term => junction("or", parts);
export const implies = (premise: Term, conclusion: Term): Term => or(not(premise), conclusion);

/** Boolean cases are spelt out, so that every quantifier in them has one polarity. */
export function choose(condition: Term, ifTrue: Term, ifFalse: Term): Term {
  if (condition === TRUE || condition === FALSE || ifTrue === ifFalse) return condition === FALSE ? ifFalse : ifTrue;
  if (ifTrue.sort === "Bool") return or(and(condition, ifTrue), and(not(condition), ifFalse));
  return apply("ite", ifTrue.sort, condition, ifTrue, ifFalse);
}

export function equal(left: Term, right: Term): Term {
  if (left === right) return TRUE;
  return left.sort === "Bool" ? choose(left, right, not(right)) : apply("=", "Bool", left, right);
}

export function quantify(kind: "forall" | "exists", variables: Variable[], body: Term): Term {
  return variables.length === 0 || body === TRUE || body === FALSE ? body : { kind, variables, body, sort: "Bool" };
}

export function print(term: Term): string {
  if (term.kind === "variable") return term.name;
  if (term.kind === "apply")
    return term.args.length === 0 ? term.name : `(${term.name} ${term.args.map(print).join(" ")})`;
  return `(${term.kind} (${term.variables.map(({ name, sort }) => `(${name} ${sort})`).join(" ")}) ${print(term.body)})`;
}

export function* subterms(term: Term): Generator<Term> {
  yield term;
  if (term.kind === "apply") for (const arg of term.args) yield* subterms(arg);
  else if (term.kind !== "variable") yield* subterms(term.body);
}

export const isQuantified = (term: Term): boolean => [...subterms(term)].some((part) => "variables" in part);

export function freeVariables(term: Term): Variable[] {
  if (term.kind === "variable") return [term];
  if (term.kind === "apply") return [...new Set(term.args.flatMap(freeVariables))];
  return freeVariables(term.body).filter((variable) => !term.variables.includes(variable));
}

export function substitute(term: Term, replacements: ReadonlyMap<Variable, Term>): Term {
  if (term.kind === "variable") return replacements.get(term) ?? term;
  if (term.kind !== "apply") return quantify(term.kind, term.variables, substitute(term.body, replacements));
  const args = term.args.map((arg) => substitute(arg, replacements));
  if (term.name === "and" || term.name === "or") return junction(term.name, args);
  if (term.name === "=" && args[0] === args[1]) return TRUE;
  return term.name === "not" ? not(args[0]) : args.length === 0 ? term : { ...term, args };
}

export const isJunction = (term: Term): term is Term & { kind: "apply"; name: "and" | "or" } =>
  term.kind === "apply" && (term.name === "and" || term.name === "or");

/** Pushes negations down to the atoms. */
export function negationNormalForm(term: Term, negated = false): Term {
  if (term.kind === "forall" || term.kind === "exists") {
    return quantify(
      (term.kind === "forall") === negated ? "exists" : "forall",
      term.variables,
      negationNormalForm(term.body, negated),
    );
  }
  if (isJunction(term)) {
    const parts = term.args.map((arg) => negationNormalForm(arg, negated));
    return junction((term.name === "and") === negated ? "or" : "and", parts);
  }
  if (term.kind === "apply" && term.name === "not") return negationNormalForm(term.args[0], !negated);
  return negated ? not(term) : term;
}

export const atMost = (left: Term, right: Term): Term => apply("<=", "Bool", left, right);
