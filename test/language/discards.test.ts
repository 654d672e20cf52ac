/** A Byzantine member can take whatever an honest one can, and do nothing with it. */
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { decide } from "../../src/explicit/liveness/decide.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { allLemmas } from "../../src/transforms/auxiliaries.js";
import { replay } from "../../src/workflows/replay.js";
import { fromText } from "../support/models.js";

beforeAll(loadZ3);

const SEARCHES = [{}, { reduce: true, method: "packed" }, { reduce: true, method: "saturated" }];
const searched = (instance) => SEARCHES.map((each) => explore(instance, { ...each, fullAudit: true }).verdict);
const protocol = (text, faulty) => fromText(`protocol Takes param faulty = 0 ${text}`, { faulty });

test.each(
  Object.entries({
    "a sender waits for it to go": `message beat from L to F reliable  message ack from F persistent
      role L { var n: 0..2 = 0  action go when n < 2 and not beat { send beat  n := n + 1 } }
      role F { byzantine faulty  on beat { send ack } }
      invariant i: L.n == 2 implies ack`,
    "a property looks for it": `message job from L to F reliable  message ack from F persistent
      role L { var isSent: bool = false  action go when not isSent { broadcast job  isSent := true } }
      role F[2] { byzantine faulty  on job { send ack } }
      invariant i: forall f: any F. L.isSent implies job to f or ack from f`,
    "another member looks at its queue": `message job from L to F reliable  message ack from F persistent
      role L { var isSent: bool = false  action go when not isSent { broadcast job  isSent := true } }
      role F[2] {
        byzantine faulty  var isFooled: bool = false
        on job { send ack }
        action peek(f: F) when L.isSent and not job to f and not ack from f { isFooled := true }
      }
      invariant i: forall f: F. not f.isFooled`,
    "it is first in a shared queue": `message m(k: 1..2) from A fifo reliable  message saw from B persistent
      role A { var isSent: bool = false  action go when not isSent { isSent := true  send m(1)  send m(2) } }
      role B[2] { byzantine faulty  var hasSecond: bool = false  on m(k) { if k == 1 { send saw } else { hasSecond := true } } }
      invariant i: forall b: B. b.hasSecond implies saw`,
  }),
)("it matters where %s", (_, text) => {
  expect(searched(protocol(text, 0))).toEqual(["safe", "safe", "safe"]);
  const instance = protocol(text, 1);
  expect(searched(instance)).toEqual(["unsafe", "unsafe", "unsafe"]);
  expect(explore(instance).trace.map(({ fault }) => fault)).toContain("discard");
  expect(bmc(instance).verdict).toBe("unsafe");
  for (const prover of [prove, proveAllSizes]) expect(prover(instance, { k: 1, lemmas: [] }).verdict).not.toBe("safe");
});

test("it matters where an honest member waits for the same message", () => {
  const text = `message job from A reliable  var isDone: bool = false
    role A { var isSent: bool = false  action go when not isSent { isSent := true  send job } }
    role B[2] { byzantine faulty  on job { isDone := true } }
    recoverable finishes: isDone`;
  expect([0, 1].map((faulty) => decide(protocol(text, faulty), { reduce: true }).verdict)).toEqual(["safe", "unsafe"]);
});

test("it is no step where only the receiver looks, or where no rule takes the message", () => {
  const { actions } = protocol(
    `message own from L to F  message kept from L to F
    role L { action go when not kept { broadcast own  broadcast kept } }
    role F[2] { byzantine faulty  on own when copies(own) == 1 {} }`,
    1,
  ).protocol;
  expect(actions.filter(({ fault }) => fault === "discard")).toEqual([]);
});

test("a lemma that only a discard breaks is not proved, and does not change the model", () => {
  const text = `message job from L to F reliable  message ack from F persistent
    role L { var isSent: bool = false  action go when not isSent { broadcast job  isSent := true } }
    role F[2] { byzantine faulty  on job { send ack } }
    lemma kept: forall f: any F. L.isSent implies job to f or ack from f
    lemma sent: forall f: any F. job to f implies L.isSent`;
  const provedBy = (prover, instance) =>
    prover(instance, { k: 1, lemmas: allLemmas(instance.protocol) })
      .proof.properties.filter(({ kind, status }) => kind === "lemma" && status === "proved")
      .map(({ name }) => name);
  expect(provedBy(prove, protocol(text.replace("byzantine faulty", "").replaceAll("any F", "F"), 0))).toEqual([
    "kept",
    "sent",
  ]);
  const instance = protocol(text, 1);
  for (const prover of [prove, proveAllSizes]) expect(provedBy(prover, instance)).toEqual(["sent"]);
  expect(instance.protocol.actions.filter(({ fault }) => fault === "discard")).toEqual([]);
});

test("a trace still breaks a protocol that can no longer notice its discard", () => {
  const text = (wait) => `message beat from L to F reliable  message ack from F persistent
    role L { var n: 0..2 = 0  action go when n < 2 and ${wait} { send beat  n := n + 1 } }
    role F { byzantine faulty  on beat { send ack } }
    invariant i: L.n == 2 implies ack`;
  const found = explore(protocol(text("not beat"), 1));
  expect(replay(protocol(text("true"), 1), found).verdict).toBe("unsafe");
  expect(replay(protocol(text("n == 0"), 1), found).blocked).toMatchObject({ step: 4, action: "L.go" });
});

test("the audit follows a member that is Byzantine from the start as it makes room", () => {
  const text = `message p from A to B reliable capacity 1
    role A { var n: 0..2 = 0  action go when n < 2 { n := n + 1  send p } }
    role B { byzantine faulty }
    invariant i: A.n <= 2`;
  expect(searched(protocol(text, 1))).toEqual(["safe", "safe", "safe"]);
});
