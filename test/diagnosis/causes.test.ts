import { existsSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { flattened } from "../../bench/flatten.js";
import { causesOf } from "../../src/diagnosis/causes/causes.js";
import { explainProperty } from "../../src/diagnosis/causes/property.js";
import { explainStep, followStep } from "../../src/diagnosis/causes/step.js";
import { explore } from "../../src/explicit/explore.js";
import { parseTrace } from "../../src/export/saved-trace.js";
import { compile } from "../../src/language/compile.js";
import { sourcesOf } from "../../src/language/files/load.js";
import { variablesOf } from "../../src/model/expressions.js";
import { Instance } from "../../src/model/instance.js";
import { seededRandom } from "../../src/model/random.js";
import { departureHeadline, propertyLines, refusalLines } from "../../src/report/causes.js";
import { describeRun } from "../../src/semantics/counterexample.js";
import { holds } from "../../src/semantics/interpreter.js";
import { randomExecution, randomStart } from "../../src/semantics/random-execution.js";
import { rerun } from "../../src/semantics/replay.js";
import { recheck } from "../../src/semantics/stuck.js";
import { protocols, runs } from "../support/generator.js";
import { builtin, fromFiles, fromText } from "../support/models.js";

const strictly = {
  onError: (error) => {
    throw error;
  },
};

/** The causes of a built-in bug's saved trace. With `flat`, the bug is one file without a base. */
function causesOfBug(name, flat?) {
  const path = ["traces", "causes"].map((folder) => `test/fixtures/${folder}/${name}.json`).find(existsSync);
  const saved = parseTrace(readFileSync(path, "utf8"), path);
  const own = sourcesOf(`bugs/${name}`);
  const instance = new Instance(
    compile(flat ? [{ path: "flat.qrt", text: flattened(own, flat) }] : own),
    saved.parameters,
  );
  const { start, run } = rerun(instance, saved);
  const { invariants, progress } = instance.protocol;
  // That the trace is stuck is taken on trust, which spares a search.
  const found = saved.stuckAfter
    ? recheck(instance, { property: progress[0], start, run, stuckAfter: saved.stuckAfter }, 0, true)
    : describeRun(instance, { start, run }, invariants);
  return causesOf(instance, found, strictly);
}

const explored = (instance) => causesOf(instance, explore(instance), strictly);

describe("the mark, in one flat file without lemmas", () => {
  test.each([
    ["viewstamped-truncate", 10, "write", "Replica[3].lastNormal from 1 to 2"],
    ["raft-old-term-commit", 16, "conflict", "commit from 0 to 1"],
    ["kafka-truncate-to-watermark", 13, "loss", "log from [1] to []"],
    ["raft-forget-vote", 5, "loss", "votedFor from 1 to none. With only that undone, step 6 cannot happen"],
    ["duplicate-promise", 10, "fault", "Without this fault, step 11 cannot happen"],
    ["lowest-vote", 16, "origin", "accept(round: 3, value: 1)"],
    ["raft-kv-follower-read", 12, "origin", "value(amount: 0)"],
    ["raft-refuse-shorter-log", 14, "refusal", "send grant(t) to c"],
  ])("%s is marked at step %i", (name, step, kind, reason) => {
    const { mark, departure } = causesOfBug(name, { withLemmas: false });
    expect(mark).toEqual({ step, kind, reason: expect.stringContaining(reason) });
    expect(departure).toBeUndefined();
  });

  test("a lemma marks the step, even if it reads ghosts that the model leaves out", () => {
    const { mark } = causesOfBug("raft-old-term-commit", {});
    expect(mark).toMatchObject({ step: 16, kind: "lemma", reason: expect.stringContaining("sealsAreBacked") });
  });
});

describe("a variant", () => {
  test.each([
    [
      "viewstamped-truncate",
      "at step 10: in Viewstamped it leaves Replica[3].lastNormal as it is (here it becomes 2).",
    ],
    ["raft-forget-vote", "at step 5: RaftElection does not allow this fault."],
    ["raft-wal-torn-vote", "at step 3: in RaftWal it also syncs term and votedFor."],
    [
      "raft-lease-ignores-drift",
      "allows the whole trace at these parameters, and breaks freshReads too; by default it has leaseFor=900.",
    ],
  ])("%s says where it leaves its base", (name, text) => {
    expect(departureHeadline(causesOfBug(name).departure)).toContain(text);
  });

  test("shows the base's guard, and the broken property with its values", () => {
    const causes = causesOfBug("raft-old-term-commit");
    expect(causes.departure.there[0].parts).toMatchObject([
      { text: "mayCommit(i)", value: "false", parts: [{ text: "log[i] == term", detail: "1 == 3" }] },
    ]);
    expect(propertyLines(causes)[0]).toBe("invariant leaderCompleteness: forall m, l: Node.");
    expect(propertyLines(causes).at(-1)).toMatch(
      /prefix\(m.log\[..m.commit\], l.log\) is false: prefix\(\[1\], \[2\]\)$/,
    );
  });

  test("needs no base that compiles by itself", () => {
    const base =
      "protocol A\nrole P { var x: 0..2 = 0\n action up when x < most { x := x + 1 } }\ninvariant low: P.x < 2";
    const { mark, departure } = explored(fromFiles([base, "protocol B\nparam most = 2"]));
    expect([mark.kind, departure]).toEqual(["conflict", undefined]);
  });
});

describe("a trace that is stuck", () => {
  test("shows the vote that is refused for a shorter log", () => {
    const causes = causesOfBug("raft-refuse-shorter-log");
    expect(refusalLines(causes)).toEqual([
      'In step 14, Node 1 takes requestVote(term: 4, lastTerm: 2, lastIndex: 1) from Node 2, and skips "send grant(t) to c":',
      "  votedFor == c is false: none == 2",
      "  votedFor := if upToDate(lastTerm, lastIndex) then c else none is none",
      "    upToDate(lastTerm, lastIndex) is false, with lastTerm = 2, lastIndex = 1",
      "      lastIndex >= length(log) is false: 1 >= 2",
    ]);
    const { source, skipped, definitions } = causes.steps[13];
    expect(skipped.map(([start, end]) => source.text.slice(start, end))).toEqual(["send grant(t) to c"]);
    expect(definitions).toMatchObject([
      { file: "raft-refuse-shorter-log.qrt", text: expect.stringMatching(/^def upToDate/) },
    ]);
  });

  test("shows the pre-vote that is ignored, and the base's rule for it", () => {
    const causes = causesOfBug("raft-drop-pre-vote");
    expect(refusalLines(causes).slice(0, 2)).toEqual([
      "Node 2 ignores preVote(term: 2, lastTerm: 1) from Node 1, as no rule takes it:",
      "  in support, t > term is false: 2 > 2",
    ]);
    expect(causes.departure.reason).toContain(
      "Node 2 can then take preVote(term: 2, lastTerm: 1) from Node 1 with refuseStale",
    );
  });
});

test("a restart inside a rule strikes out the rest of it", () => {
  const { source, skipped } = causesOfBug("raft-wal-torn-vote").steps[5];
  expect(skipped.map(([start, end]) => source.text.slice(start, end)).at(-1)).toMatch(/^(sync|send|if)/);
  expect(source.text.slice(skipped.at(-1)[1])).toMatch(/^[\s}]*$/);
});

test("values are spelt as their types are written", () => {
  const { steps } = explored(
    fromText(`protocol P
      role P {
        var n: (2..5)? = none
        var mood: {calm, cross} = calm
        var log: list[2] of bool = []
        var seen: set of 1..3 = {}
        action go when n == none and mood != cross { n := 4  log := append(log, n > 3)  seen := seen + {2} }
      }
      invariant unset: P.n == none`),
  );
  const [guard, , append, union] = steps[0].commands;
  expect(guard.parts[0].parts.map(({ detail }) => detail)).toEqual(["none == none", "calm != cross"]);
  expect([append, union].map(({ parts }) => parts[0].value)).toEqual(["[true]", "{2}"]);
});

test("an analysis that fails loses nothing else", () => {
  const instance = builtin("bugs/raft-stale-vote");
  const found = explore(instance);
  const errors = [];
  const causes = causesOf(instance, { ...found, witness: undefined }, { onError: (error) => errors.push(error) });
  expect([errors.length, causes.property, causes.steps.length]).toEqual([1, undefined, found.trace.length]);
});

/** Follows a random execution, and returns how many steps it took. */
function holdAgainstInterpreter(instance, seed, most) {
  const { protocol } = instance;
  const random = seededRandom(seed);
  const start = randomStart(instance, random);
  const run = [];
  for (const transition of randomExecution(instance, start, random)) {
    const before = run.at(-1)?.state ?? start;
    run.push(transition);
    const { commands } = explainStep(instance, before, transition, run.length);
    for (const { kind, parts } of commands) if (kind === "guard") expect(parts[0].value).toBe("true");
    if (!transition.move.action.fault && !transition.problem) {
      const { state } = followStep(instance, before, transition);
      for (const { id, isInternal } of variablesOf(protocol))
        if (!isInternal) expect(state[id]).toEqual(transition.state[id]);
    }
    const judged = protocol.invariants.filter(({ name }) => !protocol.consistency.some((each) => each.name === name));
    const verdicts = judged.map((property) => holds(instance, property, transition.state));
    const shown = judged.map(({ name }) => explainProperty(instance, name, transition.state).parts[0].value);
    expect(shown).toEqual(verdicts.map(String));
    if (transition.problem || verdicts.includes(false)) {
      if (run.length > 1 || protocol.invariants.every((property) => holds(instance, property, start)))
        expect(
          causesOf(instance, describeRun(instance, { start, run }, protocol.invariants), strictly).steps,
        ).toBeDefined();
      break;
    }
    if (run.length === most) break;
  }
  return run.length;
}

test("on generated protocols, explanations never throw and agree with the interpreter", () => {
  let steps = 0;
  const agrees = fc.property(protocols, fc.nat(), (text, seed) => {
    steps += holdAgainstInterpreter(fromText(text), seed, 12);
  });
  fc.assert(agrees, runs(25, 3000));
  expect(steps).toBeGreaterThan(100);
});

test.each(["raft-wal", "raft-lease-read", "zab", "raft-kv"])("and so they do on %s", (name) => {
  expect(holdAgainstInterpreter(builtin(name), 1, 40)).toBeGreaterThan(10);
});

test("a step that computes a value has not just passed it on", () => {
  const relay = (value) =>
    explored(
      fromText(`protocol P message m(v: 0..9) from A to B
        role A { var s: bool = false action go when not s { s := true send m(3) to B } }
        role B { var x: 0..9 = 0 on m(v) { x := ${value} } }
        invariant small: B.x < 3`),
    ).mark;
  expect([relay("v"), relay("v * 2")]).toMatchObject([
    { kind: "origin", step: 1 },
    { kind: "last", step: 2 },
  ]);
});

test("with a write undone, the later steps must still be on time", () => {
  const { mark } = explored(
    fromText(`protocol P role A {
      timer a timer b var long: bool = true var began: bool = false var bad: bool = false
      action go when not began { began := true start b for 5 if long { start a for 10 } else { start a for 1 } }
      action cut when not began { long := false }
      on expired b { stop a }
      on expired a { if not long { bad := true } } }
      invariant ok: not A.bad`),
  );
  expect(mark).toMatchObject({ kind: "last", step: 3 });
});
