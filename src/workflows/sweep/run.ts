/** Decides many instances of one protocol, sharing the workers and one all-sizes proof. */
import { availableParallelism } from "node:os";
import { memoize } from "../../model/expressions.js";
import { type Instance, showParameters } from "../../model/instance.js";
import type { Protocol } from "../../model/protocol.js";
import { type Outcome, unknown } from "../../model/result.js";
import { candidateFacts } from "../../symbolic/all-sizes/facts.js";
import { deadline, stopReason, type WorkerPool } from "../pool.js";
import { race, tasksFor } from "../portfolio.js";
import { jobFor, resultOf } from "../results.js";
import { fingerprintOf, type SweepRecord } from "./journal.js";

export interface SweepOptions {
  /** Earlier results. Only conclusive ones for this very protocol are reused. */
  known?: SweepRecord[];
  /** Report what is known, and decide nothing more. */
  onlyKnown?: boolean;
  jobs?: number;
  instanceSeconds?: number;
  signal?: AbortSignal;
  /** Called once for each instance that gets a record. */
  onRecord?: (record: SweepRecord, isNew: boolean) => void;
}

export interface Sweep {
  /** One for each instance, in order. */
  records: SweepRecord[];
  /** The conditions of the all-sizes proof, if there is one. */
  provedWhere?: string[];
}

/** Whether the conditions of an all-sizes proof hold for an instance. */
export function meetsConditions(instance: Instance, conditions: string[]): boolean {
  const facts = factsOf(instance.protocol);
  return conditions.every((text) => facts.some((fact) => fact.text === text && instance.constant(fact.condition)));
}

const factsOf = memoize((protocol: Protocol) => candidateFacts(protocol, protocol.lemmas));

export async function sweep(pool: WorkerPool, instances: Instance[], options: SweepOptions = {}): Promise<Sweep> {
  if (instances.length === 0) return { records: [] };
  const { jobs = availableParallelism(), onRecord } = options;
  const { signal, stop } = deadline(options.signal);
  const fingerprint = fingerprintOf(instances[0].protocol);
  const usable = (options.known ?? []).filter(
    (record) => record.fingerprint === fingerprint && record.verdict !== "unknown",
  );
  const records = new Map(usable.map((record) => [showParameters(record.parameters), record]));
  const keyOf = (instance: Instance): string => showParameters(instance.parameters);
  const recordOf = (instance: Instance, outcome: Outcome, started: number): SweepRecord => ({
    ...resultOf(instance, outcome, started),
    fingerprint,
  });
  const distinct = [...new Map(instances.map((instance) => [keyOf(instance), instance])).values()];
  for (const record of distinct.flatMap((instance) => records.get(keyOf(instance)) ?? [])) onRecord?.(record, false);
  const waiting = options.onlyKnown ? [] : distinct.filter((instance) => !records.has(keyOf(instance))).reverse();

  let provedWhere = usable.find(({ engine, verdict }) => engine === "all-sizes" && verdict === "safe")?.proof
    ?.conditions;
  const byProof = (instance: Instance): Outcome | undefined => {
    if (!provedWhere || !meetsConditions(instance, provedWhere)) return undefined;
    const explanation = `safe for all sizes${provedWhere.length > 0 ? ` where ${provedWhere.join(" and ")}` : ""}`;
    return { verdict: "safe", engine: "all-sizes", explanation, proof };
  };
  let proof = usable.find(({ engine }) => engine === "all-sizes")?.proof;
  const running = new Map<Instance, () => void>();
  const proveForAll = async (): Promise<void> => {
    if (provedWhere) return;
    const job = jobFor(instances[0], { kind: "prove", allSizes: true, quick: true, anyQuorums: true });
    ({ proof } = (await pool.run(job, { signal })).outcome);
    provedWhere = proof?.conditions;
    for (const [instance, cancel] of running) if (byProof(instance)) cancel();
  };

  const decide = async (instance: Instance): Promise<Outcome> => {
    const limit = deadline(signal, options.instanceSeconds);
    running.set(instance, limit.stop);
    const tasks = tasksFor(instance, provedWhere !== undefined);
    const { outcome } = await race(pool, instance, tasks, { signal: limit.signal }, { cores: 1 }).finally(limit.stop);
    running.delete(instance);
    return (outcome.verdict === "unknown" && byProof(instance)) || outcome;
  };
  const lane = async (): Promise<void> => {
    for (let instance = waiting.pop(); instance && !signal.aborted; instance = waiting.pop()) {
      const started = performance.now();
      const record = recordOf(instance, byProof(instance) ?? (await decide(instance)), started);
      if (record.verdict === "unknown" && signal.aborted) return;
      records.set(keyOf(instance), record);
      onRecord?.(record, true);
    }
  };
  await Promise.all([proveForAll().then(lane), ...Array.from({ length: jobs - 1 }, lane)]).finally(stop);

  const missing = unknown(
    "check",
    options.onlyKnown
      ? "no result for this instance is in the files"
      : `${stopReason(options.signal)} before this instance was decided`,
  );
  return {
    records: instances.map(
      (instance) => records.get(keyOf(instance)) ?? recordOf(instance, missing, performance.now()),
    ),
    provedWhere,
  };
}
