import { tryInstance } from "../../src/model/instance.js";
import { fromText } from "./models.js";

/** The sizes that differ from the instance in one parameter, and meet the conditions that a proof prints. */
export function claimedSizes({ protocol, parameters }, { conditions }) {
  const declared = Object.keys(parameters).map((name) => `param ${name} = 0`);
  const condition = conditions.join(" and ").replaceAll("·", "*") || "true";
  const claim = fromText(`protocol Claim ${declared.join(" ")} param holds = if ${condition} then 1 else 0`).protocol;
  return Object.entries(parameters)
    .flatMap(([name, value]) => [value - 2, value - 1, value + 1].map((other) => ({ [name]: other })))
    .flatMap((change) => (Object.values(change)[0] < 0 ? [] : (tryInstance(protocol, change)?.parameters ?? [])))
    .filter((size) => tryInstance(claim, size).parameters.holds === 1);
}
