/** What one rule does, on one message, from all the local states of a view. Many views share those, so it is remembered. */
import { effectsOf } from "../../analysis/effects/rules.js";
import { memoize } from "../../model/collections.js";
import { pack, unpack } from "../../model/values.js";
import { Memo } from "./memo.js";
import { extended, setOf } from "./sets.js";
import type { Rule, Step, StepTable } from "./steps.js";
import type { Views } from "./views.js";

/** The steps of one process that differ only in its loose variables. */
export interface Edge {
  /** One of them. */
  readonly step: Step;
  /** The same for steps that belong together. */
  readonly kind: number;
  /** The set of local states that they lead to. */
  readonly locals: number;
}

/** A step is quiet if it changes only loose variables and sends only monotone messages. */
export interface Reaction {
  /** The local states, with those that a quiet step leads to. */
  readonly locals: number;
  readonly sends: number;
  /** The quiet steps that send. */
  readonly senders: readonly Step[];
  readonly edges: readonly Edge[];
  readonly failure: Step | undefined;
}

const BYTES_PER_REACTION = 150;

const always = (): boolean => true;

export class Reactions {
  private readonly views: Views;
  private readonly steps: StepTable;
  private readonly all: Reaction[] = [];
  /** For each stage, and each rule by its id. */
  private readonly known: Memo[][] = [];
  private readonly unions = new Memo();
  private readonly usesLoose = memoize(({ action }: Rule): boolean =>
    effectsOf(action).some(({ table }) => table.kind === "variable" && this.views.loose.has(table)),
  );

  constructor(views: Views, steps: StepTable) {
    this.views = views;
    this.steps = steps;
  }

  get bytes(): number {
    return BYTES_PER_REACTION * (this.all.length + this.steps.size) + this.unions.bytes;
  }

  union(a: number, b: number): number {
    if (a === b || a === 0 || b === 0) return a || b;
    const known = this.unions.get(a, b, 0);
    return known >= 0 ? known : this.unions.set(a, b, 0, extended(a, b, always));
  }

  /** `undefined` if it has no step. */
  of(rule: Rule, context: number, locals: number, letter: number, stage: number): Reaction | undefined {
    this.known[stage] ??= [];
    this.known[stage][rule.id] ??= new Memo();
    const memo = this.known[stage][rule.id];
    let number = memo.get(context, locals, letter);
    if (number < 0) {
      const reaction = this.workOut(rule, context, locals, letter, stage);
      number = memo.set(context, locals, letter, reaction ? this.all.push(reaction) : 0);
    }
    return number === 0 ? undefined : this.all[number - 1];
  }

  private workOut(rule: Rule, context: number, locals: number, letter: number, stage: number): Reaction | undefined {
    const { views } = this;
    const all = unpack(locals);
    // The local states differ only in loose variables, so a rule that uses none of those has steps from all or from none.
    if (all.length > 1 && !this.usesLoose(rule) && this.steps.stepsOf(rule, context, all[0], letter).length === 0)
      return undefined;
    const [reached, senders]: [number[], Step[]] = [[], []];
    const groups: { step: Step; kind: number; locals: number[] }[] = [];
    let [sends, failure]: [number, Step | undefined] = [0, undefined];
    for (const local of all) {
      for (const step of this.steps.stepsOf(rule, context, local, letter)) {
        if (step.stage < stage) continue;
        if (step.fails) {
          failure ??= step;
          continue;
        }
        const to = views.pruner.cleared(step.to, stage);
        const firm = views.firmPartOf(to);
        if (firm === views.firmPartOf(local) && step.writes === 0 && views.exactAmong(step.sends) === 0) {
          if (to !== local) reached.push(to);
          const more = this.union(sends, step.sends);
          if (more !== sends) senders.push(step);
          sends = more;
          continue;
        }
        const kind = pack([firm, step.writes, step.sends, step.stage]);
        const group = groups.find((each) => each.kind === kind);
        if (group) group.locals.push(to);
        else groups.push({ step, kind, locals: [to] });
      }
    }
    const grown = this.union(locals, setOf(reached));
    if (grown === locals && sends === 0 && groups.length === 0 && !failure) return undefined;
    const edges = groups.map(({ step, kind, locals }) => ({ step, kind, locals: setOf(locals) }));
    return { locals: grown, sends, senders, edges, failure };
  }
}
