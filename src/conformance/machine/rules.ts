/** Runs a rule once, with some of its arguments given and everything else as the current decisions say. */

import { memoize } from "../../model/collections.js";
import { fits } from "../../model/domains.js";
import { enablingCondition, TRUE } from "../../model/expressions.js";
import type { Action, Local, Statement, StatementOf, Variable } from "../../model/protocol.js";
import type { LocalValue, Move } from "../../model/trace.js";
import { compareAll, pack, unpack } from "../../model/values.js";
import type { Envelope } from "../../semantics/channels.js";
import type { Expressions } from "./expressions.js";
import { type Pattern, shapeOf } from "./memory.js";

/** False if the rule blocks, or leaves a range. */
type Run = () => boolean;

const NO_CHOICES: Move["choices"] = new Map();
const IN_OR_OUT = [true, false];

/** What a rule did, besides its writes. */
export interface Effects {
  received: Envelope | undefined;
  sent: Envelope[];
  /** What it would have sent, but for a broken connection. */
  withheld: Envelope[];
  branches: [Statement, outcome: boolean][];
}

const noEffects = (): Effects => ({ received: undefined, sent: [], withheld: [], branches: [] });

export class Rules {
  readonly expressions: Expressions;
  /** The timers that the latest `fire` started, in order. */
  started: { variable: Variable; keys: number[]; duration: number }[] = [];
  /** Those of the latest `fire`. */
  effects = noEffects();
  /** The latest `fire` ended at a value that is out of range. */
  hasLeftRange = false;
  /** What the latest `fire` chose. */
  choices = NO_CHOICES;
  private readonly guards = memoize((_: Action) => new Map<string, Run>());
  private readonly effectOf = memoize((action: Action): Run => {
    const { receives, body } = action;
    const [keys, run] = [this.expressions.all(receives?.keys ?? []), this.block(body)];
    return () => {
      const received = receives && { message: receives.message, keys: keys() };
      this.effects.received = received;
      if (received && receives?.consumes) this.expressions.memory.take(received.message, received.keys);
      return run();
    };
  });

  constructor(expressions: Expressions) {
    this.expressions = expressions;
  }

  /** Gives the other arguments values under which the guard holds, and returns them all. */
  enable(action: Action, given: Pattern): number[] | undefined {
    const { expressions } = this;
    const { parameters } = action;
    for (let at = 0; at < given.length; at++) {
      const value = given[at];
      if (value === undefined) continue;
      if (!fits(expressions.instance, parameters[at].type, value)) return undefined;
      expressions.boxOf(parameters[at]).value = value;
    }
    const guards = this.guards(action);
    const shape = shapeOf(given);
    let guard = guards.get(shape);
    if (!guard) {
      guard = expressions.picker(
        parameters.filter((_, at) => given[at] === undefined),
        enablingCondition(action),
      );
      guards.set(shape, guard);
    }
    return guard() ? parameters.map((each) => expressions.boxOf(each).value) : undefined;
  }

  /** Runs the rest of a rule that is enabled. If it blocks, what it wrote is for the caller to undo. */
  fire(action: Action, args: number[]): Move | undefined {
    const effect = this.effectOf(action);
    for (let at = 0; at < args.length; at++) this.expressions.boxOf(action.parameters[at]).value = args[at];
    this.choices = NO_CHOICES;
    this.effects = noEffects();
    this.hasLeftRange = false;
    if (this.started.length > 0) this.started = [];
    return effect() ? { action, args, choices: this.choices } : undefined;
  }

  private block(statements: readonly Statement[]): Run {
    const runs = statements.map((each) => this.statement(each));
    return () => {
      for (const run of runs) if (!run()) return false;
      return true;
    };
  }

  /** `row` for each solution, in order. All are computed before any is used. */
  private rows<Row>(binders: readonly Local[], condition: typeof TRUE, row: () => Row): () => Row[] {
    if (binders.length === 0 && condition === TRUE) return () => [row()];
    const visit = this.expressions.visitor(binders, condition);
    return () => {
      const rows: Row[] = [];
      visit(() => rows.push(row()) < 0);
      return rows;
    };
  }

  private statement(statement: Statement): Run {
    const { expressions } = this;
    const { memory, instance } = expressions;
    switch (statement.kind) {
      case "assign": {
        const [keys, value] = [expressions.all(statement.keys), expressions.compile(statement.value)];
        const { variable, duration } = statement;
        if (duration)
          return () => {
            const cell = keys();
            memory.write(variable, cell, 1);
            this.started.push({ variable, keys: cell, duration: instance.constant(duration) });
            return true;
          };
        if (statement.binders.length === 0)
          return () => {
            memory.write(statement.variable, keys(), value());
            return true;
          };
        const cells = this.rows(statement.binders, TRUE, () => [keys(), value()] as const);
        return () => {
          for (const [at, held] of cells()) memory.write(statement.variable, at, held);
          return true;
        };
      }
      case "send": {
        const all = this.rows(statement.binders, TRUE, expressions.all(statement.keys));
        const limit = statement.limit ? instance.constant(statement.limit) : Infinity;
        const { message } = statement;
        const send = (keys: number[]): boolean => {
          const isSent = memory.send(message, keys, limit);
          if (isSent) this.effects.sent.push({ message, keys });
          return isSent;
        };
        return () => all().every(send);
      }
      case "cut": {
        const [link, keep] = [expressions.all(statement.link), expressions.compile(statement.keep)];
        return () => {
          memory.cut(statement.message, link(), keep());
          return true;
        };
      }
      case "let": {
        const [box, value] = [expressions.boxOf(statement.local), expressions.compile(statement.value)];
        return () => {
          box.value = value();
          return true;
        };
      }
      case "if":
        return this.branch(statement);
      case "for": {
        const { binders, condition } = statement;
        const [boxes, body] = [binders.map((each) => expressions.boxOf(each)), this.block(statement.body)];
        const rounds = this.rows(binders, condition, () => boxes.map(({ value }) => value));
        return () =>
          rounds()
            .sort((a, b) => compareAll((at) => binders[at].type, a, b))
            .every((values) => {
              for (const [at, box] of boxes.entries()) box.value = values[at];
              return body();
            });
      }
      case "choose":
        return this.choose(statement);
      case "check": {
        const condition = expressions.compile(statement.condition);
        return () => {
          this.hasLeftRange = condition() === 0;
          return !this.hasLeftRange;
        };
      }
    }
  }

  private branch(statement: StatementOf<"if">): Run {
    const { expressions } = this;
    const { probe } = expressions;
    const [condition, site] = [expressions.compile(statement.condition), probe?.siteOf(statement) ?? 0];
    const [ifTrue, ifFalse] = [this.block(statement.ifTrue), this.block(statement.ifFalse)];
    const unsent = (statement.dropsSend ? statement.ifFalse : []).flatMap((send) => {
      if (send.kind !== "send") return [];
      const keys = expressions.all(send.keys);
      return this.rows(send.binders, TRUE, (): Envelope => ({ message: send.message, keys: keys() }));
    });
    return () => {
      const outcome = condition() !== 0;
      probe?.note(site + Number(outcome));
      this.effects.branches.push([statement, outcome]);
      if (!outcome) return ifFalse();
      for (const envelopes of unsent) this.effects.withheld.push(...envelopes());
      return ifTrue();
    };
  }

  private choose({ locals, condition }: StatementOf<"choose">): Run {
    const { expressions } = this;
    const { instance, decisions } = expressions;
    const boxes = locals.map((each) => expressions.boxOf(each));
    const isQuorum = locals[0]?.isSet;
    const pick = expressions.picker(isQuorum ? [] : locals, condition);
    const recorded = (local: Local, value: number): LocalValue =>
      local.isSet
        ? unpack(value)
        : local.repeats
          ? pack([...unpack((this.choices.get(local) as number | undefined) ?? 0), value])
          : value;
    return () => {
      if (isQuorum)
        boxes[0].value = pack(instance.domain(locals[0].type).filter(() => decisions.pick(() => IN_OR_OUT)));
      if (!pick()) return false;
      if (locals.length > 0)
        this.choices = new Map([
          ...this.choices,
          ...locals.map((local, at) => [local, recorded(local, boxes[at].value)] as const),
        ]);
      return true;
    };
  }
}
