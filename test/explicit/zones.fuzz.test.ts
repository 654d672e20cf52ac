/** Zones, the solver of times and the timeline of an execution, against a search over whole ticks. */
import { expect, test } from "vitest";
import { eventsLog } from "../../src/conformance/logs/sources.js";
import { conform } from "../../src/conformance/validation/conform.js";
import { explore } from "../../src/explicit/explore.js";
import { timedModel } from "../../src/explicit/zones/model.js";
import { ZoneSearch } from "../../src/explicit/zones/search.js";
import { ZoneSystem } from "../../src/explicit/zones/system.js";
import { seededRandom } from "../../src/model/random.js";
import { timersOf } from "../../src/model/timers.js";
import { showValue } from "../../src/model/trace.js";
import { describeSteps, describeVariables } from "../../src/semantics/describe.js";
import { holds, initialState, stateKey, stepsFrom } from "../../src/semantics/interpreter.js";
import { randomExecution } from "../../src/semantics/random-execution.js";
import { rerun } from "../../src/semantics/replay.js";
import { canBeTimed } from "../../src/semantics/time/schedule.js";
import { Timeline } from "../../src/semantics/time/timeline.js";
import { runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { searchByTicks } from "../support/ticks.js";
import { timedProtocol } from "../support/timed-writer.js";

const { seed, numRuns } = runs(40, 400);
const LIMIT = { timed: 25_000, discrete: 2500 };

const cases = Array.from({ length: numRuns }, (_, at) => timedProtocol(10_000 * seed + at)).flatMap((text) => {
  const instance = fromText(text);
  const byTicks = searchByTicks(instance, text.includes("drift 0") ? 1 : 3, LIMIT);
  return byTicks ? [{ text, instance, byTicks }] : [];
});

test("enough of the protocols are small, and have states that only time rules out", () => {
  expect(cases.filter(({ byTicks }) => byTicks.refused.length > 0).length).toBeGreaterThan(numRuns / 8);
});

test("zones with every bound reach just the states that ticks do", () => {
  // Each instance numbers the cells of a channel of lists in its own way.
  for (const { text, instance, byTicks } of cases.filter((each) => !each.text.includes("list"))) {
    const options = {
      symmetry: false,
      maxBytes: 2 ** 26,
      clearsTimers: false,
      room: new Map(Array.from(instance.protocol.counted, (each) => [each, 7])),
    };
    const system = new ZoneSystem(timedModel(instance, []), options);
    const timers = new Set(timersOf(instance.protocol));
    const search = new ZoneSearch(system, { longest: timers, shortest: timers });
    Array.from(search.run());
    const stateAt = (node) => system.layout.decode(search.store.read(node)).slice(0, instance.protocol.tables.length);
    const reached = new Set(search.store.parents.map((_, node) => stateKey(stateAt(node))));
    expect([...reached].sort(), text).toEqual(byTicks.states.map(stateKey).sort());
  }
});

/** That some two members have some of the values which the first two have in a state. */
function formulaFor(instance, state, random, share) {
  const values = Object.entries(describeVariables(instance, state)).filter(
    ([name]) => !name.includes("(") && random() < share,
  );
  const tests = values.flatMap(([name, value]) => {
    const own = name.replace("Node[1]", "m").replace("Node[2]", "n");
    if (Array.isArray(value)) return [true, false].map((key) => `${value.includes(key) ? "" : "not "}${own}[${key}]`);
    return typeof value === "boolean" ? `${value ? "" : "not "}${own}` : `${own} == ${showValue(value)}`;
  });
  return `exists m, n: Node. ${["m != n", ...tests].join(" and ")}`;
}

test("the timed search gives the verdicts that ticks do, with and without reductions", () => {
  const tally = { unsafe: 0, safe: 0, safeByTime: 0 };
  for (const [at, { text, instance: bare, byTicks }] of cases.entries()) {
    const random = seededRandom(at);
    const { states, refused, fired } = byTicks;
    // A goal that reads little leaves timers dead.
    const share = () => [1, 1, 1, 0.7, 0.25][Math.floor(5 * random())];
    const about = (some) => formulaFor(bare, some.at(-1 - Math.floor(random() ** 2 * some.length)), random, share());
    const unlikely = refused.length > 0 ? refused : states;
    for (const goal of [about(unlikely), about(states)]) {
      const source = `${text}invariant ok: not (${goal})\nreachable one: ${about(unlikely)}\nreachable other: ${about(states)}`;
      const instance = fromText(source);
      const { invariants, reachables, actions } = instance.protocol;
      const verdict = states.every((state) => holds(instance, invariants[0], state)) ? "safe" : "unsafe";
      const reachable = Object.fromEntries(
        reachables.map((each) => [each.name, states.some((state) => holds(instance, each, state))]),
      );
      const idle = actions.flatMap(({ name, fault, expires }) => (fault || expires || fired.has(name) ? [] : [name]));
      for (const reduce of [false, true]) {
        const outcome = explore(instance, { reduce, fullAudit: Boolean(process.env.QUORATE_FUZZ) && at % 8 === 0 });
        expect(outcome.verdict, source).toBe(verdict);
        if (verdict === "unsafe") {
          expect(rerun(instance, outcome).violated, source).toBe(true);
          expect(
            outcome.trace.map(({ time }) => time),
            source,
          ).toEqual(outcome.trace.map(({ time }) => Number(time)).sort((a, b) => a - b));
          continue;
        }
        expect(outcome.reachable, source).toEqual(reachable);
        expect(
          outcome.neverFired.filter((name) => fired.has(name)),
          source,
        ).toEqual([]);
        if (!reduce) expect(outcome.neverFired, source).toEqual(expect.arrayContaining(idle));
        if (!reduce && !outcome.timeIgnored) tally.safeByTime++;
      }
      tally[verdict]++;
    }
  }
  expect(Math.min(...Object.values(tally))).toBeGreaterThan(numRuns / 10);
});

test("the timeline allows just the steps that can be given times, and only to states that ticks reach", () => {
  let refusals = 0;
  for (const [at, { text, instance, byTicks }] of cases.entries()) {
    const [random, known] = [seededRandom(at), new Set(byTicks.states.map(stateKey))];
    const [start, run] = [initialState(instance), []];
    for (let [state, timeline] = [start, Timeline.of(instance)]; run.length < 25; ) {
      const steps = [...stepsFrom(instance, state)];
      const allowed = steps.filter(({ move }) => timeline.allows(move));
      const timed = steps.filter((step) => canBeTimed(instance, { start, run: [...run, step] }));
      expect(
        allowed.map((step) => steps.indexOf(step)),
        text,
      ).toEqual(timed.map((step) => steps.indexOf(step)));
      refusals += steps.length - allowed.length;
      const next = allowed[Math.floor(random() * allowed.length)];
      if (!next) break;
      expect(known.has(stateKey(next.state)), text).toBe(true);
      run.push(next);
      [state, timeline] = [next.state, timeline.afterStep(state, next)];
    }
  }
  expect(refusals).toBeGreaterThan(numRuns);
});

test("the log of a random execution conforms, with or without the lines for its timers", async () => {
  for (const [at, { text, instance }] of cases.entries()) {
    const [start, run] = [initialState(instance), []];
    for (const step of randomExecution(instance, start, seededRandom(at))) if (run.push(step) === 20) break;
    const steps = describeSteps(instance, start, run).filter(
      ({ fault, expired }) => !fault && (at % 2 === 0 || !expired),
    );
    const events = steps.map(({ actor, action, arguments: args }) => ({ actor, action, arguments: args }));
    const logs = [1, 2].map((member) =>
      eventsLog(
        `${member}`,
        events.filter(({ actor }) => actor === `Node ${member}`),
      ),
    );
    if (events.length > 0) expect((await conform(instance, { logs })).outcome.verdict, text).toBe("conforms");
  }
});
