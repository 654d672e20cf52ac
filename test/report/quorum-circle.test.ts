import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { drawDiagram } from "../../src/report/html/diagram.js";
import { fromText } from "../support/models.js";

const BACKERS = "count(n: Node | n == self or ack(_) from n)";

test.each([
  ["itself in a guard", `action decide when ${BACKERS} >= 3 { done := true }`, 3],
  ["itself in a condition", `action decide { let needed = 2  if ${BACKERS} >= needed { done := true } }`, 2],
  [
    "itself for a choice",
    "action decide { choose k: 1..2 where count(n: Node | n == self or ack(k) from n) >= 2  done := true }",
    2,
  ],
  ["the message that it receives", "on ack(k) when count(ack(k)) >= 2 { done := true }", 2],
  [
    "a sender of two messages",
    "action decide when ack(1) and ack(2) and count(n: Node | ack(_) from n) == 1 { done := true }",
    1,
  ],
  ["only messages", "action decide when count(ack(1)) >= 2 { done := true }", 2],
])("the circle has the quorum of a rule that counts %s", (_, rule, quorum) => {
  const found = explore(
    fromText(`protocol P  message ack(k: 1..2) from Node persistent
      role Node[3] { var done: bool = false  action answer(k: 1..2) when Node(1) != self { send ack(k) }  ${rule} }
      invariant undecided: not Node[1].done`),
  );
  expect(drawDiagram(found).body.text.match(/(?<=class="count"[^>]*>)\d+/g)).toEqual([String(quorum)]);
});
