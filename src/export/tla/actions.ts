/**
 * A rule as a TLA+ action. Its commands run in order, so each write names the next version of a variable, and the last
 * version is the primed one. A command inside an `if` applies under that condition.
 */

import { unhandled, uniqueBy } from "../../model/collections.js";
import { conjunctsOf } from "../../model/enumeration.js";
import { enablingCondition, flattenStatements } from "../../model/expressions.js";
import { queuedBeside, queuedWith } from "../../model/links.js";
import type { Action, Local, Statement, StatementOf, Table, Type } from "../../model/protocol.js";
import {
  bind,
  type Expressions,
  gathered,
  keyNames,
  quantified,
  type Ranges,
  type Scope,
  termOf,
} from "./expressions.js";
import { applied, bullets, conditionally, headed, joined, Names, quoted, tla } from "./text.js";
import { recordOf } from "./types.js";

type Clause = { kind: "let"; definition: string } | { kind: "test"; text: string } | { kind: "pick"; ranges: Ranges };

function asFormula([clause, ...rest]: readonly Clause[]): string[] {
  if (!clause) return [];
  if (clause.kind === "test") return [clause.text, ...asFormula(rest)];
  if (clause.kind === "pick") return [quantified("\\E", clause.ranges, bullets("/\\", asFormula(rest)))];
  const run = rest.findIndex(({ kind }) => kind !== "let");
  const definitions = [clause, ...rest.slice(0, Math.max(run, 0))].flatMap((each) =>
    each.kind === "let" ? [each.definition] : [],
  );
  return [tla`LET ${definitions.join("\n")}\nIN ${bullets("/\\", asFormula(rest.slice(Math.max(run, 0))))}`];
}

/** The set of the values that `result` can take. */
const asSet = (clauses: readonly Clause[], result: string): string =>
  clauses.reduceRight((inner, clause) => {
    if (clause.kind === "let") return tla`LET ${clause.definition}\nIN ${inner}`;
    return clause.kind === "test"
      ? conditionally(clause.text, inner, "{}")
      : tla`UNION ${gathered(clause.ranges, "TRUE", tla`(${inner})`)}`;
  }, tla`{${result}}`);

const writtenBy = (statements: readonly Statement[]): Table[] =>
  flattenStatements(statements).flatMap((each): Table[] =>
    each.kind === "assign" ? [each.variable] : "message" in each ? [each.message] : [],
  );

class Body {
  readonly clauses: Clause[] = [];
  scope: Scope;
  private readonly code: Expressions;
  /** The writes that are still to come. Inside a loop there is no last one. */
  private readonly pending: Table[] | undefined;
  private readonly asserts: boolean;

  constructor(code: Expressions, scope: Scope, asserts: boolean, pending?: Table[]) {
    this.code = code;
    this.scope = scope;
    this.asserts = asserts;
    this.pending = pending;
  }

  private fresh(wanted: string): string {
    const names = new Names(this.scope.names);
    this.scope = { ...this.scope, names };
    return names.fresh(wanted);
  }

  private define(subject: Local | Table, value: string, wanted?: string): void {
    const [name, scope] = bind(this.scope, subject, wanted);
    this.clauses.push({ kind: "let", definition: headed(`${name} ==`, value) });
    this.scope = scope;
  }

  /** In an action, TLC takes each way in which a test holds as a step of its own, unless the test is used as a value. */
  test(condition: string, when?: string): void {
    const text = /\\[/E]/.test(condition) && !condition.startsWith("Assert(") ? tla`(${condition}) = TRUE` : condition;
    this.clauses.push({ kind: "test", text: when ? tla`${when} => (${text})` : text });
  }

  /** `writes` is how many of the pending writes this one stands for. */
  write(table: Table, value: string, original: string, when?: string, writes = 1): void {
    const guarded = when ? conditionally(when, value, termOf(this.scope, table)) : value;
    for (let done = 0; done < writes; done++) this.pending?.splice(this.pending.indexOf(table), 1);
    if (!this.pending || this.pending.includes(table)) this.define(table, guarded, original);
    else {
      this.clauses.push({ kind: "test", text: tla`${original}' = ${guarded}` });
      this.scope = { ...this.scope, terms: new Map(this.scope.terms).set(table, `${original}'`) };
    }
  }

  block(statements: readonly Statement[], top: Scope, when?: string): void {
    for (const statement of statements) {
      const { code, scope } = this;
      switch (statement.kind) {
        case "let":
          this.define(statement.local, code.text(statement.value, scope));
          break;
        case "check": {
          const holds = code.text(statement.condition, scope);
          this.test(this.asserts ? applied("Assert", [holds, quoted(statement.problem)]) : holds, when);
          break;
        }
        case "assign":
          this.write(statement.variable, this.assigned(statement), termOf(top, statement.variable), when);
          break;
        case "send":
          this.send(statement, top, when);
          break;
        case "cut": {
          const { message, link, keep } = statement;
          const last = recordOf(
            keyNames(message).slice(message.fieldCount),
            [...link, keep].map((each) => code.text(each, scope)),
          );
          this.write(message, applied("Cut", [termOf(scope, message), last]), termOf(top, message), when);
          break;
        }
        case "choose":
          this.choose(statement, when);
          break;
        case "if": {
          const name = this.fresh("branch");
          this.clauses.push({
            kind: "let",
            definition: headed(`${name} ==`, code.text(statement.condition, this.scope)),
          });
          this.block(statement.ifTrue, top, when ? `(${when} /\\ ${name})` : name);
          this.block(statement.ifFalse, top, when ? `(${when} /\\ ~${name})` : `~${name}`);
          break;
        }
        case "for":
          this.loop(statement, top, when);
          break;
        default:
          unhandled(statement);
      }
    }
  }

  private assigned({ variable, binders, keys, value }: StatementOf<"assign">): string {
    const { code, scope } = this;
    const [ranges, inner] = code.ranges(binders, scope);
    const path = keys.slice(0, keys.length - binders.length).map((key) => code.text(key, scope));
    const element = variable.isSet && binders.length === 0 ? path.pop() : undefined;
    const old = path.length > 0 ? "@" : termOf(scope, variable);
    const cell = code.text(value, inner);
    const whole = element
      ? conditionally(cell, tla`${old} \\cup {${element}}`, tla`${old} \\ {${element}}`)
      : binders.reduceRight((held, binder, at) => {
          const { name, set } = ranges.find((range) => range.name === termOf(inner, binder)) as Ranges[number];
          return variable.isSet && at === binders.length - 1
            ? tla`{${name} \\in ${set} : ${held}}`
            : tla`[${name} \\in ${set} |-> ${held}]`;
        }, cell);
    const isBare = path.length === 0 && (binders.length > 0 || element || cell === code.atom(value, inner));
    return path.length > 0
      ? tla`[${termOf(scope, variable)} EXCEPT ![${joined(path, "][")}] = ${whole}]`
      : isBare
        ? whole
        : tla`(${whole})`;
  }

  private send(statement: StatementOf<"send">, top: Scope, when?: string): void {
    const { code, scope } = this;
    const { message, binders, limit } = statement;
    const [ranges, inner] = code.ranges(binders, scope);
    const envelope = code.envelope(statement, inner);
    const sent = ranges.length > 0 ? gathered(ranges, "TRUE", envelope) : tla`{${envelope}}`;
    const channel = termOf(scope, message);
    const each = message.isPerLink || message.connection ? new Names(inner.names).fresh("m") : "";
    if (message.capacity && message.isPerLink) {
      const held = applied(code.isBag(message) ? "OnLink" : "Queued", [channel, each]);
      const hasRoom = tla`${held} < ${code.atom(message.capacity, scope)}`;
      this.test(quantified("\\A", [{ name: each, set: sent }], hasRoom), when);
    } else if (message.capacity) {
      const held = applied(code.isBag(message) ? "Sum" : "Cardinality", [channel]);
      this.test(
        tla`${held} + ${ranges.length > 0 ? applied("Cardinality", [sent]) : 1} <= ${code.atom(message.capacity, scope)}`,
        when,
      );
    }
    if (limit)
      this.test(
        quantified(
          "\\A",
          ranges,
          code.text(
            { kind: "compare", operator: "<", left: { kind: "copies", message, keys: statement.keys }, right: limit },
            inner,
          ),
        ),
        when,
      );
    const ahead = queuedWith(message).map((other) => applied("Queued", [termOf(scope, other), each]));
    const placed = message.connection
      ? tla`{[${each} EXCEPT !.position = ${ahead.join(" + ")} + 1] : ${each} \\in ${sent}}`
      : sent;
    const after =
      message.positionKey !== undefined
        ? applied("Enqueue", [channel, placed])
        : code.isBag(message)
          ? applied("Add", [channel, sent])
          : tla`${channel} \\cup ${sent}`;
    this.write(message, after, termOf(top, message), when);
  }

  private choose({ locals, condition }: StatementOf<"choose">, when?: string): void {
    const [ranges, inner] = this.code.ranges(locals, this.scope, condition);
    this.scope = inner;
    // Where the choice is not made, nothing reads its value.
    const offered = ranges.map(({ name, set }) => ({
      name,
      set: when ? tla`(${conditionally(when, set, "{0}")})` : set,
    }));
    if (ranges.length > 0) this.clauses.push({ kind: "pick", ranges: offered });
    this.test(this.code.text(condition, inner), when);
  }

  /** A recursion over the rows, which gives the set of the ways in which the loop can end. */
  private loop({ binders, condition, body }: StatementOf<"for">, top: Scope, when?: string): void {
    const { code } = this;
    const writes = writtenBy(body);
    const tables = uniqueBy(writes, (table) => table);
    const fields = tables.map((table) => termOf(top, table));
    const snapshot = (scope: Scope): string =>
      recordOf(
        fields,
        tables.map((table) => termOf(scope, table)),
      );
    const [loop, after] = [this.fresh("Loop"), this.fresh("after")];
    const [ranges, inner] = code.ranges(binders, this.scope, condition);
    const [test, tuple] = [
      code.text(condition, inner),
      `<<${binders.map((binder) => termOf(inner, binder)).join(", ")}>>`,
    ];
    const rows = ranges.length > 0 ? gathered(ranges, test, tuple) : conditionally(test, "{<<>>}", "{}");
    const names = new Names(this.scope.names);
    const [left, now, row, next] = ["rows", "now", "row", "next"].map((name) => names.fresh(name));
    const terms = new Map(this.scope.terms);
    for (const [at, table] of tables.entries()) terms.set(table, `${now}.${fields[at]}`);
    const once = new Body(code, { names, terms }, this.asserts);
    for (const [at, binder] of binders.entries()) once.define(binder, `${row}[${at + 1}]`);
    once.block(body, top);
    const rowType: Type = { kind: "record", fields: binders, optional: false };
    const step = tla`LET ${row} == First(${left}, ${code.types.order(rowType)}, <<>>)
IN UNION {${loop}(${left} \\ {${row}}, ${next}) : ${next} \\in
     ${asSet(once.clauses, snapshot(once.scope))}}`;
    this.clauses.push({
      kind: "let",
      definition: `RECURSIVE ${loop}(_, _)\n${headed(`${loop}(${left}, ${now}) ==`, conditionally(`${left} = {}`, `{${now}}`, step))}`,
    });
    const set = applied(loop, [when ? conditionally(when, rows, "{}") : rows, snapshot(this.scope)]);
    this.clauses.push({ kind: "pick", ranges: [{ name: after, set }] });
    for (const [at, table] of tables.entries())
      this.write(
        table,
        `${after}.${fields[at]}`,
        fields[at],
        undefined,
        writes.filter((other) => other === table).length,
      );
  }
}

/** Without `asserts`, a value out of range only disables the action. `extra` are parameters that `top` already names. */
export function actionDefinition(
  name: string,
  action: Action,
  code: Expressions,
  top: Scope,
  tables: readonly Table[],
  asserts: boolean,
  extra: readonly string[] = [],
): string {
  const { parameters, receives, body } = action;
  const scope = parameters.reduce((outer, parameter) => bind(outer, parameter)[1], top);
  const writes = [...(receives?.consumes ? queuedWith(receives.message) : []), ...writtenBy(body)];
  const rule = new Body(code, scope, asserts, [...writes]);
  for (const test of conjunctsOf(enablingCondition(action))) rule.test(code.text(test, scope));
  if (receives?.consumes) {
    const { message } = receives;
    const [channel, envelope] = [termOf(top, message), code.envelope(receives, scope)];
    const rest =
      message.positionKey !== undefined
        ? applied("Dequeue", [channel, envelope])
        : code.isBag(message)
          ? applied("Take", [channel, envelope])
          : tla`${channel} \\ {${envelope}}`;
    rule.write(message, rest, channel);
    for (const other of queuedBeside(message))
      rule.write(other, applied("MoveUp", [termOf(top, other), envelope]), termOf(top, other));
  }
  rule.block(body, top);
  const unchanged = tables.filter((table) => !writes.includes(table)).map((table) => termOf(top, table));
  const parts = [
    ...asFormula(rule.clauses),
    ...(unchanged.length > 0 ? [`UNCHANGED <<${unchanged.join(", ")}>>`] : []),
  ];
  return tla`${applied(name, [
    ...parameters.map((each) => termOf(scope, each)),
    ...extra,
  ])} ==\n  ${bullets("/\\", parts)}`;
}
