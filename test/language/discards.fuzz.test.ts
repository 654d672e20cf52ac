/** Generated protocols with a Byzantine receiver, against twins in which it may always take its messages by a rule. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { denying } from "../support/denials.js";
import { runs } from "../support/generator.js";
import { fromText, keyOf, referenceSearch, variablesNamed } from "../support/models.js";

const oneOf = fc.constantFrom;
const designs = fc.record({
  members: oneOf(1, 2),
  isAddressed: fc.boolean(),
  channel: oneOf(
    "reliable",
    "reliable",
    "fifo reliable",
    "lossy",
    "reliable capacity 1",
    "duplicated up to 2 reliable",
  ),
  hasHandler: oneOf(true, true, true, false),
  tests: fc.oneof(
    fc.constant({ wait: "true", look: "n == 2", guard: "true" }),
    fc.record({
      wait: oneOf("true", "not m(_)", "copies(m(true)) == 0"),
      look: oneOf("n == 2", "n > 0 and not m(false)", "m(true) and not m(false)"),
      guard: oneOf("true", "b", "not m(not b)"),
    }),
  ),
});

function textOf({ members, isAddressed, channel, hasHandler, tests: { wait, look, guard } }, isTwin) {
  const handler = `on m(b) when ${isTwin ? "not bad and " : ""}${guard} { got := b  if not b { send ack } }`;
  const byHand = `var bad: bool = false
    action turn when forall f: F. not f.bad { bad := true }
    action forge when bad { send ack }
    ${hasHandler || (isAddressed && channel.includes("capacity")) ? "on m(_) as drop when bad {}" : ""}`;
  return `protocol Receives
    message m(b: bool) from L ${isAddressed ? "to F" : ""} ${channel}
    message ack from F persistent
    role L {
      var n: 0..2 = 0  var saw: bool = false
      action go when n < 2 and ${wait} { ${isAddressed ? "broadcast" : "send"} m(n == 1)  n := n + 1 }
      action look when ${look} and not ack { saw := true }
    }
    role F[${members}] { var got: bool = false  ${hasHandler ? handler : ""}  ${isTwin ? byHand : "byzantine 1"} }`;
}

function sights(instance, flag) {
  const ack = instance.protocol.tables.find(({ name }) => name === "ack");
  const tables = [...variablesNamed(instance, ["n", "saw", "got", flag]), ack];
  return [...new Set(referenceSearch(instance).states.map((state) => keyOf(tables.map(({ id }) => state[id]))))].sort();
}

test("the processes reach the twin's states, and the reduced searches miss none", () => {
  const property = fc.property(fc.noBias(designs), fc.noBias(fc.nat()), (design, dice) => {
    const instance = fromText(textOf(design, false));
    expect(sights(instance, "(byzantine)")).toEqual(sights(fromText(textOf(design, true)), "bad"));
    const { states } = referenceSearch(instance);
    const invariants = [denying(instance, states[dice % states.length], variablesNamed(instance, ["n", "saw"]))];
    for (const method of ["packed", "saturated"]) {
      expect(explore(instance, { reduce: true, method, invariants }).verdict, method).toBe("unsafe");
      expect(explore(instance, { reduce: true, method, fullAudit: true }).verdict, method).toBe("safe");
    }
  });
  fc.assert(property, runs(60, 1500));
});
