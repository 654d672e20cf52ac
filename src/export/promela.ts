/**
 * An instance as a Promela model with the same states, plus one for start-up.
 * Channels are arrays of counts, because Spin's `??` takes the first match and so misses delivery orders.
 */

import { sum } from "../model/collections.js";
import { LimitError } from "../model/errors.js";
import { chosenLocals, enablingCondition, flattenStatements, qualifiedName } from "../model/expressions.js";
import { cellCount, reachableCapacity, requireGroundable } from "../model/grounding.js";
import { type Instance, type Range, showParameters } from "../model/instance.js";
import { LIMITS } from "../model/limits.js";
import { optionalNumbersNote } from "../model/optional-numbers.js";
import { printType } from "../model/print.js";
import type { Action, Expr, Local, Message, Statement, StatementOf, Table } from "../model/protocol.js";
import { hasTimers, TIME_IGNORED } from "../model/timers.js";
import { indent, PromelaExpressions, storageFor, when } from "./promela-expressions.js";
import { unsupportedConstruct } from "./promela-support.js";

/** The C flags that the verifier needs for this instance. */
export function compilerFlags(instance: Instance): string[] {
  const picks = sum(instance.protocol.actions.map((action) => action.parameters.length + chosenLocals(action).length));
  return ["-w", "-DSAFETY", "-DNOREDUCE", `-DVECTORSZ=${1024 + 4 * (cellCount(instance) + picks)}`];
}

/** Spin drops variables that are never read, which would merge states; `-o2` stops that. `-o3` lifts a limit on long steps. */
export const SPIN_FLAGS = ["-o2", "-o3", "-a"];
export const PAN_FLAGS = ["-m10000000"];

export function toPromela(instance: Instance): string {
  const unsupported = unsupportedConstruct(instance.protocol);
  if (unsupported) throw new LimitError(`${unsupported}, which the Promela export cannot express`);
  requireGroundable(instance, [], () => false);
  return new Writer(instance).model();
}

const block = (word: string, lines: string[]): string[] => [`${word} {`, ...indent([...lines, "skip"]), "};"];

/** Spin refuses a `d_step` of more than 2,048 statements, and one line can stand for several. */
const D_STEP_LINES = 250;

/** Deterministic code inside an `atomic`. A `d_step` only makes it faster, and nothing may jump to the start of one. */
const indivisible = (lines: string[]): string[] =>
  lines.length > D_STEP_LINES ? lines : ["skip;", ...block("d_step", lines)];

const mayBlock = (statement: Statement): boolean =>
  flattenStatements([statement]).some(
    (each) =>
      each.kind === "choose" ||
      each.kind === "check" ||
      (each.kind === "send" && (each.limit ?? each.message.capacity)),
  );

class Writer {
  private readonly instance: Instance;
  private readonly expressions: PromelaExpressions;
  private readonly picks: string[] = [];
  private readonly backups = new Map<Table, object>();
  private readonly cellCounter = {};

  constructor(instance: Instance) {
    this.instance = instance;
    this.expressions = new PromelaExpressions(instance);
  }

  model(): string {
    const { instance, expressions } = this;
    const { protocol } = instance;
    const tables = protocol.tables.flatMap((table) => this.declare(table));
    const actions = protocol.actions.flatMap((action) => this.action(action));
    const invariants = protocol.invariants.flatMap(({ name, formula }) => {
      const lines = [`/* ${name} */`];
      const holds = expressions.code(formula, lines);
      return [...lines, `assert(${holds});`];
    });
    const start = protocol.tables.flatMap((table) => {
      if (table.kind === "message") return [];
      const lines: string[] = [];
      const value = expressions.code(table.initial, lines);
      const keys = table.keys.map((key) => expressions.local(key));
      return /^(0|NONE)$/.test(value)
        ? []
        : expressions.loops(table.keys, [...lines, `${expressions.cell(table, keys)} = ${value};`]);
    });
    const step = ["if", ...actions, "fi;", ...indivisible(when("is_enabled", invariants))];
    const lines = [
      `/* ${protocol.name} ${showParameters(instance.parameters)}, exported by Quorate. For other parameters, export it again.`,
      ...[optionalNumbersNote(protocol) ?? []].flat().map((note) => ` * ${note}`),
      ...(hasTimers(protocol) ? [` * Note that ${TIME_IGNORED}.`] : []),
      " *",
      ` *   spin ${SPIN_FLAGS.join(" ")} model.pml && gcc -O2 ${compilerFlags(instance).join(" ")} -o pan pan.c && ./pan ${PAN_FLAGS.join(" ")}`,
      " *",
      " * Each channel is a multiset: one count for each possible message. Members and enum values count from 1.",
      " * Each turn of the loop picks an action and its arguments, runs it if it is enabled, and checks the invariants.",
      " */",
      "#define NONE 0",
      ...Object.entries(instance.numbers).map(([name, value]) => `#define ${expressions.parameter(name)} ${value}`),
      ...tables,
      "",
      "/* Arguments and choices. They are zero between actions. */",
      ...this.picks,
      "",
      "hidden byte is_enabled;",
      ...expressions.scratch,
      "",
      "active proctype system() {",
      ...indent(block("atomic", indivisible([...start, ...invariants]))),
      ...indent(actions.length > 0 ? ["do", "::", ...indent(block("atomic", step)), "od"] : ["end: false"]),
      "}",
    ];
    return `${lines.join("\n")}\n`;
  }

  private declare(table: Table): string[] {
    const { instance, expressions } = this;
    const keys = table.keys.map(({ name, type }) => `${name}: ${printType(type)}`).join(", ");
    const isMessage = table.kind === "message";
    const range = isMessage ? { low: 0, high: this.mostCopies(table) } : instance.range(table.type);
    return [
      "",
      isMessage
        ? `/* message ${table.name}(${keys}) */`
        : `/* ${qualifiedName(table)}(${keys}): ${printType(table.type)} */`,
      `${storageFor(range)} cells_${expressions.table(table)}[${instance.combinationCount(table.keys)}];`,
      ...(table.keys.length > 0 ? [expressions.cellMacro(table)] : []),
    ];
  }

  /** A count that has no bound gets a whole `int`: Spin runs out of depth long before that wraps. */
  private mostCopies(message: Message): number {
    if (!this.instance.protocol.counted.has(message)) return 1;
    return reachableCapacity(this.instance, message) ?? LIMITS.integerMagnitude;
  }

  private optionsOf(local: Local): Range {
    const range = this.instance.range(local.type);
    if (!local.isSet) return range;
    if (range.high > LIMITS.chosenSet)
      throw new LimitError(`Spin cannot try every subset of more than ${LIMITS.chosenSet} members`);
    return { low: 0, high: 2 ** range.high - 1 };
  }

  private action(action: Action): string[] {
    const { expressions } = this;
    const picked = [...action.parameters, ...chosenLocals(action)].map((local) => {
      const [name, range] = [expressions.name(local, "arg", `${action.rule}_${local.name}`), this.optionsOf(local)];
      // A restart inside a rule has that rule's parameters.
      const declaration = `${storageFor(range)} ${name};`;
      if (!this.picks.includes(declaration)) this.picks.push(declaration);
      return { name, range };
    });
    const guard: string[] = [];
    const isEnabled = expressions.code(enablingCondition(action), guard);
    const body: string[] = [];
    const consumed = action.receives?.consumes ? action.receives : undefined;
    if (consumed) {
      const keys = consumed.keys.map((key) => expressions.simple(key, body));
      body.push(`${expressions.cell(consumed.message, keys)}--;`);
    }
    body.push(...this.block(action.body));
    const written = flattenStatements(action.body).flatMap((each): Table[] =>
      each.kind === "assign" ? [each.variable] : each.kind === "send" ? [each.message] : [],
    );
    const saved = action.body.some(mayBlock) ? [...new Set([...written, ...(consumed ? [consumed.message] : [])])] : [];
    const undo =
      saved.length > 0
        ? when(
            "!is_enabled",
            saved.flatMap((table) => this.copy(table, true)),
          )
        : [];
    const run = [...saved.flatMap((table) => this.copy(table, false)), ...body, ...undo];
    const step = [
      ...guard,
      `is_enabled = ${isEnabled};`,
      ...when("is_enabled", run),
      ...picked.map(({ name }) => `${name} = 0;`),
    ];
    const selects = picked.map(({ name, range }) => `select (${name} : ${range.low} .. ${range.high});`);
    return [`:: /* ${action.name} */`, ...indent(indent([...selects, ...indivisible(step)]))];
  }

  private eachCell(table: Table, statement: (cell: string, index: string) => string): string[] {
    const index = this.expressions.temporary("cell", this.cellCounter);
    const cell = `cells_${this.expressions.table(table)}[${index}]`;
    return [`for (${index} : 0 .. ${this.instance.combinationCount(table.keys) - 1}) { ${statement(cell, index)} };`];
  }

  /** An action that blocks half-way must leave no trace, so what it may write is saved first. */
  private copy(table: Table, back: boolean): string[] {
    this.backups.set(table, this.backups.get(table) ?? {});
    const saved = this.expressions.temporary(
      `saved_${table.name}`,
      this.backups.get(table),
      this.instance.combinationCount(table.keys),
    );
    return this.eachCell(table, (cell, index) =>
      back ? `${cell} = ${saved}[${index}]` : `${saved}[${index}] = ${cell}`,
    );
  }

  private block(statements: readonly Statement[]): string[] {
    const runs: string[][] = [[]];
    for (const statement of statements) {
      runs[runs.length - 1].push(...this.statement(statement));
      if (mayBlock(statement)) runs.push([]);
    }
    return runs.flatMap((run, at) => (at === 0 || run.length === 0 ? run : when("is_enabled", run)));
  }

  private statement(statement: Statement): string[] {
    const { expressions } = this;
    const lines: string[] = [];
    const after = (expr: Expr, use: (value: string) => string[]): string[] => {
      const value = expressions.code(expr, lines);
      return [...lines, ...use(value)];
    };
    switch (statement.kind) {
      case "assign":
        return this.assign(statement);
      case "send":
        return this.send(statement);
      case "let":
        return after(statement.value, (value) => [`${expressions.local(statement.local)} = ${value};`]);
      case "if":
        return after(statement.condition, (value) =>
          when(value, this.block(statement.ifTrue), this.block(statement.ifFalse)),
        );
      case "cut":
      case "for":
        throw new Error("toPromela refuses loops before it gets here");
      case "choose":
        return after(statement.condition, (value) => [`is_enabled = ${value};`]);
      case "check":
        return after(statement.condition, (value) => [
          `is_enabled = ${value};`,
          "assert(is_enabled); /* a value stays in its range */",
        ]);
    }
  }

  /** Keys are fixed before the first write, which could change what they read. */
  private target(table: Table, { keys }: StatementOf<"assign" | "send">, lines: string[]): string {
    const codes = keys.map((key) => this.expressions.simple(key, lines));
    return this.expressions.cell(table, codes);
  }

  private assign(statement: StatementOf<"assign">): string[] {
    const { expressions } = this;
    const { variable, binders } = statement;
    const [lines, compute]: string[][] = [[], []];
    const cell = this.target(variable, statement, lines);
    const value = expressions.code(statement.value, compute);
    if (binders.length === 0) return [...lines, ...compute, `${cell} = ${value};`];
    const [buffer, at] = [
      expressions.temporary("new", {}, this.instance.combinationCount(binders)),
      expressions.temporary("at"),
    ];
    const pass = (body: string[]): string[] => [`${at} = 0;`, ...expressions.loops(binders, [...body, `${at}++;`])];
    return [...lines, ...pass([...compute, `${buffer}[${at}] = ${value};`]), ...pass([`${cell} = ${buffer}[${at}];`])];
  }

  private send(statement: StatementOf<"send">): string[] {
    const { expressions, instance } = this;
    const { message, binders, limit } = statement;
    const [lines, room]: string[][] = [[], []];
    const cell = this.target(message, statement, lines);
    const capacity = reachableCapacity(instance, message);
    if (capacity !== undefined) {
      const held = expressions.temporary("held");
      room.push(
        `${held} = ${instance.combinationCount(binders)};`,
        ...this.eachCell(message, (each) => `${held} = ${held} + ${each}`),
      );
      room.push(`is_enabled = (${held} <= ${capacity});`);
    }
    if (limit)
      room.push(`is_enabled = is_enabled && ${cell} < ${Math.min(instance.constant(limit), LIMITS.integerMagnitude)};`);
    const add = expressions.loops(binders, [instance.protocol.counted.has(message) ? `${cell}++;` : `${cell} = 1;`]);
    return [...lines, ...room, ...(room.length > 0 ? when("is_enabled", add) : add)];
  }
}
