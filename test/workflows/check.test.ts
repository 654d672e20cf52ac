/** Through the library, as it is used inside a user's tests. */
import { expect, test } from "vitest";
import { check, InputError } from "../../src/index.js";

test.each([
  ["bugs/ignore-promises", undefined],
  ["bugs/lowest-vote", { proposers: 2 }],
  ["bugs/accept-keeps-promise", { proposers: 2 }],
  ["bugs/duplicate-promise", { acceptors: 2 }],
  ["bugs/forget-promise", { acceptors: 4 }],
  ["bugs/raft-duplicate-vote", { nodes: 3 }],
  ["bugs/raft-stale-vote", { terms: 1 }],
  ["bugs/raft-forget-vote", undefined],
])("%s is unsafe at its defaults, and safe at %j", async (name, parameters) => {
  expect((await check(name)).verdict).toBe("unsafe");
  if (parameters) expect((await check(name, { parameters })).verdict).toBe("safe");
});

test.each([
  ["fast-paxos", { acceptors: 4, quorum: 3, fastQuorum: 3 }, "safe"],
  ["fast-paxos", { acceptors: 5, quorum: 3, fastQuorum: 4 }, "safe"],
  ["fast-paxos", { acceptors: 5, quorum: 3, fastQuorum: 3 }, "unsafe"],
  ["reliable-broadcast", { nodes: 5, faulty: 1, echoQuorum: 3 }, "unsafe"],
  ["reliable-broadcast", { nodes: 5, faulty: 1, echoQuorum: 4 }, "safe"],
  ["weighted-paxos", {}, "safe"],
  ["weighted-paxos", { quorum: 2 }, "unsafe"],
  ["grid-paxos", {}, "safe"],
  ["paxos", { acceptors: 100, quorum: 50 }, "unsafe"],
  ["test/fixtures/renamed-paxos.qrt", { heralds: 3, elders: 4 }, "safe"],
])("%s %j is %s", async (name, parameters, verdict) => {
  const result = await check(name, { parameters });
  expect(result.verdict).toBe(verdict);
  expect(Object.values(result.reachable ?? {})).not.toContain(false);
});

test("a fault is a step of the trace", async () => {
  const faults = async (name, parameters) =>
    new Set((await check(name, { parameters })).trace.flatMap(({ fault }) => fault ?? []));
  expect(await faults("bugs/forget-promise")).toEqual(new Set(["restart"]));
  expect(await faults("bugs/duplicate-promise")).toEqual(new Set(["duplicate"]));
  expect(await faults("reliable-broadcast", { nodes: 5, echoQuorum: 3 })).toEqual(new Set(["corrupt", "forge"]));
});

test.each([{ quorum: 4 }, { acceptors: 30, quorum: 31 }])(
  "at %j, it warns that safety is vacuous",
  async (parameters) => {
    const { verdict, warnings } = await check("paxos", { parameters });
    expect([verdict, warnings[0]]).toEqual(["safe", expect.stringContaining("vacuous")]);
  },
);

test("an unsafe instance that is too large to search is unknown", async () => {
  const { verdict, explanation } = await check("raft-election", { parameters: { nodes: 2000, quorum: 1000 } });
  expect([verdict, explanation]).toEqual(["unknown", expect.stringContaining("too large to spell out")]);
});

test("concurrent calls keep their own answers", async () => {
  const source = "protocol T extends paxos param acceptors = 4";
  const results = await Promise.all([1, 2, 3, 4].map((quorum) => check({ source }, { parameters: { quorum } })));
  expect(results.map(({ verdict }) => verdict)).toEqual(["unsafe", "unsafe", "safe", "safe"]);
});

const HARD = { parameters: { proposers: 6, acceptors: 9 } };

test("progress arrives, and aborting rejects with the reason", async () => {
  const controller = new AbortController();
  const onProgress = ({ engine }) => controller.abort(new Error(`saw ${engine}`));
  await expect(check("paxos-basic", { ...HARD, signal: controller.signal, onProgress })).rejects.toThrow(/^saw \w/);
});

test("a time-out is unknown", async () => {
  expect(await check("paxos-basic", { ...HARD, timeoutSeconds: 0.2 })).toMatchObject({
    verdict: "unknown",
    explanation: expect.stringContaining("timed out"),
  });
});

test("bad input rejects with InputError", async () => {
  await expect(check({ source: "protocol T\nrole" })).rejects.toMatchObject({
    name: "InputError",
    position: { line: 2 },
  });
  await expect(check("paxos", { quorum: 1 })).rejects.toBeInstanceOf(InputError);
});

test("the caller's event loop stays free while a model is read, and an abort is heard", async () => {
  const controller = new AbortController();
  // This can run before the call ends only if the call has left the thread.
  setImmediate(() => controller.abort(new Error("heard")));
  const rules = Array.from({ length: 5000 }, (_, at) => `action a${at} { x := 1 }`).join("\n");
  const source = `protocol T role R { var x: 0..1 = 0\n${rules}\nthis is no rule }`;
  await expect(check({ source }, { signal: controller.signal })).rejects.toThrow("heard");
});

test("a safe verdict says what was audited, and a full audit expands every state again", async () => {
  const [usual, full] = await Promise.all(
    [false, true].map((audit) => check("raft", { parameters: { terms: 2 }, audit })),
  );
  expect(usual.audit).toMatchObject({ full: false, witnesses: Object.keys(usual.reachable) });
  expect(full.audit).toMatchObject({ full: true, states: full.states, executions: 200 });
});
