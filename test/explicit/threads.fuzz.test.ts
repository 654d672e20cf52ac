/** Threads whose rounds have to be done again must store exactly what one thread does, and in the same order. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { search } from "../../src/explicit/search/search.js";
import { LimitError } from "../../src/model/errors.js";
import { findReductions } from "../../src/transforms/reductions/reduce.js";
import { json } from "../support/cli.js";
import { protocols, runs } from "../support/generator.js";
import { fromText } from "../support/models.js";
import { roundProtocols } from "../support/round-writer.js";
import { waitingForHelpers } from "../support/threads.js";

const OPTIONS = { symmetry: true, maxBytes: 1 << 26, maxStates: 8000, invariants: undefined };

const statesOf = ({ store, system }) =>
  Array.from(
    { length: store.size },
    (_, at) => `${store.read(at, new Int32Array(system.layout.words))} ${store.parentOf(at)}`,
  );

test("with tiny buffers, on generated protocols, reduced or not, with edges or not", () => {
  let retried = 0;
  const seen = waitingForHelpers();
  const room = fc.noBias(fc.integer({ min: 1, max: 4 }));
  const property = fc.property(
    fc.oneof(protocols, roundProtocols),
    room,
    fc.constantFrom("plain", "reduced", "edges"),
    (text, runRoom, kind) => {
      const instance = fromText(text);
      try {
        const reductions = kind === "reduced" ? findReductions(instance, instance.protocol.invariants) : undefined;
        const options = { ...OPTIONS, reductions, keepsEdges: kind === "edges" };
        const one = search(instance, options);
        fc.pre(one.ending.kind === "exhausted" && one.store.size > 40);
        const three = search(instance, { ...options, jobs: 3, soloMilliseconds: 0, runRoom });
        expect([three.ending, three.transitions, three.depth]).toEqual([one.ending, one.transitions, one.depth]);
        expect(statesOf(three)).toEqual(statesOf(one));
        expect(three.edges?.targets.items).toEqual(one.edges?.targets.items);
        retried += three.rounds.retried.length;
      } catch (error) {
        fc.pre(!(error instanceof LimitError));
        throw error;
      }
    },
  );
  fc.assert(property, runs(15, 600));
  expect([retried > 10, seen.helped > 0]).toEqual([true, true]);
});

test("a choice with more options than a buffer holds loses no state, and invents none", () => {
  const explored = (name) => json(`explore test/fixtures/faults/threads-${name}-states.qrt --jobs 2`);
  expect(explored("lose")).toMatchObject({ verdict: "unsafe", property: "fine", depth: 3 });
  expect(explored("invent")).toMatchObject({ verdict: "safe", states: 340_006 });
});
