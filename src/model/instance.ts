/** A protocol at fixed parameter values. */

import { calculate, compare } from "./arithmetic.js";
import { memoize } from "./collections.js";
import { type Condition, instanceConditions, lemmaConditions } from "./conditions.js";
import { cardinality, domainOf, fits } from "./domains.js";
import { errorAt, InputError, LimitError, printable } from "./errors.js";
import { isCompound, subexpressions } from "./expressions.js";
import { LIMITS } from "./limits.js";
import { monitorOf } from "./objects/monitor.js";
import { encodeParameter, isWholeParameter, type ParameterValue, spellParameter } from "./parameters.js";
import { quote } from "./print.js";
import type {
  CallMark,
  Diagnostic,
  Expr,
  ExprOf,
  Local,
  Parameter,
  Property,
  Protocol,
  Sort,
  Table,
  Type,
} from "./protocol.js";
import { didYouMean } from "./suggest.js";
import { OPERATIONS, pack, unpack } from "./values.js";

export type Parameters = Record<string, ParameterValue>;

export interface Range {
  low: number;
  high: number;
}

export const rangeSize = ({ low, high }: Range): number => high - low + 1;

/** The messages of an open-ended channel that anything has named so far, as handles, and the cell that each was given. */
interface Register {
  messages: number[];
  cells: Map<number, number>;
}

/** Past this many possible messages, a channel has cells only for those that come up. */
const MOST_FIXED_CELLS = 20_000;

export class Instance {
  readonly protocol: Protocol;
  /** How many abandoned calls that are alike the monitor counts. Only a search of every execution needs a limit. */
  readonly mostAbandoned: number;
  private readonly values = new Map<string, number>();
  private readonly constants = new WeakMap<Expr, number>();
  private readonly ranges = new WeakMap<Type, Range>();
  private readonly domains = new WeakMap<Type, number[]>();
  private readonly registers = new Map<Table, Register | undefined>();

  /** Parameters that are not given take their defaults. Throws `InputError` if the protocol rules the values out. */
  constructor(protocol: Protocol, given: Parameters = {}, mostAbandoned: number = LIMITS.abandonedCalls) {
    this.protocol = protocol;
    this.mostAbandoned = mostAbandoned;
    for (const [name, value] of Object.entries(given))
      this.values.set(name, encodeParameter(requireParameter(protocol, name), value));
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
    return Object.fromEntries(this.protocol.parameters.map(({ name }) => [name, this.spelled(name)]));
  }

  /** Each parameter as the integer that expressions read. */
  get numbers(): Record<string, number> {
    return Object.fromEntries(this.protocol.parameters.map(({ name }) => [name, this.values.get(name) as number]));
  }

  /** The parameters that are no numbers. An instance that stands in for this one keeps them. */
  get switches(): Parameters {
    return Object.fromEntries(Object.entries(this.parameters).filter(([, value]) => typeof value !== "number"));
  }

  private spelled(name: string): ParameterValue {
    return spellParameter(requireParameter(this.protocol, name), this.values.get(name) as number);
  }

  private settle({ name, defaultValue, place }: Parameter): void {
    if (this.values.has(name)) return;
    const value = this.constant(defaultValue);
    if (!isWholeParameter(value)) {
      const problem = `the default of "${name}" is not a whole number from 0 to ${LIMITS.parameterValue}`;
      throw errorAt(place, `${problem}${this.mention(defaultValue)}`);
    }
    this.values.set(name, value);
  }

  private mention(expr: Expr): string {
    const names = new Set(subexpressions(expr).flatMap((part) => (part.kind === "parameter" ? [part.name] : [])));
    const settings = [...names].map((name) => `${name}=${this.spelled(name)}`);
    return settings.length > 0 ? ` (here ${settings.join(", ")})` : "";
  }

  /** The value of an expression for which `isConstant` holds. */
  constant(expr: Expr): number {
    if (expr.kind === "constant") return expr.value;
    const value = this.constants.get(expr) ?? this.compute(expr);
    this.constants.set(expr, value);
    return value;
  }

  private compute(expr: Expr): number {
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
      case "operation":
        return this.operate(
          expr,
          expr.operands.map((operand) => this.constant(operand)),
        );
      case "collect":
      case "greatest":
      case "least":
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

  operate({ operator, type, mark }: ExprOf<"operation">, operands: number[]): number {
    if (operator === "mark") return monitorOf(this, (mark as CallMark).specification).after(mark as CallMark, operands);
    return operator === "fits" ? Number(fits(this, type, operands[0])) : OPERATIONS[operator](...operands);
  }

  /** For a type that is not compound. */
  range(type: Type): Range {
    let range = this.ranges.get(type);
    if (range) return range;
    if (isCompound(type)) throw new Error(`a ${type.kind} has no range`);
    if (type.kind === "bool") range = { low: 0, high: 1 };
    else if (type.kind === "int") range = { low: this.constant(type.low), high: this.constant(type.high) };
    else range = { low: type.optional ? 0 : 1, high: type.kind === "enum" ? type.names.length : this.size(type.sort) };
    this.ranges.set(type, range);
    return range;
  }

  /** Every value of the type, in order. Throws `LimitError` if a compound type has too many. */
  domain(type: Type): readonly number[] {
    const domain = this.domains.get(type) ?? domainOf(this, type);
    this.domains.set(type, domain);
    return domain;
  }

  combinationCount(locals: readonly Local[]): number {
    return locals.reduce((product, local) => product * cardinality(this, local.type), 1);
  }

  /** The combination at a position in the order of `combinations`. */
  combination(locals: readonly Local[], position: number): number[] {
    const values = new Array<number>(locals.length);
    for (let at = locals.length - 1, rest = position; at >= 0; at--) {
      const { type } = locals[at];
      const size = cardinality(this, type);
      values[at] = isCompound(type) ? this.domain(type)[rest % size] : this.range(type).low + (rest % size);
      rest = Math.floor(rest / size);
    }
    return values;
  }

  /** Every way to give values to the locals; the last one varies fastest. */
  combinations(locals: readonly Local[]): number[][] {
    return Array.from({ length: this.combinationCount(locals) }, (_, position) => this.combination(locals, position));
  }

  private registerOf(table: Table): Register | undefined {
    if (table.kind === "variable") return undefined;
    if (!this.registers.has(table)) {
      const isOpenEnded =
        table.positionKey !== undefined ||
        table.keys.some(({ type }) => isCompound(type)) ||
        this.combinationCount(table.keys) > MOST_FIXED_CELLS;
      this.registers.set(table, isOpenEnded ? { messages: [], cells: new Map() } : undefined);
    }
    return this.registers.get(table);
  }

  /** Such a channel numbers its cells as they are first written. A state lists them up to the last that is not 0. */
  readonly isOpenEnded = (table: Table): boolean => this.registerOf(table) !== undefined;

  /** The cells that a table has before anything is written to it. */
  fixedCells(table: Table): number {
    return this.isOpenEnded(table) ? 0 : this.combinationCount(table.keys);
  }

  /** The position of a cell to read, or -1 if it does not exist. */
  cellOf(table: Table, keys: readonly number[]): number {
    const register = this.registerOf(table);
    if (register) return register.cells.get(pack(keys)) ?? -1;
    let cell = 0;
    for (let at = 0; at < keys.length; at++) {
      const range = this.range(table.keys[at].type);
      if (keys[at] < range.low || keys[at] > range.high) return -1;
      cell = cell * rangeSize(range) + keys[at] - range.low;
    }
    return cell;
  }

  /** The position of a cell to write, or -1 if a key is outside its type. */
  cellFor(table: Table, keys: readonly number[]): number {
    const [register, cell] = [this.registerOf(table), this.cellOf(table, keys)];
    if (!register || cell >= 0 || !table.keys.every(({ type }, at) => fits(this, type, keys[at]))) return cell;
    register.cells.set(pack(keys), register.messages.length);
    return register.messages.push(pack(keys)) - 1;
  }

  /** How many cells anything has written to so far, or could. */
  knownCells(table: Table): number {
    return this.registerOf(table)?.messages.length ?? this.combinationCount(table.keys);
  }

  keysOf(table: Table, cell: number): number[] {
    const register = this.registerOf(table);
    return register ? unpack(register.messages[cell]) : this.combination(table.keys, cell);
  }
}

const parametersByName = memoize(({ parameters }: Protocol) => new Map(parameters.map((each) => [each.name, each])));

export function requireParameter(protocol: Protocol, name: string): Parameter {
  const parameter = parametersByName(protocol).get(name);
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
