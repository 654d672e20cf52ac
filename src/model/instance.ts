/** A protocol at fixed parameter values. */
import { type Condition, instanceConditions, lemmaConditions } from "./conditions.js";
import { errorAt, InputError, LimitError, printable } from "./errors.js";
import { subexpressions } from "./expressions.js";
import { LIMITS } from "./limits.js";
import { quote } from "./print.js";
import type {
  ArithmeticOperator,
  Diagnostic,
  Expr,
  Local,
  Parameter,
  Property,
  Protocol,
  Sort,
  Table,
  Type,
} from "./protocol.js";
import { didYouMean } from "./suggest.js";

export type Parameters = Record<string, number>;

export interface Range {
  low: number;
  high: number;
}

export const rangeSize = ({ low, high }: Range): number => high - low + 1;

export function calculate(operator: ArithmeticOperator, left: number, right: number): number {
  if (operator === "+") return left + right;
  if (operator === "-") return left - right;
  // Adding zero turns JavaScript's negative zero into the ordinary one.
  if (operator === "*") return left * right + 0;
  const quotient = Math.floor(left / right) + 0;
  return operator === "/" ? quotient : left - quotient * right;
}

export function compare(operator: "==" | "<" | "<=", left: number, right: number): boolean {
  return operator === "==" ? left === right : operator === "<" ? left < right : left <= right;
}

export class Instance {
  readonly protocol: Protocol;
  private readonly values = new Map<string, number>();
  private readonly ranges = new WeakMap<Type, Range>();

  /** Parameters that are not given take their defaults. Throws `InputError` if the protocol rules the values out. */
  constructor(protocol: Protocol, given: Parameters = {}) {
    this.protocol = protocol;
    for (const [name, value] of Object.entries(given)) {
      requireParameter(protocol, name);
      if (!isParameterValue(value)) throw badParameterValue(name, String(value));
      this.values.set(name, value);
    }
    for (const parameter of protocol.parameters) this.settle(parameter);
    const breach = this.breach(instanceConditions(protocol));
    if (breach) throw errorAt(breach.place, breach.problem);
  }

  private breach(conditions: readonly Condition[]): Diagnostic | undefined {
    const broken = conditions.find(({ condition }) => !this.constant(condition));
    return broken && { place: broken.place, problem: broken.problem + this.mention(broken.condition) };
  }

  /** Why a lemma means nothing at these parameters, if it does not. */
  objectionTo(lemma: Property): Diagnostic | undefined {
    return this.breach(lemmaConditions(lemma));
  }

  /** The lemmas that mean something at these parameters. */
  get lemmas(): Property[] {
    return this.protocol.lemmas.filter((lemma) => !this.objectionTo(lemma));
  }

  get parameters(): Parameters {
    return Object.fromEntries(this.protocol.parameters.map(({ name }) => [name, this.values.get(name) as number]));
  }

  private settle({ name, defaultValue, place }: Parameter): void {
    if (this.values.has(name)) return;
    const value = this.constant(defaultValue);
    if (!isParameterValue(value)) {
      const problem = `the default of "${name}" is not a whole number from 0 to ${LIMITS.parameterValue}`;
      throw errorAt(place, `${problem}${this.mention(defaultValue)}`);
    }
    this.values.set(name, value);
  }

  private mention(expr: Expr): string {
    const names = new Set(subexpressions(expr).flatMap((part) => (part.kind === "parameter" ? [part.name] : [])));
    const settings = [...names].map((name) => `${name}=${this.values.get(name)}`);
    return settings.length > 0 ? ` (here ${settings.join(", ")})` : "";
  }

  /** The value of an expression for which `isConstant` holds. */
  constant(expr: Expr): number {
    switch (expr.kind) {
      case "constant":
        return expr.value;
      case "parameter":
        if (!this.values.has(expr.name)) this.settle(requireParameter(this.protocol, expr.name));
        return this.values.get(expr.name) as number;
      case "not":
        return Number(!this.constant(expr.operand));
      case "and":
        return Number(expr.operands.every((operand) => this.constant(operand)));
      case "or":
        return Number(expr.operands.some((operand) => this.constant(operand)));
      case "compare":
        return Number(compare(expr.operator, this.constant(expr.left), this.constant(expr.right)));
      case "arithmetic": {
        const right = this.constant(expr.right);
        // A zero divisor breaks an assumption, whose message is better than one about a default that is no number.
        if (right === 0 && (expr.operator === "/" || expr.operator === "%")) return 0;
        const value = calculate(expr.operator, this.constant(expr.left), right);
        if (Number.isSafeInteger(value)) return value;
        throw new LimitError(`${quote(expr)} is too large to compute exactly${this.mention(expr)}`);
      }
      case "conditional":
        return this.constant(this.constant(expr.condition) ? expr.ifTrue : expr.ifFalse);
      case "convert":
      case "next":
        return this.element(expr.sort, this.constant(expr.operand) + Number(expr.kind === "next"));
      case "index":
        return this.constant(expr.operand);
      case "local":
      case "member":
      case "read":
      case "present":
      case "copies":
      case "forall":
      case "exists":
      case "count":
      case "sum":
        throw new Error(`a ${expr.kind} expression is not constant`);
    }
  }

  size(sort: Sort): number {
    return this.constant(sort.size);
  }

  /** The element at a position, or `none`. */
  element(sort: Sort, position: number): number {
    return position >= 1 && position <= this.size(sort) ? position : 0;
  }

  range(type: Type): Range {
    let range = this.ranges.get(type);
    if (range) return range;
    if (type.kind === "bool") range = { low: 0, high: 1 };
    else if (type.kind === "int") range = { low: this.constant(type.low), high: this.constant(type.high) };
    else range = { low: type.optional ? 0 : 1, high: type.kind === "enum" ? type.names.length : this.size(type.sort) };
    this.ranges.set(type, range);
    return range;
  }

  domain(type: Type): number[] {
    const range = this.range(type);
    return Array.from({ length: rangeSize(range) }, (_, offset) => range.low + offset);
  }

  combinationCount(locals: readonly Local[]): number {
    return locals.reduce((product, local) => product * rangeSize(this.range(local.type)), 1);
  }

  /** The combination at a position in the order of `combinations`. For a table's keys, the inverse of `cellOf`. */
  combination(locals: readonly Local[], position: number): number[] {
    const values = new Array<number>(locals.length);
    for (let at = locals.length - 1, rest = position; at >= 0; at--) {
      const range = this.range(locals[at].type);
      values[at] = range.low + (rest % rangeSize(range));
      rest = Math.floor(rest / rangeSize(range));
    }
    return values;
  }

  /** Every way to give values to the locals; the last one varies fastest. */
  combinations(locals: readonly Local[]): number[][] {
    return Array.from({ length: this.combinationCount(locals) }, (_, position) => this.combination(locals, position));
  }

  /** The position of a cell in its table, or -1 if a key is outside its type. */
  cellOf(table: Table, keys: number[]): number {
    let cell = 0;
    for (let at = 0; at < keys.length; at++) {
      const range = this.range(table.keys[at].type);
      if (keys[at] < range.low || keys[at] > range.high) return -1;
      cell = cell * rangeSize(range) + keys[at] - range.low;
    }
    return cell;
  }
}

const isParameterValue = (value: number): boolean =>
  Number.isInteger(value) && value >= 0 && value <= LIMITS.parameterValue;

export function badParameterValue(name: string, text: string): InputError {
  return new InputError(printable(`${name}=${text}: a parameter is a whole number from 0 to ${LIMITS.parameterValue}`));
}

export function requireParameter(protocol: Protocol, name: string): Parameter {
  const parameter = protocol.parameters.find((candidate) => candidate.name === name);
  if (parameter) return parameter;
  const known = protocol.parameters.map((candidate) => candidate.name);
  const listing = known.length > 0 ? `Its parameters are ${known.join(", ")}.` : "It has no parameters.";
  throw new InputError(printable(`${protocol.name} has no parameter "${name}".${didYouMean(name, known)} ${listing}`));
}

/** The instance, or `undefined` if the protocol rules these values out. */
export function tryInstance(protocol: Protocol, given: Parameters): Instance | undefined {
  try {
    return new Instance(protocol, given);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

export const showParameters = (parameters: Parameters): string =>
  Object.entries(parameters)
    .map(([name, value]) => `${name}=${value}`)
    .join(" ");
