/** A proof attempt on one instance: induction first, and then what a failure means. */

import type { Instance } from "../../model/instance.js";
import { monitoredProperty } from "../../model/objects/monitor.js";
import type { Property } from "../../model/protocol.js";
import { type Outcome, type Proof, type ReportProgress, unknown } from "../../model/result.js";
import { counterexampleOf } from "../../model/trace.js";
import { plural } from "../../model/wording.js";
import { searchLayers } from "../bmc/bmc.js";
import { audited } from "../proof/audit.js";
import { type Attempt, attemptWithGhosts, type Extension } from "../proof/ghosts.js";
import { attemptWithUnsynced } from "../proof/unsynced.js";
import { assumptionsOf } from "./assumptions.js";
import { inductionCertificates } from "./certificate.js";
import { type Certificate, droppedNote, isProved, namesOf, proofRows, provedLemmas } from "./goals.js";
import { type Induction, induct, inductionCounterexample } from "./induction.js";
import { queueFacts } from "./queue-facts.js";

export interface AttemptOptions {
  /** The largest k to try. */
  k?: number;
  /** Only a proof is of interest: do not work out why there is none. */
  quick?: boolean;
  /** For all sizes: look for the condition on quorums at once, whether or not this instance meets it. */
  anyQuorums?: boolean;
  /** For all sizes: rest only on conditions that these instances meet too. */
  alsoAt?: readonly Instance[] | undefined;
  /** Inference has been tried, so there is no point in suggesting it. */
  afterInference?: boolean;
  /** Receives the obligations of a proof that succeeds. */
  onCertificates?: (certificates: Certificate[]) => void;
}

export interface ProveOptions extends AttemptOptions {
  /** Any of `allLemmas`. */
  lemmas: readonly Property[];
  fullAudit?: boolean | undefined;
}

const DEFAULT_K = 3;
export const suggestInference = ({ afterInference }: AttemptOptions): string =>
  afterInference ? "" : ", or try --infer";

const REFUTATION_BUDGET = { effort: 10_000_000, layers: 6 };

/** Searches briefly for a real execution that breaks one of the properties. */
function refute(instance: Instance, properties: readonly Property[], progress?: ReportProgress): Outcome {
  return searchLayers(instance, { invariants: properties, budget: REFUTATION_BUDGET }, progress);
}

export function prove(instance: Instance, options: ProveOptions, progress?: ReportProgress): Outcome {
  const attempt = (lemmas: readonly Property[], quick = options.quick): Attempt =>
    attemptWithGhosts(instance, lemmas, (extension) => attemptInduction(extension, { ...options, quick }, progress));
  return audited(attemptWithUnsynced(instance.protocol, options.lemmas, attempt), options.fullAudit);
}

/** One attempt with all of the lemmas, which is not audited. */
export function attemptInduction(
  { model, instance, lemmas }: Extension,
  options: AttemptOptions,
  progress?: ReportProgress,
): Attempt {
  const { k = DEFAULT_K, quick = false } = options;
  const engine = "induction";
  const monitored = monitoredProperty(instance.protocol);
  if (monitored) {
    const explanation = `no lemma can speak of the orders of calls, so ${monitored} has no proof by induction: use check`;
    return { outcome: unknown(engine, explanation), failures: new Map() };
  }
  const first = induct(instance, lemmas, 1, quick);
  const partial = quick ? {} : { proof: summarize(first) };
  let search: Outcome | undefined;
  if (!isProved(first.failures) && !quick) {
    progress?.("1-induction failed; looking for a real violation", partial);
    search = refute(
      model,
      model.protocol.invariants,
      (message, _, verdict) => verdict && progress?.(message, partial, verdict),
    );
  }
  const facts = search && search.verdict !== "unsafe" ? queueFacts(instance, lemmas) : undefined;
  let last = facts ? induct(instance, [...lemmas, facts], 1, true) : first;
  while (!isProved(last.failures) && last.k < k && search?.verdict !== "unsafe") {
    progress?.(`${last.k}-induction failed; trying k = ${last.k + 1}`, partial);
    last = induct(instance, lemmas, last.k + 1, true);
  }

  if (isProved(last.failures)) {
    const proof = summarize(last);
    if (!quick) refuteLemmas(instance, lemmas, proof, progress);
    options.onCertificates?.(inductionCertificates(last));
    const used = proof.properties.filter(({ kind, status }) => kind === "lemma" && status === "proved").length;
    const explanation = `proved by ${last.k}-induction with ${plural(used, "lemma")}${droppedNote(proof.properties)}`;
    const { system, goals, failures } = last;
    const grounds = {
      model: model.protocol,
      instances: [instance],
      lemmas: provedLemmas(goals, failures),
      axioms: assumptionsOf(system),
    };
    return { outcome: { verdict: "safe", engine, explanation, proof }, failures, grounds };
  }
  const { failures } = first;
  if (quick) return { outcome: unknown(engine, "the invariants are not inductive with these lemmas"), failures };

  const proof = summarize(first);
  if (search?.verdict === "unsafe") {
    for (const row of proof.properties) if (row.name === search.property) row.status = "false";
    const explanation = "it is false, and this is a real trace";
    return { outcome: { verdict: "unsafe", engine, explanation, proof, ...counterexampleOf(search) }, failures };
  }
  refuteLemmas(instance, lemmas, proof, progress);
  const rootCause = [...first.assumedAtFailure.keys()].find(
    (goal) => proof.properties[first.goals.indexOf(goal)].status !== "false",
  );
  proof.counterexample = rootCause && inductionCounterexample(first, rootCause);
  const advice =
    search?.verdict === "safe"
      ? "bmc finds no violation in any execution, so a lemma is missing: add one"
      : "that does not make it false: run check, or add a lemma";
  const explanation = `${namesOf(proof.properties, "invariant")}: not inductive up to k = ${last.k}; ${advice}${suggestInference(options)}`;
  return { outcome: unknown(engine, explanation, { proof }), failures };
}

function summarize({ k, system, goals, failures }: Induction): Proof {
  return {
    k,
    actions: system.instance.protocol.actions.map(({ name }) => name),
    properties: proofRows(goals, failures),
  };
}

/** Marks the dropped lemmas that a real execution breaks. */
function refuteLemmas(instance: Instance, lemmas: readonly Property[], proof: Proof, progress?: ReportProgress): void {
  for (;;) {
    const rows = proof.properties.filter(({ kind, status }) => kind === "lemma" && status === "not-inductive");
    if (rows.length === 0) return;
    progress?.(`looking for an execution that breaks ${rows.map(({ name }) => name).join(" or ")}`, { proof });
    const search = refute(
      instance,
      lemmas.filter((lemma) => rows.some(({ name }) => name === lemma.name)),
    );
    const row = search.verdict === "unsafe" && rows.find(({ name }) => name === search.property);
    if (!row || search.verdict !== "unsafe") return;
    row.status = "false";
    row.refutation = counterexampleOf(search);
  }
}
