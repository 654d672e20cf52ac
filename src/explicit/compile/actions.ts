/** Compiles actions. `s` is the current state, `t` the successor under construction, and `u` a snapshot of `t`. */

import { isOrderFree } from "../../analysis/commutation.js";
import { plan } from "../../model/enumeration.js";
import {
  children,
  chosenLocals,
  enablingCondition,
  flattenStatements,
  subexpressions,
  TRUE,
} from "../../model/expressions.js";
import { copiesLimit, reachableCapacity, type Slot } from "../../model/grounding.js";
import { LIMITS } from "../../model/limits.js";
import { linkOf, onLink, queuedBeside, queuedWith } from "../../model/links.js";
import type { Expr, Local, Message, Statement, StatementOf } from "../../model/protocol.js";
import type { ExpressionCompiler } from "./expressions.js";
import { type Field, type Layout, maskOf } from "./layout.js";
import { forEachSolution } from "./loops.js";
import { type Code, type Frame, load, type Program, store, withLocals } from "./program.js";
import { type ChannelOperation, sortRows } from "./runtime.js";

const UNROLLED_CELLS = 32;

export function copyCode(words: number, to: string, from: string): string {
  return words > 24
    ? `${to}.set(${from});`
    : Array.from({ length: words }, (_, at) => `${to}[${at}]=${from}[${at}];`).join("");
}

const writes = (statement: Statement): boolean =>
  flattenStatements([statement]).some(({ kind }) => kind === "assign" || kind === "send" || kind === "cut");

/** What a single write stores that is costly, and that the check before it evaluates too. */
function sharedWith(check: Expr, next: Statement | undefined): Expr[] {
  if ((next?.kind !== "assign" && next?.kind !== "send") || next.binders.length > 0) return [];
  const checked = subexpressions([check]);
  const values = next.kind === "assign" ? [next.value] : next.keys;
  return values.filter((value) => children(value).length > 0 && value.kind !== "read" && checked.includes(value));
}

const adjust = (field: Field, bit: Code, change: number): string =>
  store(field, bit, `${load(field, bit, "t")}+(${change})`, "t");

export class ActionCompiler {
  private readonly code: ExpressionCompiler;
  private readonly program: Program;
  private readonly layout: Layout;
  private slotId = 0;

  constructor(code: ExpressionCompiler) {
    this.code = code;
    this.program = code.program;
    this.layout = code.program.layout;
  }

  /** The body runs straight through, and `break run` abandons it. The open arguments are left in `found`. */
  slot({ action, args }: Slot, id: number): string {
    this.slotId = id;
    const { parameters, receives, body } = action;
    const open = parameters.filter((_, at) => args[at] === undefined);
    const start = withLocals({ array: "s", locals: new Map() }, parameters, args as number[]);
    return forEachSolution(this.code, open, enablingCondition(action), start, (frame) => {
      const keys = receives?.consumes ? receives.keys.map((key) => this.code.number(key, frame)) : undefined;
      const effect =
        receives && keys
          ? `copy();${this.consume(receives.message, keys)}${this.block(body, { ...frame, array: "t" })}`
          : this.block(body, frame, true);
      const noted = open.map((local) => `found[${parameters.indexOf(local)}]=${frame.locals.get(local)};`).join("");
      const run = `run:{${effect}listener.successor(${id});}`;
      return `${noted}${chosenLocals(action).length > 0 ? `do{${run}}while(trail.advance());` : run}\n`;
    });
  }

  /** With `mustCopy`, `t` is not set up yet. Copying waits for the first write, since most choices fail before it. */
  private block(statements: readonly Statement[], outer: Frame, mustCopy = false): string {
    const locals = new Map(outer.locals);
    const frame = { array: outer.array, locals };
    const declare = (local: Local, value: Code): string => {
      const name = this.program.freshName();
      locals.set(local, typeof value === "number" ? value : name);
      return typeof value === "number" ? "" : `const ${name}=${value};`;
    };
    let code = "";
    let known: Map<Expr, Code> | undefined;
    for (const [at, statement] of statements.entries()) {
      if (mustCopy && frame.array === "s" && writes(statement)) {
        code += "copy();";
        frame.array = "t";
      }
      // A value is checked against its type just before it is written, and need not be worked out twice.
      for (const value of statement.kind === "check" ? sharedWith(statement.condition, statements[at + 1]) : []) {
        const [name, own] = [this.program.freshName(), this.code.number(value, frame)];
        known = new Map(known).set(value, typeof own === "number" ? own : name);
        if (typeof own !== "number") code += `const ${name}=${own};`;
      }
      code += this.statement(statement, { ...frame, known }, declare);
      if (statement.kind !== "check") known = undefined;
    }
    return mustCopy && frame.array === "s" ? `${code}copy();` : code;
  }

  private statement(statement: Statement, frame: Frame, declare: (local: Local, value: Code) => string): string {
    switch (statement.kind) {
      case "let":
        return declare(statement.local, this.code.number(statement.value, frame));
      case "assign":
        return this.assign(statement, frame);
      case "send":
        return this.send(statement, frame);
      case "cut": {
        const operands = [...statement.link, statement.keep].map((each) => this.code.number(each, frame));
        return this.update(statement.message, "cut", operands);
      }
      case "if": {
        const { condition, ifTrue, ifFalse } = statement;
        return `if(${this.code.test(condition, frame)}){${this.block(ifTrue, frame)}}else{${this.block(ifFalse, frame)}}`;
      }
      case "for":
        return this.loop(statement, frame);
      case "choose":
      case "check": {
        if (statement.kind === "choose" && statement.locals.length > 0) return this.choose(statement, frame, declare);
        const test = this.code.test(statement.condition, frame);
        const failure = statement.kind === "check" ? `listener.rangeError(${this.slotId});` : "";
        return test === 1 ? "" : `if(!(${test})){${failure}break run;}`;
      }
    }
  }

  private choose(
    { locals, condition }: StatementOf<"choose">,
    frame: Frame,
    declare: (local: Local, value: Code) => string,
  ): string {
    const at = this.program.freshName();
    const offers = forEachSolution(this.code, locals, condition, frame, (inner) =>
      locals.map((local) => `trail.offer(${inner.locals.get(local)});`).join(""),
    );
    const values = locals.map((local, offset) => declare(local, `trail.values[${at}+${offset}]`));
    return `if(trail.isNew){${offers}}const ${at}=trail.take(${this.program.imported(locals)});if(${at}<0)break run;${values.join("")}`;
  }

  private loop(statement: StatementOf<"for">, frame: Frame): string {
    const { program } = this;
    const { binders, condition, body } = statement;
    if (binders.length === 0) return `if(${this.code.test(condition, frame)}){${this.block(body, frame)}}`;
    const [rows, at, ...names] = Array.from({ length: 2 + binders.length }, () => program.freshName());
    const gather = forEachSolution(
      this.code,
      binders,
      condition,
      frame,
      (inner) => `${rows}.push(${binders.map((each) => inner.locals.get(each))});`,
    );
    // A trace lists what a loop chose in the order of its values.
    const chooses = flattenStatements(body).some((each) => each.kind === "choose" && each.locals.length > 0);
    const isSorted =
      binders.length === 1 &&
      plan(binders, condition, this.layout.isSparse).every(({ kind }) => kind === "each" || kind === "test");
    const sort =
      isSorted || (isOrderFree(statement) && !chooses)
        ? ""
        : `${rows}=${program.imported(sortRows)}(${rows},${program.imported(binders.map(({ type }) => type))});`;
    const values = names.map((name, offset) => `const ${name}=${rows}[${at}+${offset}];`).join("");
    const inner = this.block(body, withLocals(frame, binders, names));
    return `let ${rows}=[];${gather}${sort}for(let ${at}=0;${at}<${rows}.length;${at}+=${binders.length}){${values}${inner}}`;
  }

  /** Repeats a write for each value of its binders. Several writes all read the state from before the first. */
  private repeated(binders: readonly Local[], frame: Frame, write: (inner: Frame) => string): string {
    if (binders.length === 0) return write(frame);
    const { instance, words } = this.layout;
    const before = { ...frame, array: "u" };
    const code =
      instance.combinationCount(binders) > UNROLLED_CELLS
        ? forEachSolution(this.code, binders, TRUE, before, write)
        : instance
            .combinations(binders)
            .map((values) => write(withLocals(before, binders, values)))
            .join("");
    return /\bu\b/.test(code) ? copyCode(words, "u", "t") + code : code;
  }

  private assign({ variable, binders, keys, value }: StatementOf<"assign">, frame: Frame): string {
    return this.repeated(binders, frame, (inner) => {
      const bit = this.program.position(
        variable,
        keys.map((key) => this.code.number(key, inner)),
      );
      return store(this.layout.fields[variable.id], bit, this.code.number(value, inner), "t");
    });
  }

  private update(message: Message, operation: ChannelOperation, keys: Code[]): string {
    const { program } = this;
    const channel = program.channel(message, "t");
    return `${channel}=${program.imported(program.operationsOn(message)(operation))}.get(${channel},${program.packed(keys)});`;
  }

  private consume(message: Message, keys: Code[]): string {
    if (this.layout.isSparse(message)) {
      const behind = queuedBeside(message).map((other) => this.update(other, "advance", linkOf(message, keys)));
      return this.update(message, "remove", keys) + behind.join("");
    }
    const occupancy = this.layout.occupancy.get(message);
    const removal = adjust(this.layout.fields[message.id], this.program.position(message, keys), -1);
    return occupancy ? removal + adjust(occupancy, occupancy.positions[0], -1) : removal;
  }

  private send({ message, binders, keys, limit }: StatementOf<"send">, frame: Frame): string {
    const { program, layout } = this;
    const { instance } = layout;
    const [field, occupancy, isSparse] = [
      layout.fields[message.id],
      layout.occupancy.get(message),
      layout.isSparse(message),
    ];
    const [capacity, amount] = [reachableCapacity(instance, message), instance.combinationCount(binders)];
    const held = occupancy
      ? load(occupancy, occupancy.positions[0], "t")
      : isSparse && `${program.data}[${program.channel(message, "t")}]`;
    const admission =
      capacity === undefined || message.isPerLink
        ? ""
        : `if(${held}>${capacity - amount})break run;${occupancy ? adjust(occupancy, occupancy.positions[0], amount) : ""}`;
    const isCounted = instance.protocol.counted.has(message);
    const sends = this.repeated(binders, frame, (inner) => {
      let setup = "";
      const fixed = (value: Code): Code => {
        const name = program.freshName();
        if (typeof value === "string") setup += `const ${name}=${value};`;
        return typeof value === "string" ? name : value;
      };
      const values = keys.map((key) => fixed(this.code.number(key, inner)));
      const bit = isSparse ? 0 : fixed(program.position(message, values));
      const loadOf = (each: Message): string => program.matching(each, onLink(each, linkOf(message, values)), "t");
      // What has a limit in a queue is its length.
      const copies =
        message.positionKey !== undefined
          ? fixed(queuedWith(message).map(loadOf).join("+"))
          : isSparse
            ? program.matching(message, values, "t")
            : load(field, bit, "t");
      const room = message.connection ? LIMITS.copies : isSparse ? copiesLimit(instance, message) : maskOf(field.width);
      const placed = message.connection ? values.with(-1, `${copies}+1`) : values;
      const steps = [
        message.isPerLink && capacity !== undefined ? `if(${loadOf(message)}>=${capacity})break run;` : "",
        limit ? `if(${copies}>=${instance.constant(limit)})break run;` : "",
        isCounted ? `if(${copies}===${room}){listener.overflow(${message.id});break run;}` : "",
        isSparse ? this.update(message, "add", placed) : isCounted ? adjust(field, bit, 1) : store(field, bit, 1, "t"),
      ];
      return `{${setup}${steps.join("")}}`;
    });
    return admission + sends;
  }
}
