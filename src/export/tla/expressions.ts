/** Expressions in TLA+. A channel is a set of records, or a function from each to its copies if those are counted. */
import { memoize } from "../../model/collections.js";
import { type IsSparse, plan, relevance, type Source, type Step } from "../../model/enumeration.js";
import { isOptional, TRUE, typeOf } from "../../model/expressions.js";
import type { Expr, ExprOf, Local, Message, Protocol, Quantifier, Sort, Table, Type } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import { partsOf, spanOf } from "../../model/types.js";
import { applied, bullets, conditionally, headed, isShort, joined, Names, tla } from "./text.js";
import { keyOfPart, packed, partOf, recordOf, Types, valueText } from "./types.js";

/** What each local is called, and what stands for each table at this point of a rule. */
export interface Scope {
  readonly names: Names;
  readonly terms: ReadonlyMap<Local | Table | Sort | string, string>;
}

/** A scope that has a term for this reads the channel without those of its messages. */
export const missingFrom = ({ id }: Message): string => `(missing ${id})`;

export function bind(scope: Scope, subject: Local | Table, wanted = subject.name): [string, Scope] {
  const names = new Names(scope.names);
  const name = names.fresh(wanted);
  return [name, { names, terms: new Map(scope.terms).set(subject, name) }];
}

export const termOf = ({ terms }: Scope, subject: Local | Table | Sort | string): string =>
  terms.get(subject) as string;

/** The queue operators know the last three by name. */
export const keyNames = memoize(({ keys, senderKey, receiverKey, positionKey }: Message): string[] => {
  const names = new Names();
  const fixed = new Map(
    [senderKey, receiverKey, positionKey].map((key, at) => [key, names.fresh(["sender", "receiver", "position"][at])]),
  );
  return keys.map(({ name }, at) => fixed.get(at) ?? names.fresh(name));
});

/** "x \in S", for each of some locals in turn. */
export type Ranges = { name: string; set: string }[];

export const quantified = (sign: "\\A" | "\\E", ranges: Ranges, body: string): string =>
  ranges.reduceRight((inner, { name, set }) => headed(tla`${sign} ${name} \\in ${set} :`, inner), body);

/** The values of `item` for which `test` holds. */
export function gathered(ranges: Ranges, test: string, item: string): string {
  const { name, set } = ranges[ranges.length - 1];
  const kept = test === "TRUE" ? set : tla`{${name} \\in ${set} : ${test}}`;
  const last = item === name ? kept : tla`{${item} : ${name} \\in ${kept}}`;
  return ranges
    .slice(0, -1)
    .reduceRight((inner, range) => tla`(UNION {${inner} : ${range.name} \\in ${range.set}})`, last);
}

const SELF_DELIMITING: Expr["kind"][] = [
  "constant",
  "parameter",
  "local",
  "copies",
  "convert",
  "next",
  "count",
  "sum",
  "collect",
  "greatest",
  "least",
];
const OPPOSITES = { "==": "#", "<": ">=", "<=": ">" };

export class Expressions {
  readonly types: Types;
  private readonly protocol: Protocol;
  private readonly isSparse: IsSparse;

  constructor(protocol: Protocol, top: Scope, isSparse: IsSparse) {
    this.protocol = protocol;
    this.isSparse = isSparse;
    this.types = new Types(
      top.names,
      (sort) => termOf(top, sort),
      (expr) => this.atom(expr, top),
    );
  }

  isBag(message: Message): boolean {
    return this.protocol.counted.has(message) && message.positionKey === undefined;
  }

  contents(message: Message, scope: Scope): string {
    return (this.isBag(message) ? "DOMAIN " : "") + termOf(scope, message);
  }

  envelope({ message, keys }: { message: Message; keys: readonly Expr[] }, scope: Scope): string {
    return recordOf(
      keyNames(message),
      keys.map((key) => this.text(key, scope)),
    );
  }

  /** Sets that hold every value of the locals under which the condition can hold. With no condition, they are constant. */
  ranges(locals: readonly Local[], outer: Scope, condition = TRUE): [Ranges, Scope] {
    const ranges: Ranges = [];
    let scope = outer;
    const add = (local: Local, set: string): void => {
      const [name, inner] = bind(scope, local);
      ranges.push({ name, set });
      scope = inner;
    };
    const among = (local: Local, sources: readonly Source[]): void => {
      const names = new Names(scope.names);
      const each = names.fresh("m");
      const sets = sources.map((source) => {
        if (source.kind === "equal") return tla`{${this.text(source.value, scope)}}`;
        if (source.kind === "field")
          return `{${each}.${keyNames(source.message)[source.key]} : ${each} \\in ${this.contents(source.message, scope)}}`;
        const [of, type] = [this.atom(source.of, scope), spanOf(source.of)];
        if (type.kind === "map") return type.isSet ? of : tla`DOMAIN ${of}`;
        return tla`{${of}[${each}] : ${each} \\in DOMAIN ${of}} \\cup {${valueText(local.type, 0)}}`;
      });
      const all = joined(sets, " \\cup ") || "{}";
      const fits = sources.every(
        (source) => source.kind === "field" && sameType(source.message.keys[source.key].type, local.type),
      );
      add(local, fits ? all : tla`{${each} \\in ${all} : ${this.types.holds(local.type, each, names)}}`);
    };
    for (const step of plan(locals, condition, this.isSparse)) {
      if (step.kind === "each")
        add(step.local, (step.local.isSet ? "SUBSET " : "") + this.types.domain(step.local.type, scope.names));
      // The parts of one record can differ in type, and TLC refuses to put those in one set.
      else if (
        step.kind === "among" &&
        step.sources.some((each) => each.kind === "items" && spanOf(each.of).kind === "record")
      )
        add(step.local, this.types.domain(step.local.type, scope.names));
      else if (step.kind === "among") among(step.local, step.sources);
      else if (step.kind === "messages" && locals.length === 1)
        among(locals[0], [{ kind: "field", message: step.pattern.message, key: step.binds.indexOf(locals[0]) }]);
      else if (step.kind === "messages") scope = this.eachMessage(step, scope, ranges);
    }
    return [ranges, scope];
  }

  /** Adds a range of messages, whose fields stand for the locals. */
  private eachMessage(
    { pattern: { message, keys }, binds }: Step & { kind: "messages" },
    outer: Scope,
    ranges: Ranges,
  ): Scope {
    const names = new Names(outer.names);
    const name = names.fresh("m");
    const fields = keyNames(message).map((field) => `${name}.${field}`);
    const scope = {
      names,
      terms: new Map([...outer.terms, ...binds.flatMap((local, at) => (local ? [[local, fields[at]] as const] : []))]),
    };
    const tests = binds.flatMap((local, at) => {
      if (!local) return [tla`${fields[at]} = ${this.atom(keys[at], scope)}`];
      return sameType(local.type, message.keys[at].type) ? [] : [this.types.holds(local.type, fields[at], names)];
    });
    ranges.push({
      name,
      set: gathered([{ name, set: this.contents(message, outer) }], joined(tests, " /\\ ") || "TRUE", name),
    });
    return scope;
  }

  /** In brackets, unless it can do without. */
  atom(expr: Expr, scope: Scope): string {
    const text = this.text(expr, scope);
    const isOpen =
      expr.kind === "read"
        ? expr.variable.isSet
        : expr.kind === "operation"
          ? ["concat", "lookup"].includes(expr.operator)
          : !SELF_DELIMITING.includes(expr.kind);
    return isOpen && !/^\w+$/.test(text) ? tla`(${text})` : text;
  }

  text(expr: Expr, scope: Scope): string {
    const [of, atom] = [(part: Expr): string => this.text(part, scope), (part: Expr): string => this.atom(part, scope)];
    switch (expr.kind) {
      case "constant":
        return valueText(expr.type, expr.value);
      case "parameter":
        return termOf(scope, expr.name);
      case "local":
        return termOf(scope, expr.local);
      case "member":
        return tla`${atom(expr.element)} \\in ${termOf(scope, expr.set)}`;
      case "read":
        return this.read(expr, scope);
      case "present":
      case "copies":
        return this.channelRead(expr, scope);
      case "not": {
        const { operand } = expr;
        return operand.kind === "compare"
          ? tla`${atom(operand.left)} ${OPPOSITES[operand.operator]} ${atom(operand.right)}`
          : tla`~${atom(operand)}`;
      }
      case "and":
      case "or": {
        const sign = expr.kind === "and" ? "/\\" : "\\/";
        const parts = expr.operands.map((part) =>
          ["compare", "not", "present", "member"].includes(part.kind) ? of(part) : atom(part),
        );
        return isShort(...parts) && parts.length > 0 ? parts.join(` ${sign} `) : bullets(sign, expr.operands.map(of));
      }
      case "compare":
        return tla`${atom(expr.left)} ${expr.operator === "==" ? "=" : expr.operator} ${atom(expr.right)}`;
      case "arithmetic":
        return tla`${atom(expr.left)} ${expr.operator === "/" ? "\\div" : expr.operator} ${atom(expr.right)}`;
      case "conditional":
        return conditionally(of(expr.condition), of(expr.ifTrue), of(expr.ifFalse));
      case "convert":
      case "next":
        return applied("Element", [
          termOf(scope, expr.sort),
          expr.kind === "next" ? tla`${atom(expr.operand)} + 1` : of(expr.operand),
        ]);
      case "index":
        return of(expr.operand);
      case "operation":
        return this.operation(expr, scope);
      case "forall":
      case "exists":
      case "count":
      case "sum":
      case "collect":
      case "greatest":
      case "least":
        return this.quantifier(expr, scope);
    }
  }

  private channelRead(expr: ExprOf<"present" | "copies">, scope: Scope): string {
    const { message } = expr;
    const [envelope, missing] = [this.envelope(expr, scope), scope.terms.get(missingFrom(message))];
    const copiesIn = (bag: string): string => applied("At", [bag, envelope, "0"]);
    if (this.isBag(message) && (missing || expr.kind === "copies")) {
      const held = copiesIn(termOf(scope, message));
      if (!missing) return held;
      return expr.kind === "copies" ? tla`(${held} - ${copiesIn(missing)})` : tla`${held} > ${copiesIn(missing)}`;
    }
    const isThere = tla`${envelope} \\in ${this.contents(message, scope)}${missing ? ` \\ ${missing}` : ""}`;
    return expr.kind === "present" ? isThere : tla`(${conditionally(isThere, "1", "0")})`;
  }

  private read({ variable, keys }: ExprOf<"read">, scope: Scope): string {
    const path = variable.isSet ? keys.slice(0, -1) : keys;
    const innermost = variable.isSet ? "{}" : valueText(variable.type, 0);
    let isCertain = true;
    const value = path.reduce(
      (holder, key, at) => {
        isCertain &&= key.kind === "local" && !key.local.value && sameType(key.local.type, variable.keys[at].type);
        const text = this.text(key, scope);
        return isCertain
          ? tla`${holder}[${text}]`
          : applied("At", [holder, text, at === path.length - 1 ? innermost : "<<>>"]);
      },
      termOf(scope, variable),
    );
    return variable.isSet ? tla`${this.atom(keys[keys.length - 1], scope)} \\in ${value}` : value;
  }

  private operation({ operator, operands, type }: ExprOf<"operation">, scope: Scope): string {
    const texts = operands.map((operand) => this.text(operand, scope));
    if (operator === "pack") return packed(type, texts);
    const [holder, subject, position] = [spanOf(operands[0]), this.atom(operands[0], scope), operands[1]];
    const field = holder.kind === "record" && position?.kind === "constant" ? position.value - 1 : -1;
    const key = holder.kind === "record" && field >= 0 ? keyOfPart(holder, field) : texts[1];
    switch (operator) {
      case "mark":
        throw new Error("a protocol with a monitor is refused before it is translated");
      case "length":
        return applied("Len", texts);
      case "item":
      case "lookup":
        if (holder.kind === "map" && holder.isSet) return tla`${this.atom(position, scope)} \\in ${subject}`;
        return holder.kind === "record" && !isOptional(holder)
          ? partOf(holder, subject, field)
          : applied("At", [texts[0], key, valueText(type, 0)]);
      case "concat":
        return tla`${subject} \\o ${this.atom(position, scope)}`;
      case "slice":
        return applied("Slice", texts);
      case "compact":
        return applied("Compact", [...texts, valueText(partsOf(type)[0], 0)]);
      case "replace":
        return applied("Put", [texts[0], key, texts[2]]);
      case "fits":
        return this.types.holds(type, subject, scope.names);
    }
  }

  private quantifier(expr: Quantifier, outer: Scope): string {
    const [ranges, scope] = this.ranges(expr.binders, outer, relevance(expr));
    const body = this.text(expr.body, scope);
    const total = (over: Ranges, term: string): string =>
      over.reduceRight((inner, { name, set }) => tla`Sum([${name} \\in ${set} |-> ${inner}])`, term);
    const [{ name, set } = { name: "", set: "" }] = ranges;
    switch (expr.kind) {
      case "forall":
      case "exists":
        return quantified(expr.kind === "forall" ? "\\A" : "\\E", ranges, body);
      case "count":
        return total(
          ranges.slice(0, -1),
          tla`Cardinality(${gathered(ranges.slice(-1), body, ranges[ranges.length - 1].name)})`,
        );
      case "sum":
        return total(ranges, body);
      case "collect":
        return expr.type.kind === "map" && expr.type.isSet
          ? gathered(ranges, body, name)
          : applied("Sparse", [tla`[${name} \\in ${set} |-> ${body}]`, valueText(typeOf(expr.body) as Type, 0)]);
      case "greatest":
      case "least": {
        const test = this.text(expr.condition, scope);
        const values = ranges.length > 0 ? gathered(ranges, test, body) : conditionally(test, tla`{${body}}`, "{}");
        return applied(expr.kind === "least" ? "First" : "Last", [
          values,
          this.types.order(expr.type),
          valueText(expr.type, 0),
        ]);
      }
    }
  }
}
