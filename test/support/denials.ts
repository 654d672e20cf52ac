/** For property-based tests that a method misses no state which the plain search reaches. */
import fc from "fast-check";
import { LimitError } from "../../src/model/errors.js";
import { and, equal, not } from "../../src/model/expressions.js";
import { fromText } from "./models.js";

/** Runs `check` on each generated protocol that is not too large, with a random number. */
export function onEach(texts, options, check) {
  const property = fc.property(texts, fc.noBias(fc.nat()), (text, dice) => {
    try {
      check(fromText(text, {}, { forProof: true }), dice);
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error;
    }
  });
  fc.assert(property, options);
}

/** The invariant that some variables never have the values which they have in a state. */
export function denying(instance, state, variables) {
  const constant = (value, type) =>
    type.kind === "sort"
      ? { kind: "convert", sort: type.sort, operand: { kind: "constant", value }, total: false }
      : { kind: "constant", value, type };
  const tests = variables.flatMap((variable) =>
    Array.from(state[variable.id], (value, cell) => {
      const keys = instance.keysOf(variable, cell).map((key, at) => constant(key, variable.keys[at].type));
      return equal({ kind: "read", variable, keys }, constant(value, variable.type));
    }),
  );
  return { name: "elsewhere", formula: not(and(...tests)), place: instance.protocol.actions[0].place };
}
