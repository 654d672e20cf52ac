import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { folderWith, json, solve } from "../support/cli.js";
import { builtin, fromText, smallBugs } from "../support/models.js";
import { has } from "../support/tools.js";

beforeAll(loadZ3);

const withLemmas = (prover, instance, options = {}) =>
  prover(instance, { lemmas: instance.protocol.lemmas, ...options });
const statuses = ({ proof }) => Object.fromEntries(proof.properties.map(({ name, status }) => [name, status]));

function certificatesOf(prover, instance) {
  const files = [];
  withLemmas(prover, instance, { onCertificates: (certificates) => files.push(...certificates) });
  expect(files.length).toBeGreaterThan(instance.protocol.actions.length);
  return files;
}

/** One run of the solver does for them all. */
const answersTo = (solver, files) => solve(solver, files.map(({ text }) => text).join("\n(reset)\n")).split("\n");

/** Needs two steps: x = 1 leads to the violation, but nothing leads to x = 1. */
const TWO_STEPS =
  "protocol T role A { var x: 0..2 = 0 action go when x == 1 { x := 2 } action idle {} } invariant p: A.x < 2";

describe("on one instance", () => {
  test.each([
    ["paxos", { proposers: 2, acceptors: 8 }],
    ["paxos", { proposers: 5, acceptors: 3 }],
    ["paxos", { proposers: 4, acceptors: 4 }],
    ["paxos", { proposers: 6, acceptors: 2 }],
    ...[
      "paxos-basic",
      "flexible-paxos",
      "grid-paxos",
      "weighted-paxos",
      "raft-election",
      "two-phase-commit",
      "reliable-broadcast",
    ].map((name) => [name, {}]),
  ])("%s %j is proved with all of its lemmas", (name, parameters) => {
    const outcome = withLemmas(prove, builtin(name, parameters));
    expect([outcome.verdict, ...new Set(Object.values(statuses(outcome)))]).toEqual(["safe", "proved"]);
  });

  test("without lemmas, paxos is unknown, with a small counterexample to induction", () => {
    const { verdict, proof } = prove(builtin("paxos"), { lemmas: [], k: 1 });
    expect(verdict).toBe("unknown");
    expect(proof.properties[0]).toMatchObject({
      name: "agreement",
      status: "not-inductive",
      brokenBy: ["Learner.learn"],
    });
    expect(proof.counterexample.messages.map(({ name }) => name)).toEqual(["vote", "vote"]);
  });

  test("k grows until the step holds, and idling does not defeat it", () => {
    expect(prove(fromText(TWO_STEPS), { lemmas: [], k: 1 }).verdict).toBe("unknown");
    expect(prove(fromText(TWO_STEPS), { lemmas: [], k: 5 })).toMatchObject({ verdict: "safe", proof: { k: 2 } });
  });

  test("the base case stops a step that holds vacuously", () => {
    const instance = fromText(TWO_STEPS.replace("= 0", "= 1"));
    expect(prove(instance, { lemmas: [], k: 5, quick: true }).verdict).toBe("unknown");
    expect(prove(instance, { lemmas: [], k: 5 }).verdict).toBe("unsafe");
  });

  test("a false lemma is dropped, and told apart from one that is only not inductive", () => {
    const instance = fromText(`protocol T extends paxos
      lemma nobodyVotes: not vote(_, _)
      lemma weak: forall r: Round. vote(r, _) implies prepare(r)`);
    const outcome = withLemmas(prove, instance);
    expect(outcome).toMatchObject({
      verdict: "safe",
      explanation: expect.stringContaining("dropped nobodyVotes, weak"),
    });
    expect(statuses(outcome)).toMatchObject({ nobodyVotes: "false", weak: "not-inductive" });
  });

  test.skipIf(!has("cvc5")).each([
    ["paxos", () => builtin("paxos")],
    ["a 2-induction", () => fromText(TWO_STEPS)],
    [
      "counted copies",
      () =>
        fromText(
          "protocol T message m capacity 2 role A { var x: 0..1 = 0 action go when x == 0 { send m x := x + 1 } } invariant p: copies(m) == A.x",
        ),
    ],
  ])("cvc5 accepts the certificates of %s", (_, instance) => {
    const files = certificatesOf(prove, instance());
    expect(answersTo("cvc5", files)).toEqual(files.map(() => "unsat"));
  });

  test.skipIf(!has("z3"))("z3 accepts the certificates of variables that start with any value", () => {
    const files = certificatesOf(prove, builtin("test/fixtures/faults/certificate-any.qrt"));
    expect(files.map(({ text }) => solve("z3", text))).toEqual(["unsat", "unsat"]);
  });

  test.skipIf(!has("cvc5"))("a certificate rests on its lemmas", () => {
    const { text } = certificatesOf(prove, builtin("paxos")).find(({ name }) => name === "agreement--Learner.learn");
    expect(solve("cvc5", text.replace(/; offersAreSafe holds before.\n.*/, ""))).toBe("sat");
  });
});

describe("for all sizes", () => {
  test.each([
    ["paxos", ["2·quorum > acceptors"]],
    ["flexible-paxos", ["quorum1 + quorum2 > acceptors"]],
    ["raft-election", ["2·quorum > nodes"]],
    ["two-phase-commit", []],
    ["tendermint", ["2·quorum > nodes + faulty"]],
  ])("%s is safe where %j, and z3 accepts the certificates", (name, conditions) => {
    // In a process of its own: which needless conditions a bounded effort can drop depends on what Z3 has done before.
    const folder = folderWith();
    expect(json(`prove ${name} --all-sizes --certificate ${folder}`)).toMatchObject({
      verdict: "safe",
      proof: { conditions },
    });
    const files = readdirSync(folder).map((file) => ({ text: readFileSync(join(folder, file), "utf8") }));
    expect(files.length).toBeGreaterThan(0);
    if (has("z3")) expect(answersTo("z3", files)).toEqual(files.map(() => "unsat"));
  });

  test.skipIf(!has("z3"))("a certificate rests on the intersection of quorums", () => {
    const { text } = certificatesOf(proveAllSizes, builtin("raft-election")).find(
      ({ name }) => name === "oneLeaderPerTerm--Node.win",
    );
    const weakened = text.replace(/(; Because 2.*\n.* Bool ).*\n(.* Bool ).*/, "$1true)\n$2true)");
    expect(solve("z3", weakened)).toBe("sat");
  });

  test.skipIf(!has("z3"))("a fact about quorums has a file of its own, which rests on its condition", () => {
    const { text } = certificatesOf(proveAllSizes, builtin("raft-election")).find(
      ({ name }) => name === "quorums--fact-1",
    );
    expect(
      [text, text.replace("(< |parameter nodes|", "(<= |parameter nodes|")].map((each) => solve("z3", each)),
    ).toEqual(["unsat", "sat"]);
  });

  test("parameters that break the condition are not safe", () => {
    expect(withLemmas(proveAllSizes, builtin("raft-election", { nodes: 4, quorum: 2 }))).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringContaining("breaks 2·quorum > nodes"),
    });
  });

  test.each([
    ["weighted-paxos", "sum("],
    ["grid-paxos", "index("],
    ["bugs/duplicate-promise", "copies("],
  ])("%s is unknown, because of %s", (name, construct) => {
    expect(withLemmas(proveAllSizes, builtin(name))).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringContaining(construct),
    });
  });

  test.each([
    ["a bug that needs three rounds", () => builtin("bugs/lowest-vote", { proposers: 2 })],
    [
      "a bug that needs five members",
      () =>
        fromText(
          "protocol T param n = 2 role A[n] { var up: bool = false action go { up := true } } invariant p: count(a: A | a.up) < 5",
        ),
    ],
  ])("%s is not proved from a size where it is safe", (_, instance) => {
    expect(withLemmas(proveAllSizes, instance(), { quick: true }).verdict).toBe("unknown");
  });
});

describe("no unsafe protocol is proved", () => {
  const bugs = smallBugs();
  test.each([
    ...bugs.map((name) => [name, () => builtin(name)]),
    ["a quorum of 0", () => fromText("protocol T extends raft-election", { quorum: 0 })],
    ["paxos with a quorum of 0", () => builtin("paxos", { quorum: 0 })],
    ["a false lemma", () => fromText("protocol T extends bugs/ignore-promises lemma nobodyVotes: not vote(_, _)")],
    ["a contradictory lemma", () => fromText("protocol T extends bugs/ignore-promises lemma absurd: false")],
    [
      "a lemma that is the goal",
      () => fromText("protocol T extends bugs/ignore-promises lemma same: forall r: Round. Learner.learned[r] == none"),
    ],
  ])("%s", (_, make) => {
    expect(withLemmas(prove, make(), { k: 1 }).verdict).toBe("unsafe");
    expect(withLemmas(prove, make(), { k: 2, quick: true }).verdict).toBe("unknown");
    expect(withLemmas(proveAllSizes, make(), { quick: true }).verdict).toBe("unknown");
  });

  test("contradictory assumptions leave no instance to call safe", () => {
    expect(() => fromText("protocol T extends bugs/ignore-promises assume quorum > acceptors and quorum < 2")).toThrow(
      "the protocol assumes",
    );
  });
});
