/** Everything that suggests a model does not say what its author meant. */
import { memoize } from "../../model/collections.js";
import { inReadingOrder, showWarning } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import type { Diagnostic, Protocol } from "../../model/protocol.js";
import { ruleActions } from "../thresholds.js";
import { boundsTooTight } from "./bounds.js";
import { countsWithoutByzantine } from "./byzantine.js";
import { unmarkedCalls } from "./calls.js";
import { readAfterReceive, unmodelledLoss } from "./channels.js";

const shown = (protocol: Protocol, diagnostics: Diagnostic[]): string[] =>
  inReadingOrder(diagnostics, protocol.sources).map(showWarning);

/** The warnings that hold at any parameters. */
export const protocolDoubts = (protocol: Protocol): Diagnostic[] => [
  ...protocol.warnings,
  ...unmodelledLoss(protocol),
  ...ruleActions(protocol).flatMap(readAfterReceive),
  ...countsWithoutByzantine(protocol),
  ...unmarkedCalls(protocol),
];

export function instanceDoubts(instance: Instance): Diagnostic[] {
  const lemmas = instance.protocol.lemmas.flatMap((lemma) => {
    const objection = instance.objectionTo(lemma);
    return objection ? [{ ...objection, problem: `lemma ${lemma.name} is left out: ${objection.problem}` }] : [];
  });
  return [...boundsTooTight(instance), ...lemmas];
}

export const protocolWarnings = memoize((protocol: Protocol): string[] => [
  ...shown(protocol, protocolDoubts(protocol)),
  ...(protocol.invariants.length + protocol.progress.length === 0
    ? ["the protocol states no invariant, so only value ranges are checked"]
    : []),
  ...(protocol.objects.length > 0 && protocol.actions.length === 0
    ? ['the file has an object and no rules, so there is nothing to search; "quorate history" judges a history by it']
    : []),
]);

export const instanceWarnings = (instance: Instance): string[] => [
  ...protocolWarnings(instance.protocol),
  ...shown(instance.protocol, instanceDoubts(instance)),
];
