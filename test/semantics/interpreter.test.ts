/** The language's meaning, on protocols small enough to work out on paper. */
import { expect, test } from "vitest";
import { slotsOf } from "../../src/model/grounding.js";
import { confirm, ReplayError } from "../../src/semantics/counterexample.js";
import { builtin, fromText, referenceSearch } from "../support/models.js";

const ONCE = "var done: bool = false action go when not done";
const sendTwice = (options, receiver) => `message m from A ${options}
  role A { var sent: 0..2 = 0 action go when sent < 2 { sent := sent + 1 send m } } ${receiver}`;
const TAKER = "role B { var got: 0..3 = 0 on m when got < 3 { got := got + 1 } } invariant p: B.got < 3";
const REPORTS = `ordered sort R[2] message m(r: R, late: bool) from A
  role A[2] { ${ONCE} { done := true choose r: R, late: bool send m(r, late) } }`;

test.each([
  ["a receive consumes", sendTwice("", TAKER), Infinity],
  ["a persistent message stays", sendTwice("persistent", TAKER), 4],
  ["a duplicate is a step", sendTwice("duplicated", TAKER), 6],
  ["a full channel blocks", sendTwice("capacity 1", "invariant p: A.sent < 2"), Infinity],
  ["a receive makes room", sendTwice("capacity 1", "role B { on m {} } invariant p: A.sent < 2"), 3],
  ["count is of senders", sendTwice("", "invariant p: count(m) < 2"), Infinity],
  ["copies is of copies", sendTwice("", "invariant p: copies(m) < 2"), 2],
  ["overflow is a violation", "role A { var x: 0..2 = 0 action go { x := x + 1 } }", 3],
  ["none is reported where it cannot go", "sort S[1] message m(s: S) role A { var x: S? action go { send m(x) } }", 1],
  [
    "a rule that blocks half-way does nothing",
    `role A { ${ONCE} { done := true require not done } } invariant p: not A.done`,
    Infinity,
  ],
  ["division rounds down", "invariant p: -1 / 2 == -1 and -1 % 3 == 2", Infinity],
  [
    "next ends in none",
    "ordered sort R[2] role A { var r: R? action go { r := next(r) } } invariant p: A.r != R(2) or next(A.r) != none",
    2,
  ],
  [
    "max sees every message",
    `${REPORTS} role B { var bad: bool = false action go { let x = max m(_, _) by r  bad := x.r == R(1) and m(R(2), _) } } invariant p: not B.bad`,
    Infinity,
  ],
  [
    "a quorum may miss some",
    `${REPORTS} role B { var bad: bool = false action go { let h = any 1 of m(_, _) let x = max m(_, _) from h by r  bad := x.r == R(1) and m(R(2), _) } } invariant p: not B.bad`,
    3,
  ],
  [
    "a tie in max may go either way",
    `${REPORTS} role B { var saw: set of bool = {} action go when m(R(1), true) and m(R(1), false) { let x = max m(_, _) by r  saw := saw + {x.late} } } invariant p: count(B.saw) < 2`,
    4,
  ],
  [
    "a restart resets volatile variables only",
    "role A { restarts 1 volatile var on: bool = false var times: 0..3 = 0 action go when not on { on := true times := times + 1 } } invariant p: A.times < 2",
    3,
  ],
  [
    "restarts are limited for the whole role",
    "role A[2] { restarts 1 volatile var up: bool = false var times: 0..3 = 0 action go when not up { up := true times := times + 1 } } invariant p: sum(a: A | a.times) < 4",
    Infinity,
  ],
  [
    "a Byzantine member forges in its own name",
    "message m from A role A[3] { byzantine 1 } invariant p: count(m) < 1",
    2,
  ],
  ["only so many are Byzantine", "message m from A role A[3] { byzantine 1 } invariant p: count(m) < 2", Infinity],
  [
    "properties skip Byzantine members",
    "message m from A role A[3] { byzantine 1 } invariant p: forall a: A. not m from a",
    Infinity,
  ],
])("%s", (_, text, shortest) => {
  expect(referenceSearch(fromText(`protocol T ${text}`)).shortest()).toBe(shortest);
});

test("a trace that does not replay is an internal error", () => {
  const instance = builtin("paxos");
  const moves = instance.protocol.actions
    .flatMap((action) => slotsOf(instance, action, []))
    .map((ground) => ({ ...ground, choices: new Map() }));
  expect(() => confirm(instance, { moves: moves.slice(-1) })).toThrow(ReplayError);
  expect(() => confirm(instance, { moves: moves.slice(0, 1) })).toThrow("breaks no property");
});
