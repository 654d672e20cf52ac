/** Names and expressions in Promela. Quantifiers become loops that run just before the statement that needs them. */
import { isConstant, qualifiedName, typeOf } from "../model/expressions.js";
import { type Instance, type Range, rangeSize } from "../model/instance.js";
import type { Expr, Local, Table } from "../model/protocol.js";

export const indent = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

export function when(condition: string, body: string[], otherwise: string[] = []): string[] {
  const branch = (guard: string, lines: string[]): string[] =>
    lines.length > 0 ? [`:: ${guard} ->`, ...indent(indent(lines))] : [`:: ${guard}`];
  return ["if", ...branch(condition, body), ...branch("else", otherwise), "fi;"];
}

export function storageFor({ low, high }: Range): string {
  if (low >= 0 && high <= 255) return "byte";
  return low >= -32768 && high <= 32767 ? "short" : "int";
}

const LONGEST_NAME = 40;

export class PromelaExpressions {
  readonly instance: Instance;
  /** Declarations of the variables that carry nothing from one step to the next. */
  readonly scratch: string[] = [];
  private readonly names = new Map<object | string, string>();
  private readonly taken = new Set<string>();

  constructor(instance: Instance) {
    this.instance = instance;
  }

  /** A prefix keeps every name clear of Promela's and C's keywords, and of the verifier's own names. */
  name(owner: object | string, prefix: string, hint: string): string {
    const known = this.names.get(owner);
    if (known) return known;
    const stem = `${prefix}_${hint.replace(/\W+/g, "_").slice(0, LONGEST_NAME)}`;
    let name = stem;
    for (let suffix = 2; this.taken.has(name); suffix++) name = `${stem}_${suffix}`;
    this.taken.add(name);
    this.names.set(owner, name);
    return name;
  }

  table(table: Table): string {
    return table.kind === "message"
      ? this.name(table, "msg", table.name)
      : this.name(table, "var", qualifiedName(table).replace(".", "_"));
  }

  parameter(name: string): string {
    return this.name(name, "PARAM", name);
  }

  temporary(hint: string, owner: object = {}, length = 0): string {
    const isNew = !this.names.has(owner);
    const name = this.name(owner, "tmp", hint);
    if (isNew) this.scratch.push(`hidden int ${name}${length > 0 ? `[${length}]` : ""};`);
    return name;
  }

  local(local: Local): string {
    return this.temporary(local.name, local);
  }

  loops(binders: readonly Local[], body: string[]): string[] {
    return binders.reduceRight((inner, binder) => {
      const { low, high } = this.instance.range(binder.type);
      return [`for (${this.local(binder)} : ${low} .. ${high}) {`, ...indent(inner), "};"];
    }, body);
  }

  /** The macro that names a table's cell. */
  cellMacro(table: Table): string {
    const ranges = table.keys.map(({ type }) => this.instance.range(type));
    const offsets = ranges.map(({ low }, at) => (low === 0 ? `(k${at})` : `((k${at}) - (${low}))`));
    const index = offsets.reduce((sum, offset, at) => `(${sum} * ${rangeSize(ranges[at])} + ${offset})`);
    return `#define ${this.table(table)}(${ranges.map((_, at) => `k${at}`).join(", ")}) cells_${this.table(table)}[${index}]`;
  }

  cell(table: Table, keys: string[]): string {
    return keys.length > 0 ? `${this.table(table)}(${keys.join(", ")})` : `cells_${this.table(table)}[0]`;
  }

  /** A name or a number for the value, so that using it twice does not double the text. */
  simple(expr: Expr, before: string[]): string {
    const code = this.code(expr, before);
    if (/^\w+$/.test(code)) return code;
    const name = this.temporary("value");
    before.push(`${name} = ${code};`);
    return name;
  }

  /** Appends to `before` the statements that must run first. */
  code(expr: Expr, before: string[]): string {
    const of = (part: Expr): string => this.code(part, before);
    if (expr.kind === "parameter") return this.parameter(expr.name);
    if (isConstant(expr)) {
      const value = this.instance.constant(expr);
      const type = typeOf(expr);
      if (value === 0 && type && "optional" in type) return "NONE";
      return type?.kind === "enum"
        ? `${value} /* ${type.names[value - 1]} */`
        : value < 0
          ? `(${value})`
          : String(value);
    }
    switch (expr.kind) {
      case "local":
        return this.local(expr.local);
      case "member":
        return `((${this.local(expr.set)} * 2 >> ${of(expr.element)}) & 1)`;
      case "read":
        return this.read(expr.variable, expr.keys, before);
      case "copies":
        return this.read(expr.message, expr.keys, before);
      case "present":
        return `(${this.read(expr.message, expr.keys, before)} > 0)`;
      case "not":
        return `(!${of(expr.operand)})`;
      case "and":
      case "or":
        return `(${expr.operands.map(of).join(expr.kind === "and" ? " && " : " || ")})`;
      case "compare":
        return `(${of(expr.left)} ${expr.operator} ${of(expr.right)})`;
      case "arithmetic": {
        if (expr.operator !== "/" && expr.operator !== "%")
          return `(${of(expr.left)} ${expr.operator} ${of(expr.right)})`;
        // Promela rounds towards zero, and the protocol rounds down.
        const [left, right] = [this.simple(expr.left, before), this.simple(expr.right, before)];
        const remainder = `((${left} % ${right} + ${right}) % ${right})`;
        return expr.operator === "%" ? remainder : `((${left} - ${remainder}) / ${right})`;
      }
      case "conditional":
        return `(${of(expr.condition)} -> ${of(expr.ifTrue)} : ${of(expr.ifFalse)})`;
      case "convert":
      case "next": {
        const position = this.simple(expr.operand, before) + (expr.kind === "next" ? " + 1" : "");
        return `(${position} >= 1 && ${position} <= ${this.instance.size(expr.sort)} -> ${position} : NONE)`;
      }
      case "index":
        return of(expr.operand);
      case "operation":
      case "collect":
      case "greatest":
      case "least":
        throw new Error("toPromela refuses compound values before it gets here");
      case "constant":
        return String(expr.value);
      case "forall":
      case "exists":
      case "count":
      case "sum": {
        const result = this.temporary(expr.kind);
        const body: string[] = [];
        const step = this.code(expr.body, body);
        body.push(`${result} = ${result} ${{ forall: "&&", exists: "||", count: "+", sum: "+" }[expr.kind]} ${step};`);
        before.push(`${result} = ${Number(expr.kind === "forall")};`, ...this.loops(expr.binders, body));
        return result;
      }
    }
  }

  private read(table: Table, keys: readonly Expr[], before: string[]): string {
    const codes = keys.map((key) => this.simple(key, before));
    const tests = keys.flatMap((key, at) => {
      const { low, high } = this.instance.range(table.keys[at].type);
      const own =
        key.kind === "local" && key.local.type.kind !== "int" ? this.instance.range(key.local.type) : undefined;
      return own && own.low >= low && own.high <= high ? [] : [`${codes[at]} >= ${low} && ${codes[at]} <= ${high}`];
    });
    return tests.length > 0 ? `(${tests.join(" && ")} -> ${this.cell(table, codes)} : 0)` : this.cell(table, codes);
  }
}
