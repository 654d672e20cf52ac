/** What one rule does, on one message, from all the local states of a view. Many views share those, so it is remembered. */
import { effectsOf } from "../../analysis/effects/rules.js";
import { memoize } from "../../model/collections.js";
import { pool } from "../../model/pool.js";
import { pack } from "../../model/values.js";
import { extended, setOf } from "./sets.js";
import { SharedMemo } from "./shared-memo.js";
import { FAILS, type Rule, SENDS, STEP_STAGE, STEP_WORDS, type StepTable, TO, WRITES } from "./steps.js";
import type { Views } from "./views.js";

/**
 * A reaction is the handle of these words. A step is quiet if it changes only loose variables and sends only monotone messages.
 *
 * - `CLOSURE`: the local states, with those that a quiet step leads to.
 * - `QUIET_SENDS`: all that quiet steps send.
 * - `HAS_FAILURE`: 1 if a step leaves a range.
 * - From `FIRST_EDGE` on, two words for each edge: its kind, and the set of local states that it leads to. An edge
 *   is the steps that differ only in loose variables.
 */
export const [CLOSURE, QUIET_SENDS, HAS_FAILURE, FIRST_EDGE] = [1, 2, 3, 4];

/** A kind is the handle of the firm part that its steps lead to, and then of these. */
export const [KIND_WRITES, KIND_SENDS, KIND_STAGE] = [2, 3, 4];
export const QUIET = 0;

const always = (): boolean => true;

export class Reactions {
  private readonly views: Views;
  private readonly steps: StepTable;
  private readonly data = pool().data;
  private readonly known = new SharedMemo();
  private readonly unions = new SharedMemo();
  private readonly usesLoose = memoize(({ action }: Rule): boolean =>
    effectsOf(action).some(({ table }) => table.kind === "variable" && this.views.loose.has(table)),
  );

  constructor(views: Views, steps: StepTable) {
    this.views = views;
    this.steps = steps;
  }

  get memos(): SharedMemo[] {
    return [this.known, this.unions];
  }

  union(a: number, b: number): number {
    if (a === b || a === 0 || b === 0) return a || b;
    const known = this.unions.get(a, b, 0);
    return known >= 0 ? known : this.unions.set(a, b, 0, extended(a, b, always));
  }

  /** `occasion` is the handle of the rule's context and the stage. Returns 0 if the rule has no step. */
  of(rule: Rule, occasion: number, locals: number, letter: number): number {
    const known = this.known.get(occasion, locals, letter);
    if (known >= 0) return known;
    const { data } = this;
    const reaction = this.workOut(rule, data[occasion + 1], locals, letter, data[occasion + 2]);
    return this.known.set(occasion, locals, letter, reaction);
  }

  /** The kind of a step between two local states without dead variables, or `QUIET`. */
  kindOf(from: number, to: number, writes: number, sends: number, stage: number): number {
    const { views } = this;
    const firm = views.firmPartOf(to);
    const isQuiet = firm === views.firmPartOf(from) && writes === 0 && views.exactAmong(sends) === 0;
    return isQuiet ? QUIET : pack([firm, writes, sends, stage]);
  }

  private workOut(rule: Rule, context: number, locals: number, letter: number, stage: number): number {
    const { data, steps } = this;
    // The local states differ only in loose variables, so a rule that uses none of those has steps from all or from none.
    if (
      (data[locals] === 1 || !this.usesLoose(rule)) &&
      steps.outcomesOf(rule, context, data[locals + 1], letter) === 0
    )
      return 0;
    const reached: number[] = [];
    const edges: { kind: number; locals: number[] }[] = [];
    let [sends, hasFailure] = [0, 0];
    for (let next = locals + 1; next <= locals + data[locals]; next++) {
      const local = data[next];
      const outcomes = steps.outcomesOf(rule, context, local, letter);
      for (let at = outcomes + 1; at <= outcomes + data[outcomes]; at += STEP_WORDS) {
        if (data[at + STEP_STAGE] < stage) continue;
        if (data[at + FAILS] === 1) {
          hasFailure = 1;
          continue;
        }
        const to = this.views.pruner.cleared(data[at + TO], stage);
        const kind = this.kindOf(local, to, data[at + WRITES], data[at + SENDS], data[at + STEP_STAGE]);
        if (kind === QUIET) {
          if (to !== local) reached.push(to);
          sends = this.union(sends, data[at + SENDS]);
          continue;
        }
        const edge = edges.find((each) => each.kind === kind);
        if (edge) edge.locals.push(to);
        else edges.push({ kind, locals: [to] });
      }
    }
    const closure = this.union(locals, setOf(reached));
    if (closure === locals && sends === 0 && edges.length === 0 && hasFailure === 0) return 0;
    const words = [closure, sends, hasFailure];
    for (const edge of edges) words.push(edge.kind, setOf(edge.locals));
    return pack(words);
  }
}
