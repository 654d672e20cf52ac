/** How many crashes a safe instance tolerates. One that can never decide tolerates none, however small its quorums. */

import { sendsThatNeverFit } from "../../analysis/lints/bounds.js";
import {
  impossibleQuorums,
  quorumParameters,
  quorumTests,
  sizeParameters,
  withDecisionGoals,
} from "../../analysis/thresholds.js";
import { protocolExpressions, subexpressions } from "../../model/expressions.js";
import { type Instance, showParameters, tryInstance } from "../../model/instance.js";
import type { Expr, Protocol } from "../../model/protocol.js";
import type { Outcome } from "../../model/result.js";
import type { Control, Workers } from "../control.js";
import { isLarge } from "../portfolio.js";
import { type Reachable, settleReachable, standInFor } from "../reachability.js";

/** The members that can be missing while every quorum can still form. */
export function spareMembers(instance: Instance): number | undefined {
  const { protocol, numbers } = instance;
  if (impossibleQuorums(instance).length > 0) return undefined;
  const spare = quorumTests(protocol).map(({ sort, threshold }) => instance.size(sort) - instance.constant(threshold));
  if (spare.length > 0) return Math.min(...spare);
  // A protocol that keeps its own counters: their thresholds apply to the one role that signs its messages.
  const senders = new Set(
    protocol.tables.flatMap((table) => (table.kind === "message" && table.from?.sort ? [table.from.sort] : [])),
  );
  const isWeighted = subexpressions(protocolExpressions(protocol)).some(
    ({ kind }) => kind === "sum" || kind === "index",
  );
  const thresholds = quorumParameters(protocol).map((name) => numbers[name]);
  const left =
    senders.size === 1 && !isWeighted && thresholds.length > 0
      ? instance.size([...senders][0]) - Math.max(...thresholds)
      : -1;
  return left >= 0 ? left : undefined;
}

/** Whether the instance differs from the defaults in its sizes and quorums alone. */
function isPlain(instance: Instance): boolean {
  const { protocol, parameters } = instance;
  const free = [...sizeParameters(protocol), ...quorumParameters(protocol)];
  const plain = tryInstance(protocol, Object.fromEntries(free.map((name) => [name, parameters[name]])));
  return plain !== undefined && showParameters(plain.parameters) === showParameters(parameters);
}

const allMet = (reachable: Reachable): boolean => Object.values(reachable).every(Boolean);

export class DecisionFinder {
  private readonly workers: Workers;
  private readonly control: Control;
  private readonly standIns = new Map<string, Promise<Reachable>>();

  constructor(workers: Workers, control: Control) {
    this.workers = workers;
    this.control = control;
  }

  private settle(instance: Instance, known: Outcome[]): Promise<Reachable> {
    const goals = withDecisionGoals(instance.protocol).reachables;
    return settleReachable(this.workers, { instance, known, goals, cores: 1 }, this.control);
  }

  /** `decides` says that the instance, or a small one in place of one too large to search, was seen to decide. */
  async examine(instance: Instance, outcome: Outcome): Promise<{ decides: boolean; reachable?: Reachable }> {
    if (spareMembers(instance) === undefined || sendsThatNeverFit(instance).length > 0) return { decides: false };
    if (!isLarge(instance)) {
      const reachable = await this.settle(instance, [outcome]);
      return { decides: allMet(reachable), ...(instance.protocol.reachables.length > 0 && { reachable }) };
    }
    const standIn =
      isPlain(instance) && !Object.values(outcome.reachable ?? {}).includes(false) && standInFor(instance);
    if (!standIn)
      return {
        decides:
          outcome.reachable !== undefined && instance.protocol.reachables.length > 0 && allMet(outcome.reachable),
      };
    const key = showParameters(standIn.parameters);
    const found = this.standIns.get(key) ?? this.settle(standIn, []);
    this.standIns.set(key, found);
    return { decides: allMet(await found) };
  }
}

/** The parameter that is the allowance of every `crashes` clause, if one is. */
export function crashParameter({ actions, progress }: Protocol): string | undefined {
  const names = new Set(
    actions.flatMap(({ fault, allowance }) =>
      fault === "crash" ? [allowance?.kind === "parameter" ? allowance.name : undefined] : [],
    ),
  );
  return progress.length > 0 && names.size === 1 ? [...names][0] : undefined;
}

/**
 * For a safe outcome, the crashes under which the progress properties hold. If `mayRaise`, the allowance goes up for
 * as long as they still do, and the other parameters stay.
 */
export async function verifiedCrashes(
  instance: Instance,
  outcome: Outcome,
  mayRaise: boolean,
  decide: (other: Instance) => Promise<Outcome>,
): Promise<number | undefined> {
  const { protocol, parameters } = instance;
  const isVerified = ({ verdict, progress }: Outcome): boolean =>
    verdict === "safe" && Object.values(progress ?? {}).includes("holds");
  const crashes = protocol.actions.filter(({ fault }) => fault === "crash");
  if (crashes.length === 0 || !isVerified(outcome)) return undefined;
  const members = Math.max(...crashes.map(({ role }) => (role?.sort ? instance.size(role.sort) : 1)));
  let verified = Math.min(members, ...crashes.map(({ allowance }) => instance.constant(allowance as Expr)));
  const name = crashParameter(protocol);
  for (; name && mayRaise && verified < members; verified++) {
    const harsher = tryInstance(protocol, { ...parameters, [name]: verified + 1 });
    if (!harsher || !isVerified(await decide(harsher))) break;
  }
  return verified;
}
