/** All that a rule or a formula can read, write, send and take, on any of its paths. */
import { memoize } from "../../model/collections.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Local, Place, Property } from "../../model/protocol.js";
import { Budget } from "../budget.js";
import { type Knowledge, type Known, PartialEvaluator } from "./partial.js";
import { type Effect, type Evaluator, mayOnlySend, PathWalker, type Site, type WalkOptions } from "./paths.js";

export interface RuleEffect extends Effect, Site {
  /** A send with a limit also "avoids" its message. "requeue" moves or drops the messages that wait in a connection. */
  readonly kind: "receive" | "read" | "send" | "assign" | "requeue";
  /** The nearest text that the file has for it. */
  readonly place: Place;
}

export interface Assumptions {
  /** A branch that its parameters rule out has no effects. Without one, the result holds for all parameters. */
  readonly instance?: Instance | undefined;
  /** See `WalkOptions`. */
  readonly skipsIdle?: boolean | undefined;
}

function evaluatorFor(instance: Instance | undefined, action?: Action): Evaluator {
  const [focus, budget] = [{ action }, new Budget(Infinity)];
  if (instance) return new PartialEvaluator(instance, focus, budget);
  return {
    focus,
    budget,
    heldAt: () => -1,
    value: () => undefined,
    *spellOut(_, outer) {
      yield outer;
    },
  };
}

const NO_KNOWLEDGE: Knowledge = { locals: new Map(), held: [] };

function collector(outer: Place): { effects: RuleEffect[]; onEffect: WalkOptions["onEffect"] } {
  const effects: RuleEffect[] = [];
  const onEffect = (
    { table, access, keys, isOwn, isFresh }: Effect,
    { keyExprs, statement, enclosing }: Site,
  ): void => {
    const change = access === "writes" ? "requeue" : statement ? "send" : "receive";
    const kind = enclosing.length > 0 ? "read" : table.kind === "variable" ? "assign" : change;
    const place = enclosing.findLast((each) => each.place)?.place ?? outer;
    effects.push({ table, access, keys, isOwn, isFresh, kind, place, keyExprs, statement, enclosing: [...enclosing] });
  };
  return { effects, onEffect };
}

/** For the steps of the action in which some locals have known values. */
export function effectsWith(
  action: Action,
  locals: ReadonlyMap<Local, Known>,
  { instance, skipsIdle }: Assumptions,
): RuleEffect[] {
  const { effects, onEffect } = collector(action.place);
  new PathWalker(evaluatorFor(instance, action), { skipsIdle, onEffect }).pathsOf(action, { locals, held: [] });
  return effects;
}

const ANY_INSTANCE = {};
const cachesFor = memoize((_: object) => [new WeakMap<Action, RuleEffect[]>(), new WeakMap<Action, RuleEffect[]>()]);

/** In the order of the text. One may be listed more than once. */
export function effectsOf(action: Action, assumptions: Assumptions = {}): readonly RuleEffect[] {
  const cache = cachesFor(assumptions.instance ?? ANY_INSTANCE)[Number(Boolean(assumptions.skipsIdle))];
  const effects = cache.get(action) ?? effectsWith(action, NO_KNOWLEDGE.locals, assumptions);
  cache.set(action, effects);
  return effects;
}

/** What the formula reads. It "needs" a message if one more can only help it to hold. */
export function readsOf({ formula, place }: Property, instance?: Instance): RuleEffect[] {
  const { effects, onEffect } = collector(place);
  new PathWalker(evaluatorFor(instance), { onEffect }).readsOf([formula], NO_KNOWLEDGE, "needs");
  return effects;
}

export const isWrite = ({ kind }: RuleEffect): boolean => kind === "send" || kind === "assign" || kind === "requeue";

/** Whether some path through the rule sends, and assigns nothing. */
export const hasPathThatOnlySends = (action: Action, instance: Instance): boolean =>
  new PathWalker(evaluatorFor(instance, action)).pathsOf(action, NO_KNOWLEDGE).some(mayOnlySend);
