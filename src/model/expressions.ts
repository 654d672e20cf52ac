/** Building, walking and rewriting expressions. */
import { memoize } from "./collections.js";
import { LIMITS } from "./limits.js";
import type {
  Action,
  ArithmeticOperator,
  CompoundType,
  Expr,
  ExprOf,
  Local,
  Message,
  ProgressProperty,
  Property,
  Protocol,
  Role,
  Sort,
  Statement,
  Table,
  Type,
  Variable,
} from "./protocol.js";

export const BOOL: Type = { kind: "bool" };
export const TRUE: Expr = { kind: "constant", value: 1, type: BOOL };
export const FALSE: Expr = { kind: "constant", value: 0, type: BOOL };

/** The type of a named number. Engines take its bounds from its value, so it needs no range of its own. */
export const ANY_NUMBER: Type = {
  kind: "int",
  low: { kind: "constant", value: 0 },
  high: { kind: "constant", value: 0 },
};

/** Bounds the copies of a message that has no capacity. It is known by identity, so that what rests on it can be found. */
export const MOST_COPIES: Expr = { kind: "constant", value: LIMITS.copies };

export const isCompound = (type: Type): type is CompoundType =>
  type.kind === "list" || type.kind === "record" || type.kind === "map";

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
export const presence = ({ message, keys }: Pick<ExprOf<"present">, "message" | "keys">): Expr => ({
  kind: "present",
  message,
  keys,
});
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

export function junction(kind: "and" | "or", parts: readonly Expr[]): Expr {
  const unit = kind === "and" ? TRUE : FALSE;
  const operands = parts.flatMap((part) => (part.kind === kind && !part.call ? part.operands : [part]));
  const needed = operands.filter((operand) => operand !== unit);
  return needed.length > 1 ? { kind, operands: needed } : (needed[0] ?? unit);
}

export const and = (...parts: readonly Expr[]): Expr => junction("and", parts);
export const or = (...parts: readonly Expr[]): Expr => junction("or", parts);

export function quantify(kind: "forall" | "exists" | "sum", binders: readonly Local[], body: Expr): Expr {
  return binders.length === 0 ? body : { kind, binders, body };
}

export function count(binders: readonly Local[], body: Expr): Expr {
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
    case "operation":
      return { ...expr, operands: expr.operands.map(change) };
    case "compare":
    case "arithmetic":
      return { ...expr, left: change(expr.left), right: change(expr.right) };
    case "conditional":
      return { ...expr, condition: change(expr.condition), ifTrue: change(expr.ifTrue), ifFalse: change(expr.ifFalse) };
    case "forall":
    case "exists":
    case "count":
    case "sum":
    case "collect":
      return { ...expr, body: change(expr.body) };
    case "greatest":
    case "least":
      return { ...expr, condition: change(expr.condition), body: change(expr.body) };
  }
}

export function children(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case "constant":
    case "parameter":
    case "local":
      return [];
    case "member":
      return [expr.element];
    case "read":
    case "present":
    case "copies":
      return expr.keys;
    case "not":
    case "convert":
    case "next":
    case "index":
      return [expr.operand];
    case "and":
    case "or":
    case "operation":
      return expr.operands;
    case "compare":
    case "arithmetic":
      return [expr.left, expr.right];
    case "conditional":
      return [expr.condition, expr.ifTrue, expr.ifFalse];
    case "forall":
    case "exists":
    case "count":
    case "sum":
    case "collect":
      return [expr.body];
    case "greatest":
    case "least":
      return [expr.condition, expr.body];
  }
}

/** The distinct nodes of some expressions, parents first. */
export function subexpressions(...roots: (Expr | readonly Expr[])[]): Expr[] {
  const seen = new Set<Expr>(roots.flat());
  for (const expr of seen) for (const child of children(expr)) seen.add(child);
  return [...seen];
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

/** The type of an expression, up to its ranges and bounds; `undefined` for a number. */
export function typeOf(expr: Expr): Type | undefined {
  switch (expr.kind) {
    case "constant":
      return expr.type;
    case "local":
      return expr.local.type.kind === "int" ? undefined : expr.local.type;
    case "read":
      return expr.variable.type.kind === "int" ? undefined : expr.variable.type;
    case "operation":
    case "collect":
    case "greatest":
    case "least":
      if (expr.kind === "operation" && expr.operator === "fits") return BOOL;
      return expr.type.kind === "int" ? undefined : expr.type;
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
    case "member":
    case "present":
    case "not":
    case "and":
    case "or":
    case "compare":
    case "forall":
    case "exists":
      return BOOL;
  }
}

export function flattenStatements(body: readonly Statement[]): Statement[] {
  return body.flatMap((statement) => [statement, ...blocksOf(statement).flatMap(flattenStatements)]);
}

export const blocksOf = (statement: Statement): (readonly Statement[])[] =>
  statement.kind === "if" ? [statement.ifTrue, statement.ifFalse] : statement.kind === "for" ? [statement.body] : [];

export function statementExpressions(statement: Statement): readonly Expr[] {
  switch (statement.kind) {
    case "assign":
      return [...statement.keys, statement.value];
    case "send":
      return statement.keys;
    case "cut":
      return [...statement.link, statement.keep];
    case "let":
      return [statement.value];
    case "choose":
    case "if":
    case "for":
    case "check":
      return [statement.condition];
  }
}

/** Changes the statement's own expressions, and not those of the statements inside it. */
export function mapExpressions(statement: Statement, change: (expr: Expr) => Expr): Statement {
  switch (statement.kind) {
    case "assign":
      return { ...statement, keys: statement.keys.map(change), value: change(statement.value) };
    case "send":
      return { ...statement, keys: statement.keys.map(change) };
    case "cut":
      return { ...statement, link: statement.link.map(change), keep: change(statement.keep) };
    case "let":
      return { ...statement, value: change(statement.value) };
    case "choose":
    case "if":
    case "for":
    case "check":
      return { ...statement, condition: change(statement.condition) };
  }
}

/** The locals that a statement binds. */
export function statementLocals(statement: Statement): readonly Local[] {
  switch (statement.kind) {
    case "assign":
    case "send":
    case "for":
      return statement.binders;
    case "let":
      return [statement.local];
    case "choose":
      return statement.locals;
    case "cut":
    case "if":
    case "check":
      return [];
  }
}

/** The guard, together with the presence of the message that the action receives. */
export const enablingCondition: (action: Action) => Expr = memoize((action: Action) =>
  action.receives ? and(presence(action.receives), action.guard) : action.guard,
);

export function actionExpressions(action: Action): Expr[] {
  return [enablingCondition(action), ...flattenStatements(action.body).flatMap(statementExpressions)];
}

export function chosenLocals(action: Action): Local[] {
  return flattenStatements(action.body).flatMap((statement) => (statement.kind === "choose" ? statement.locals : []));
}

/** The value of each name that a `let` binds. */
export function namedValues(actions: readonly Action[]): Map<Local, Expr> {
  const statements = actions.flatMap(({ body }) => flattenStatements(body));
  return new Map(statements.flatMap((each) => (each.kind === "let" ? [[each.local, each.value] as const] : [])));
}

export function canOverflow(action: Action): boolean {
  return flattenStatements(action.body).some((statement) => statement.kind === "check");
}

export const formulasOf = (...properties: (readonly Property[])[]): Expr[] =>
  properties.flat().map(({ formula }) => formula);

/** Closed formulas that read all that the progress properties do. */
export const progressFormulas = (progress: readonly ProgressProperty[]): Expr[] =>
  progress.flatMap(({ parameters, premise, goal }) =>
    [premise, goal].map((part) => quantify("exists", parameters, part)),
  );

/** The expressions of the actions and the properties. Lemmas are no part of the protocol. */
export const protocolExpressions = ({ actions, invariants, reachables, progress }: Protocol): Expr[] => [
  ...actions.flatMap(actionExpressions),
  ...formulasOf(invariants, reachables),
  ...progressFormulas(progress),
];

/** The variable or the channel that an expression reads directly. */
export const tableOf = (expr: Expr): Table | undefined =>
  "keys" in expr ? (expr.kind === "read" ? expr.variable : expr.message) : undefined;

/** The variables that mark a role's Byzantine members and its crashed ones, as far as it can have any. */
export const failuresOf = (protocol: Protocol, role: Role | undefined): Variable[] =>
  variablesOf(protocol).filter((each) => each.role === role && (each.tracks === "corrupt" || each.tracks === "crash"));

export const corruptionOf = (protocol: Protocol, role: Role): Variable | undefined =>
  failuresOf(protocol, role).find(({ tracks }) => tracks === "corrupt");

/** Whether the variable's first key is the member that it belongs to. */
export const hasMemberKey = ({ role, tracks }: Variable): boolean => role?.sort !== undefined && tracks !== "restart";

/** As a property names it, without the member. */
export const qualifiedName = ({ role, name }: Variable): string => (role ? `${role.name}.${name}` : name);

export const variablesOf = ({ tables }: Protocol): Variable[] => tables.filter((table) => table.kind === "variable");
export const messagesOf = ({ tables }: Pick<Protocol, "tables">): Message[] =>
  tables.filter((table) => table.kind === "message");
