/** What induction takes for granted of an arbitrary state, for the audit. */
import { messagesOf, qualifiedName, variablesOf } from "../../model/expressions.js";
import { contentsOf } from "../../semantics/channels.js";
import type { Premise } from "../proof/audit.js";
import type { System } from "./system.js";

export function assumptionsOf(system: System): Premise[] {
  const { protocol } = system.instance;
  const types = variablesOf(protocol).map((variable): Premise => {
    const options = new Set(system.optionsOf(variable));
    return {
      meaning: `${qualifiedName(variable)} stays within its type.`,
      holdsIn: (_, state) => state[variable.id].every((value) => options.has(value)),
    };
  });
  const bounds = messagesOf(protocol).flatMap((message): Premise[] => {
    const { name, positionKey } = message;
    const { most = Infinity, saturates = true } = system.copyBound(message) ?? {};
    const holdsIn: Premise["holdsIn"] = (instance, state) =>
      contentsOf(instance, state, message).every(({ keys, copies }) => (keys[positionKey ?? -1] ?? copies) <= most);
    const meaning =
      positionKey === undefined ? `No ${name} has more copies than` : `No queue of ${name} is longer than`;
    return saturates ? [] : [{ meaning: `${meaning} ${most}.`, holdsIn }];
  });
  return [...types, ...bounds];
}
