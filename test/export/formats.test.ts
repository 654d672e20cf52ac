import { readFileSync } from "node:fs";
import { ofItf } from "@informalsystems/quint/dist/src/itf.js";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { toItf } from "../../src/export/itf.js";
import { parseTrace } from "../../src/export/saved-trace.js";
import { toSmt2 } from "../../src/export/smt2.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { runSpin } from "../../src/workflows/cross-check/spin.js";
import { replay, replayInstance } from "../../src/workflows/replay.js";
import { solve } from "../support/cli.js";
import { builtin, fromText } from "../support/models.js";
import { has } from "../support/tools.js";

beforeAll(loadZ3);

const AWKWARD = "test/fixtures/awkward-names.qrt";
const repairedAwkward = () => fromText(readFileSync(AWKWARD, "utf8").replace("distinct != break", "distinct == skip"));

test.skipIf(!has("spin", "gcc")).each([
  ["paxos", {}],
  ["paxos-basic", { acceptors: 2, capacity: 2 }],
  ["fast-paxos", { acceptors: 3 }],
  ["reliable-broadcast", { nodes: 3 }],
  ["bugs/duplicate-promise", { acceptors: 2 }],
  ["bugs/raft-forget-vote", {}],
  ["bugs/ignore-promises", {}],
  [AWKWARD, {}],
])("Spin agrees with explore on the Promela for %s %j", async (name, parameters) => {
  const instance = builtin(name, parameters);
  const { verdict, states } = explore(instance, { symmetry: false });
  expect(await runSpin(instance)).toMatchObject(verdict === "safe" ? { verdict, states } : { verdict });
});

test.skipIf(!has("z3", "cvc5")).each([
  ["paxos", { acceptors: 2, quorum: 1 }, 10],
  [AWKWARD, {}, 3],
])("the SMT-LIB for %s %j is sat at depth %i and not one less", (name, parameters, depth) => {
  const scripts = [depth, depth - 1].map((each) => toSmt2(builtin(name, parameters), each));
  for (const solver of ["z3", "cvc5"]) expect(scripts.map((script) => solve(solver, script))).toEqual(["sat", "unsat"]);
});

test("keywords of SMT-LIB stay plain names in an all-sizes proof", () => {
  expect(
    [builtin(AWKWARD), repairedAwkward()].map((instance) => proveAllSizes(instance, { lemmas: [] }).verdict),
  ).toEqual(["unknown", "safe"]);
});

test("Quint's reader understands the ITF", () => {
  const instance = builtin("paxos-basic", { acceptors: 2, quorum: 1 });
  const found = explore(instance);
  const itf = JSON.parse(toItf(instance, found, {}));
  expect(Object.keys(itf["#meta"].varTypes)).toEqual(itf.vars);
  const states = ofItf(itf);
  expect(states).toHaveLength(found.trace.length + 1);
  const show = (expr) =>
    expr.kind === "app" ? `${expr.opcode}(${expr.args.map(show).join(" ")})` : String(expr.value);
  const { args } = states.at(-1);
  const learned = show(args[args.findIndex(({ value }) => value === "Learner.learned") + 1]);
  expect(learned).toBe("Map(Tup(1 Map(Tup(1 variant(Some 1)) Tup(2 variant(Some 2)))))");
});

const replayOn = ({ protocol }, text) => {
  const saved = parseTrace(text, "trace.json");
  return replay(replayInstance(protocol, saved, {}), saved);
};

test.each(["bugs/lowest-vote", "bugs/raft-duplicate-vote", AWKWARD])(
  "a saved trace of %s replays to the same steps",
  (name) => {
    const instance = builtin(name);
    const found = explore(instance);
    expect(replayOn(instance, toItf(instance, found, {}))).toMatchObject({ verdict: "unsafe", trace: found.trace });
  },
);

test("on the repaired protocol, replay names the first step that is no longer possible", () => {
  const instance = builtin("bugs/ignore-promises");
  const found = explore(instance);
  const { verdict, blocked } = replayOn(builtin("paxos"), toItf(instance, found, {}));
  expect(verdict).toBe("not-reproduced");
  expect(blocked.reason).toMatch(/^accept\(round: 2, value: 2\) to Acceptor \d is not in its channel$/);
  expect(found.trace.findIndex(({ received }) => received?.fields.value === 2) + 1).toBe(blocked.step);
});

test("a repaired default quorum takes effect, but one that the user gave stays", () => {
  const instance = fromText("protocol T extends paxos param quorum = 1");
  const verdictWith = (given) => replayOn(builtin("paxos"), toItf(instance, explore(instance), given)).verdict;
  expect([verdictWith({}), verdictWith({ quorum: 1 })]).toEqual(["not-reproduced", "unsafe"]);
});

test("a trace in format version 1 still opens, and a later version is refused", () => {
  const text = readFileSync("test/fixtures/trace-v1.itf.json", "utf8");
  expect(replayOn(builtin("bugs/raft-forget-vote"), text).verdict).toBe("unsafe");
  expect(() => parseTrace(text.replace('"formatVersion": 1', '"formatVersion": 2'), "t")).toThrow("reads version 1");
});

const repeated = (times, write) => Array.from({ length: times }, (_, at) => write(at)).join(" ");

test.skipIf(!has("spin", "gcc")).each([
  [
    "more than 255 copies",
    `message ping
     role A { var n: 0..300 = 0 action go when n < 300 { n := n + 1; send ping } }
     invariant all: copies(ping) == A.n`,
    301,
  ],
  ["a very long rule", `role A { var n: 0..2 = 0 action go { ${repeated(400, () => "n := (n + 1) % 3")} } }`, 3],
  [
    "very many invariants",
    `role A { var n: 0..99 = 0 action go(k: 0..99) { n := k } } ${repeated(250, (at) => `invariant p${at}: exists k: 0..99. A.n == k`)}`,
    100,
  ],
])("Spin accepts the Promela for %s", async (_, text, states) => {
  expect(await runSpin(fromText(`protocol T ${text}`))).toEqual({ verdict: "safe", states });
});

test("ITF spells an absent optional as Apalache does", () => {
  const instance = builtin("paxos", { quorum: 1 });
  const trace = JSON.parse(toItf(instance, explore(instance), {}));
  expect(trace["#meta"].varTypes["Acceptor.promised"]).toBe("(Int -> (None(UNIT) | Some(Int)))");
  expect(trace.states[0]["Acceptor.promised"]["#map"][0][1]).toEqual({ tag: "None", value: "U_OF_UNIT" });
});
