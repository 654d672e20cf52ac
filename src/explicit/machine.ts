/** Compiles an instance's actions and properties to JavaScript. */
import { LimitError } from "../model/errors.js";
import { chosenLocals, enablingCondition, flattenStatements } from "../model/expressions.js";
import { type GroundAction, groundActions } from "../model/grounding.js";
import { LIMITS } from "../model/limits.js";
import type { Local, Message, Property, Statement, StatementOf } from "../model/protocol.js";
import { type Code, ExpressionCompiler, type Frame, RUNTIME, withLocals } from "./expressions.js";
import { type Field, type Layout, maskOf } from "./layout.js";

/** Actions are named by their position in `Machine.actions`. */
export interface Listener {
  /** `Machine.next` holds a successor. The listener may overwrite it. */
  successor(action: number): void;
  rangeError(action: number): void;
  /** The layout has no room for another copy of a message. */
  overflow(table: number): void;
}

export interface Machine {
  actions: GroundAction[];
  current: Int32Array;
  next: Int32Array;
  /** Writes the initial state to `current`. */
  reset(): void;
  /** Reports every successor of `current`. */
  expand(listener: Listener): void;
  tests: ((state: Int32Array) => boolean)[];
}

/** V8 does not optimise very long functions, so actions are spread over several. */
const FUNCTION_CHARACTERS = 12_000;
const UNROLLED_CELLS = 32;

export function compileMachine(layout: Layout, properties: readonly Property[]): Machine {
  const compiler = new ActionCompiler(layout);
  const actions = groundActions(layout.instance);
  const groups = [""];
  for (const [id, action] of actions.entries()) {
    if (groups[groups.length - 1].length > FUNCTION_CHARACTERS) groups.push("");
    groups[groups.length - 1] += compiler.action(action, id);
  }
  const tests = properties.map(
    ({ formula }) => `(a)=>!!(${compiler.code.test(formula, { array: "a", locals: new Map() })})`,
  );
  const reset = compiler.initialState();
  const source = `"use strict";${RUNTIME}
    const s=new Int32Array(${layout.words}),t=new Int32Array(${layout.words}),u=new Int32Array(${layout.words});
    const copy=()=>{${copyCode(layout.words, "t", "s")}};
    ${compiler.code.helpers.join("\n")}
    ${groups.map((group, at) => `function g${at}(listener){${group}}`).join("\n")}
    return {
      current:s,next:t,tests:[${tests}],
      reset(){s.fill(0);${reset}},
      expand(listener){${groups.map((_, at) => `g${at}(listener);`).join("")}},
    };`;
  return { actions, ...(new Function("fields", source)(layout.fields) as Omit<Machine, "actions">) };
}

function copyCode(words: number, to: string, from: string): string {
  return words > 24
    ? `${to}.set(${from});`
    : Array.from({ length: words }, (_, at) => `${to}[${at}]=${from}[${at}];`).join("");
}

const writes = (statement: Statement): boolean =>
  flattenStatements([statement]).some(({ kind }) => kind === "assign" || kind === "send");

/** `s` is the current state, `t` the successor under construction, and `u` a snapshot of `t`. */
class ActionCompiler {
  readonly code: ExpressionCompiler;
  private readonly layout: Layout;
  private actionId = 0;

  constructor(layout: Layout) {
    this.layout = layout;
    this.code = new ExpressionCompiler(layout);
  }

  initialState(): string {
    const variables = this.layout.instance.protocol.tables.filter((table) => table.kind === "variable");
    const fills = variables.map((variable) =>
      this.code.loops(variable.keys, { array: "s", locals: new Map() }, (frame) => {
        const keys = variable.keys.map((key) => frame.locals.get(key) as Code);
        const value = this.code.number(variable.initial, frame);
        return store(this.layout.fields[variable.id], this.code.position(variable, keys), value, "s");
      }),
    );
    return fills.join("");
  }

  /** All choices are made up front, so that the body runs straight through and `break run` abandons it. */
  action({ action, args }: GroundAction, id: number): string {
    this.actionId = id;
    const start = withLocals({ array: "s", locals: new Map() }, action.parameters, args);
    const guard = this.code.test(enablingCondition(action), start);
    if (guard === 0) return "";
    const chosen = chosenLocals(action);
    const names = chosen.map(() => this.code.freshName());
    const loops = chosen.map((local, at) => {
      const { first, last, step } = this.options(local);
      return `for(let ${names[at]}=${first};${names[at]}<=${last};${names[at]}+=${step})`;
    });
    const frame = withLocals(start, chosen, names);
    const consumed = action.receives?.consumes ? action.receives : undefined;
    let body: string;
    if (consumed) {
      const keys = consumed.keys.map((key) => this.code.number(key, frame));
      body = `copy();${this.consume(consumed.message, keys)}${this.block(action.body, { ...frame, array: "t" })}`;
    } else body = this.block(action.body, frame, true);
    return `if(${guard})${loops.join("")}run:{${body}listener.successor(${id});}\n`;
  }

  private options(local: Local): { first: number; last: number; step: number } {
    const { low, high } = this.layout.instance.range(local.type);
    if (!local.isSet) return { first: low, last: high, step: 1 };
    if (high > LIMITS.chosenSet)
      throw new LimitError(`explore cannot try every subset of more than ${LIMITS.chosenSet} members`);
    return { first: 0, last: 2 ** (high + 1) - 1, step: 2 };
  }

  /** With `mustCopy`, `t` is not set up yet. Copying waits for the first write, since most choices fail before it. */
  private block(statements: readonly Statement[], outer: Frame, mustCopy = false): string {
    const locals = new Map(outer.locals);
    const frame = { array: outer.array, locals };
    let code = "";
    for (const statement of statements) {
      if (mustCopy && frame.array === "s" && writes(statement)) {
        code += "copy();";
        frame.array = "t";
      }
      if (statement.kind !== "let") code += this.statement(statement, frame);
      else {
        const value = this.code.number(statement.value, frame);
        const name = this.code.freshName();
        locals.set(statement.local, typeof value === "number" ? value : name);
        if (typeof value === "string") code += `const ${name}=${value};`;
      }
    }
    return mustCopy && frame.array === "s" ? `${code}copy();` : code;
  }

  private statement(statement: Exclude<Statement, { kind: "let" }>, frame: Frame): string {
    switch (statement.kind) {
      case "assign":
        return this.assign(statement, frame);
      case "send":
        return this.send(statement, frame);
      case "if": {
        const { condition, ifTrue, ifFalse } = statement;
        const branch = (taken: readonly Statement[], skipped: readonly Statement[]): string =>
          this.skipChoices(skipped, frame) + this.block(taken, frame);
        return `if(${this.code.test(condition, frame)}){${branch(ifTrue, ifFalse)}}else{${branch(ifFalse, ifTrue)}}`;
      }
      case "choose":
      case "check": {
        const test = this.code.test(statement.condition, frame);
        const failure = statement.kind === "check" ? `listener.rangeError(${this.actionId});` : "";
        return test === 1 ? "" : `if(!(${test})){${failure}break run;}`;
      }
    }
  }

  /** A choice in a branch that is not taken must not multiply the transitions. */
  private skipChoices(skipped: readonly Statement[], frame: Frame): string {
    const locals = flattenStatements(skipped).flatMap((statement) =>
      statement.kind === "choose" ? statement.locals : [],
    );
    return locals.map((local) => `if(${frame.locals.get(local)}!==${this.options(local).first})break run;`).join("");
  }

  /** Repeats a write for each value of its binders. Several writes all read the state from before the first. */
  private repeated(binders: readonly Local[], frame: Frame, write: (inner: Frame) => string): string {
    if (binders.length === 0) return write(frame);
    const { instance, words } = this.layout;
    const before = { ...frame, array: "u" };
    const code =
      instance.combinationCount(binders) > UNROLLED_CELLS
        ? this.code.loops(binders, before, write)
        : instance
            .combinations(binders)
            .map((values) => write(withLocals(before, binders, values)))
            .join("");
    return /\bu\b/.test(code) ? copyCode(words, "u", "t") + code : code;
  }

  private assign({ variable, binders, keys, value }: StatementOf<"assign">, frame: Frame): string {
    return this.repeated(binders, frame, (inner) => {
      const at = keys.map((key) => this.code.number(key, inner));
      return store(
        this.layout.fields[variable.id],
        this.code.position(variable, at),
        this.code.number(value, inner),
        "t",
      );
    });
  }

  private adjust(field: Field, bit: Code, change: number): string {
    return store(field, bit, `${this.code.load(field, bit, "t")}+(${change})`, "t");
  }

  private consume(message: Message, keys: Code[]): string {
    const occupancy = this.layout.occupancy.get(message);
    const removal = this.adjust(this.layout.fields[message.id], this.code.position(message, keys), -1);
    return occupancy ? removal + this.adjust(occupancy, occupancy.positions[0], -1) : removal;
  }

  private send({ message, binders, keys, limit }: StatementOf<"send">, frame: Frame): string {
    const { instance, fields } = this.layout;
    const field = fields[message.id];
    const occupancy = this.layout.occupancy.get(message);
    const isCounted = instance.protocol.counted.has(message);
    let admission = "";
    if (occupancy && message.capacity) {
      const [bit, amount] = [occupancy.positions[0], instance.combinationCount(binders)];
      const full = `${this.code.load(occupancy, bit, "t")}>${instance.constant(message.capacity) - amount}`;
      admission = `if(${full})break run;${this.adjust(occupancy, bit, amount)}`;
    }
    const sends = this.repeated(binders, frame, (inner) => {
      const position = this.code.position(
        message,
        keys.map((key) => this.code.number(key, inner)),
      );
      const bit = typeof position === "number" ? position : "bit";
      const copies = this.code.load(field, bit, "t");
      const steps = [
        bit === "bit" ? `const bit=${position};` : "",
        limit ? `if(${copies}>=${instance.constant(limit)})break run;` : "",
        isCounted ? `if(${copies}===${maskOf(field.width)}){listener.overflow(${message.id});break run;}` : "",
        isCounted ? this.adjust(field, bit, 1) : store(field, bit, 1, "t"),
      ];
      return `{${steps.join("")}}`;
    });
    return admission + sends;
  }
}

function store({ width, offset }: Field, bit: Code, value: Code, array: string): string {
  const raw = offset === 0 ? `(${value})` : `(${value}-(${offset}))`;
  if (typeof bit === "string") return `put(${array},${bit},${maskOf(width)},${raw});`;
  // A failed range check always comes before a write to a cell that does not exist.
  if (bit < 0) return "";
  const word = `${array}[${bit >> 5}]`;
  return `${word}=(${word}&${~(maskOf(width) << bit)})|(${raw}<<${bit & 31});`;
}
