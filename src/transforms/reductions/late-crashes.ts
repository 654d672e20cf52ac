/** A crash only stops its own process, so unless something asks about it, it may as well come after every other step. */
import { isOwn } from "../../analysis/effects/partial.js";
import { effectsOf, type RuleEffect, readsOf } from "../../analysis/effects/rules.js";
import { conjunctsOf } from "../../model/enumeration.js";
import { and } from "../../model/expressions.js";
import type { Action, Diagnostic, Expr, Role, Table } from "../../model/protocol.js";
import { type Question, type Reduction, without } from "./reduction.js";

/** The first rule or goal that asks whether a member of the role has crashed. */
function observerOf({ instance, goals, kind }: Question, role: Role | undefined): Diagnostic | undefined {
  const isMark = (table: Table): boolean =>
    table.kind === "variable" && table.tracks === "crash" && table.role === role;
  const effectsBesideOwnTest = (action: Action): readonly RuleEffect[] => {
    const isOwnTest = (test: Expr): boolean =>
      test.kind === "not" &&
      test.operand.kind === "read" &&
      isMark(test.operand.variable) &&
      isOwn(action, test.operand.variable, test.operand.keys);
    const guard = and(...conjunctsOf(action.guard).filter((test) => !isOwnTest(test)));
    return effectsOf({ ...action, guard }, { instance });
  };
  const rules = instance.protocol.actions
    .filter((action) => action.fault !== "crash" || action.role !== role)
    .map((action) => ({ name: action.name, effects: effectsBesideOwnTest(action) }));
  // The search for a state that cannot recover adds the crashes to each state before it tests the property.
  const properties =
    kind === "safety" ? goals.map((goal) => ({ name: goal.name, effects: readsOf(goal, instance) })) : [];
  for (const { name, effects } of [...rules, ...properties]) {
    const read = effects.find((effect) => effect.kind === "read" && isMark(effect.table));
    if (read) return { problem: `${name} asks whether a member of ${role?.name} has crashed`, place: read.place };
  }
  return undefined;
}

export const lateCrashes: Reduction = {
  name: "late crashes",
  keeps: ["safety", "recoverable"],
  apply({ question, ordinary }) {
    const all = ordinary.filter(({ fault }) => fault === "crash");
    const observers = all.map(({ role }) => observerOf(question, role));
    const crashes = all.filter((_, at) => !observers[at]);
    return {
      changes: crashes.length > 0 ? { crashes, ordinary: without(ordinary, crashes) } : undefined,
      obstacles: observers.flatMap((observer) => observer ?? []),
    };
  },
};
