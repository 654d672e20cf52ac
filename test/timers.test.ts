/** Timers, through each command. explicit/zones.fuzz.test.ts holds the search to one over whole ticks. */
import { afterEach, describe, expect, test, vi } from "vitest";
import { eventsLog } from "../src/conformance/logs/sources.js";
import { simulate } from "../src/conformance/simulation/simulate.js";
import { modelOf } from "../src/conformance/simulation/stepping.js";
import { conform } from "../src/conformance/validation/conform.js";
import { explore } from "../src/explicit/explore.js";
import { decide } from "../src/explicit/liveness/decide.js";
import { ZoneStore } from "../src/explicit/zones/store.js";
import { ZoneSpace } from "../src/explicit/zones/zone.js";
import { toPromela } from "../src/export/promela.js";
import { toTla } from "../src/export/tla/module.js";
import { LimitError } from "../src/model/errors.js";
import { drawDiagram } from "../src/report/html/diagram.js";
import { timerBars } from "../src/report/html/timer-bars.js";
import { effects } from "../src/report/steps.js";
import { AuditFailure } from "../src/semantics/audit.js";
import { growingChannels } from "../src/semantics/growth.js";
import { viewOf } from "../src/ui/view.js";
import { journeyOf } from "../src/ui/walk.js";
import { growthWarnings } from "../src/workflows/growth.js";
import { replay } from "../src/workflows/replay.js";
import { quorate } from "./support/cli.js";
import { builtin, fromText } from "./support/models.js";

afterEach(() => vi.restoreAllMocks());

const LEASE = "bench/models/shipped/lease.qrt";
const lease = (parameters) => builtin(LEASE, parameters);
const reduced = (instance, options) => explore(instance, { reduce: true, ...options });

/** Two timers start together, and `late` fires only if the second runs out first. */
const race = (rest = "invariant inOrder: not R.swapped") => `protocol Race
param short = 10
param long = 20
param percent = 0
role R {
  drift percent
  timer first
  timer second
  var begun: bool = false
  var swapped: bool = false
  action begin when not begun { begun := true  start first for short  start second for long }
  action late when first and not second { swapped := true }
}
${rest}`;

describe("the search", () => {
  test.each([
    [{}, "safe"],
    [{ holdFor: 900 }, "unsafe"],
    [{ attempts: 1, fromReply: true }, "unsafe"],
    [{ attempts: 1, reboots: 1 }, "unsafe"],
    [{ attempts: 1, percent: 0, holdFor: 1099 }, "safe"],
    [{ attempts: 1, percent: 0, holdFor: 1100 }, "unsafe"],
    [{ attempts: 1, percent: 99, holdFor: 5 }, "safe"],
    [{ attempts: 1, percent: 99, holdFor: 6 }, "unsafe"],
  ])("a lease at %j is %s", (parameters, verdict) => {
    const outcome = reduced(lease(parameters));
    expect(outcome.verdict).toBe(verdict);
    if (verdict === "safe") expect(outcome.reachable).toEqual({ handover: true });
  });

  test.each([false, true])("counts the same with every duration times 100 (reduce: %s)", (reduce) => {
    const [one, other] = [1, 100].map((factor) =>
      explore(lease({ nodes: 2, attempts: 1, holdFor: 899 * factor, grantFor: 1100 * factor }), { reduce }),
    );
    expect(other).toMatchObject({ verdict: "safe", states: one.states, transitions: one.transitions });
  });

  test.each([false, true])("reports no rule, state or range error that time rules out (reduce: %s)", (reduce) => {
    const goals = race("reachable swap: R.swapped");
    expect(explore(fromText(goals), { reduce })).toMatchObject({ reachable: { swap: false }, neverFired: ["R.late"] });
    expect(explore(fromText(goals, { long: 10 }), { reduce })).toMatchObject({
      reachable: { swap: true },
      neverFired: [],
    });
    expect(explore(fromText(race("")), { reduce })).toMatchObject({ neverFired: ["R.late"] });
    const overflow = race("")
      .replace("swapped := true", "n := n + 1")
      .replace("var begun", "var n: 0..0 = 0  var begun");
    expect(explore(fromText(overflow), { reduce }).verdict).toBe("safe");
    expect(explore(fromText(overflow, { long: 10 }), { reduce }).property).toBe("no-overflow");
  });

  const RESENDS = `protocol Resends
    param patience = 35
    message ping() from R
    role R {
      timer resend
      timer giveUp
      var begun: bool = false
      action begin when not begun { begun := true  start resend for 10  start giveUp for patience }
      on expired resend { if giveUp { send ping()  start resend for 10 } }
    }
    invariant few: copies(ping()) <= 3`;

  test("a periodic timer fires just as often as time allows", () => {
    expect(explore(fromText(RESENDS, { patience: 39 })).verdict).toBe("safe");
    const { trace } = explore(fromText(RESENDS, { patience: 40 }));
    expect(trace.map(({ time }) => time)).toEqual([0, 10, 20, 30, 40]);
  });

  test("a channel that only time bounds is not said to grow", () => {
    const growing = (patience) => {
      const instance = fromText(RESENDS, { patience });
      return growingChannels(instance, [...instance.protocol.counted]).size;
    };
    expect([growing(35), growing(100_000)]).toEqual([0, 1]);
  });

  test("a channel that a timer's handler fills is not told to get a capacity, which that handler refuses", () => {
    const instance = fromText(`protocol Beats connection c message beat from A to B over c
      role A { timer t  action go when not t { start t for 1 }  on expired t { send beat  start t for 1 } }
      role B { on beat {} }`);
    expect(growthWarnings(instance, true, 60_000)).toEqual([expect.stringMatching(/bound it: send it only when/)]);
  });

  test("refuses durations that it cannot compare exactly", () => {
    const roles = [97, 89, 83, 79].map(
      (drift, at) => `role R${at} { drift ${drift}  timer t  action go when not t { start t for ${999_983 - at} } }`,
    );
    const instance = fromText(`protocol Odd ${roles.join("\n")}`);
    const timers = new Set(instance.protocol.tables);
    expect(() => new ZoneSpace(instance, { longest: timers, shortest: timers })).toThrow(LimitError);
  });

  test("progress is unknown, though a broken invariant is found", () => {
    const text = race("invariant inOrder: not R.swapped\neventually ends: R.begun");
    expect(decide(fromText(text))).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringMatching(/ends.*R\.first/),
    });
    expect(decide(fromText(text, { long: 5 })).verdict).toBe("unsafe");
  });
});

describe("the audit", () => {
  const audited = (parameters) => reduced(lease({ attempts: 1, ...parameters }), { fullAudit: true });

  test("passes a sound search", () => {
    const { audit, states } = audited({ nodes: 2 });
    expect(audit).toMatchObject({ states, executions: 200 });
  });

  test("fails zones that hold a timer back", () => {
    const { after } = ZoneSpace.prototype;
    vi.spyOn(ZoneSpace.prototype, "after").mockImplementation(function (...step) {
      const next = after.apply(this, step);
      if (step[1].started.length > 0) for (const at of next.keys()) next[at]--;
      return next;
    });
    expect(() => audited({ holdFor: 900 })).toThrow(AuditFailure);
  });

  test("fails a search that loses a state", () => {
    const { add } = ZoneStore.prototype;
    let lost: number | undefined;
    vi.spyOn(ZoneStore.prototype, "add").mockImplementation(function (arrival, ...rest) {
      if (this.size >= 100 && !this.coreOf.includes(arrival.core)) lost ??= arrival.core;
      return arrival.core !== lost && add.call(this, arrival, ...rest);
    });
    expect(audited).toThrow(AuditFailure);
  });
});

describe("a trace", () => {
  test("has times without drift if it can, and otherwise as round as will do", () => {
    const timesAt = (parameters) => explore(fromText(race(), parameters)).trace.map(({ time }) => time);
    expect(timesAt({ long: 9, percent: 10 })).toEqual([0, 9, 9]);
    expect(timesAt({ long: 12, percent: 10 })).toEqual([0, 11, 11]);
    expect(timesAt({ short: 1, long: 2, percent: 34 })).toEqual([0, 1.5, 1.5]);
    expect(timesAt({ short: 1, long: 3, percent: 50 })).toEqual([0, 2, 2]);
  });

  test("says what each step does to timers, and is drawn with a bar for each run", () => {
    const outcome = explore(fromText(race(), { long: 12, percent: 20 }));
    expect(outcome.trace).toMatchObject([
      { started: [{ timer: "R.first", duration: 10, earliest: 8.333333, latest: 12.5 }, { timer: "R.second" }] },
      { expired: "R.second", time: 10 },
      { action: "R.late" },
    ]);
    expect(timerBars(outcome.trace)).toMatchObject([
      { name: "first", from: 0, to: 2, track: 0, ending: "is still running" },
      { name: "second", from: 0, to: 1, track: 1, ending: "runs out" },
    ]);
    expect(drawDiagram(outcome).body.text.match(/class="timer"/g)).toHaveLength(2);
    expect(explore(builtin("bugs/ignore-promises")).trace[0]).not.toHaveProperty("time");
  });

  test("names a timer with a key once", () => {
    const text =
      "protocol K role R[2] { timer t[bool]  action go { start t[true] for 3 } } invariant idle: forall r: R. not r.t[true]";
    expect(effects(explore(fromText(text)).trace[0])).toEqual([["starts", "t[true] for 3, due at 3"]]);
  });

  test("is timed again by replay, or blocked", () => {
    const saved = { ...explore(fromText(race(), { long: 10 })), parameters: {}, given: [] };
    expect(replay(fromText(race(), { long: 7 }), saved).trace[1].time).toBe(7);
    expect(replay(fromText(race()), saved).blocked).toMatchObject({
      step: 2,
      reason: "R.second cannot run out before R.first does",
    });
  });
});

describe("stepping", () => {
  const begin = { action: "R.begin", arguments: {}, choices: {} };

  test("the library offers only what time allows", () => {
    const model = modelOf(fromText(race()));
    const state = model.take([...model.initialStates()][0], begin);
    expect(model.enabledSteps(state).map(({ expired }) => expired)).toEqual(["R.first"]);
    expect(() => model.take(state, { action: "R.expired second", arguments: {} })).toThrow(/before R.first/);
  });

  test("and so does the page", () => {
    const walk = { parameters: {}, trace: [begin], cursor: 1 };
    const { parts } = viewOf(journeyOf(fromText(race()).protocol, walk), walk, "");
    expect(parts.steps.match(/timer \w+ runs out/g)).toEqual(["timer first runs out"]);
    expect(parts.last).toContain("At 0, R begin");
  });

  test("simulate keeps time", async () => {
    expect((await simulate(fromText(race()), { runs: 50 })).outcome).toMatchObject({
      verdict: "sampled",
      unreached: ["R.late"],
    });
    expect((await simulate(fromText(race(), { long: 10 }), { runs: 50 })).outcome.verdict).toBe("unsafe");
  });
});

describe("conform", () => {
  const judged = async (instance, ...files) =>
    (await conform(instance, { logs: files.map((events, at) => eventsLog(`log-${at}`, events)) })).outcome;
  const lines = (...actions) => actions.map((action) => ({ actor: "R", action }));

  test("says what to call a timer in a line", async () => {
    await expect(judged(fromText(race("")), lines("begin", "second"))).rejects.toThrow(/Did you mean "expired second"/);
  });

  test("accepts only an order that time allows", async () => {
    const [ordered, tied] = [20, 10].map((long) => fromText(race(""), { long }));
    expect((await judged(ordered, lines("begin", "expired second"))).verdict).toBe("conforms");
    expect((await judged(tied, lines("begin", "late"))).verdict).toBe("conforms");
    expect(await judged(ordered, lines("begin", "late"))).toMatchObject({
      verdict: "diverges",
      divergence: { line: 2, reason: expect.stringContaining("R.second cannot run out before R.first does") },
    });
  });

  test("finds the one way to merge two files that time allows", async () => {
    const text = `protocol Merge
      message done() from B persistent
      role A { timer t  var begun: bool = false  action go when not begun { begun := true  start t for 5 }  action see when t and done() {} }
      role B { timer u  var begun: bool = false  action go when not begun { begun := true  start u for 9 }  on expired u { send done() } }`;
    const of = (actor, ...actions) => actions.map((action) => ({ actor, action }));
    const instance = fromText(text);
    expect((await judged(instance, of("A", "go", "see"), of("B", "go", "expired u"))).verdict).toBe("conforms");
    expect((await judged(instance, [...of("A", "go"), ...of("B", "go"), ...of("A", "see")])).verdict).toBe("diverges");
  });

  test.each([LEASE, "bench/models/shipped/lease-checked-with-timers.qrt"])("simulated runs of %s fit", async (name) => {
    const instance = builtin(name, name === LEASE ? {} : { fixed: true });
    const [{ trace }] = (await simulate(instance, { runs: 20, depth: 60 })).traces();
    expect(trace.some(({ expired }) => expired)).toBe(true);
    for (const steps of [trace, trace.filter(({ expired }) => !expired)]) {
      const events = steps.map(({ actor, action, arguments: args }) => ({ actor, action, arguments: args }));
      const own = [1, 2, 3].map((member) => events.filter(({ actor }) => actor === `Node ${member}`));
      expect([(await judged(instance, events)).verdict, (await judged(instance, ...own)).verdict]).toEqual([
        "conforms",
        "conforms",
      ]);
    }
  });
});

test("an export says that it ignores time", () => {
  const instance = fromText(race());
  for (const text of [toPromela(instance), toTla(instance).module]) expect(text).toContain("time is ignored");
  expect(quorate(`export ${LEASE} --to tla`).stderr).toContain("time is ignored");
});

test("the timer of a crashed member runs out without a line", async () => {
  const text = (clause) => `protocol Crash role N[2] {
    ${clause}  timer t  var n: 0..2 = 0
    action go when not t and n < 2 { start t for 5 }
    on expired t { n := n + 1 }
  }`;
  const lines = ["1 go", "2 go", "2 expired t", "2 go", "2 expired t"].map((line) => ({
    actor: `N ${line[0]}`,
    action: line.slice(2),
  }));
  const verdictWith = async (clause) =>
    (await conform(fromText(text(clause)), { logs: [eventsLog("log", lines)] })).outcome.verdict;
  expect([await verdictWith("crashes 1"), await verdictWith("")]).toEqual(["conforms", "diverges"]);
});

test("a timer that nothing reads any more is not said never to run out", () => {
  const instance = fromText(`protocol Dead role S {
    timer t  var phase: {idle, waiting, done} = idle
    action go when phase == idle { phase := waiting  start t for 1 }
    action early when phase == idle and t { phase := done }
  }`);
  expect([explore(instance).neverFired, reduced(instance).neverFired]).toEqual([["S.early"], ["S.early"]]);
});
