/** Compiles expressions to closures over a memory. A quantifier goes through the messages there are, by index. */

import { calculate, compare } from "../../model/arithmetic.js";
import { memoize } from "../../model/collections.js";
import { fits } from "../../model/domains.js";
import { plan, relevance, type Source, type Step } from "../../model/enumeration.js";
import { isCompound } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Expr, Local, Quantifier } from "../../model/protocol.js";
import { compareValues, type Entry, entriesOf, pack, packMap, unpack } from "../../model/values.js";
import type { Decisions, Order } from "./decisions.js";
import type { Memory } from "./memory.js";
import type { Probe } from "./probe.js";

export type Code = () => number;

/** Holds a local's value. That of a chosen set is the handle of its elements. */
export interface Box {
  value: number;
}

/** One step towards values for some locals: `accept` binds an option, and says whether to go on with it. */
interface Level {
  options(): readonly number[];
  accept(option: number): boolean;
  order?: Order | undefined;
}

const ONCE = [0];

export class Expressions {
  readonly instance: Instance;
  readonly memory: Memory;
  readonly decisions: Decisions;
  readonly probe: Probe | undefined;
  private readonly boxes = new Map<Local, Box>();

  constructor(instance: Instance, memory: Memory, decisions: Decisions, probe?: Probe) {
    this.probe = probe;
    this.instance = instance;
    this.memory = memory;
    this.decisions = decisions;
  }

  boxOf(local: Local): Box {
    return this.boxes.get(local) ?? (this.boxes.set(local, { value: 0 }).get(local) as Box);
  }

  /** For an expression that is met again and again. */
  readonly compiled = memoize((expr: Expr): Code => this.compile(expr));

  all(exprs: readonly Expr[]): () => number[] {
    const codes = exprs.map((expr) => this.compile(expr));
    const [first, second] = codes;
    // Most are the keys of a variable, and a literal is faster to make.
    if (codes.length === 1) return () => [first()];
    if (codes.length === 2) return () => [first(), second()];
    const run = (code: Code): number => code();
    return () => codes.map(run);
  }

  compile(expr: Expr): Code {
    const { instance, memory } = this;
    switch (expr.kind) {
      case "constant":
      case "parameter": {
        const value = instance.constant(expr);
        return () => value;
      }
      case "local": {
        const box = this.boxOf(expr.local);
        return () => box.value;
      }
      case "member": {
        const [set, element] = [this.boxOf(expr.set), this.compile(expr.element)];
        return () => Number(unpack(set.value).includes(element()));
      }
      case "read":
      case "copies":
      case "present": {
        const [table, keys] = ["variable" in expr ? expr.variable : expr.message, this.all(expr.keys)];
        return expr.kind === "present"
          ? () => Number(memory.read(table, keys()) > 0)
          : () => memory.read(table, keys());
      }
      case "not": {
        const operand = this.compile(expr.operand);
        return () => Number(!operand());
      }
      case "and":
      case "or": {
        const [operands, decisive] = [expr.operands.map((each) => this.compile(each)), Number(expr.kind === "or")];
        return () => {
          for (const operand of operands) if (operand() === decisive) return decisive;
          return 1 - decisive;
        };
      }
      case "compare":
      case "arithmetic": {
        const [left, right] = [this.compile(expr.left), this.compile(expr.right)];
        if (expr.kind === "compare" && this.probe) return probed(this.probe, expr, left, right);
        return expr.kind === "compare"
          ? () => Number(compare(expr.operator, left(), right()))
          : () => calculate(expr.operator, left(), right());
      }
      case "conditional": {
        const [condition, ifTrue, ifFalse] = [expr.condition, expr.ifTrue, expr.ifFalse].map((each) =>
          this.compile(each),
        );
        return () => (condition() ? ifTrue() : ifFalse());
      }
      case "convert":
      case "next": {
        const [operand, step] = [this.compile(expr.operand), Number(expr.kind === "next")];
        return () => instance.element(expr.sort, operand() + step);
      }
      case "index":
        return this.compile(expr.operand);
      case "operation": {
        const operands = this.all(expr.operands);
        return () => instance.operate(expr, operands());
      }
      case "forall":
      case "exists":
      case "count":
      case "sum":
      case "collect":
      case "greatest":
      case "least":
        return this.quantifier(expr as Quantifier);
    }
  }

  /** A definition that is used within itself binds the same locals twice, so each quantifier has boxes of its own. */
  private quantifier(expr: Quantifier): Code {
    const outer = expr.binders.map((binder) => this.boxOf(binder));
    for (const binder of expr.binders) this.boxes.delete(binder);
    const [visit, body, key] = [
      this.visitor(expr.binders, relevance(expr)),
      this.compile(expr.body),
      this.boxOf(expr.binders[0]),
    ];
    for (const [at, binder] of expr.binders.entries()) this.boxes.set(binder, outer[at]);
    if (expr.kind === "forall" || expr.kind === "exists")
      return () => Number(visit(() => true) === (expr.kind === "exists"));
    const gather = <Item>(item: () => Item): Item[] => {
      const items: Item[] = [];
      visit(() => items.push(item()) < 0);
      return items;
    };
    if (expr.kind === "collect") return () => packMap(gather((): Entry => [key.value, body()]));
    if (!("condition" in expr)) return () => gather(body).reduce((total, each) => total + each, 0);
    return () =>
      gather(body)
        .sort((a, b) => compareValues(expr.type, a, b))
        .at(expr.kind === "least" ? 0 : -1) ?? 0;
  }

  /** Calls `found` with the locals bound to each solution, until it returns true. Says whether it did. */
  visitor(locals: readonly Local[], condition: Expr): (found: () => boolean) => boolean {
    const [levels, { decisions }] = [this.levels(locals, condition), this];
    const from = (depth: number, found: () => boolean): boolean => {
      if (depth === levels.length) return found();
      const level = levels[depth];
      const options = level.options();
      decisions.spend(options.length);
      for (const option of options) if (level.accept(option) && from(depth + 1, found)) return true;
      return false;
    };
    return (found) => from(0, found);
  }

  /** Binds the locals as the current run's decisions say, and says whether that is a solution. */
  picker(locals: readonly Local[], condition: Expr): () => boolean {
    const [levels, { decisions }] = [this.levels(locals, condition), this];
    return () =>
      levels.every(({ options, accept, order }) => {
        const option = options === once ? 0 : decisions.pick(options, order);
        return option !== undefined && accept(option);
      });
  }

  private levels(locals: readonly Local[], condition: Expr): Level[] {
    const levels: Level[] = [];
    for (const step of plan(locals, condition, () => true)) {
      if (step.kind !== "test") {
        levels.push(this.level(step));
        continue;
      }
      const [test, last] = [this.compile(step.condition), levels.pop() ?? { options: once, accept: () => true }];
      levels.push({ ...last, accept: (option) => last.accept(option) && test() !== 0 });
    }
    return levels;
  }

  private level(step: Exclude<Step, { kind: "test" }>): Level {
    const { instance } = this;
    if (step.kind === "messages") return this.messages(step);
    const { type } = step.local;
    const box = this.boxOf(step.local);
    const accept = (option: number): boolean => {
      box.value = option;
      return true;
    };
    if (step.kind === "among") {
      const sources = step.sources.map((source) => this.source(source));
      return {
        accept,
        options: () => [...new Set(sources.flatMap((values) => values()))].filter((each) => fits(instance, type, each)),
      };
    }
    const order = type.kind === "int" || (type.kind === "sort" && type.sort.ordered) ? "size" : undefined;
    if (isCompound(type) || step.floors.length + step.ceilings.length === 0)
      return { accept, order, options: () => instance.domain(type) };
    const [floors, ceilings, range] = [this.all(step.floors), this.all(step.ceilings), instance.range(type)];
    const options = (): number[] => {
      const low = Math.max(range.low, ...floors());
      return Array.from({ length: Math.min(range.high, ...ceilings()) - low + 1 }, (_, offset) => low + offset);
    };
    return { accept, order, options };
  }

  private source(source: Source): () => number[] {
    if (source.kind === "field") {
      const anything = source.message.keys.map(() => undefined);
      return () => this.memory.matching(source.message, anything).map((keys) => keys[source.key]);
    }
    const value = this.compile(source.kind === "equal" ? source.value : source.of);
    if (source.kind === "equal") return () => [value()];
    return source.kind === "keys" ? () => entriesOf(value()).map(([key]) => key) : () => [0, ...unpack(value())];
  }

  private messages({ pattern, binds }: Step & { kind: "messages" }): Level {
    const { instance, memory } = this;
    const { message } = pattern;
    const codes = pattern.keys.map((key) => this.compile(key));
    const isOpen = pattern.keys.map((key) => key.kind === "local" && binds.includes(key.local));
    const boxes = binds.map((local) => local && this.boxOf(local));
    const binding = (key: number, at: number): boolean => {
      const [local, box] = [binds[at], boxes[at]];
      if (!local || !box) return !isOpen[at] || codes[at]() === key;
      box.value = key;
      return at === message.positionKey || fits(instance, local.type, key);
    };
    return {
      order: "age",
      options: () =>
        memory
          .matching(
            message,
            codes.map((code, at) => (isOpen[at] ? undefined : code())),
          )
          .map(pack),
      accept: (option) => {
        const keys = unpack(option);
        return keys.every(binding) && memory.read(message, keys) > 0;
      },
    };
  }
}

function probed(probe: Probe, expr: Expr & { kind: "compare" }, left: Code, right: Code): Code {
  const [site, { operator }] = [probe.siteOf(expr), expr];
  return () => {
    const a = left();
    const b = right();
    probe.note(site + (a === b ? 0 : operator === "==" || a < b ? 1 : 2));
    return Number(compare(operator, a, b));
  };
}

const once = (): readonly number[] => ONCE;
