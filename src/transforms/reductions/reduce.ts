/** Applies, one after another, the reductions that keep the kind of property in question. */
import { Budget } from "../../analysis/budget.js";
import { goalsOf, nonMonotoneMessages } from "../../analysis/monotonicity.js";
import { memoize } from "../../model/collections.js";
import type { Instance } from "../../model/instance.js";
import type { Property } from "../../model/protocol.js";
import type { ReductionName } from "../../model/result.js";
import { controlOrder } from "./control-order.js";
import { deadCells } from "./dead-cells.js";
import { eagerSends } from "./eager-sends.js";
import { earlyCorruption } from "./early-corruption.js";
import { forgetting } from "./forgetting.js";
import { lateCrashes } from "./late-crashes.js";
import type { Question, Reduction, Reductions } from "./reduction.js";
import { roundOrder } from "./round-order.js";

/** They settle when each fault needs to happen, if at all. */
export const FAULT_REDUCTIONS = [lateCrashes, eagerSends, earlyCorruption];
/** Dead variables take longer to find than a small search takes, so a search adds them as it grows. */
const AT_FIRST = [...FAULT_REDUCTIONS, roundOrder, forgetting];

/** As results list them. */
const NAMES: ReductionName[] = [
  "round order",
  "forgetting",
  "dead variables",
  "eager sends",
  "early corruption",
  "late crashes",
];

export function reducedBy(model: Reductions, reduction: Reduction, budget = new Budget()): Reductions {
  const { name, keeps } = reduction;
  if (!keeps.includes(model.question.kind)) return model;
  const { changes, obstacles } = reduction.apply(model, budget);
  return {
    ...model,
    ...changes,
    names: NAMES.filter((each) => model.names.includes(each) || (each === name && changes)),
    obstacles: [...obstacles.map((each) => ({ ...each, reduction: name })), ...model.obstacles],
  };
}

export function reduce(question: Question, reductions: readonly Reduction[] = AT_FIRST): Reductions {
  const { instance, goals } = question;
  const unreduced: Reductions = {
    question,
    nonMonotone: nonMonotoneMessages(instance.protocol, goals, { instance, skipsIdle: true }),
    crashes: [],
    losses: [],
    eager: [],
    early: [],
    exhausted: [],
    ordinary: instance.protocol.actions,
    dead: [],
    deadTables: [],
    names: [],
    obstacles: [],
  };
  const budget = new Budget();
  return reductions.reduce((model, reduction) => reducedBy(model, reduction, budget), unreduced);
}

/** What the control graph gives, in place of the other kinds of round order and dead variables. `undefined` if nothing. */
export function reducedByControls(question: Question): Reductions | undefined {
  const reduced = reduce(question, [...FAULT_REDUCTIONS, controlOrder, deadCells]);
  return reduced.controlOrder || reduced.deadCells ? reduced : undefined;
}

/** They keep every violation of the invariants or of a range, and every `reachable` property. */
export const findReductions = (instance: Instance, invariants: readonly Property[]): Reductions =>
  reduce({ instance, goals: goalsOf(instance.protocol, invariants), kind: "safety" });

export const reductionsOf = memoize(
  (instance: Instance): Reductions => findReductions(instance, instance.protocol.invariants),
);
