import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { decide } from "../../src/explicit/liveness/decide.js";
import { resultOf } from "../../src/workflows/results.js";
import { fromText } from "../support/models.js";

const [LOSS, NOTE, HINT] = ["recovers-only-without-loss", "needless-note", "needless-hint"].map((name) =>
  readFileSync(`test/fixtures/faults/${name}.qrt`, "utf8"),
);

function resultFor(text) {
  const instance = fromText(text);
  return resultOf(instance, decide(instance), 0);
}

const RESENT = LOSS.replace(/role Client.*/, "role Client { action ask { send request } }").replace(
  "from Client",
  "from Client persistent",
);

test.each([
  ["a request that is sent once", LOSS, "safe", true],
  ["the same for eventually", LOSS.replace("recoverable", "eventually"), "safe", true],
  ["a reliable request", LOSS.replace("from Client", "from Client reliable"), "safe", false],
  ["a lossy one", LOSS.replace("from Client", "from Client lossy"), "unsafe", false],
  ["a goal that it has no bearing on", LOSS.replace("served: Server.got", "asks: Client.sent"), "safe", false],
  ["a recovery that can resend it", RESENT, "safe", false],
  ["a resend that may be lost every time", RESENT.replace("recoverable", "eventually"), "safe", true],
  [
    "a receipt that fairness does not force",
    LOSS.replace("recoverable", "eventually").replace("on request", "action help { got := true } optional on request"),
    "safe",
    false,
  ],
])("the warning about loss, for %s", (_, text, verdict, isGiven) => {
  const result = resultFor(text);
  expect([result.verdict, result.warnings]).toEqual([
    verdict,
    isGiven ? [expect.stringContaining("the verdict on served assumes that no request is lost")] : [],
  ]);
});

test.each([
  ["a quorum that is picked", NOTE, []],
  ["the absence of one member's message", NOTE.replace("action go", "action go when not vote from self"), []],
  [
    "a count in an if",
    NOTE.replace("let heard = any 2 of vote  send done", "if count(vote) == 2 { send done }"),
    ["L.pick"],
  ],
  ["the absence of every member's message", NOTE.replace("action go", "action go when not vote"), ["A.go"]],
])("the note on reading everything sent, for %s", (_, text, rules) => {
  expect(resultFor(text).restsOn.readsEverythingSent).toEqual(rules);
});

const FORCED = HINT.replace("optional action", "action");
const needingTerms = (text) => text.replace("{ term := next(term) }", "{ done := term != none term := next(term) }");

test.each([
  ["a livelock", HINT, undefined],
  ["a rule with no bearing on the goal", FORCED, undefined],
  ["the same for recoverable", HINT.replace("eventually", "recoverable"), undefined],
  ["a rule that need not fire", needingTerms(HINT), undefined],
  [
    "a rule that the loop keeps disabling",
    needingTerms(FORCED).replace("when next", "when not flip and next"),
    undefined,
  ],
  ["a rule that would meet the goal", needingTerms(FORCED), "Term"],
  ["an optional rule that could", needingTerms(HINT).replace("eventually", "recoverable"), "Term"],
])("the hint that a sort has run out, for %s", (_, text, sort) => {
  const { verdict, witness } = resultFor(text);
  expect([verdict, witness.stall.exhausted]).toEqual(["unsafe", sort]);
});
