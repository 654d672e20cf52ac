/** Building, walking and rewriting expressions. */
import type { Action, ArithmeticOperator, Expr, Local, Protocol, Sort, Statement, Type } from "./protocol.js";

export const BOOL: Type = { kind: "bool" };
export const TRUE: Expr = { kind: "constant", value: 1, type: BOOL };
export const FALSE: Expr = { kind: "constant", value: 0, type: BOOL };

export const sortType = (sort: Sort, optional = false): Type => ({ kind: "sort", sort, optional });
export const isOptional = (type: Type): boolean => "optional" in type && type.optional;
export const withOptional = (type: Type, optional: boolean): Type =>
  "optional" in type ? { ...type, optional } : type;

/** Whether values of the two types can be compared, whatever their ranges. */
export function sameFamily(a: Type, b: Type): boolean {
  if (a.kind === "sort" && b.kind === "sort") return a.sort === b.sort;
  if (a.kind === "enum" && b.kind === "enum") return a.names === b.names || a.names.join() === b.names.join();
  return a.kind === b.kind;
}

export const integer = (value: number): Expr => ({ kind: "constant", value });
export const none = (type: Type): Expr => ({ kind: "constant", value: 0, type: withOptional(type, true) });
export const ref = (local: Local): Expr => ({ kind: "local", local });
export const not = (operand: Expr): Expr =>
  operand.kind === "not" && !operand.call ? operand.operand : { kind: "not", operand };
export const implies = (premise: Expr, conclusion: Expr): Expr => or(not(premise), conclusion);
export const equal = (left: Expr, right: Expr): Expr => ({ kind: "compare", operator: "==", left, right });
export const less = (left: Expr, right: Expr): Expr => ({ kind: "compare", operator: "<", left, right });
export const atMost = (left: Expr, right: Expr): Expr => ({ kind: "compare", operator: "<=", left, right });

export function arithmetic(operator: ArithmeticOperator, left: Expr, right: Expr): Expr {
  return { kind: "arithmetic", operator, left, right };
}

export function conditional(condition: Expr, ifTrue: Expr, ifFalse: Expr): Expr {
  return { kind: "conditional", condition, ifTrue, ifFalse };
}

export function junction(kind: "and" | "or", parts: Expr[]): Expr {
  const unit = kind === "and" ? TRUE : FALSE;
  const operands = parts.flatMap((part) => (part.kind === kind && !part.call ? part.operands : [part]));
  const needed = operands.filter((operand) => operand !== unit);
  return needed.length > 1 ? { kind, operands: needed } : (needed[0] ?? unit);
}

export const and = (...parts: Expr[]): Expr => junction("and", parts);
export const or = (...parts: Expr[]): Expr => junction("or", parts);

export function quantify(kind: "forall" | "exists" | "sum", binders: Local[], body: Expr): Expr {
  return binders.length === 0 ? body : { kind, binders, body };
}

export function count(binders: Local[], body: Expr): Expr {
  return binders.length === 0 ? conditional(body, integer(1), integer(0)) : { kind: "count", binders, body };
}

export function mapChildren(expr: Expr, change: (child: Expr) => Expr): Expr {
  switch (expr.kind) {
    case "constant":
    case "parameter":
    case "local":
      return expr;
    case "member":
      return { ...expr, element: change(expr.element) };
    case "read":
    case "present":
    case "copies":
      return { ...expr, keys: expr.keys.map(change) };
    case "not":
    case "convert":
    case "next":
    case "index":
      return { ...expr, operand: change(expr.operand) };
    case "and":
    case "or":
      return { ...expr, operands: expr.operands.map(change) };
    case "compare":
    case "arithmetic":
      return { ...expr, left: change(expr.left), right: change(expr.right) };
    case "conditional":
      return { ...expr, condition: change(expr.condition), ifTrue: change(expr.ifTrue), ifFalse: change(expr.ifFalse) };
    default:
      return { ...expr, body: change(expr.body) };
  }
}

export function children(expr: Expr): Expr[] {
  const found: Expr[] = [];
  mapChildren(expr, (child) => {
    found.push(child);
    return child;
  });
  return found;
}

/** The distinct nodes of some expressions, parents first. */
export function subexpressions(...roots: (Expr | Expr[])[]): Expr[] {
  const seen = new Set<Expr>(roots.flat());
  for (const expr of seen) for (const child of children(expr)) seen.add(child);
  return [...seen];
}

/** Caches a function of an object for as long as the object lives. */
export function memoize<Key extends object, Result>(compute: (key: Key) => Result): (key: Key) => Result {
  const cache = new WeakMap<Key, Result>();
  return (key) => {
    if (!cache.has(key)) cache.set(key, compute(key));
    return cache.get(key) as Result;
  };
}

export const freeLocals: (expr: Expr) => Local[] = memoize((expr: Expr) => {
  if (expr.kind === "local") return [expr.local];
  const found = new Set(children(expr).flatMap((child) => freeLocals(child)));
  if (expr.kind === "member") found.add(expr.set);
  if ("binders" in expr) for (const binder of expr.binders) found.delete(binder);
  return [...found];
});

export const readsState: (expr: Expr) => boolean = memoize(
  (expr: Expr) => "keys" in expr || children(expr).some((child) => readsState(child)),
);

/** Whether the expression is plain arithmetic or logic on parameters. */
export const isConstant: (expr: Expr) => boolean = memoize(
  (expr: Expr) =>
    !("keys" in expr || "binders" in expr || expr.kind === "local" || expr.kind === "member") &&
    children(expr).every((child) => isConstant(child)),
);

export function substitute(expr: Expr, replacements: Map<Local, Expr>): Expr {
  if (expr.kind === "local") return replacements.get(expr.local) ?? expr;
  const replace = (child: Expr): Expr => substitute(child, replacements);
  const changed = mapChildren(expr, replace);
  return expr.call ? { ...changed, call: { name: expr.call.name, args: expr.call.args.map(replace) } } : changed;
}

/** The sort, enum or Boolean type of an expression; `undefined` for a number. */
export function typeOf(expr: Expr): Type | undefined {
  switch (expr.kind) {
    case "constant":
      return expr.type;
    case "local":
      return expr.local.type.kind === "int" ? undefined : expr.local.type;
    case "read":
      return expr.variable.type.kind === "int" ? undefined : expr.variable.type;
    case "conditional":
      return typeOf(expr.ifTrue);
    case "convert":
    case "next":
      return sortType(expr.sort, true);
    case "parameter":
    case "copies":
    case "arithmetic":
    case "count":
    case "sum":
    case "index":
      return undefined;
    default:
      return BOOL;
  }
}

export function flattenStatements(body: Statement[]): Statement[] {
  return body.flatMap((statement) =>
    statement.kind === "if"
      ? [statement, ...flattenStatements(statement.ifTrue), ...flattenStatements(statement.ifFalse)]
      : [statement],
  );
}

export function statementExpressions(statement: Statement): Expr[] {
  if (statement.kind === "assign") return [...statement.keys, statement.value];
  if (statement.kind === "send") return statement.keys;
  return [statement.kind === "let" ? statement.value : statement.condition];
}

/** The guard, together with the presence of the message that the action receives. */
export const enablingCondition: (action: Action) => Expr = memoize((action: Action) =>
  action.receives ? and({ kind: "present", ...action.receives }, action.guard) : action.guard,
);

export function actionExpressions(action: Action): Expr[] {
  return [enablingCondition(action), ...flattenStatements(action.body).flatMap(statementExpressions)];
}

export function chosenLocals(action: Action): Local[] {
  return flattenStatements(action.body).flatMap((statement) => (statement.kind === "choose" ? statement.locals : []));
}

export function canOverflow(action: Action): boolean {
  return flattenStatements(action.body).some((statement) => statement.kind === "check");
}

export function protocolExpressions(protocol: Protocol): Expr[] {
  const properties = [...protocol.invariants, ...protocol.lemmas, ...protocol.reachables];
  return [...protocol.actions.flatMap(actionExpressions), ...properties.map((property) => property.formula)];
}
