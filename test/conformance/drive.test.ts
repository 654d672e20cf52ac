import { describe, expect, test } from "vitest";
import { createAdapter } from "../../examples/adapter/adapter.js";
import { BUGS } from "../../examples/adapter/bugs.js";
import { check, drive } from "../../src/index.js";
import { interpretedAdapter } from "../support/interpreted.js";
import { fromText } from "../support/models.js";

const parameters = { terms: 20, entries: 20, reboots: 3 };

/** The adapter, and every request that it gets. */
function watched(adapter) {
  const requests = [];
  const watching = Object.entries(adapter).map(([name, answer]) => [
    name,
    (request) => requests.push(request) && answer(request),
  ]);
  return [Object.fromEntries(watching), requests];
}

/** A model, driven with the interpreter of `code` as its implementation. */
const driveText = (source, code = source, options = {}) =>
  drive({ source }, interpretedAdapter(fromText(code)), { runs: 40, depth: 20, ...options });

const stream = (channel, handler = "require n == got + 1  got := n", more = "") => `protocol Stream
  ${more}
  message item(n: 1..3) from A to B ${channel}
  role A { var next: 0..3 = 0  action put when next < 3 { next := next + 1  send item(next) } }
  role B { var got: 0..3 = 0  on item(n) { ${handler} } }`;

/** The orders in which B was given the items, one text for each run. */
async function ordersOn(channel, more) {
  const source = stream(channel, "got := n", more);
  const [adapter, requests] = watched(interpretedAdapter(fromText(source)));
  expect((await drive({ source }, adapter, { runs: 200, depth: 12 })).verdict).toBe("conforms");
  const texts = requests.map((each) => (each.do === "reset" ? " " : each.do === "deliver" ? each.id + 1 : ""));
  return new Set(texts.join("").trim().split(/ +/));
}

describe("the network does just what the channel allows", () => {
  const repeats = (order) => new Set(order).size < order.length;
  const isSorted = (order) => [...order].sort().join("") === order;
  test.each([
    ["", { reorders: true, repeats: false, loses: false }],
    ["fifo", { reorders: false, repeats: false, loses: false }],
    ["fifo lossy", { reorders: false, repeats: false, loses: true }],
    ["duplicated", { reorders: true, repeats: true, loses: false }],
    ["persistent", { reorders: true, repeats: true, loses: false }],
    ["over c", { reorders: false, repeats: false, loses: true }, "connection c resets 1"],
  ])("%s", async (channel, expected, more) => {
    const orders = [...(await ordersOn(channel, more))];
    expect({
      reorders: !orders.every(isSorted),
      repeats: orders.some(repeats),
      loses: orders.some((order) => order.length < 3),
    }).toEqual(expected);
  });

  test("a message with no receiver is taken once, even if the events do not say which it is", async () => {
    const source = `protocol Pool message job(n: 1..2)
      role A { var made: 0..2 = 0  var mood: bool = false
        action make when made < 2 { made := made + 1  choose m: bool  mood := m  send job(made) } }
      role W[2] { var done: 0..2 = 0  on job(n) { done := done + 1 } }`;
    const result = await drive({ source }, interpretedAdapter(fromText(source), { detail: 0 }), { runs: 60 });
    expect(result.verdict, result.explanation).toBe("conforms");
  });

  test("restarts keep to their budget, and rules to their bounds", async () => {
    const [adapter, requests] = watched(createAdapter());
    await drive("raft-shipped", adapter, { parameters: { terms: 1, reboots: 2 }, runs: 30 });
    const runs = requests.map((each) => (each.do === "reset" ? " " : each.do === "restart" ? "r" : "")).join("");
    expect(runs).toContain("rr");
    expect(runs).not.toContain("rrr");
  });
});

test("a message that no rule accepts is delivered all the same, and code that accepts it diverges", async () => {
  const result = await driveText(stream(""), stream("", "got := n"));
  expect(result.divergence.reason).toMatch(/^B: item\(n: 2\) cannot fire: needs n == got \+ 1/);
  expect(result.schedule.requests.map((each) => each.do)).toEqual(["fire", "fire", "deliver"]);
});

test("code that fits a model with a bug is unsafe", async () => {
  const source = `${stream("", "got := n")} invariant inOrder: B.got == 3 implies not item(_)`;
  expect(await driveText(source)).toMatchObject({ verdict: "unsafe", property: "inOrder", trace: { length: 4 } });
});

test("a choice that an event does not show is put right when a later one does", async () => {
  const source = `protocol Coin role A { var side: 0..9 = 0  var told: 0..9 = 0
    action toss when side == 0 { choose s: 1..9  side := s }  action tell when side > 0 { told := side } }
    invariant fair: A.told != 1`;
  const adapter = (side) => ({
    reset: () => ({ actions: ["toss", "tell"], events: [] }),
    fire: ({ action }) => ({ events: [{ actor: "A", action, state: action === "tell" ? { told: side } : {} }] }),
  });
  const verdicts = [7, 1, 0].map(
    async (side) => (await drive({ source }, adapter(side), { runs: 2, depth: 3 })).verdict,
  );
  expect(await Promise.all(verdicts)).toEqual(["conforms", "unsafe", "diverges"]);
});

describe("bounds", () => {
  const source = `protocol Grow param most = 2 role A { var n: 0..most = 0  action up { n := n + 1 } }`;
  const by = (step) => ({
    reset: () => ({ actions: ["up"], events: [] }),
    fire: () => ({ events: [1, 2, 3].map((at) => ({ actor: "A", action: "up", state: { n: step(at) } })) }),
  });

  test("runs that go past one end there, and show nothing", async () => {
    const { verdict, warnings } = await drive(
      { source },
      by((at) => at),
      { runs: 3 },
    );
    expect([verdict, warnings.at(-1)]).toEqual(["unknown", expect.stringMatching(/^3 runs ended early, .* most=2/)]);
  });

  test("a wrong value is not excused for being large", async () => {
    expect(
      (
        await drive(
          { source },
          by((at) => (at < 3 ? at : 4)),
        )
      ).verdict,
    ).toBe("diverges");
  });
});

test("an adapter that reports nothing has not conformed", async () => {
  const silent = { reset: () => ({ actions: ["timeout"], events: [] }), fire: () => ({ events: [] }) };
  expect((await drive("raft-election", silent, { runs: 3 })).verdict).toBe("unknown");
});

test("a pass names the rules and the branches that the code never took", async () => {
  const adapter = { ...createAdapter() };
  const { reset } = adapter;
  adapter.reset = (request) => ({ ...reset(request), actions: ["timeout"] });
  const { unexercised, unreached } = await drive("raft-shipped", adapter, { runs: 30 });
  expect(unexercised).toEqual(expect.arrayContaining(["Node.request", "Node.appendEntries"]));
  expect(unexercised).not.toContain("Node.voteReply");
  expect(unreached.filter((name) => name.startsWith("Node.voteReply"))).toEqual([
    expect.stringMatching(/raft-shipped.qrt:\d+: isQuorum\(votes\) is false$/),
  ]);
});

test("a seed fixes the runs, and shards share them out", async () => {
  const requestsOf = async (options) => {
    const [adapter, requests] = watched(createAdapter());
    return { ...(await drive("raft-shipped", adapter, { runs: 5, depth: 20, ...options })), requests };
  };
  const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => requestsOf({ seed })));
  expect(again.requests).toEqual(first.requests);
  expect(other.requests).not.toEqual(first.requests);
  const [whole, ...shards] = await Promise.all(
    [undefined, [1, 2], [2, 2]].map((shard) => requestsOf({ shard, uniform: true, depth: 500 })),
  );
  expect(shards.map(({ runs }) => runs)).toEqual([3, 2]);
  expect(shards[0].steps + shards[1].steps).toBe(whole.steps);
});

test("guided runs find a deep bug in fewer steps than uniform ones", async () => {
  const stepsTo = async (uniform) => {
    let steps = 0;
    for (const seed of [1, 2, 3])
      steps += (
        await drive("raft-shipped", createAdapter(BUGS["old-term-commit"]), { parameters, seed, uniform, runs: 60 })
      ).steps;
    return steps;
  };
  expect(await stepsTo(false)).toBeLessThan((await stepsTo(true)) / 2);
});

test("shrinking does not depend on the adapter's ids starting afresh", async () => {
  const inner = createAdapter(BUGS["longest-log-wins"]);
  let prefix = 0;
  const renamed = ({ events, ...rest }) => ({
    ...rest,
    events: events.map((event) => ({
      ...event,
      sent: event.sent.map((each) => ({ ...each, id: `${prefix}/${each.id}` })),
    })),
  });
  const adapter = {
    reset: (request) => ++prefix && inner.reset(request),
    fire: (request) => renamed(inner.fire(request)),
    restart: (request) => renamed(inner.restart(request)),
    deliver: (request) => renamed(inner.deliver({ ...request, id: request.id.split("/")[1] })),
  };
  const { schedule } = await drive("raft-shipped", adapter, { parameters });
  expect(schedule.requests.length).toBeLessThan(20);
  expect((await drive("raft-shipped", adapter, { schedule })).verdict).toBe("diverges");
});

describe("following a trace", () => {
  test("against the model with the bug, buggy code is unsafe and correct code diverges", async () => {
    const model = "bugs/raft-shipped-old-term-commit";
    const follow = await check(model);
    const steps = follow.trace.length;
    expect(await drive(model, createAdapter(BUGS["old-term-commit"]), { follow })).toMatchObject({
      verdict: "unsafe",
      property: follow.property,
      followed: { steps, taken: steps, reproduced: true },
    });
    const { verdict, followed } = await drive(model, createAdapter(), { follow });
    expect([verdict, followed.departure.action, followed.reproduced]).toEqual([
      "diverges",
      "Node.appendReply",
      undefined,
    ]);
  });

  test("it is unknown if the adapter cannot be asked for a step", async () => {
    const follow = await check({ source: `${stream("")} invariant low: B.got < 2` });
    const idle = { reset: () => ({ actions: [], events: [] }) };
    expect(await drive({ source: stream("") }, idle, { follow })).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringMatching(/could not be steered through step 1 .* does not list it/),
    });
  });

  test("a rule is fired even if the model forbids it, to see whether the code takes it", async () => {
    const door = (guard) => `protocol Door role A { var key: bool = false  var open: bool = false
      var knocked: bool = false  action knock { knocked := true }
      action enter when knocked and ${guard} { open := true } } invariant locked: A.open implies A.key`;
    const follow = await check({ source: door("true") });
    expect(await driveText(door("key"), door("true"), { follow })).toMatchObject({
      verdict: "diverges",
      followed: { reproduced: true },
    });
    expect(await driveText(door("key"), door("key"), { follow })).toMatchObject({
      verdict: "conforms",
      followed: { taken: 1, departure: { step: 2, reason: "A does not take enter" } },
    });
  });
});

test.each([
  [{ reset: () => ({ events: [] }) }, /must answer a reset with the rules/],
  [{ reset: () => ({ actions: ["timout"] }) }, /no rule "timout" to fire. Did you mean "timeout"/],
  [{ reset: () => ({ actions: ["timeout"] }) }, /has no method "fire"\n.*last request: {"do":"fire"/],
  [{ reset: () => ({ actions: ["timeout"] }), fire: () => null.term }, /threw TypeError/],
  [
    { reset: () => ({ actions: [], events: [{ actor: "Node 1", sent: ["grant"] }] }) },
    /"sent" must be a list of messages/,
  ],
  [{ reset: () => new Promise(() => undefined) }, /gave no answer in 0.2 s/],
])("a faulty object is bad input: %#", async (adapter, message) => {
  await expect(drive("raft-election", adapter, { answerTimeoutSeconds: 0.1 })).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});

test("the library's drive hears its time limit and its signal", async () => {
  const endless = { parameters, runs: 2 ** 30 };
  expect((await drive("raft-shipped", createAdapter(), { ...endless, timeoutSeconds: 0.3 })).verdict).toBe("unknown");
  const signal = AbortSignal.timeout(300);
  await expect(drive("raft-shipped", createAdapter(), { ...endless, signal })).rejects.toMatchObject({
    name: "TimeoutError",
  });
});
