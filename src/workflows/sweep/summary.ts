/** What a sweep's results say as a whole: the smallest safe quorums, and a condition that separates safe from unsafe. */

import { impossibleQuorums, parametersIn, quorumParameters } from "../../analysis/thresholds.js";
import { groupBy } from "../../model/collections.js";
import type { Instance, Parameters } from "../../model/instance.js";
import { showParameters } from "../../model/instance.js";
import { proofScope } from "../../model/result.js";
import { hasTimers, timersOf } from "../../model/timers.js";
import { crashParameter, spareMembers } from "./crashes.js";
import type { SweepRecord } from "./journal.js";
import { meetsConditions, type Sweep } from "./run.js";

export interface SmallestQuorum {
  size: Parameters;
  /** Empty if no swept quorum is safe at this size. */
  quorums: Parameters;
  /** How many members can crash while every quorum can still form. */
  crashes?: number;
}

export interface Summary {
  protocol: string;
  /** The swept parameters, with the quorums last. */
  axes: string[];
  records: SweepRecord[];
  crashes: (number | undefined)[];
  smallest: SmallestQuorum[];
  /** For each setting of the swept parameters but the allowance, the most crashes with which progress held. */
  verified: { setting: Parameters; crashes: number }[];
  /** Holds for exactly the safe instances of the grid. */
  condition?: { text: string; proved: boolean };
  /** What the all-sizes proof needs besides `condition`, if there is one, as the end of a sentence. */
  scope?: string;
}

const pick = (parameters: Parameters, names: string[]): Parameters =>
  Object.fromEntries(names.map((name) => [name, parameters[name]]));

/** An older record may not say, and still have met its `reachable` properties. */
function decides({ decides: seen, reachable = {} }: SweepRecord): boolean {
  const found = Object.values(reachable);
  return seen ?? (found.length > 0 && found.every(Boolean));
}

const isVacuous = ({ reachable = {} }: SweepRecord): boolean => Object.values(reachable).includes(false);

export function summarize(instances: Instance[], names: string[], { records, proof }: Sweep): Summary {
  const { protocol } = instances[0];
  const provedWhere = proof?.conditions;
  const quorums = quorumParameters(protocol);
  const sizes = names.filter((name) => !quorums.includes(name));
  const axes = [...sizes, ...names.filter((name) => quorums.includes(name))];
  const crashes = instances.map(
    (instance, at) =>
      records[at].verifiedCrashes ??
      (!records[at].progress && records[at].verdict === "safe" && decides(records[at])
        ? spareMembers(instance)
        : undefined),
  );

  const groups = groupBy(records.keys(), (at) => JSON.stringify(pick(records[at].parameters, sizes)));
  // A sweep of switches, or of a protocol with timers, that varies no quorum asks where safety ends.
  const isOfSizes = !hasTimers(protocol) && !names.some((name) => name in instances[0].switches);
  const isAboutQuorums = quorums.length > 0 && (sizes.length < names.length || isOfSizes);
  const smallest = (isAboutQuorums ? [...groups.values()] : []).flatMap((members): SmallestQuorum[] => {
    const size = pick(records[members[0]].parameters, sizes);
    const total = (at: number): number => quorums.reduce((sum, name) => sum + instances[at].numbers[name], 0);
    const safe = members.filter(
      (at) =>
        records[at].verdict === "safe" && !isVacuous(records[at]) && impossibleQuorums(instances[at]).length === 0,
    );
    const least: number[] = [];
    for (const at of safe.sort((a, b) => total(a) - total(b))) {
      if (
        !least.some((other) => quorums.every((name) => instances[other].numbers[name] <= instances[at].numbers[name]))
      )
        least.push(at);
    }
    if (least.length === 0) return [{ size, quorums: {} }];
    return least.map((at) => ({ size, quorums: pick(records[at].parameters, quorums), crashes: crashes[at] }));
  });

  const others = axes.filter((name) => name !== crashParameter(protocol));
  const settings = groupBy(
    records.filter((each) => each.verifiedCrashes !== undefined),
    ({ parameters }) => showParameters(pick(parameters, others)),
  );
  const verified = [...settings.values()].map((alike) => ({
    setting: pick(alike[0].parameters, others),
    crashes: Math.max(...alike.map((each) => each.verifiedCrashes ?? 0)),
  }));
  const decided = records.filter(({ verdict }) => verdict !== "unknown");
  // A drift multiplies a duration, so no sum of the two is right beyond the grid.
  const drifts = parametersIn(timersOf(protocol).flatMap(({ timer }) => timer?.drift ?? []));
  const numbers = names.filter(
    (name) => new Set(instances.map((each) => each.numbers[name])).size > 1 && !(name in instances[0].switches),
  );
  const isProduct = numbers.length > 1 && numbers.some((name) => drifts.includes(name));
  const fitted = isProduct ? undefined : fitCondition(decided, names);
  const proofFits =
    provedWhere?.length &&
    records.every(
      ({ verdict }, at) =>
        verdict === "unknown" || (verdict === "safe") === meetsConditions(instances[at], provedWhere),
    );
  const proved = fitted !== undefined && Boolean(proofFits);
  const condition =
    fitted === undefined ? undefined : { text: proved && provedWhere ? provedWhere.join(" and ") : fitted, proved };
  return {
    protocol: protocol.name,
    axes,
    records,
    crashes,
    smallest,
    verified,
    condition,
    scope: proof && proofScope(proved ? { ...proof, conditions: [] } : proof),
  };
}

const LARGEST_COEFFICIENT = 3;
const MOST_TERMS = 5;

/** A simple condition that holds for exactly the safe results, if both verdicts occur. */
export function fitCondition(
  results: Pick<SweepRecord, "parameters" | "verdict">[],
  swept: string[],
): string | undefined {
  const varying = swept.filter((name) =>
    results.some(({ parameters }) => parameters[name] !== results[0].parameters[name]),
  );
  const names = varying.filter((name) => typeof results[0].parameters[name] === "number");
  const switches = varying.filter((name) => !names.includes(name));
  const whatever = fitInequality(results, names);
  if (whatever !== undefined || switches.length === 0) return whatever;
  const safe = results.filter(({ verdict }) => verdict === "safe");
  if (safe.length === 0 || safe.length === results.length) return undefined;
  // Or else every safe result has some switches at one value, and there the numbers settle the rest.
  const [{ parameters: setting }] = safe;
  const needed = switches.filter((name) => safe.every(({ parameters }) => parameters[name] === setting[name]));
  const there = results.filter(({ parameters }) => needed.every((name) => parameters[name] === setting[name]));
  const rest = there.length === safe.length ? [] : [fitInequality(there, names)];
  if (rest.includes(undefined)) return undefined;
  const test = (name: string): string =>
    typeof setting[name] === "string" ? `${name} == ${setting[name]}` : setting[name] ? name : `not ${name}`;
  return [...needed.map(test), ...rest].join(" and ");
}

/** The simplest `a·x + b·y > c·z + d` over the named numbers. */
function fitInequality(results: Pick<SweepRecord, "parameters" | "verdict">[], names: string[]): string | undefined {
  const [safe, unsafe] = ["safe", "unsafe"].map((wanted) =>
    results
      .filter(({ verdict }) => verdict === wanted)
      .map(({ parameters }) => names.map((name) => Number(parameters[name]))),
  );
  if (safe.length === 0 || unsafe.length === 0 || names.length > MOST_TERMS) return undefined;
  const options = Array.from({ length: 2 * LARGEST_COEFFICIENT + 1 }, (_, at) => at - LARGEST_COEFFICIENT);
  const candidates = names.reduce<number[][]>(
    (partial) => partial.flatMap((prefix) => options.map((each) => [...prefix, each])),
    [[]],
  );
  let best: { weights: number[]; offset: number; cost: number } | undefined;
  for (const weights of candidates) {
    const score = (point: number[]): number => point.reduce((sum, value, at) => sum + value * weights[at], 0);
    const ceiling = unsafe.reduce((most, point) => Math.max(most, score(point)), -Infinity);
    if (!safe.every((point) => score(point) > ceiling)) continue;
    const floor = safe.reduce((least, point) => Math.min(least, score(point)), Infinity);
    const offset = Math.min(Math.max(0, ceiling), floor - 1);
    const cost = weights.reduce((sum, weight) => sum + Math.abs(weight), Math.min(Math.abs(offset), 1.5));
    if (!best || cost < best.cost) best = { weights, offset, cost };
  }
  if (!best) return undefined;
  const { weights, offset } = best;
  const side = (sign: number): string => {
    const terms = names.flatMap((name, at) =>
      sign * weights[at] > 0 ? [`${Math.abs(weights[at]) > 1 ? `${Math.abs(weights[at])}·` : ""}${name}`] : [],
    );
    return [...terms, ...(sign * offset < 0 ? [Math.abs(offset)] : [])].join(" + ") || "0";
  };
  return `${side(1)} > ${side(-1)}`;
}
