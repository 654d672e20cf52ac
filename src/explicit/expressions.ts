/**
 * Compiles expressions to JavaScript over a packed state.
 * Only numbers and generated names reach the code, never a name from the protocol.
 */
import { freeLocals, isConstant } from "../model/expressions.js";
import { unrolledSize } from "../model/grounding.js";
import { calculate, compare, type Instance, rangeSize } from "../model/instance.js";
import type { Expr, ExprOf, Local, Table } from "../model/protocol.js";
import { type Field, type Layout, maskOf } from "./layout.js";

/** A value that is known now, or the code that computes it. */
export type Code = number | string;

export interface Frame {
  /** The name of the array that holds the state. */
  array: string;
  locals: ReadonlyMap<Local, Code>;
}

/** Quantifiers up to this size are unrolled, which lets constant keys become constant masks. */
const UNROLL_NODES = 600;
const BIT_TEST = /^\((\w\[\d+\])&(-?\d+)\)!==0$/;

export const RUNTIME = `
  const get = (array, bit, mask, offset) => bit < 0 ? 0 : ((array[bit >> 5] >>> bit) & mask) + offset;
  const put = (array, bit, mask, raw) => { array[bit >> 5] = (array[bit >> 5] & ~(mask << bit)) | (raw << bit); };
  const within = (value, size) => value >= 1 && value <= size ? value : 0;
  const modulo = (left, right) => left - Math.floor(left / right) * right;
`;

export function withLocals(frame: Frame, locals: readonly Local[], values: Code[]): Frame {
  return {
    array: frame.array,
    locals: new Map([...frame.locals, ...locals.map((local, at) => [local, values[at]] as const)]),
  };
}

export class ExpressionCompiler {
  /** Declarations that the compiled expressions call. */
  readonly helpers: string[] = [];
  private readonly instance: Instance;
  private readonly layout: Layout;
  private readonly locators = new Map<Table, string>();
  private readonly loopHelpers = new Map<Expr, string>();
  private names = 0;

  constructor(layout: Layout) {
    this.layout = layout;
    this.instance = layout.instance;
  }

  freshName(): string {
    return `v${this.names++}`;
  }

  /** The bit at which a cell starts; -1 if it does not exist. */
  position(table: Table, keys: Code[]): Code {
    if (keys.some((key) => typeof key === "string")) return `${this.locator(table)}(${keys.join(",")})`;
    return this.layout.fields[table.id].positions[this.instance.cellOf(table, keys as number[])] ?? -1;
  }

  private locator(table: Table): string {
    let name = this.locators.get(table);
    if (name) return name;
    name = this.freshName();
    const ranges = table.keys.map(({ type }) => this.instance.range(type));
    const outside = ranges.map(({ low, high }, at) => `k${at}<${low}||k${at}>${high}`).join("||");
    const cell = ranges.reduce((sum, range, at) => `(${sum})*${rangeSize(range)}+k${at}-(${range.low})`, "0");
    const keys = ranges.map((_, at) => `k${at}`);
    this.helpers.push(
      `const ${name}p=fields[${table.id}].positions,${name}=(${keys})=>${outside}?-1:${name}p[${cell}];`,
    );
    this.locators.set(table, name);
    return name;
  }

  load({ width, offset }: Field, bit: Code, array: string): Code {
    if (typeof bit === "string") return `get(${array},${bit},${maskOf(width)},${offset})`;
    if (bit < 0) return 0;
    const raw = `((${array}[${bit >> 5}]>>>${bit & 31})&${maskOf(width)})`;
    return offset === 0 ? raw : `(${raw}+(${offset}))`;
  }

  private cell(table: Table, keys: readonly Expr[], frame: Frame): Code {
    return this.position(
      table,
      keys.map((key) => this.number(key, frame)),
    );
  }

  /** Nested loops over the binders, around the code that `body` builds. */
  loops(binders: readonly Local[], frame: Frame, body: (inner: Frame) => string): string {
    const names = binders.map(() => this.freshName());
    const heads = binders.map(({ type }, at) => {
      const { low, high } = this.instance.range(type);
      return `for(let ${names[at]}=${low};${names[at]}<=${high};${names[at]}++)`;
    });
    return `${heads.join("")}{${body(withLocals(frame, binders, names))}}`;
  }

  /** The body for each combination of the binders, or `undefined` if that would be too much code. */
  private unrolled(expr: ExprOf<"forall" | "exists" | "count" | "sum">, frame: Frame): Frame[] | undefined {
    if (unrolledSize(this.instance)(expr) > UNROLL_NODES) return undefined;
    return this.instance.combinations(expr.binders).map((values) => withLocals(frame, expr.binders, values));
  }

  private looped(expr: ExprOf<"forall" | "exists" | "count" | "sum">, frame: Frame): string {
    const free = freeLocals(expr);
    let name = this.loopHelpers.get(expr);
    if (!name) {
      name = this.freshName();
      const parameters = free.map(() => this.freshName());
      const inner = withLocals({ array: "a", locals: new Map() }, free, parameters);
      const loop = this.loops(expr.binders, inner, (each) => {
        if (expr.kind === "forall") return `if(!(${this.test(expr.body, each)}))return false;`;
        if (expr.kind === "exists") return `if(${this.test(expr.body, each)})return true;`;
        return `total+=${this.number(expr.body, each)};`;
      });
      const result = { forall: "true", exists: "false", count: "total", sum: "total" }[expr.kind];
      this.helpers.push(`function ${name}(${["a", ...parameters]}){let total=0;${loop}return ${result};}`);
      this.loopHelpers.set(expr, name);
    }
    return `${name}(${[frame.array, ...free.map((local) => frame.locals.get(local))]})`;
  }

  /** 0, 1, or a JavaScript Boolean expression. */
  test(expr: Expr, frame: Frame): Code {
    switch (expr.kind) {
      case "not": {
        const operand = this.test(expr.operand, frame);
        return typeof operand === "number" ? 1 - operand : `!(${operand})`;
      }
      case "and":
      case "or":
        return join(
          expr.kind === "and",
          expr.operands.map((operand) => this.test(operand, frame)),
        );
      case "forall":
      case "exists": {
        const parts = this.unrolled(expr, frame)?.map((inner) => this.test(expr.body, inner));
        return parts ? join(expr.kind === "forall", parts) : this.looped(expr, frame);
      }
      case "compare": {
        const [left, right] = [this.number(expr.left, frame), this.number(expr.right, frame)];
        if (typeof left === "number" && typeof right === "number") return Number(compare(expr.operator, left, right));
        return `${left}${expr.operator === "==" ? "===" : expr.operator} ${right}`;
      }
      case "read":
      case "present": {
        const table = expr.kind === "read" ? expr.variable : expr.message;
        const [field, bit] = [this.layout.fields[table.id], this.cell(table, expr.keys, frame)];
        if (typeof bit === "string") return `${this.load(field, bit, frame.array)}!==0`;
        return bit < 0 ? 0 : `(${frame.array}[${bit >> 5}]&${maskOf(field.width) << bit})!==0`;
      }
      case "member":
      case "constant":
      case "parameter":
      case "local":
      case "copies":
      case "arithmetic":
      case "conditional":
      case "count":
      case "sum":
      case "convert":
      case "next":
      case "index": {
        const value = this.number(expr, frame);
        return typeof value === "number" ? value : `${value}!==0`;
      }
    }
  }

  /** A number, or a JavaScript expression that needs no further brackets. */
  number(expr: Expr, frame: Frame): Code {
    if (isConstant(expr)) return this.instance.constant(expr);
    switch (expr.kind) {
      case "constant":
      case "parameter":
        return this.instance.constant(expr);
      case "local":
        return frame.locals.get(expr.local) as Code;
      case "member":
        // Bit 0 of a set stands for none, and is never set.
        return `((${frame.locals.get(expr.set)}>>${this.number(expr.element, frame)})&1)`;
      case "read":
      case "copies": {
        const table = expr.kind === "read" ? expr.variable : expr.message;
        return this.load(this.layout.fields[table.id], this.cell(table, expr.keys, frame), frame.array);
      }
      case "arithmetic": {
        const [left, right] = [this.number(expr.left, frame), this.number(expr.right, frame)];
        if (typeof left === "number" && typeof right === "number") return calculate(expr.operator, left, right);
        if (expr.operator === "%") return `modulo(${left},${right})`;
        return expr.operator === "/" ? `Math.floor(${left}/${right})` : `(${left} ${expr.operator} ${right})`;
      }
      case "conditional": {
        const test = this.test(expr.condition, frame);
        if (typeof test === "number") return this.number(test ? expr.ifTrue : expr.ifFalse, frame);
        return `(${test}?${this.number(expr.ifTrue, frame)}:${this.number(expr.ifFalse, frame)})`;
      }
      case "convert":
      case "next": {
        const [operand, step] = [this.number(expr.operand, frame), Number(expr.kind === "next")];
        if (typeof operand === "number") return this.instance.element(expr.sort, operand + step);
        return `within(${operand}+${step},${this.instance.size(expr.sort)})`;
      }
      case "index":
        return this.number(expr.operand, frame);
      case "count":
      case "sum": {
        const parts = this.unrolled(expr, frame)?.map((inner) => this.number(expr.body, inner));
        if (!parts) return this.looped(expr, frame);
        const known = parts.reduce<number>((total, part) => total + (typeof part === "number" ? part : 0), 0);
        const rest = parts.filter((part) => typeof part === "string");
        return rest.length > 0 ? `(${[known, ...rest].join("+")})` : known;
      }
      case "present":
      case "not":
      case "and":
      case "or":
      case "compare":
      case "forall":
      case "exists": {
        const test = this.test(expr, frame);
        return typeof test === "number" ? test : `(${test}?1:0)`;
      }
    }
  }
}

/** Joins tests. In a disjunction, tests of one word merge into a single mask. */
function join(isAnd: boolean, parts: Code[]): Code {
  if (parts.includes(isAnd ? 0 : 1)) return isAnd ? 0 : 1;
  const masks = new Map<string, number>();
  const others = new Set<string>();
  for (const part of parts) {
    if (typeof part === "number") continue;
    const bits = isAnd ? null : BIT_TEST.exec(part);
    if (bits) masks.set(bits[1], (masks.get(bits[1]) ?? 0) | Number(bits[2]));
    else others.add(part);
  }
  const all = [...[...masks].map(([word, mask]) => `(${word}&${mask})!==0`), ...others];
  return all.length > 1 ? `(${all.join(isAnd ? "&&" : "||")})` : (all[0] ?? Number(isAnd));
}
