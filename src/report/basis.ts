/** What a verdict rests on, in words. */
import { printable } from "../model/errors.js";
import { CLAUSE_WORDING } from "../model/faults.js";
import { type AnyResult, type Basis, type Bound, showDivergence } from "../model/result.js";
import { listed } from "../model/wording.js";

/** A proof for all sizes holds for whatever value a bound's formula takes. */
function amount({ limit, written }: Partial<Bound>, forAllSizes: boolean): string {
  return forAllSizes && written !== String(limit) ? `"${written}"` : String(limit);
}

const fault = (each: Basis["faults"][number], forAllSizes: boolean): string =>
  CLAUSE_WORDING[each.kind](each.subject, each.limit === undefined ? undefined : amount(each, forAllSizes));

export function basisLines(
  { faults, capacities, drifts = [], readsEverythingSent: readers }: Basis,
  forAllSizes: boolean,
  hasProgress = false,
): string[] {
  // An invariant holds however many processes stop, but progress only with the crashes that are declared.
  const given = hasProgress || faults.some(({ kind }) => kind === "crashes") ? ["delay"] : ["delay", "crashes"];
  const declared = faults.map((each) => fault(each, forAllSizes));
  const rooms = capacities.map(
    (each) => `${each.message} ${amount(each, forAllSizes)}${each.perLink ? " per link" : ""}`,
  );
  const clocks = drifts.map((each) => `${amount(each, forAllSizes)} percent in ${each.role}`);
  const quorums =
    readers.length > 0
      ? `${listed(readers)} ${readers.length > 1 ? "read" : "reads"} a quorum as everything sent so far`
      : "no rule relies on hearing more than its quorum";
  return [
    `rests on: ${declared.length > 0 ? `faults limited to ${listed([...given, ...declared])}` : `no faults but ${listed(given)}`}`,
    `${rooms.length > 0 ? `capacities ${rooms.join(", ")}` : "no channel has a capacity"}; ${quorums}`,
    ...(clocks.length > 0 ? [`clocks off by at most ${listed(clocks)}`] : []),
  ];
}

/** What logs or random runs did not get to, and so say nothing about. */
export function coverageLines(result: AnyResult): string[] {
  if (result.engine === "conform" && result.verdict === "diverges")
    return (result.stuck ?? []).map((each) =>
      printable(`also stuck: ${showDivergence(each).split("; the nearest is ")[0]}`),
    );
  if (result.engine === "conform" && result.unexercised.length > 0)
    return [`never exercised: ${result.unexercised.join(", ")}`];
  // One run that was asked for is not meant to cover anything.
  if (result.engine === "drive" && !result.schedule && result.events > 0)
    return result.unreached.map((name) => `never taken: ${name}`);
  return result.engine === "simulate" && result.verdict !== "unsafe"
    ? result.unreached.map((name) => `never reached: ${name}`)
    : [];
}
