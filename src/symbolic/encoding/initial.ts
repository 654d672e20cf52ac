import { qualifiedName } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { printValue } from "../../model/print.js";
import type { Circuit, Literal } from "../../smt/circuits/circuit.js";
import { Encoder } from "./encoder.js";
import type { SymbolicState } from "./state.js";
import { constant, type Environment, type Value } from "./values.js";

/** Any initial state, given that the literal holds. */
export function initialCells(instance: Instance, circuit: Circuit): [SymbolicState, Literal] {
  const encoder = new Encoder(instance, circuit, []);
  const constraints: Literal[] = [];
  const state = instance.protocol.tables.map((table) => {
    if (table.kind === "message") return Array.from({ length: instance.fixedCells(table) }, () => constant(0));
    const cells: Value[] = [];
    const environment: Environment = new Map();
    encoder.forEach(table.keys, environment, () => {
      if (!table.isFree) return cells.push(encoder.value(table.initial, environment));
      const name = `initially ${qualifiedName(table)}(${instance.keysOf(table, cells.length).join(", ")})`;
      const [value, wellFormed] = encoder.values.fresh(name, instance.domain(table.type), (each) =>
        printValue(table.type, each),
      );
      constraints.push(wellFormed);
      return cells.push(value);
    });
    return cells;
  });
  return [state, circuit.all(constraints)];
}
