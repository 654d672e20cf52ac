/** Where progress may hold only because the file does not say that a message can be lost. */

import { builtinNames, builtinPath } from "../language/files/builtins.js";
import { showWarning } from "../model/errors.js";
import { actionExpressions, flattenStatements, messagesOf, readsState } from "../model/expressions.js";
import { runsCommands } from "../model/faults.js";
import type { Action, Message, ProgressProperty, Protocol } from "../model/protocol.js";
import type { Outcome } from "../model/result.js";
import { listed } from "../model/wording.js";
import { influenceOn, tablesIn } from "./influence.js";
import { channelReads, isMonotone } from "./monotonicity.js";

const sends = ({ body }: Action, message: Message): boolean =>
  flattenStatements(body).some((each) => each.kind === "send" && each.message === message);

/** Whether the rule can always send again just what it sent before. */
const repeatsAtWill = (action: Action, message: Message): boolean =>
  !actionExpressions(action).some(readsState) &&
  action.body.every((each) => each.kind === "send" && each.message === message);

/** The messages of unstated delivery whose loss might break the property. */
function reliedOn(protocol: Protocol, { kind, premise, goal }: ProgressProperty): Message[] {
  const { tables, rules } = influenceOn(protocol, [premise, goal]);
  const observed = tablesIn([premise, goal]);
  return messagesOf(protocol).filter((message) => {
    const senders = protocol.actions.filter((action) => runsCommands(action) && sends(action, message));
    if (message.delivery || !tables.has(message) || senders.length === 0) return false;
    const readers = [...rules].filter((rule) => !rule.fault && tablesIn(actionExpressions(rule)).includes(message));
    const isMissed =
      observed.includes(message) ||
      message.capacity ||
      message.positionKey !== undefined ||
      readers.flatMap(channelReads).some((read) => read.message === message && !isMonotone(read.sense));
    if (isMissed) return true;
    // The loss only disables its readers. Fairness owes an optional one nothing, and a recovery may begin by resending.
    return kind === "eventually"
      ? readers.some(({ isOptional }) => !isOptional)
      : !senders.every((sender) => repeatsAtWill(sender, message));
  });
}

/** The warning asks for a change to a file, which nobody can make to a built-in. */
function isBuiltin({ sources }: Protocol): boolean {
  const paths = builtinNames().map(builtinPath);
  return sources.every(({ path }) => paths.includes(path));
}

/** One warning for each property that was found to hold. */
export function lossWarnings(protocol: Protocol, { verdict, progress = {} }: Outcome): string[] {
  const holding = protocol.progress.filter(({ name }) => verdict === "safe" && progress[name] === "holds");
  if (holding.length === 0 || isBuiltin(protocol)) return [];
  return holding.flatMap((property) => {
    const names = reliedOn(protocol, property).map(({ name }) => name);
    const advice = `write "lossy" on ${names.length > 1 ? "each" : "the"} message to cover loss, or "reliable" to rule it out`;
    const problem = `the verdict on ${property.name} assumes that no ${listed(names, "or")} is lost; ${advice}`;
    return names.length > 0 ? [showWarning({ place: property.place, problem })] : [];
  });
}
