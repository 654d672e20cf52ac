/**
 * An instance as a Promela model with the same states, plus one for start-up.
 * Channels are arrays of counts, because Spin's `??` takes the first match and so misses delivery orders.
 */
import { LimitError } from "../model/errors.js";
import { chosenLocals, enablingCondition, flattenStatements } from "../model/expressions.js";
import { cellCount, copiesLimit, requireGroundable, sum } from "../model/grounding.js";
import { type Instance, type Range, showParameters } from "../model/instance.js";
import { LIMITS } from "../model/limits.js";
import { printType } from "../model/print.js";
import type { Action, Local, Statement, StatementOf, Table } from "../model/protocol.js";
import { indent, PromelaExpressions, storageFor, when } from "./promela-expressions.js";

/** The C flags that the verifier needs for this instance. */
export function compilerFlags(instance: Instance): string[] {
  const picks = sum(instance.protocol.actions.map((action) => action.parameters.length + chosenLocals(action).length));
  return ["-w", "-DSAFETY", "-DNOREDUCE", `-DVECTORSZ=${1024 + 4 * (cellCount(instance) + picks)}`];
}

/** Spin drops variables that are never read, which would merge states; `-o2` stops that. */
export const SPIN_FLAGS = ["-o2", "-a"];
export const PAN_FLAGS = ["-m10000000"];

export function toPromela(instance: Instance): string {
  requireGroundable(instance);
  return new Writer(instance).model();
}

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
    const lines = [
      `/* ${protocol.name} ${showParameters(instance.parameters)}, exported by Quorate. For other parameters, export it again.`,
      " *",
      ` *   spin ${SPIN_FLAGS.join(" ")} model.pml && gcc -O2 ${compilerFlags(instance).join(" ")} -o pan pan.c && ./pan ${PAN_FLAGS.join(" ")}`,
      " *",
      " * Each channel is a multiset: one count for each possible message. Members and enum values count from 1.",
      " * Each option of the loop picks an action's arguments, then runs the action if it is enabled.",
      " */",
      "#define NONE 0",
      ...Object.entries(instance.parameters).map(([name, value]) => `#define ${expressions.parameter(name)} ${value}`),
      ...tables,
      "",
      "/* Arguments and choices. They are zero between actions. */",
      ...this.picks,
      "",
      "hidden byte is_enabled;",
      ...expressions.scratch,
      "",
      "inline check_invariants() {",
      ...indent([...invariants, "skip"]),
      "}",
      "",
      "active proctype system() {",
      ...indent(["d_step {", ...indent([...start, "check_invariants()"]), "};"]),
      ...indent(actions.length > 0 ? ["do", ...actions, "od"] : ["end: false"]),
      "}",
    ];
    return `${lines.join("\n")}\n`;
  }

  private declare(table: Table): string[] {
    const { instance, expressions } = this;
    const keys = table.keys.map(({ name, type }) => `${name}: ${printType(type)}`).join(", ");
    const isMessage = table.kind === "message";
    const range = isMessage ? { low: 0, high: copiesLimit(instance, table) } : instance.range(table.type);
    return [
      "",
      isMessage
        ? `/* message ${table.name}(${keys}) */`
        : `/* ${table.role.name}.${table.name}(${keys}): ${printType(table.type)} */`,
      `${storageFor(range)} cells_${expressions.table(table)}[${instance.combinationCount(table.keys)}];`,
      ...(table.keys.length > 0 ? [expressions.cellMacro(table)] : []),
    ];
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
      this.picks.push(`${storageFor(range)} ${name};`);
      return { name, range };
    });
    const guard: string[] = [];
    const isEnabled = expressions.code(enablingCondition(action), guard);
    const body: string[] = [];
    const consumed = action.receives?.message.persistent ? undefined : action.receives;
    if (consumed) {
      const keys = consumed.keys.map((key) => expressions.simple(key, body));
      body.push(`${expressions.cell(consumed.message, keys)}--;`);
    }
    body.push(...this.block(action.body));
    const written = flattenStatements(action.body).flatMap((each): Table[] =>
      each.kind === "assign" ? [each.variable] : each.kind === "send" ? [each.message] : [],
    );
    const saved = action.body.some(mayBlock) ? [...new Set([...written, ...(consumed ? [consumed.message] : [])])] : [];
    const finish =
      saved.length > 0
        ? when(
            "is_enabled",
            ["check_invariants();"],
            saved.flatMap((table) => this.copy(table, true)),
          )
        : ["check_invariants();"];
    const run = [...saved.flatMap((table) => this.copy(table, false)), ...body, ...finish];
    const step = [
      ...guard,
      `is_enabled = ${isEnabled};`,
      ...when("is_enabled", run),
      ...picked.map(({ name }) => `${name} = 0;`),
      "skip",
    ];
    const selects = picked.map(({ name, range }) => `select (${name} : ${range.low} .. ${range.high});`);
    return [
      `:: atomic { /* ${action.name} */`,
      ...indent(indent([...selects, "d_step {", ...indent(step), "}"])),
      "   }",
    ];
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

  private block(statements: Statement[]): string[] {
    const runs: string[][] = [[]];
    for (const statement of statements) {
      runs[runs.length - 1].push(...this.statement(statement));
      if (mayBlock(statement)) runs.push([]);
    }
    return runs.flatMap((run, at) => (at === 0 || run.length === 0 ? run : when("is_enabled", run)));
  }

  private statement(statement: Statement): string[] {
    const { expressions } = this;
    if (statement.kind === "assign") return this.assign(statement);
    if (statement.kind === "send") return this.send(statement);
    const lines: string[] = [];
    const value = expressions.code(statement.kind === "let" ? statement.value : statement.condition, lines);
    if (statement.kind === "let") return [...lines, `${expressions.local(statement.local)} = ${value};`];
    if (statement.kind === "if")
      return [...lines, ...when(value, this.block(statement.ifTrue), this.block(statement.ifFalse))];
    return [
      ...lines,
      `is_enabled = ${value};`,
      ...(statement.kind === "check" ? ["assert(is_enabled); /* a value stays in its range */"] : []),
    ];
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
    if (message.capacity) {
      const held = expressions.temporary("held");
      room.push(
        `${held} = ${instance.combinationCount(binders)};`,
        ...this.eachCell(message, (each) => `${held} = ${held} + ${each}`),
      );
      room.push(`is_enabled = (${held} <= ${expressions.code(message.capacity, room)});`);
    }
    if (limit) room.push(`is_enabled = is_enabled && ${cell} < ${expressions.code(limit, room)};`);
    const counted = [
      `assert(${cell} < ${copiesLimit(instance, message)}); /* the count fits its array */`,
      `${cell}++;`,
    ];
    const add = expressions.loops(
      binders,
      message.counted ? counted.slice(message.capacity ? 1 : 0) : [`${cell} = 1;`],
    );
    return [...lines, ...room, ...(room.length > 0 ? when("is_enabled", add) : add)];
  }
}
