/** Decides many instances of one protocol, sharing the workers and one all-sizes proof. */

import { setImmediate, setTimeout } from "node:timers/promises";
import { memoize, uniqueBy } from "../../model/collections.js";
import { type Instance, showParameters } from "../../model/instance.js";
import type { Protocol } from "../../model/protocol.js";
import { type Outcome, type Proof, proofScope } from "../../model/result.js";
import { candidateFacts } from "../../symbolic/all-sizes/facts.js";
import { switchConditions } from "../../symbolic/all-sizes/switches.js";
import { deadline, stopReason, type Workers } from "../control.js";
import { audited } from "../jobs.js";
import { usableCores } from "../machine.js";
import { lineupFor, race } from "../portfolio.js";
import { jobFor, resultOf, untried } from "../results.js";
import { crashParameter, DecisionFinder, verifiedCrashes } from "./crashes.js";
import { fingerprintsOf } from "./fingerprint.js";
import { isDoubtful, recordsFor, type SweepRecord } from "./journal.js";

/** A proof that fails can take minutes to say so. After this long, it goes on only while instances are left. */
const PROOF_PATIENCE_MILLISECONDS = 12_000;

export interface SweepOptions {
  /** Earlier results. Only conclusive ones for this very protocol are reused, and doubtful ones only with `onlyKnown`. */
  known?: SweepRecord[];
  /** Report what is known, and decide nothing more. */
  onlyKnown?: boolean;
  /** Find out whether each safe instance can decide. */
  findsDecisions?: boolean;
  /** The parameters that the user set. Any other allowance of crashes is raised for as long as progress holds. */
  given?: string[];
  jobs?: number;
  instanceSeconds?: number;
  /** Audit each safe verdict in full. An earlier one that was not is then decided again. */
  fullAudit?: boolean;
  signal?: AbortSignal;
  /** Called once for each instance that gets a record. */
  onRecord?: (record: SweepRecord, isNew: boolean) => void;
}

export interface Sweep {
  /** One for each instance, in order. */
  records: SweepRecord[];
  /** The all-sizes proof, if there is one. */
  proof?: Proof;
}

/** Whether the conditions of an all-sizes proof hold for an instance. */
export function meetsConditions(instance: Instance, conditions: string[]): boolean {
  const facts = factsOf(instance.protocol);
  return conditions.every((text) => {
    if (switchConditions(instance).includes(text)) return true;
    const meant = facts.filter((fact) => fact.text === text);
    return meant.length > 0 && meant.every((fact) => instance.constant(fact.condition));
  });
}

export const DOUBT =
  "release 0.1.0 gave this verdict, which may be wrong; resume the sweep with --out to decide it again";

const factsOf = memoize((protocol: Protocol) => candidateFacts(protocol, protocol.lemmas));

export async function sweep(workers: Workers, instances: Instance[], options: SweepOptions = {}): Promise<Sweep> {
  if (instances.length === 0) return { records: [] };
  const { jobs = usableCores(), fullAudit, onRecord } = options;
  const { signal, stop } = deadline(options.signal);
  const fingerprints = fingerprintsOf(instances[0].protocol);
  const known = recordsFor(instances[0].protocol, options.known ?? []).filter(({ verdict }) => verdict !== "unknown");
  const lacksAudit = ({ verdict, audit }: SweepRecord): boolean =>
    verdict === "safe" && Boolean(fullAudit) && !audit?.full;
  const usable = known.filter((record) => !isDoubtful(record) && !lacksAudit(record));
  const flagged = options.onlyKnown
    ? known.filter(isDoubtful).map((record) => ({ ...record, warnings: [...record.warnings, DOUBT] }))
    : [];
  const records = new Map([...flagged, ...usable].map((record) => [showParameters(record.parameters), record]));
  const keyOf = memoize((instance: Instance): string => showParameters(instance.parameters));
  const recordOf = (instance: Instance, outcome: Outcome, started: number): SweepRecord => ({
    ...resultOf(instance, outcome, started),
    ...fingerprints,
  });
  const distinct = uniqueBy(instances, keyOf);
  const reused = distinct.flatMap((instance) => records.get(keyOf(instance)) ?? []);
  for (const record of reused) onRecord?.(record, false);
  const waiting = options.onlyKnown ? [] : distinct.filter((instance) => !records.has(keyOf(instance))).reverse();

  const hasProgress = instances[0].protocol.progress.length > 0;
  const mayRaise = options.given?.includes(crashParameter(instances[0].protocol) ?? "") === false;
  const hasProof = ({ engine, verdict }: SweepRecord): boolean => engine === "all-sizes" && verdict === "safe";
  let { proof, audit }: Pick<Outcome, "proof" | "audit"> = usable.find((each) => hasProof(each) && each.audit) ?? {};
  // A proof that no audit has seen may be wrong. It is shown with the results that it gave, but decides no others.
  if (waiting.length === 0) proof ??= reused.find((each) => hasProof(each) && !isDoubtful(each))?.proof;
  const byProof = (instance: Instance): Outcome | undefined => {
    if (!proof?.conditions || !meetsConditions(instance, proof.conditions)) return undefined;
    return {
      verdict: "safe",
      engine: "all-sizes",
      explanation: `safe for all sizes${proofScope(proof)}`,
      proof,
      audit,
    };
  };
  const running = new Map<Instance, () => void>();
  const proveForAll = async (): Promise<void> => {
    const task = audited({ kind: "prove", allSizes: true, quick: true, anyQuorums: true }, fullAudit);
    // A proof is about one setting of the switches, so the first setting that has one gets it.
    for (const first of uniqueBy(instances, ({ switches }) => showParameters(switches))) {
      if (proof || hasProgress || signal.aborted) return;
      const { outcome } = await workers.run(jobFor(first, task), { signal });
      if (outcome.proof?.conditions) ({ proof, audit } = outcome);
      for (const [instance, cancel] of running) if (byProof(instance)) cancel();
    }
  };

  const decide = async (instance: Instance): Promise<Outcome> => {
    const limit = deadline(signal, options.instanceSeconds);
    running.set(instance, limit.stop);
    const lineup = lineupFor(instance, 1, proof !== undefined);
    const { outcome } = await race(
      workers,
      instance,
      lineup,
      { signal: limit.signal },
      { cores: 1, fullAudit },
    ).finally(limit.stop);
    running.delete(instance);
    return (outcome.verdict === "unknown" && byProof(instance)) || outcome;
  };
  const decisions = new DecisionFinder(workers, { signal });
  const lane = async (): Promise<void> => {
    for (let instance = waiting.pop(); instance && !signal.aborted; instance = waiting.pop()) {
      // Instances that the proof covers wait for nothing, and would keep the signal from being heard.
      await setImmediate();
      const started = performance.now();
      const outcome = byProof(instance) ?? (await decide(instance));
      const found =
        options.findsDecisions && outcome.verdict === "safe" ? await decisions.examine(instance, outcome) : {};
      const crashes = await verifiedCrashes(instance, outcome, mayRaise, decide);
      if (signal.aborted && crashes !== undefined) return;
      if (signal.aborted && (outcome.verdict === "unknown" || ("decides" in found && !found.decides))) return;
      const record = {
        ...recordOf(instance, { ...outcome, ...found }, started),
        ...(crashes !== undefined && { verifiedCrashes: crashes }),
      };
      records.set(keyOf(instance), record);
      onRecord?.(record, true);
    }
  };
  const proving = proveForAll();
  const patience = Promise.race([proving, setTimeout(PROOF_PATIENCE_MILLISECONDS, undefined, { ref: false })]);
  await Promise.all([patience.then(lane), ...Array.from({ length: jobs - 1 }, lane)]).finally(stop);
  await proving;

  const missing = options.onlyKnown
    ? "no result for this instance is in the files"
    : `${stopReason(options.signal)} before this instance was decided`;
  return {
    records: instances.map(
      (instance) => records.get(keyOf(instance)) ?? Object.assign(untried(instance, missing), fingerprints),
    ),
    proof,
  };
}
