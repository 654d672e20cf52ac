/** The smaller and the larger sizes of an instance. */
import { scaleParameters } from "../analysis/scales.js";
import { impossibleQuorums, parametersIn, quorumTests } from "../analysis/thresholds.js";
import { sum, uniqueBy } from "../model/collections.js";
import { variablesOf } from "../model/expressions.js";
import { type Instance, type Parameters, showParameters, tryInstance } from "../model/instance.js";
import { nestedTypes } from "../model/types.js";

/** A value for each parameter that may be lowered. */
export type Size = Record<string, number>;

/** With one member, or one round, nothing can disagree. */
export const FIRST_SIZE = 2;
/** The fewest members of which a majority leaves one out. */
const FEW_MEMBERS = 3;
/** Of the effort: for the defaults, for the defaults if a lopsided size includes them, and for the largest sizes. */
const [USUAL_SHARE, COVERED_SHARE, LARGE_SHARE] = [2, 0.4, 0.4];

/** Every parameter but those, such as a majority, that are at a default which follows the others. */
function settingsOf({ protocol, parameters }: Instance): Parameters {
  const follows = (name: string): boolean => {
    const others = Object.fromEntries(Object.entries(parameters).filter(([other]) => other !== name));
    return tryInstance(protocol, others)?.parameters[name] === parameters[name];
  };
  return Object.fromEntries(
    protocol.parameters.flatMap(({ name, defaultValue }) =>
      parametersIn(defaultValue).length > 0 && follows(name) ? [] : [[name, parameters[name]]],
    ),
  );
}

export class Sizes {
  /** The instance that was asked about. */
  readonly instance: Instance;
  /** The parameters that may be lowered. */
  readonly scales: readonly string[];
  private readonly settings: Parameters;

  /** See `scaleParameters` for `withLimits`. */
  constructor(instance: Instance, withLimits = false) {
    this.instance = instance;
    this.settings = settingsOf(instance);
    this.scales = scaleParameters(instance.protocol, withLimits).filter((name) => name in this.settings);
  }

  /** A value for each scale, none above the instance's own. */
  capped(size: (name: string) => number): Size {
    const { numbers } = this.instance;
    return Object.fromEntries(this.scales.map((name) => [name, Math.min(numbers[name], size(name))]));
  }

  /** How many steps of one scale by one lead from these sizes to the instance. */
  distance(sizes: Size): number {
    const { numbers } = this.instance;
    return sum(this.scales.map((name) => numbers[name] - sizes[name]));
  }

  /** The instance at these sizes, if the protocol allows it and its quorums can form. */
  at(sizes: Size): Instance | undefined {
    if (this.distance(sizes) === 0) return this.instance;
    const smaller = tryInstance(this.instance.protocol, { ...this.settings, ...sizes });
    return smaller && impossibleQuorums(smaller).length === 0 ? smaller : undefined;
  }

  private sizeOf({ numbers }: Instance): Size {
    return Object.fromEntries(this.scales.map((name) => [name, numbers[name]]));
  }

  /** The sizes that have one more of one scale than one of these. */
  above(instances: readonly Instance[]): Instance[] {
    const larger = instances.flatMap((each) => this.scales.flatMap((name) => this.shifted(each, name, 1) ?? []));
    return uniqueBy(larger, ({ parameters }) => showParameters(parameters));
  }

  /** Those just above the instance. A majority of four leaves out no more members than one of three, so there five comes too. */
  nextUp(): Instance[] {
    const { instance } = this;
    const tests = quorumTests(instance.protocol);
    const leftOut = (each: Instance): number =>
      sum(tests.map(({ sort, threshold }) => each.size(sort) - each.constant(threshold)));
    const members = parametersIn(
      instance.protocol.roles.flatMap(({ sort }) => (sort && !sort.ordered ? [sort.size] : [])),
    );
    const further = this.scales.flatMap((name) => {
      const next = members.includes(name) ? this.shifted(instance, name, 1) : undefined;
      return next && leftOut(next) === leftOut(instance) ? (this.shifted(instance, name, 2) ?? []) : [];
    });
    return [...this.above([instance]), ...further];
  }

  shifted(from: Instance, scale: string, by: number): Instance | undefined {
    return this.at({ ...this.sizeOf(from), [scale]: from.numbers[scale] + by });
  }

  /** The size that has as much of each scale as any of these. */
  joined(instances: readonly Instance[]): Instance | undefined {
    const most = (name: string): number =>
      Math.max(...[this.instance, ...instances].map(({ numbers }) => numbers[name]));
    return this.at(Object.fromEntries(this.scales.map((name) => [name, most(name)])));
  }

  /** Whether no scale is larger in the first than in the second. */
  isWithin(inner: Size, outer: Size): boolean {
    return this.scales.every((name) => inner[name] <= outer[name]);
  }

  /**
   * Where a guided search does best: at the author's defaults; with many members or many rounds, and little else; with
   * few members; and at the instance itself. A bug seldom needs much of everything, and what it does not need hides it.
   * Each comes with its share of the effort.
   */
  promising(): Map<Instance, number> {
    const { protocol, numbers } = this.instance;
    const others = Object.entries(this.settings).filter(([name]) => !this.scales.includes(name));
    const defaults = tryInstance(protocol, Object.fromEntries(others))?.numbers ?? numbers;
    const members = parametersIn(protocol.sorts.flatMap(({ size, ordered }) => (ordered ? [] : [size])));
    const lengths = parametersIn(
      variablesOf(protocol).flatMap(({ type }) =>
        nestedTypes(type).flatMap((each) =>
          each.kind === "list" && each.bound.kind === "parameter" ? each.bound : [],
        ),
      ),
    );
    const small = (name: string): number => (members.includes(name) ? FEW_MEMBERS : FIRST_SIZE);
    const usual = this.capped((name) => Math.max(defaults[name], FIRST_SIZE));
    const lopsided = this.scales
      .filter((large) => numbers[large] > small(large) && !lengths.includes(large))
      .map((large) => this.capped((name) => (name === large ? Infinity : small(name))));
    const large = [
      this.capped((name) => (members.includes(name) ? FEW_MEMBERS : Infinity)),
      this.capped(() => Infinity),
    ];
    const isCovered = lopsided.some((sizes) => this.isWithin(usual, sizes) && !this.isWithin(sizes, usual));
    const shares = new Map<string, [Size, number]>();
    for (const [all, share] of [
      [[usual], isCovered ? COVERED_SHARE : USUAL_SHARE],
      [lopsided, 1],
      [large, LARGE_SHARE],
    ] as const)
      for (const sizes of all)
        if (!shares.has(showParameters(sizes))) shares.set(showParameters(sizes), [sizes, share]);
    return new Map(
      [...shares.values()].flatMap(([sizes, share]) => {
        const instance = this.at(sizes);
        return instance ? [[instance, share] as const] : [];
      }),
    );
  }
}
