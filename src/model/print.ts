/** Prints expressions in the protocol language, so that a printed formula can be pasted into a file. */

import { textAt } from "./errors.js";
import { freeLocals, hasMemberKey, isConstant, isOptional, not, subexpressions, typeOf } from "./expressions.js";
import { decodeNumber, firstNumberOf, shifted } from "./optional-numbers.js";
import type { Expr, ExprOf, Local, Message, Sort, Type, TypeOf } from "./protocol.js";
import { isSame } from "./types.js";
import { type Entry, sortedEntries, unpack } from "./values.js";

const LEVEL = { quantifier: 0, implies: 1, or: 2, and: 3, not: 4, compare: 5, sum: 6, product: 7, atom: 8 } as const;
type Printed = [text: string, level: number];

const hasNone = ({ low }: TypeOf<"int">): boolean => low.kind !== "constant" || low.value < 1;

/** The type of a name, a variable or a part of one that holds an optional number. */
function optionalNumberIn(expr: Expr): (TypeOf<"int"> & { first: number }) | undefined {
  const isPart = expr.kind === "operation" && (expr.operator === "item" || expr.operator === "lookup");
  const type =
    expr.kind === "local" ? expr.local.type : expr.kind === "read" ? expr.variable.type : isPart && expr.type;
  return type && type.kind === "int" && type.first !== undefined ? { ...type, first: type.first } : undefined;
}

const plus = (text: string, by: number): string => `${text} ${by < 0 ? "-" : "+"} ${Math.abs(by)}`;

export function printType(type: Type): string {
  const mark = isOptional(type) ? "?" : "";
  switch (type.kind) {
    case "bool":
      return "bool";
    case "int": {
      if (type.first === undefined) return `${printExpr(type.low)}..${printExpr(type.high)}`;
      const range = `${type.first}..${printExpr(shifted(type.high, type.first - 1))}`;
      return hasNone(type) ? `(${range})?` : range;
    }
    case "sort":
      return type.sort.name + mark;
    case "enum":
      return `{${type.names.join(", ")}}${mark}`;
    case "list":
      return `list[${printExpr(type.bound)}] of ${printType(type.element)}`;
    case "record":
      return (type.name ?? `(${type.fields.map((field) => printType(field.type)).join(", ")})`) + mark;
    case "map":
      return type.isSet ? `set of ${printType(type.key)}` : `map ${printType(type.key)} to ${printType(type.value)}`;
  }
}

export function printValue(type: Type | undefined, value: number): string {
  if (type?.kind === "bool") return String(value === 1);
  if (type === undefined) return String(value);
  if (type.kind === "int")
    return String(type.first === undefined ? value : (decodeNumber(value, type.first) ?? "none"));
  if (type.kind === "list")
    return `[${unpack(value)
      .map((item) => printValue(type.element, item))
      .join(", ")}]`;
  if (type.kind === "map") {
    const entry = ([key, held]: Entry): string =>
      printValue(type.key, key) + (type.isSet ? "" : `: ${printValue(type.value, held)}`);
    return `{${sortedEntries(type.key, value).map(entry).join(", ")}}`;
  }
  if (value === 0) return "none";
  if (type.kind === "record")
    return `${type.name ?? ""}(${unpack(value)
      .map((item, at) => printValue(type.fields[at].type, item))
      .join(", ")})`;
  return type.kind === "enum" ? type.names[value - 1] : `${type.sort.name}(${value})`;
}

export interface PrintOptions {
  /** Names that bound variables must not hide. */
  reserved?: Iterable<string>;
  /** Sorts with Byzantine members. A property must say `any` to quantify over all of them. */
  fallible?: Sort[];
}

export function printExpr(expr: Expr, options: PrintOptions = {}): string {
  return new Printer(options).at(expr, LEVEL.quantifier);
}

/** An expression as the file wrote it. */
export const quote = (expr: Expr): string => (expr.place ? textAt(expr.place) : printExpr(expr));

const bracketed = ([text, own]: Printed, level: number): string => (own < level ? `(${text})` : text);

class Printer {
  private readonly names = new Map<Local, string>();
  private readonly taken: Set<string>;
  private readonly fallible: Sort[];

  constructor(options: PrintOptions) {
    this.taken = new Set(options.reserved);
    this.fallible = options.fallible ?? [];
  }

  at(expr: Expr, level: number): string {
    return bracketed(this.asInteger(expr), level);
  }

  /** The model computes with the integer that stands for an optional number. */
  private asInteger(expr: Expr): Printed {
    const [printed, type] = [this.print(expr), optionalNumberIn(expr)];
    if (!type) return printed;
    const name = bracketed(printed, LEVEL.atom);
    const held = hasNone(type) ? `(${name} ?? ${type.first - 1})` : name;
    return type.first === 1 ? [held, LEVEL.atom] : [plus(held, 1 - type.first), LEVEL.sum];
  }

  /** An expression where a value of the type is expected, which differs from `at` only for an optional number. */
  private like(expr: Expr, type: Type | undefined, level: number): string {
    const first = firstNumberOf(type);
    if (first === undefined) return this.at(expr, level);
    if (optionalNumberIn(expr)?.first === first) return bracketed(this.print(expr), level);
    if (expr.kind === "constant") return printValue(type, expr.value);
    if (type?.kind === "int" && isSame(expr, type.high)) return this.at(shifted(expr, first - 1), level);
    const raw = this.at(expr, LEVEL.sum);
    return `(if ${raw} == 0 then none else if ${raw} < 0 then ${plus(raw, first)} else ${plus(raw, first - 1)})`;
  }

  private list(exprs: readonly Expr[]): string {
    return exprs.map((expr) => this.at(expr, LEVEL.quantifier)).join(", ");
  }

  private print(expr: Expr): Printed {
    const atom = (text: string): Printed => [text, LEVEL.atom];
    if (expr.call) return atom(expr.call.name + (expr.call.args.length > 0 ? `(${this.list(expr.call.args)})` : ""));
    switch (expr.kind) {
      case "constant":
        return atom(printValue(expr.type, expr.value));
      case "parameter":
        return atom(expr.name);
      case "local":
        return atom(this.names.get(expr.local) ?? expr.local.name);
      case "member":
        return [`${this.at(expr.element, LEVEL.sum)} in ${expr.set.name}`, LEVEL.compare];
      case "read":
        return this.read(expr);
      case "present":
        return this.pattern(expr.message, expr.keys, []);
      case "copies":
        return atom(`copies(${this.pattern(expr.message, expr.keys, [])[0]})`);
      case "not":
        return this.negation(expr.operand);
      case "and":
        return [expr.operands.map((operand) => this.at(operand, LEVEL.not)).join(" and "), LEVEL.and];
      case "or":
        return this.disjunction(expr.operands);
      case "compare":
        return this.comparison(expr.left, expr.operator, expr.right);
      case "arithmetic": {
        const level = expr.operator === "+" || expr.operator === "-" ? LEVEL.sum : LEVEL.product;
        return [`${this.at(expr.left, level)} ${expr.operator} ${this.at(expr.right, level + 1)}`, level];
      }
      case "conditional": {
        const [condition, ifTrue, ifFalse] = [expr.condition, expr.ifTrue, expr.ifFalse].map((part) =>
          this.at(part, 1),
        );
        return [`if ${condition} then ${ifTrue} else ${ifFalse}`, LEVEL.quantifier];
      }
      case "convert": {
        const position = this.list([expr.operand]);
        // Written plainly, a constant position would be required to name an element.
        const mayMiss = !expr.total && isConstant(expr.operand);
        return atom(`${expr.sort.name}(${mayMiss ? `sum(once: 1..1 | ${position})` : position})`);
      }
      case "next":
      case "index":
        return atom(`${expr.kind}(${this.list([expr.operand])})`);
      case "forall":
      case "exists":
      case "count":
      case "sum":
        return this.quantified(expr);
      case "operation":
        return this.operation(expr);
      case "collect":
        return this.binding(expr.binders, freeLocals(expr), (declarations) => {
          const inner = `${declarations} | ${this.list([expr.body])}`;
          return atom(expr.type.kind === "map" && expr.type.isSet ? `{${inner}}` : `map(${inner})`);
        });
      case "greatest":
      case "least":
        return this.binding(expr.binders, freeLocals(expr), (declarations) =>
          atom(
            `${expr.kind === "least" ? "min" : "max"}(${declarations} where ${this.list([expr.condition])} | ${this.list([expr.body])})`,
          ),
        );
    }
  }

  private operation({ operator, operands, type }: ExprOf<"operation">): Printed {
    const [subject, first, second] = operands.map((operand, at) => this.at(operand, at === 0 ? LEVEL.atom : LEVEL.sum));
    const [holder, position] = [operands[0] && typeOf(operands[0]), operands[1]];
    const atom = (text: string): Printed => [text, LEVEL.atom];
    switch (operator) {
      case "pack":
        return atom(type.kind === "record" ? `${type.name ?? ""}(${this.list(operands)})` : `[${this.list(operands)}]`);
      case "item":
        return holder?.kind === "record" && holder.name && position.kind === "constant"
          ? atom(`${subject}.${holder.fields[position.value - 1].name}`)
          : atom(`${subject}[${first}]`);
      case "lookup":
        return holder?.kind === "map" && holder.isSet
          ? [`${first} in ${subject}`, LEVEL.compare]
          : atom(`${subject}[${first}]`);
      case "slice":
        return atom(`${subject}[${first}..${second}]`);
      case "concat":
        return [`${subject} + ${first}`, LEVEL.sum];
      case "length":
      case "replace":
      case "compact":
      case "fits":
      case "mark":
        return atom(`${operator}(${this.list(operands)})`);
    }
  }

  private read({ variable, keys }: ExprOf<"read">): Printed {
    const rest = keys.map((key) => this.at(key, LEVEL.sum));
    const owner = variable.role && variable.role.name + (hasMemberKey(variable) ? `[${rest.shift()}]` : "");
    if (variable.tracks === "corrupt") return [`byzantine(${owner})`, LEVEL.atom];
    if (variable.tracks === "crash") return [`crashed(${owner})`, LEVEL.atom];
    const element = variable.isSet ? rest.pop() : undefined;
    const named = `${owner ? `${owner}.` : ""}${(variable.syncedOf ?? variable).name}`;
    const path = `${variable.syncedOf ? `synced(${named})` : named}${rest.map((key) => `[${key}]`).join("")}`;
    return element === undefined ? [path, LEVEL.atom] : [`${element} in ${path}`, LEVEL.compare];
  }

  private pattern(message: Message, keys: readonly Expr[], wildcards: readonly Local[]): Printed {
    const texts = keys.map((key, at) =>
      key.kind === "local" && wildcards.includes(key.local) ? "_" : this.like(key, message.keys[at].type, LEVEL.atom),
    );
    const party = (word: string, key?: number): string =>
      key === undefined || texts[key] === "_" ? "" : ` ${word} ${texts[key]}`;
    const parties = party("from", message.senderKey) + party("to", message.receiverKey);
    return [
      message.name + (message.fieldCount > 0 ? `(${texts.slice(0, message.fieldCount).join(", ")})` : "") + parties,
      LEVEL.compare,
    ];
  }

  private negation(operand: Expr): Printed {
    if (operand.kind !== "compare" || operand.call) return [`not ${this.at(operand, LEVEL.not)}`, LEVEL.not];
    const opposite = { "==": "!=", "<": ">=", "<=": ">" }[operand.operator];
    return this.comparison(operand.left, opposite, operand.right);
  }

  private comparison(left: Expr, operator: string, right: Expr): Printed {
    const mirrored = operator.replace(/[<>]/, (sign) => (sign === "<" ? ">" : "<"));
    const parts =
      (right.kind === "count" && left.kind !== "count") || (left.kind === "constant" && right.kind !== "constant")
        ? [right, left]
        : [left, right];
    const [type, other] = [optionalNumberIn(parts[0]), parts[1]];
    const isPlain =
      type &&
      hasNone(type) &&
      (other.kind === "constant"
        ? other.value >= 0
        : isSame(other, type.high) || optionalNumberIn(other)?.first === type.first);
    const [first, second] = parts.map((part) => this.like(part, isPlain ? type : undefined, LEVEL.sum));
    return [`${first} ${parts[0] === left ? operator : mirrored} ${second}`, LEVEL.compare];
  }

  private disjunction(operands: readonly Expr[]): Printed {
    const [first, ...rest] = operands;
    if (first.kind === "not" && !first.call && first.operand.kind !== "compare") {
      const conclusion = rest.map((operand) => this.at(operand, LEVEL.and)).join(" or ");
      return [`${this.at(not(first), LEVEL.or)} implies ${conclusion}`, LEVEL.implies];
    }
    return [operands.map((operand) => this.at(operand, LEVEL.and)).join(" or "), LEVEL.or];
  }

  private quantified(expr: ExprOf<"forall" | "exists" | "count" | "sum">): Printed {
    const { kind, binders, body } = expr;
    if (kind === "exists" && body.kind === "present" && !body.call && onlyFill(binders, body)) {
      return this.pattern(body.message, body.keys, binders);
    }
    return this.binding(binders, freeLocals(expr), (declarations) => {
      const inner = this.at(body, LEVEL.quantifier);
      if (kind === "count" || kind === "sum") return [`${kind}(${declarations} | ${inner})`, LEVEL.atom];
      return [`${kind} ${declarations}. ${inner}`, LEVEL.quantifier];
    });
  }

  private binding(
    binders: readonly Local[],
    outer: readonly Local[],
    print: (declarations: string) => Printed,
  ): Printed {
    const visible = outer.map((local) => this.names.get(local) ?? local.name);
    const declarations = binders.map((binder, at) => {
      let name = binder.name;
      for (let suffix = 2; this.taken.has(name) || visible.includes(name); suffix++) name = binder.name + suffix;
      this.names.set(binder, name);
      visible.push(name);
      const type = printType(binder.type);
      if (binders[at + 1] && printType(binders[at + 1].type) === type) return name;
      return `${name}: ${binder.type.kind === "sort" && this.fallible.includes(binder.type.sort) ? "any " : ""}${type}`;
    });
    return print(declarations.join(", "));
  }
}

/** Whether each binder fills exactly one field, over the field's whole type, so that `_` can stand for it. */
function onlyFill(binders: readonly Local[], { message, keys }: ExprOf<"present">): boolean {
  return binders.every((binder) => {
    const uses = keys.filter((key) =>
      subexpressions(key).some((part) => part.kind === "local" && part.local === binder),
    );
    return uses.length === 1 && uses[0].kind === "local" && message.keys[keys.indexOf(uses[0])].type === binder.type;
  });
}
