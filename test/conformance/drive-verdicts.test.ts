/** Small protocols on which `drive` could let wrong code pass, or blame correct code. */
import { expect, test } from "vitest";
import { check, drive } from "../../src/index.js";
import { interpretedAdapter } from "../support/interpreted.js";
import { fromText } from "../support/models.js";

const driven = (source, adapter, options) => drive({ source }, adapter, { runs: 60, depth: 20, ...options });
const running = (code, options) => interpretedAdapter(fromText(code), options);

/** The adapter, with each event of its answers changed or left out. */
function reporting(adapter, change) {
  const changed = Object.entries(adapter).map(([name, answer]) => [
    name,
    (request) => {
      const given = answer(request);
      return { ...given, events: given.events.flatMap(change) };
    },
  ]);
  return Object.fromEntries(changed);
}

const busy = (guard) => `protocol Busy role S { timer busy  var served: 0..3 = 0
  action serve when ${guard} served < 3 { served := served + 1  start busy for 5 } }`;

test("a timer that the adapter lists runs out only when it is fired", async () => {
  const follow = await check({ source: `${busy("")} invariant once: S.served < 2` });
  const eager = reporting(running(busy("")), (event) => [{ ...event, state: {} }]);
  expect((await driven(busy("not busy and"), eager, { follow })).verdict).toBe("diverges");
  const quiet = reporting(running(busy("not busy and")), (event) => (event.action.includes("expired") ? [] : [event]));
  expect(await driven(busy("not busy and"), quiet)).toMatchObject({ verdict: "conforms", unexercised: [] });
});

const jobs = (channel, value = "v") => `protocol Jobs message job(v: 1..2) from Boss ${channel}
  role Boss { var isDone: bool = false  action post when not isDone { isDone := true  send job(1)  send job(2) } }
  role Worker[2] { var x: 0..2 = 0  on job(v) { x := ${value} } }`;

test.each(["", "fifo", "fifo lossy", "fifo duplicated", "lossy duplicated"])(
  "every message with no receiver gets its turn, on a channel that is %j",
  async (channel) => {
    const wrong = jobs(channel, "if v == 2 and index(self) == 2 then 0 else v");
    expect((await driven(jobs(channel), running(wrong))).verdict).toBe("diverges");
    expect((await driven(jobs(channel), running(jobs(channel), { detail: 0 }))).verdict).toBe("conforms");
  },
);

test("code may not act on another message than the one that it was given", async () => {
  const swapped = reporting(running(jobs("", "3 - v")), (event) => [{ ...event, arguments: {} }]);
  expect((await driven(jobs(""), swapped)).divergence.reason).toMatch(
    /it was given job\(v: (\d)\), but acts as on job\(v: (?!\1)/,
  );
});

test("code may put a message aside, and handle it along with a later one", async () => {
  const source = `protocol Ordered message item(n: 1..2) to B
    role A { var isDone: bool = false  action put when not isDone { isDone := true  send item(1)  send item(2) } }
    role B { var got: 0..2 = 0  on item(n) when n == got + 1 { got := n } }`;
  let arrived = [];
  const sent = [1, 2].map((id) => ({ id, name: "item", fields: { n: id } }));
  const adapter = {
    reset() {
      arrived = [];
      return { actions: ["put"], events: [] };
    },
    fire: () => ({ events: [{ actor: "A", action: "put", sent }] }),
    deliver({ id }) {
      const due = !arrived.push(id) || !arrived.includes(1) ? [] : id === 1 ? arrived.toSorted() : [2];
      return { events: due.map((got) => ({ actor: "B", action: "item", state: { got } })) };
    },
  };
  expect((await driven(source, adapter)).verdict).toBe("conforms");
});

test("a queue goes on behind a message whose handler is hidden", async () => {
  const source = `protocol Hidden message put(v: 1..2) from A to B fifo lossy
    role A { var n: 0..2 = 0  action go when n < 2 { n := n + 1  send put(n) } }
    role B { var x: 0..2 = 0  on put(v) { x := v }  action show { } }`;
  const hiding = (code) => reporting(running(code), (event) => (event.action === "B.put" ? [] : [event]));
  expect((await driven(source, hiding(source), { hidden: ["put"] })).verdict).toBe("conforms");
  expect((await driven(source, hiding(source.replace("x := v", "x := v % 2")), { hidden: ["put"] })).verdict).toBe(
    "diverges",
  );
});

test.each(["lossy", "fifo lossy", "persistent lossy"])(
  "a vote that was counted is not lost afterwards: %s",
  async (channel) => {
    const source = `protocol Vote message vote from Voter to Chair ${channel}
    role Voter[3] { var has: bool = false  action cast when not has { has := true  send vote } }
    role Chair { var won: bool = false  action win when not won and count(vote) >= 2 { won := true } }`;
    let votes = new Set();
    const adapter = {
      reset() {
        votes = new Set();
        return { actions: ["cast"], events: [] };
      },
      fire: ({ actor }) => ({ events: [{ actor, action: "cast", sent: [{ id: actor, name: "vote" }] }] }),
      deliver: ({ id }) => ({
        events: !votes.has(id) && votes.add(id).size === 2 ? [{ actor: "Chair", action: "win" }] : [],
      }),
    };
    expect(await driven(source, adapter, { runs: 500 })).toMatchObject({ verdict: "conforms", unexercised: [] });
  },
);

const seats = (guard, type = "0..seats") => `protocol Seats param seats = 1 message ask to Pool
  role Guest { var n: 0..2 = 0  action come when n < 2 { n := n + 1  send ask } }
  role Pool { var used: ${type} = 0  on ask ${guard} { used := used + 1 } }`;

test("a parameter that an invariant speaks of is no mere bound", async () => {
  const source = `${seats("when used < seats")} invariant fits: Pool.used <= seats`;
  expect((await driven(source, running(seats("", "0..9")))).verdict).toBe("diverges");
});

test("a full channel excuses only an event that would fit if there were room", async () => {
  const model = (capacity, step) => `protocol Full message ask to B  message ok from B ${capacity}
    role A { var n: 0..2 = 0  action come when n < 2 { n := n + 1  send ask } }
    role B { var n: 0..9 = 0  on ask { n := ${step}  send ok } }`;
  const [right, wrong] = ["n + 1", "5 * n + 1"].map((step) =>
    driven(model("capacity 1", "n + 1"), running(model("", step))),
  );
  expect((await right).explanation).toMatch(/^most runs ended early, where the code went past the capacity of ok/);
  expect((await wrong).verdict).toBe("diverges");
});

test("Quorate's own restarts are no events of the code's", async () => {
  const nothing = () => ({ events: [] });
  const mute = { reset: () => ({ actions: ["timeout"], events: [] }), fire: nothing, restart: nothing };
  expect((await drive("raft-shipped", mute, { runs: 3 })).verdict).toBe("unknown");
});

test("a schedule that the adapter can no longer be asked for is unknown", async () => {
  const wrong = jobs("", "0");
  const { schedule } = await driven(jobs(""), running(wrong));
  const withoutIds = reporting(running(wrong), (event) => [
    { ...event, sent: event.sent.map(({ id: _, ...rest }) => rest) },
  ]);
  expect((await driven(jobs(""), withoutIds, { schedule })).verdict).toBe("unknown");
});

test("an id may not name two messages on their way to one process", async () => {
  const adapter = reporting(running(jobs("")), (event) => [
    { ...event, sent: event.sent.map((each) => ({ ...each, id: 0 })) },
  ]);
  await expect(driven(jobs(""), adapter)).rejects.toThrow("the id 0 already names another message");
});

test("a run's one restart is not spent before there is anything to lose", async () => {
  const model = (kind) => `protocol Late role A { restarts 1  var n: 0..8 = 0  ${kind} var mark: bool = false
    action step when n < 8 { n := n + 1  if n == 6 { mark := true } }  action idle { } }`;
  for (const seed of [1, 2, 3])
    expect((await driven(model(""), running(model("volatile")), { seed, runs: 15 })).verdict).toBe("diverges");
});

test("an event is held to the arguments that were fired", async () => {
  const cell = (value) => `protocol Cell role S { var x: 0..2 = 0  action put(v: 1..2) { x := ${value} } }`;
  const terse = (code, state) => reporting(running(code), (event) => [{ ...event, arguments: {}, ...state }]);
  expect((await driven(cell("v"), terse(cell("3 - v")))).verdict).toBe("diverges");
  expect((await driven(`${cell("v")} invariant low: S.x < 2`, terse(cell("v"), { state: {} }))).verdict).toBe("unsafe");
});

test.each([{}, { id: 9 }])("code may handle a message to itself within one answer, with %j", async (id) => {
  const source = `protocol Echo message m(v: 1..2) to B
    role A { var isDone: bool = false  action go when not isDone { isDone := true  send m(1) } }
    role B { var x: 0..2 = 0  on m(v) { x := v  if v == 1 { send m(2) } } }`;
  const event = (x, sent) => ({ actor: "B", action: "m", state: { x }, sent });
  const adapter = {
    reset: () => ({ actions: ["go"], events: [] }),
    fire: () => ({ events: [{ actor: "A", action: "go", sent: [{ id: 1, name: "m" }] }] }),
    deliver: () => ({ events: [event(1, [{ name: "m", ...id }]), event(2, [])] }),
  };
  expect((await driven(source, adapter)).verdict).toBe("conforms");
});

const numbered = (channel, sender = "", invariant = "not r.gap") => `protocol Numbered  connection c
  message m(v: 1..3) from A ${channel}
  role A { var n: 0..3 = 0  action go when n < 3 { n := n + 1  ${channel.includes("to R") ? "broadcast" : "send"} m(n) }  ${sender} }
  role R[${channel.includes("to R") ? 2 : 1}] { var last: 0..3 = 0  var gap: bool = false  var again: bool = false
    on m(v) { gap := gap or v > last + 1  again := again or v == 2 and last == 2  last := v } }
  invariant fine: forall r: R. ${invariant}`;

test.each([
  ["fifo lossy"],
  ["to R fifo lossy", "", "A.n < 2 or m(2) to r or r.last > 0 or not m(1) to r"],
  ["to R fifo duplicated", "", "not r.again"],
  ["to R over c", "restarts 1"],
])("a counterexample on a channel that is %s is followed to its end", async (...parts) => {
  const source = numbered(...parts);
  const follow = await check({ source });
  const { schedule, ...followed } = await driven(source, running(source), { follow });
  expect(followed).toMatchObject({ verdict: "unsafe", followed: { reproduced: true } });
  expect((await driven(source, running(source), { schedule })).verdict).toBe("unsafe");
});

test("a lossy message with no receiver is lost in random runs", async () => {
  const source = numbered("fifo lossy");
  expect((await driven(source, running(source), { runs: 300 })).verdict).toBe("unsafe");
});

test.each([1, 0])("a connection stays whole when a restart sends over it, at detail %d", async (detail) => {
  const source = numbered("to R over c", "restarts 2  on restart { n := 1  broadcast m(1) }");
  for (const seed of [1, 2, 3]) {
    const { verdict, explanation } = await driven(source, running(source, { detail }), { seed, runs: 100 });
    expect(verdict, explanation).toBe("conforms");
  }
});
