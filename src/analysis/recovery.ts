/** Reductions under which a state that cannot recover still shows. docs/progress.md has the argument. */
import { flattenStatements, progressFormulas } from "../model/expressions.js";
import { Instance } from "../model/instance.js";
import type { Action, ProgressProperty, Table } from "../model/protocol.js";
import { unwelcomeMessages } from "./eagerness.js";
import { findReductions, type Reductions } from "./reductions.js";

export interface Recovery {
  /** Its `reachable` properties stand for the premises and the goals, so that the reductions keep them. */
  readonly instance: Instance;
  readonly reductions: Reductions;
  /** The crashes that the reduced search leaves out. */
  readonly crashes: readonly Action[];
  /** The channels in which a reduced state may hold messages that a real one lacks. */
  readonly padded: readonly Table[];
}

export function recoveryOf({ protocol: whole, parameters }: Instance, property: ProgressProperty): Recovery {
  const reachables = progressFormulas([property]).map((formula) => ({ ...property, formula }));
  const protocol = { ...whole, reachables };
  const instance = new Instance(protocol, parameters);
  const found = findReductions(instance, [], true);
  const unwelcome = unwelcomeMessages(protocol, []);
  // A continuation may go back to any round. So beyond what no round reads, only messages that can only help may go.
  const dead = found.dead.map(({ cells }) => ({
    cells: [...found.dead[0].cells, ...cells.filter(({ table }) => table.kind === "message" && !unwelcome.has(table))],
    stale: found.dead[0].stale,
    tallied: [],
  }));
  const skipped = protocol.actions.filter((action) => !found.ordinary.includes(action));
  const padded = skipped.flatMap(({ fault, receives, body }) =>
    fault === "lose" && receives
      ? [receives.message]
      : flattenStatements(body).flatMap((each) => (each.kind === "send" ? [each.message] : [])),
  );
  return {
    instance,
    reductions: { ...found, dead },
    crashes: skipped.filter(({ fault }) => fault === "crash"),
    padded: [...new Set(padded)],
  };
}
