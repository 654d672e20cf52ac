/** Compiles expressions to JavaScript over a packed state. */

import { calculate, compare } from "../../model/arithmetic.js";
import { memoize } from "../../model/collections.js";
import { plan, relevance, type Step } from "../../model/enumeration.js";
import { freeLocals, isCompound, isConstant } from "../../model/expressions.js";
import { unrolledSize } from "../../model/grounding.js";
import type { Instance } from "../../model/instance.js";
import type { Expr, ExprOf, Quantifier } from "../../model/protocol.js";
import { compareValues, OPERATIONS } from "../../model/values.js";
import { maskOf } from "./layout.js";
import { type Evaluator, forEachSolution } from "./loops.js";
import { type Code, type Frame, type Program, withLocals } from "./program.js";
import { remembering } from "./remembered.js";
import { concat, replace, slice, toMap } from "./runtime.js";

/** Quantifiers up to this size are unrolled, which lets constant keys become constant masks. */
const UNROLL_NODES = 600;
/** A loop gets a function of its own for so many known values of its free locals, and one more for all others. */
const MOST_VARIANTS = 8;
const BIT_TEST = /^\((\w\[\d+\])&(-?\d+)\)!==0$/;

export class ExpressionCompiler implements Evaluator {
  readonly program: Program;
  private readonly instance: Instance;
  private readonly size: (expr: Expr) => number;

  constructor(program: Program) {
    this.program = program;
    this.instance = program.layout.instance;
    this.size = unrolledSize(this.instance, program.layout.isSparse);
  }

  /** A plan that can skip values is followed, however few there are, so that raising a bound changes little. */
  private readonly unrolls = memoize((expr: Quantifier): boolean => {
    const steps = plan(expr.binders, relevance(expr), this.program.layout.isSparse);
    const triesAll = (step: Step): boolean =>
      step.kind === "test" ||
      (step.kind === "each" &&
        !isCompound(step.local.type) &&
        !(step.local.type.kind === "int" && step.ceilings.some((each) => !isConstant(each))));
    return steps.every(triesAll) && this.size(expr) <= UNROLL_NODES;
  });

  /** The body for each combination of the binders, or `undefined` if a loop is better. */
  private unrolled(expr: Quantifier, frame: Frame): Frame[] | undefined {
    if (!this.unrolls(expr)) return undefined;
    return this.instance.combinations(expr.binders).map((values) => withLocals(frame, expr.binders, values));
  }

  /** For each quantifier, the key of its function for some known values of its free locals. */
  private readonly variants = memoize((_: Quantifier) => new Map<string, object>());

  private looped(expr: Quantifier, frame: Frame): string {
    const { program } = this;
    const free = freeLocals(expr);
    const values = free.map((local) => frame.locals.get(local) as Code);
    const variants = this.variants(expr);
    const known = values.map((value) => (typeof value === "number" ? value : "")).join();
    if (!variants.has(known) && variants.size < MOST_VARIANTS) variants.set(known, {});
    const isPassed = (value: Code): boolean => typeof value !== "number" || !variants.has(known);
    const name = program.helper(variants.get(known) ?? expr, () => {
      const own = values.map((value) => (isPassed(value) ? program.freshName() : value));
      const inner = withLocals({ array: "a", locals: new Map() }, free, own);
      const [start, result] = expr.kind === "collect" ? ["[]", `${program.imported(toMap)}(total)`] : ["0", "total"];
      const tally = (each: Frame): string => this.tally(expr, each);
      const loop = forEachSolution(this, expr.binders, relevance(expr), inner, tally, this.unrolls(expr));
      const last = expr.kind === "forall" ? "true" : expr.kind === "exists" ? "false" : result;
      const numbers = own.filter((each) => typeof each !== "number");
      return remembering(program, numbers, `let total=${start},met=false;${loop}return ${last};`, last !== result);
    });
    return `${name}(${[frame.array, ...values.filter(isPassed)]})`;
  }

  /** What to do with one value of the binders that matters. */
  private tally(expr: Quantifier, frame: Frame): string {
    const { program } = this;
    switch (expr.kind) {
      case "forall":
      case "exists":
        return `return ${expr.kind === "exists"};`;
      case "count":
        return "total++;";
      case "sum":
        return `total+=${this.number(expr.body, frame)};`;
      case "collect":
        return `total.push(${frame.locals.get(expr.binders[0])},${this.number(expr.body, frame)});`;
      case "greatest":
      case "least": {
        const lead = isCompound(expr.type)
          ? `${program.imported(compareValues)}(${program.imported(expr.type)},value,total)`
          : "value-total";
        return `const value=${this.number(expr.body, frame)};if(!met||${lead}${expr.kind === "least" ? "<" : ">"}0)total=value;met=true;`;
      }
    }
  }

  private operation(expr: ExprOf<"operation">, frame: Frame): Code {
    const { program } = this;
    const operands = expr.operands.map((operand) => this.number(operand, frame));
    if (operands.every((operand) => typeof operand === "number")) return this.instance.operate(expr, operands);
    const { data } = program;
    const call = (name: string): string => `${name}(${operands})`;
    switch (expr.operator) {
      case "pack":
        return program.packed(operands);
      case "length":
        return `${data}[${operands[0]}]`;
      case "item":
        return call(program.helper("item", () => `(h,i){return i>=1&&i<=${data}[h]?${data}[h+i]:0;}`));
      case "lookup":
        return call(
          program.helper(
            "lookup",
            () => `(h,k){for(let i=h+1,e=i+${data}[h];i<e;i+=2)if(${data}[i]===k)return ${data}[i+1];return 0;}`,
          ),
        );
      case "concat":
      case "slice":
      case "replace":
        return call(program.imported({ concat, slice, replace }[expr.operator]));
      case "compact":
        return call(program.imported(OPERATIONS.compact));
      case "mark":
        return `${program.imported(this.instance)}.operate(${program.imported(expr)},[${operands}])`;
      case "fits":
        return `(${program.isOfType(expr.type, operands[0])}?1:0)`;
    }
  }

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
        const { program } = this;
        const keys = expr.keys.map((key) => this.number(key, frame));
        const bit = program.layout.isSparse(table) ? "" : program.position(table, keys);
        if (typeof bit === "string") return `${program.read(table, keys, frame.array)}!==0`;
        return bit < 0
          ? 0
          : `(${frame.array}[${bit >> 5}]&${maskOf(program.layout.fields[table.id].width) << bit})!==0`;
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
      case "operation":
      case "collect":
      case "greatest":
      case "least":
      case "index": {
        const value = this.number(expr, frame);
        return typeof value === "number" ? value : `${value}!==0`;
      }
    }
  }

  number(expr: Expr, frame: Frame): Code {
    if (isConstant(expr)) return this.instance.constant(expr);
    const known = frame.known?.get(expr);
    if (known !== undefined) return known;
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
        return this.program.read(
          table,
          expr.keys.map((key) => this.number(key, frame)),
          frame.array,
        );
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
      case "operation":
        return this.operation(expr, frame);
      case "collect":
      case "greatest":
      case "least":
        return this.looped(expr, frame);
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
