/** Prints expressions in the protocol language, so that a printed formula can be pasted into a file. */
import { textAt } from "./errors.js";
import { freeLocals, hasMemberKey, not, subexpressions } from "./expressions.js";
import type { Expr, ExprOf, Local, Message, Sort, Type } from "./protocol.js";

const LEVEL = { quantifier: 0, implies: 1, or: 2, and: 3, not: 4, compare: 5, sum: 6, product: 7, atom: 8 } as const;
type Printed = [text: string, level: number];

export function printType(type: Type): string {
  if (type.kind === "bool") return "bool";
  if (type.kind === "int") return `${printExpr(type.low)}..${printExpr(type.high)}`;
  return (type.kind === "sort" ? type.sort.name : `{${type.names.join(", ")}}`) + (type.optional ? "?" : "");
}

export function printValue(type: Type | undefined, value: number): string {
  if (type?.kind === "bool") return String(value === 1);
  if (type === undefined || type.kind === "int") return String(value);
  if (value === 0) return "none";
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

class Printer {
  private readonly names = new Map<Local, string>();
  private readonly taken: Set<string>;
  private readonly fallible: Sort[];

  constructor(options: PrintOptions) {
    this.taken = new Set(options.reserved);
    this.fallible = options.fallible ?? [];
  }

  at(expr: Expr, level: number): string {
    const [text, own] = this.print(expr);
    return own < level ? `(${text})` : text;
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
      case "convert":
        return atom(`${expr.sort.name}(${this.list([expr.operand])})`);
      case "next":
      case "index":
        return atom(`${expr.kind}(${this.list([expr.operand])})`);
      case "forall":
      case "exists":
      case "count":
      case "sum":
        return this.quantified(expr);
    }
  }

  private read({ variable, keys }: ExprOf<"read">): Printed {
    const rest = keys.map((key) => this.at(key, LEVEL.sum));
    const member = hasMemberKey(variable) ? `[${rest.shift()}]` : "";
    if (variable.tracks === "corrupt") return [`byzantine(${variable.role.name}${member})`, LEVEL.atom];
    const element = variable.isSet ? rest.pop() : undefined;
    const path = `${variable.role.name}${member}.${variable.name}${rest.map((key) => `[${key}]`).join("")}`;
    return element === undefined ? [path, LEVEL.atom] : [`${element} in ${path}`, LEVEL.compare];
  }

  private pattern(message: Message, keys: readonly Expr[], wildcards: readonly Local[]): Printed {
    const texts = keys.map((key) =>
      key.kind === "local" && wildcards.includes(key.local) ? "_" : this.at(key, LEVEL.atom),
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
    const [first, second] = parts.map((part) => this.at(part, LEVEL.sum));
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
