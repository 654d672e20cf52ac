/**
 * Plans how to find the values of some locals that satisfy a condition, without trying all that their types allow.
 * A message with a log in it has billions of possible values, and a channel holds a few.
 */
import {
  children,
  enablingCondition,
  equal,
  freeLocals,
  isCompound,
  not,
  presence,
  TRUE,
  typeOf,
} from "./expressions.js";
import type { Action, Expr, ExprOf, Local, Message, Quantifier } from "./protocol.js";

/** Values that include all those which can satisfy the condition. */
export type Source = Readonly<
  | { kind: "equal"; value: Expr }
  /** The keys of a map; or the items of a list, and 0. */
  | { kind: "keys" | "items"; of: Expr }
  | { kind: "field"; message: Message; key: number }
>;

export type Step = Readonly<
  | { kind: "test"; condition: Expr }
  /** Once for each message in the channel: a key with a local binds it, and the other keys must match. */
  | { kind: "messages"; pattern: ExprOf<"present">; binds: readonly (Local | undefined)[] }
  /** Once for each distinct value of the sources that is of the local's type. */
  | { kind: "among"; local: Local; sources: readonly Source[] }
  /** Once for each value of the local's type that lies between all the floors and all the ceilings. */
  | { kind: "each"; local: Local; floors: readonly Expr[]; ceilings: readonly Expr[] }
>;

/** Whether to go through the channel's messages, as opposed to its cells. */
export type IsSparse = (message: Message) => boolean;

export function conjunctsOf(expr: Expr): Expr[] {
  if (expr.kind === "and") return expr.operands.flatMap(conjunctsOf);
  if (expr.kind !== "not") return expr === TRUE ? [] : [expr];
  const { operand } = expr;
  if (operand.kind === "or") return operand.operands.flatMap((part) => conjunctsOf(not(part)));
  return operand.kind === "not" ? conjunctsOf(operand.operand) : [expr];
}

const isZero = (expr: Expr): boolean => expr.kind === "constant" && expr.value === 0;

/** The condition under which a value of the binders has any effect on the result. */
export function relevance(expr: Quantifier): Expr {
  const { kind, body } = expr;
  if ("condition" in expr) return expr.condition;
  if (kind === "forall") return not(body);
  if (typeOf(body)?.kind === "bool") return body;
  if (kind === "collect") return not(equal(body, { kind: "constant", value: 0, type: typeOf(body) }));
  if (body.kind === "copies") return presence(body);
  if (body.kind !== "conditional" || !isZero(body.ifFalse)) return TRUE;
  return body.ifTrue.kind === "copies"
    ? { kind: "and", operands: [presence(body.ifTrue), body.condition] }
    : body.condition;
}

const isLocal = (expr: Expr, local: Local): boolean => expr.kind === "local" && expr.local === local;

class Planner {
  readonly steps: Step[] = [];
  private readonly open: Set<Local>;
  private pending: Expr[];
  private readonly isSparse: IsSparse;

  constructor(binders: readonly Local[], condition: Expr, isSparse: IsSparse) {
    this.open = new Set(binders);
    this.pending = conjunctsOf(condition);
    this.isSparse = isSparse;
    for (this.test(); this.open.size > 0; this.test()) this.steps.push(this.next());
  }

  private isKnown(expr: Expr, inner: readonly Local[] = []): boolean {
    return freeLocals(expr).every((local) => !this.open.has(local) && !inner.includes(local));
  }

  private test(): void {
    for (const condition of this.pending) if (this.isKnown(condition)) this.steps.push({ kind: "test", condition });
    this.pending = this.pending.filter((condition) => !this.isKnown(condition));
  }

  private next(): Step {
    const locals = [...this.open];
    const patterns = this.pending.filter(
      (each): each is ExprOf<"present"> => each.kind === "present" && this.isSparse(each.message),
    );
    for (const pattern of patterns) {
      const bare = pattern.keys.map((key) => locals.find((local) => isLocal(key, local)));
      if (!pattern.keys.every((key, at) => bare[at] || this.isKnown(key))) continue;
      this.pending = this.pending.filter((other) => other !== pattern);
      for (const local of bare) if (local) this.open.delete(local);
      return {
        kind: "messages",
        pattern,
        binds: bare.map((local, at) => (local && bare.indexOf(local) === at ? local : undefined)),
      };
    }
    for (const local of locals.filter(mayBeLarge)) {
      const sources = this.sources(local, { kind: "and", operands: this.pending }, []);
      if (sources && this.open.delete(local)) return { kind: "among", local, sources };
    }
    const local = locals.find(({ type }) => !isCompound(type)) ?? locals[0];
    const limits = (side: "left" | "right", other: "left" | "right"): Expr[] =>
      this.pending.flatMap((test) =>
        test.kind === "compare" && isLocal(test[side], local) && this.isKnown(test[other]) ? [test[other]] : [],
      );
    const [floors, ceilings] =
      mayBeLarge(local) && !isCompound(local.type) ? [limits("right", "left"), limits("left", "right")] : [[], []];
    this.open.delete(local);
    return { kind: "each", local, floors, ceilings };
  }

  /** Where the local's value must come from for the expression not to be 0. `inner` are the locals bound on the way. */
  private sources(local: Local, expr: Expr, inner: readonly Local[]): Source[] | undefined {
    const of = (part: Expr): Source[] | undefined => this.sources(local, part, inner);
    const either = (parts: (Source[] | undefined)[]): Source[] | undefined =>
      parts.includes(undefined) ? undefined : (parts as Source[][]).flat();
    if (isZero(expr)) return [];
    if (expr.kind === "and") return expr.operands.map(of).find(Boolean);
    if (expr.kind === "or") return either(expr.operands.map(of));
    if (expr.kind === "conditional") return either([of(expr.ifTrue) ?? of(expr.condition), of(expr.ifFalse)]);
    if (expr.kind === "exists") return this.sources(local, expr.body, [...inner, ...expr.binders]);
    if (expr.kind === "not") {
      const { operand } = expr;
      return operand.kind === "compare" && operand.operator === "==" && isZero(operand.right)
        ? of(operand.left)
        : undefined;
    }
    if (expr.kind === "present" && this.isSparse(expr.message)) {
      const key = expr.keys.findIndex((each) => isLocal(each, local));
      return key < 0 ? undefined : [{ kind: "field", message: expr.message, key }];
    }
    if (expr.kind === "operation" && expr.operator === "lookup") {
      const [map, key] = expr.operands;
      return isLocal(key, local) && this.isKnown(map, inner) ? [{ kind: "keys", of: map }] : undefined;
    }
    if (expr.kind !== "compare" || expr.operator !== "==" || !children(expr).some((side) => isLocal(side, local)))
      return undefined;
    const value = isLocal(expr.left, local) ? expr.right : expr.left;
    if (this.isKnown(value, inner)) return [{ kind: "equal", value }];
    const isItem = value.kind === "operation" && value.operator === "item" && this.isKnown(value.operands[0], inner);
    return isItem ? [{ kind: "items", of: value.operands[0] }] : undefined;
  }
}

const mayBeLarge = ({ type, isSet }: Local): boolean =>
  !isSet && (type.kind === "sort" ? type.sort.ordered : type.kind !== "bool" && type.kind !== "enum");

/** Going through the steps in turn reaches exactly the values that satisfy the condition, each once. */
export const plan = (binders: readonly Local[], condition: Expr, isSparse: IsSparse): Step[] =>
  new Planner(binders, condition, isSparse).steps;

/** The parameters that take their values from a message in a sparse channel, or that hold more than one number. */
export function openParameters(action: Action, isSparse: IsSparse): Local[] {
  const parameters = action.parameters.filter((each) => each !== action.self);
  const received = plan(parameters, enablingCondition(action), isSparse).flatMap((step) =>
    step.kind === "messages" ? step.binds : [],
  );
  return parameters.filter((each) => isCompound(each.type) || received.includes(each));
}
