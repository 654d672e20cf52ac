import { equal, quantify, ref } from "../../src/model/expressions.js";

/** An invariant that always holds, and that reads all of a table. */
export function observerOf(table) {
  const keys = table.keys.map(ref);
  const cell =
    table.kind === "variable" ? { kind: "read", variable: table, keys } : { kind: "copies", message: table, keys };
  return { name: table.name, formula: quantify("forall", table.keys, equal(cell, cell)), place: table.place };
}
