/** Decides whether edits that are safe are a repair: the protocol must still do all that it did. */
import { ruleActions } from "../../analysis/thresholds.js";
import { type Edit, inserting, openingOf, outerOf, replacing, rewritten } from "../../diagnosis/edits/edit.js";
import { sitesOf } from "../../diagnosis/edits/sites.js";
import type { Source } from "../../diagnosis/edits/source.js";
import { type Change, freshName, variantOf } from "../../diagnosis/edits/variant.js";
import { type Behaviours, missingFeatures } from "../../diagnosis/repairs/behaviours.js";
import { firing } from "../../diagnosis/repairs/features.js";
import type { Failure } from "../../diagnosis/repairs/following.js";
import type { Instance } from "../../model/instance.js";
import type { Outcome } from "../../model/result.js";
import type { Workers } from "../control.js";
import { settleReachable } from "../reachability.js";
import { glance, type Options, variantInstance } from "./judge.js";

/** Something that can happen: a rule fires, or a `reachable` property is met. */
type Goal = { rule: string } | { reachable: string };

const PROPERTIES = ["invariant", "reachable", "recoverable", "eventually", "linearizable", "sequential"];

const removalsOf = ({ program }: Source, kept: string): string[] =>
  program.declarations.flatMap(({ kind, name }) =>
    PROPERTIES.includes(kind) && name.text !== kept ? [`remove ${kind} ${name.text}`] : [],
  );

export class Acceptance {
  private readonly workers: Workers;
  private readonly source: Source;
  private readonly instance: Instance;
  private readonly failure: Failure;
  private readonly behaviours: Behaviours;
  private readonly options: Options;
  private readonly before = new Map<string, Promise<boolean | null>>();

  constructor(
    workers: Workers,
    source: Source,
    instance: Instance,
    failure: Failure,
    behaviours: Behaviours,
    options: Options,
  ) {
    this.workers = workers;
    this.source = source;
    this.instance = instance;
    this.failure = failure;
    this.behaviours = behaviours;
    this.options = options;
  }

  /** A search would stop at the first violation, so this one is made without the properties. `null` if it is not settled. */
  private async canHappen(edits: readonly Edit[], goal: Goal): Promise<boolean | null> {
    const { source } = this;
    const name = "reachable" in goal ? goal.reachable : freshName(source, "hasFired");
    const more = removalsOf(source, name);
    const changes: Change[] = [];
    if ("rule" in goal) {
      const rule = sitesOf(source).rules.find(
        ({ declaration }) => source.actionName(declaration) === goal.rule,
      )?.declaration;
      if (!rule) return null;
      changes.push({ declaration: rule, replacements: [inserting(openingOf(rule).brace, ` ${name} := true;`)] });
      more.push(`ghost var ${name}: bool = false`, `reachable ${name}: ${name}`);
    }
    const instance = variantInstance(
      source,
      variantOf(source, [...changes, ...edits], undefined, more),
      this.instance.parameters,
    );
    const { cores, signal } = this.options;
    return instance ? ((await settleReachable(this.workers, { instance, cores }, { signal }))[name] ?? null) : null;
  }

  /** Whether it is certain that the `when` of a progress property never held before the edits either. */
  private async wasVacuous(name: string): Promise<boolean> {
    const { source, options } = this;
    const property = source.program.declarations.find((each) => "goal" in each && each.name.text === name);
    if (!property || !("goal" in property)) return false;
    const harmless = rewritten(property.place, [replacing(outerOf(property.goal), "true")]);
    const variant = variantOf(source, [], undefined, [...removalsOf(source, name), harmless]);
    const instance = variantInstance(source, variant, this.instance.parameters);
    return (
      (instance && (await glance(this.workers, instance, { signal: options.signal })))?.progress?.[name] === "vacuous"
    );
  }

  /** Whether it is certain that it could not happen before the edits either. */
  private async neverHappened(goal: Goal): Promise<boolean> {
    const key = JSON.stringify(goal);
    if (!this.before.has(key)) this.before.set(key, this.canHappen([], goal));
    return (await this.before.get(key)) === false;
  }

  /** The rules that were shown to fire, or why the edits are no repair. `outcome` says that the edited instance is safe. */
  async examine(edits: readonly Edit[], edited: Instance, outcome: Outcome): Promise<string[] | string> {
    const { instance, failure } = this;
    for (const { name } of instance.protocol.reachables) {
      const isMet = outcome.reachable?.[name] ?? (await this.canHappen(edits, { reachable: name }));
      if (!isMet && !(await this.neverHappened({ reachable: name })))
        return `${name} ${isMet === null ? "may not be" : "is not"} reachable any more`;
    }
    for (const { name } of instance.protocol.progress)
      if (outcome.progress?.[name] === "vacuous" && !(await this.wasVacuous(name)))
        return `the "when" of ${name} never holds any more`;
    const paths = this.behaviours.smallest;

    const rules = ruleActions(instance.protocol).map(({ name }) => name);
    const seen = new Set(paths.flatMap(({ features }) => [...features]));
    const missing = new Set(missingFeatures(edited, [...seen, ...rules.map(firing)], [...paths, failure]));
    const fired: string[] = [];
    for (const rule of rules) {
      const isSeen = !missing.delete(firing(rule));
      const fires = isSeen || (outcome.neverFired?.includes(rule) ? false : await this.canHappen(edits, { rule }));
      if (fires) fired.push(rule);
      else if (seen.has(firing(rule)) || !(await this.neverHappened({ rule })))
        return `${rule} ${fires === null ? "may never fire" : "never fires"} any more`;
    }
    const [lost] = missing;
    return lost === undefined ? fired : `no execution was found any more in which ${lost}`;
  }
}
