/** One inductive proof for every size of every sort and role. */

import { memoize } from "../../model/collections.js";
import { chosenLocals, messagesOf, TRUE } from "../../model/expressions.js";
import { type Instance, showParameters } from "../../model/instance.js";
import { orderingOf } from "../../model/links.js";
import { monitoredProperty } from "../../model/objects/monitor.js";
import { quote } from "../../model/print.js";
import type { Property, Protocol } from "../../model/protocol.js";
import { type Outcome, type Proof, proofScope, type ReportProgress, unknown } from "../../model/result.js";
import { structureKey } from "../../model/structure.js";
import {
  droppedNote,
  faultBudgets,
  type Goal,
  goalsOf,
  isProved,
  namesOf,
  proofRows,
  provedLemmas,
} from "../induction/goals.js";
import { type AttemptOptions, type ProveOptions, suggestInference } from "../induction/prove.js";
import { audited } from "../proof/audit.js";
import { type Attempt, attemptWithGhosts, type Extension, type Objection } from "../proof/ghosts.js";
import { attemptWithUnsynced } from "../proof/unsynced.js";
import { addedConditions, impliedConditions } from "./coverage.js";
import { candidateFacts, type Fact, isRare } from "./facts.js";
import { coveredInstances, premisesOf } from "./grounds.js";
import { Prover } from "./prover.js";
import { firstUnsupported } from "./query.js";
import { assumingSwitches, switchConditions } from "./switches.js";
import { Transition } from "./transition.js";

const unsupportedIn = memoize((protocol: Protocol) =>
  memoize(({ formula }: Property): string | undefined =>
    firstUnsupported(protocol, (translator) => translator.term(formula, translator.anyState, new Map())),
  ),
);

const beyond = (finding: string): string =>
  `${finding}, which is outside the reach of --all-sizes: use check or prove at fixed sizes`;

/** What puts the protocol itself outside the reach of an all-sizes proof, if anything does. */
export const allSizesObstacle = memoize((protocol: Protocol): string | undefined => {
  const monitored = monitoredProperty(protocol);
  if (monitored) return `${protocol.name} uses ${monitored}`;
  const queue = messagesOf(protocol).find(({ positionKey }) => positionKey !== undefined);
  if (queue) return `${queue.name} uses ${orderingOf(queue)}`;
  const variables = protocol.tables.filter((table) => table.kind === "variable");
  const findings = [
    ...protocol.actions.map((action) => {
      const found = firstUnsupported(protocol, (translator) => {
        const { store } = new Transition(translator, action);
        for (const table of protocol.tables)
          store(
            table,
            table.keys.map((key) => translator.signature.variable(key.name, translator.signature.sortOf(key.type))),
          );
      });
      // A disk adds choices and loops that the file does not show.
      const isOfDisk = found?.includes('"for"') && chosenLocals(action).some(({ name }) => name.startsWith("("));
      return [
        action.name,
        isOfDisk ? 'a "sync" or an unsynced write inside "for", or a "sync" in "on restart"' : found,
      ];
    }),
    ...variables.map((table) => [
      table.name,
      firstUnsupported(protocol, (translator) =>
        translator.initialState(
          table,
          table.keys.map((key) => translator.signature.variable(key.name, translator.signature.sortOf(key.type))),
        ),
      ),
    ]),
    ...protocol.invariants.map((invariant) => [invariant.name, unsupportedIn(protocol)(invariant)]),
  ];
  const [where, what] = findings.find(([, found]) => found) ?? [];
  return what && `${where} uses ${what}`;
});

/** A ghost must not narrow the sizes that a proof covers, nor put it out of reach. */
export const objectionForAllSizes =
  (model: Protocol): Objection =>
  (extended) => {
    const obstacle = !allSizesObstacle(model) && allSizesObstacle(extended);
    if (obstacle) return `for which ${obstacle}`;
    const conditions = addedConditions(model, extended);
    return conditions.length > 0 ? `which can exist only where ${conditions.join(" and ")}` : undefined;
  };

export function proveAllSizes(instance: Instance, options: ProveOptions, progress?: ReportProgress): Outcome {
  const objection = objectionForAllSizes(instance.protocol);
  const attempt = (lemmas: readonly Property[], quick = options.quick): Attempt =>
    attemptWithGhosts(
      instance,
      lemmas,
      (extension) => attemptAllSizes(extension, { ...options, quick }, progress),
      objection,
    );
  return audited(attemptWithUnsynced(instance.protocol, options.lemmas, attempt), options.fullAudit);
}

/** One attempt with all of the lemmas, which is not audited. */
export function attemptAllSizes(
  { model, instance, lemmas }: Extension,
  options: AttemptOptions,
  progress?: ReportProgress,
): Attempt {
  const { protocol } = instance;
  const engine = "all-sizes";
  const obstacle = allSizesObstacle(protocol);
  if (obstacle) return { outcome: unknown(engine, beyond(obstacle)), failures: new Map() };

  const goals = goalsOf(protocol, lemmas);
  const unsupported = new Map(
    goals.flatMap((goal) =>
      goal.property && unsupportedIn(protocol)(goal.property)
        ? [[goal, unsupportedIn(protocol)(goal.property)] as const]
        : [],
    ),
  );
  // The rule by which members turn Byzantine keeps within its budget, and the facts about quorums already say so.
  const budgets = faultBudgets(protocol).map(({ formula }) => structureKey(formula));
  const isBudget = ({ kind, property }: Goal): boolean =>
    kind === "lemma" && budgets.includes(structureKey(property?.formula ?? TRUE));
  const usable = goals.filter((goal) => !unsupported.has(goal) && !isBudget(goal));
  const supported = lemmas.filter((lemma) => !unsupportedIn(protocol)(lemma));
  const facts = candidateFacts(protocol, supported);
  const isMet = (fact: Fact): boolean =>
    [instance, ...(options.alsoAt ?? [])].every((each) => each.constant(fact.condition) === 1);
  const prover = new Prover(assumingSwitches(instance), supported, progress);
  const everyFact = options.anyQuorums ? facts : [...facts.filter((fact) => !isMet(fact)), ...facts.filter(isMet)];
  // A proof that leans on a rare fact has a narrower condition, so with no instance to go by, those come last.
  let offered = facts.filter((fact) => (options.anyQuorums ? !isRare(fact) : isMet(fact)));
  let failures = prover.attempt(usable, offered, options.quick ?? false);
  if (!isProved(failures) && offered.length < facts.length && (options.anyQuorums || !options.quick)) {
    const withAll = prover.attempt(usable, everyFact, true);
    if (isProved(withAll)) [failures, offered] = [withAll, everyFact];
  }
  const proved = usable.filter((goal) => !failures.has(goal));
  for (const goal of unsupported.keys()) failures.set(goal, []);
  const rows = proofRows(goals, failures).map((row, at) =>
    unsupported.has(goals[at]) ? { ...row, unsupported: unsupported.get(goals[at]) } : row,
  );
  const proof: Proof = { k: 1, actions: protocol.actions.map(({ name }) => name), properties: rows };
  if (!isProved(failures)) {
    const [first] = unsupported;
    const advice = first
      ? beyond(`lemma ${first[0].name} uses ${first[1]}`)
      : `that does not make it false: run prove or check at a small size to see why${suggestInference(options)}`;
    const explanation = `${namesOf(rows, "invariant")}: not shown to be inductive for all sizes; ${advice}`;
    return { outcome: unknown(engine, explanation, { proof }), failures };
  }

  const { used, conditions } = prover.weakestFacts(proved, offered);
  proof.conditions = [...switchConditions(instance), ...conditions.map(({ text }) => text)];
  proof.assumptions = protocol.assumptions.map(quote);
  proof.implied = impliedConditions(model.protocol);
  const held = provedLemmas(goals, failures);
  const needed = used.map(({ condition }) => condition);
  const grounds = {
    model: model.protocol,
    instances: coveredInstances(instance, needed, held),
    lemmas: held,
    ...premisesOf(prover.refutations(proved, used)),
  };
  const claim = `safe for all sizes${proofScope(proof)}`;
  const unmet = conditions.find((fact) => !isMet(fact));
  if (unmet) {
    const breach = `${showParameters(instance.parameters)} breaks ${unmet.text}: run check to look for a violation`;
    const explanation = `the proof needs ${proof.conditions.join(" and ")}, and ${breach}`;
    // A sweep applies such a proof to other instances, so it is audited too.
    return { outcome: unknown(engine, explanation, { proof }), failures, grounds };
  }
  options.onCertificates?.(prover.certificates(proved, used, claim));
  return { outcome: { verdict: "safe", engine, explanation: claim + droppedNote(rows), proof }, failures, grounds };
}
