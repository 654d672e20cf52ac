import { beforeAll, expect, test } from "vitest";
import { rerun } from "../../src/semantics/replay.js";
import { loadZ3, using, Z3Session } from "../../src/smt/z3/session.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { builtin, fromText, lengthOf } from "../support/models.js";

beforeAll(loadZ3);

test.each([1, 2, 3, 4, 5].flatMap((acceptors) => [1, 2, 3].map((quorum) => [acceptors, quorum])))(
  "paxos with %i acceptors and quorum %i is unsafe exactly when 2·quorum <= acceptors",
  (acceptors, quorum) => {
    expect(bmc(builtin("paxos", { acceptors, quorum })).verdict).toBe(2 * quorum <= acceptors ? "unsafe" : "safe");
  },
);

test.each([
  [2, 2, 1],
  [3, 2, 1],
  [2, 8, 4],
])(
  "at %i x %i with quorum %i, the violation is found at depth 6 + 4·quorum and not one less",
  (proposers, acceptors, quorum) => {
    const instance = builtin("paxos", { proposers, acceptors, quorum });
    expect(lengthOf(bmc(instance, { depth: 6 + 4 * quorum }))).toBe(6 + 4 * quorum);
    expect(bmc(instance, { depth: 5 + 4 * quorum })).toMatchObject({ verdict: "bounded", depth: 5 + 4 * quorum });
  },
);

test.each([
  ["paxos", { proposers: 1, quorum: 1 }, "safe"],
  ["bugs/ignore-promises", {}, "unsafe"],
  ["bugs/lowest-vote", { proposers: 2 }, "safe"],
  ["bugs/lowest-vote", { proposers: 3 }, "unsafe"],
  ["paxos-basic", { acceptors: 3, capacity: 3, quorum: 1 }, "unsafe"],
  ["paxos-basic", { acceptors: 4, capacity: 3, quorum: 2 }, "unsafe"],
  ["paxos-basic", { acceptors: 2, capacity: 4, quorum: 2 }, "safe"],
])("%s %j is %s", (name, parameters, verdict) => {
  expect(bmc(builtin(name, parameters), { depth: name === "paxos-basic" ? undefined : 60 }).verdict).toBe(verdict);
});

test.each(["bugs/accept-keeps-promise", "bugs/forget-promise", "bugs/raft-duplicate-vote"])(
  "no action can be dropped from the trace of %s",
  (name) => {
    const instance = builtin(name);
    const { trace } = bmc(instance);
    expect(rerun(instance, { trace }).violated).toBe(true);
    expect(trace.filter((_, at) => rerun(instance, { trace: trace.toSpliced(at, 1) }).violated)).toEqual([]);
  },
);

test.each(["A.x == 1 and B.x == 0", "A.x == 0 and B.x == 1", "A.x == 2 and B.x == 1"])(
  "a state between independent actions is not hidden: %s",
  (between) => {
    const counter = "{ var x: 0..2 = 0 action go when x < 2 { x := x + 1 } }";
    expect(bmc(fromText(`protocol T role A ${counter} role B ${counter} invariant p: not (${between})`)).verdict).toBe(
      "unsafe",
    );
  },
);

test.each(["for x: 1..2 { send job(x) }", "for x: 1..1 { if started { for y: 1..2 { send job(y) } } }"])(
  "a rule that waits for room for all of a loop's sends gets its turn: %s",
  (loop) => {
    const instance = fromText(`protocol T message job(x: 0..2) capacity 2 reliable
      role A { var started: bool = false  var done: bool = false
        action start when not started { started := true send job(0) }
        action burst when started and not done { ${loop} done := true } }
      role B { on job(x) when x == 0 { } }
      invariant p: not A.done`);
    expect(bmc(instance).verdict).toBe("unsafe");
  },
);

test("a protocol that never stops is bounded, not safe", () => {
  const instance = fromText("protocol T role A { var x: bool = false action flip { x := not x } } invariant p: true");
  expect(bmc(instance, { depth: 5 }).verdict).toBe("bounded");
});

test("a violation beyond many layers is still found", () => {
  const instance = fromText("protocol T role A { var x: 0..30 = 0 action go { x := x + 1 } }");
  expect(bmc(instance, { depth: 30 }).verdict).toBe("bounded");
  expect(bmc(instance, { depth: 31 })).toMatchObject({ verdict: "unsafe", property: "no-overflow" });
});

test("one layer covers, and more cover", () => {
  const instance = fromText("protocol T role A { var x: bool = false action flip { x := not x } }");
  const [one, two] = [1, 2].map((layers) => bmc(instance, { budget: { effort: 1e7, layers } }).explanation);
  expect(one).toContain("1 layer, which covers every execution of up to 1 action ");
  expect(two).toContain("2 layers, which cover every");
});

test("a spent budget is unknown", () => {
  expect(bmc(builtin("paxos", { proposers: 3 }), { budget: { effort: 1000, layers: 10 } }).verdict).toBe("unknown");
});

test("an error from Z3 is fatal", () => {
  expect(() => using(new Z3Session(), (session) => session.run("(assert undeclared)"))).toThrow("Z3 rejected a query");
});

test("asked only about reachable properties, bmc never says safe", () => {
  for (const quorum of [1, 4])
    expect(bmc(builtin("paxos", { quorum }), { onlyReachable: true }).verdict).not.toBe("safe");
});
