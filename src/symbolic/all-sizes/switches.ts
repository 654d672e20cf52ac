/** A switch is no size, and one of its values is often a bug. So an all-sizes proof is about the values that it was given. */
import { equal, integer } from "../../model/expressions.js";
import { Instance } from "../../model/instance.js";
import { switchesOf } from "../../model/parameters.js";

/** They come first among a proof's conditions. */
export const switchConditions = ({ switches }: Instance): string[] =>
  Object.entries(switches).map(([name, value]) => `${name} = ${value}`);

/** The instance, with a protocol that assumes those values. */
export function assumingSwitches(instance: Instance): Instance {
  const { protocol, numbers, parameters } = instance;
  const held = switchesOf(protocol).map(({ name }) => equal({ kind: "parameter", name }, integer(numbers[name])));
  if (held.length === 0) return instance;
  return new Instance({ ...protocol, assumptions: [...protocol.assumptions, ...held] }, parameters);
}
