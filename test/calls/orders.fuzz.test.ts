/** The monitor and the search through histories, against trying every order on objects that are written in JavaScript. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FORMATS, textOf } from "../../bench/clients.js";
import { criterionOf, judgeHistory } from "../../src/conformance/histories/history.js";
import { seededRandom } from "../../src/model/random.js";
import { describeStep } from "../../src/semantics/describe.js";
import { holds, initialState } from "../../src/semantics/interpreter.js";
import { takeSaved } from "../../src/semantics/replay.js";
import { runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { callFrom, hasOrder, objectFrom, RESULTS, responseFor } from "../support/object-writer.js";

const [PROCESSES, MOST_CALLS, EVENTS] = [3, 7, 18];
const seeds = fc.noBias(fc.nat()).map(seededRandom);
const sorted = (values) => values.map(String).sort();

describe.each(["linearizable", "sequential"])("%s", (kind) => {
  test("the monitor breaks at just the responses that no order explains, and knows the others", () => {
    const seen = { kept: 0, broken: 0, needsAbandoned: 0 };
    const property = fc.property(seeds, (random) => {
      const object = objectFrom(random);
      const instance = fromText(`protocol P ${object.text} ${kind} p: O
        role Client[${PROCESSES}] {
          restarts ${EVENTS}
          ${object.operations.map(({ name }) => `action ${name}(a: 0..2) { invoke O.${name}(a) }`).join("\n")}
          action answer(v: (0..2)?) { respond(v) }
        }`);
      const [calls, open, abandoned] = [[], new Map(), []];
      let state = initialState(instance);
      for (let time = 1; time <= EVENTS; time++) {
        const self = 1 + Math.floor(random() * PROCESSES);
        const take = (rule, args) => {
          const next = takeSaved(instance, state, {
            action: `Client.${rule}`,
            arguments: { self, ...args },
            choices: {},
          });
          const step = describeStep(instance, state, next, time);
          state = next.state;
          return step;
        };
        const call = open.get(self);
        open.delete(self);
        if (call && random() < 0.7) {
          call.end = time;
          const { allowed, response } = responseFor(random, call, (each) =>
            hasOrder(object, calls.with(calls.indexOf(call), { ...call, response: each }), kind),
          );
          call.response = response;
          const [event] = take("answer", { v: response ?? null }).calls;
          expect(holds(instance, instance.protocol.invariants[0], state)).toBe(allowed.includes(response));
          if (!allowed.includes(response)) {
            expect(sorted(event.possible.p)).toEqual(sorted(allowed));
            seen.broken++;
            return;
          }
          seen.kept++;
          seen.needsAbandoned += Number(
            !hasOrder(
              object,
              calls.filter((each) => !abandoned.includes(each)),
              kind,
            ),
          );
          continue;
        }
        if (call) abandoned.push(call);
        if (calls.length === MOST_CALLS || (call && random() < 0.5)) take("(restart)", {});
        else {
          const started = callFrom(random, object, self, time);
          calls.push(started);
          open.set(self, started);
          take(started.operation.name, { a: started.argument });
        }
      }
    });
    fc.assert(property, runs(400, 20_000));
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(20);
  });

  test("a history fails at just the first line that no order gets past, in every format", async () => {
    const seen = { conforms: 0, unsafe: 0 };
    const property = fc.asyncProperty(seeds, fc.constantFrom(...Object.keys(FORMATS)), async (random, format) => {
      const object = objectFrom(random);
      const [entries, open] = [[], new Map()];
      let calls = [];
      const record = ({ process, operation }, type, value = null) =>
        entries.push({ process, type, f: operation.name, value });
      for (let event = 0; event < EVENTS; event++) {
        const process = Math.floor(random() * PROCESSES);
        const [call, luck] = [open.get(process), random()];
        open.delete(process);
        if (!call && calls.length < MOST_CALLS) {
          const started = callFrom(random, object, process, entries.length + 1);
          calls.push(started);
          open.set(process, started);
          record(started, "invoke", started.argument);
        } else if (call && luck < 0.7) {
          call.end = entries.length + 1;
          call.response = responseFor(random, call, (response) =>
            hasOrder(object, calls.with(calls.indexOf(call), { ...call, response }), kind),
          ).response;
          record(call, "ok", call.response);
        } else if (call) {
          record(call, luck < 0.9 ? "info" : "fail");
          if (luck >= 0.9) calls = calls.filter((each) => each !== call);
        }
      }
      const instance = fromText(`protocol P ${object.text} ${kind} p: O`);
      const source = {
        name: "history",
        bytes: async function* () {
          yield Buffer.from(textOf(entries, format));
        },
      };
      const { outcome } = await judgeHistory(instance, criterionOf(instance.protocol), source);
      const culprit = calls
        .filter(({ end }) => end)
        .sort((a, b) => a.end - b.end)
        .find(({ end }) => !hasOrder(object, calls, kind, end));
      expect([outcome.verdict, outcome.line]).toEqual(culprit ? ["unsafe", culprit.end] : ["conforms", undefined]);
      seen[outcome.verdict]++;
      if (!culprit?.operation.returns) return;
      const allowed = RESULTS.filter((response) =>
        hasOrder(object, calls.with(calls.indexOf(culprit), { ...culprit, response }), kind, culprit.end),
      );
      expect(sorted(outcome.timeline.possible)).toEqual(sorted(allowed));
    });
    await fc.assert(property, runs(400, 20_000));
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(50);
  });
});
