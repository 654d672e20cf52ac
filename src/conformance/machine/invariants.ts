/** Tests the invariants after a step, for just those values of their outer `forall` that a write can bear on. */
import { groupBy, uniqueBy } from "../../model/collections.js";
import { fits } from "../../model/domains.js";
import { formulasOf, not, subexpressions, tableOf } from "../../model/expressions.js";
import type { Expr, Local, Table } from "../../model/protocol.js";
import type { Expressions } from "./expressions.js";
import type { Store } from "./store.js";

interface Clause {
  binders: readonly Local[];
  body: Expr;
}

/** A place where a clause reads a table. */
interface Reading {
  table: Table;
  /** For each key, the outer binder that it is, if it is one. */
  pins: (Local | undefined)[];
  isBroken(keys: readonly number[]): boolean;
}

function clausesOf(body: Expr, binders: readonly Local[] = []): Clause[] {
  if (body.kind === "and") return body.operands.flatMap((each) => clausesOf(each, binders));
  return body.kind === "forall" ? clausesOf(body.body, [...binders, ...body.binders]) : [{ binders, body }];
}

const found = (): boolean => true;

export class InvariantWatch {
  private readonly store: Store;
  private readonly expressions: Expressions;
  private readonly clauses: Clause[];
  private readonly readings: Map<Table, Reading[]>;

  constructor(store: Store, expressions: Expressions) {
    this.store = store;
    this.expressions = expressions;
    this.clauses = formulasOf(store.instance.protocol.invariants).flatMap((formula) => clausesOf(formula));
    this.readings = groupBy(
      this.clauses.flatMap((clause) => this.readingsOf(clause)),
      ({ table }) => table,
    );
  }

  private readingsOf({ binders, body }: Clause): Reading[] {
    const { expressions } = this;
    const parts = subexpressions(body);
    const rebound = parts.flatMap((part) => ("binders" in part ? part.binders : []));
    const reads = parts.flatMap((part) => {
      if (!("keys" in part)) return [];
      const pins = part.keys.map((key) =>
        binders.find((binder) => key.kind === "local" && key.local === binder && !rebound.includes(binder)),
      );
      return [{ table: tableOf(part) as Table, pins }];
    });
    return uniqueBy(reads, ({ table, pins }) => `${table.id} ${pins.map((pin) => pin && binders.indexOf(pin))}`).map(
      ({ table, pins }) => {
        const visit = expressions.visitor(
          binders.filter((binder) => !pins.includes(binder)),
          not(body),
        );
        const pin = (local: Local | undefined, key: number): boolean => {
          if (local) expressions.boxOf(local).value = key;
          return !local || fits(expressions.instance, local.type, key);
        };
        return { table, pins, isBroken: (keys) => pins.every((local, at) => pin(local, keys[at])) && visit(found) };
      },
    );
  }

  isBrokenAtAll(): boolean {
    return this.clauses.some(({ binders, body }) => this.expressions.visitor(binders, not(body))(found));
  }

  /** Whether the store's latest writes break an invariant, given that all held before them. */
  isNewlyBroken(): boolean {
    const { store } = this;
    return store.writes.some(({ table, cell, isChoice }) => {
      const readings = isChoice ? undefined : this.readings.get(table);
      const keys = readings && store.keysOf(table, cell);
      return keys !== undefined && readings?.some(({ isBroken }) => isBroken(keys));
    });
  }
}
