/** A search that is stopped and taken up again, over and over, must end as an unbroken one does. */

import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { Checkpoint, IS_STOP_WANTED, SIGNAL_WORDS, Suspended } from "../../src/explicit/checkpoint/checkpoint.js";
import { decide } from "../../src/explicit/liveness/decide.js";
import { Unfolding } from "../../src/explicit/liveness/unfolding.js";
import { StoreFull } from "../../src/explicit/store/store.js";
import { TreeStore } from "../../src/explicit/tree-store/tree-store.js";
import { LimitError } from "../../src/model/errors.js";
import { folderWith } from "../support/cli.js";
import { protocols, runs } from "../support/generator.js";
import { builtin, fromText } from "../support/models.js";
import { PROGRESS_PROTOCOLS } from "../support/progress-writer.js";
import { shippedProtocols } from "../support/shipped-writer.js";
import { timedProtocol } from "../support/timed-writer.js";

/** Stops after `first` pauses, and each time after `growth` times as many as before. */
function inPieces(instance, options, folder, first, growth = 2) {
  const states = [];
  for (let pauses = first; ; pauses *= growth) {
    const signals = new Int32Array(SIGNAL_WORDS);
    const checkpoint = new Checkpoint({ folder, seconds: 1000 }, signals);
    const offer = checkpoint.offer.bind(checkpoint);
    let left = pauses;
    checkpoint.offer = (snapshot) => {
      if (left-- <= 0) signals[IS_STOP_WANTED] = 1;
      offer(snapshot);
    };
    const before = checkpoint.savedStates;
    try {
      return { outcome: decide(instance, { ...options, checkpoint }), stops: states.length };
    } catch (error) {
      if (!(error instanceof Suspended)) throw error;
    } finally {
      // Starting again from nothing would give the same answer too.
      expect(checkpoint.resumedFrom).toBe(before);
      states.push(before);
    }
  }
}

const withoutAudit = ({ audit: _, ...rest }) => rest;

test.each([
  ["unreduced", protocols, {}],
  ["packed", protocols, { reduce: true, method: "packed" }],
  ["saturated", shippedProtocols, { reduce: true, method: "saturated" }],
  ["timed", fc.nat().map(timedProtocol), {}],
  ["timed and reduced", fc.nat().map(timedProtocol), { reduce: true }],
  ["for progress", fc.oneof(...Object.values(PROGRESS_PROTOCOLS)).map(({ text }) => text), { reduce: true }],
])("on generated protocols: %s", (_, texts, own) => {
  const folder = join(folderWith(), "search");
  const options = { ...own, maxStates: 3000 };
  let stopped = 0;
  const property = fc.property(texts, fc.integer({ min: 1, max: 3 }), (text, first) => {
    const instance = fromText(text);
    try {
      const whole = decide(instance, options);
      fc.pre(whole.verdict !== "unknown");
      rmSync(folder, { recursive: true, force: true });
      const { outcome, stops } = inPieces(instance, options, folder, first, 3);
      expect(withoutAudit(outcome), text).toEqual(withoutAudit(whole));
      stopped += stops;
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error;
    }
  });
  fc.assert(property, runs(8, 300));
  expect(stopped).toBeGreaterThan(0);
});

test.each([
  ["raft-shipped", {}, { reduce: true }, 12],
  ["paxos", { proposers: 3 }, { symmetry: false, maxMegabytes: 4 }, 300],
  ["paxos-progress", {}, { reduce: true }, 3],
])("%s %j %j, through every change of course", (name, parameters, options, first) => {
  const instance = builtin(name, parameters);
  const { outcome, stops } = inPieces(instance, options, folderWith(), first);
  expect(withoutAudit(outcome)).toEqual(withoutAudit(decide(instance, options)));
  expect(stops).toBeGreaterThan(1);
});

test("a search for progress that runs out of memory is the one that goes on", () => {
  const [instance, folder] = [builtin("paxos-progress", { proposers: 3 }), folderWith()];
  const run = (options) => decide(instance, { reduce: true, ...options, checkpoint: new Checkpoint({ folder }) });
  const full = vi.spyOn(Unfolding.prototype, "add").mockImplementation(() => {
    throw new StoreFull();
  });
  expect(() => run({})).toThrow(/the invariants hold, but for .* raise --max-memory/);
  full.mockRestore();
  expect(withoutAudit(run({}))).toEqual(withoutAudit(decide(instance, { reduce: true })));
});

test.each([1, 2])("if %i changes of a store's shape fail midway, what is saved is whole", (failures) => {
  const [instance, folder] = [builtin("paxos", { proposers: 3 }), folderWith()];
  const run = () => decide(instance, { symmetry: false, checkpoint: new Checkpoint({ folder, seconds: 0.05 }) });
  const { encodeAll } = TreeStore.prototype;
  const spy = vi.spyOn(TreeStore.prototype, "encodeAll").mockImplementation(function (states, shape) {
    if (spy.mock.calls.length > failures) return encodeAll.call(this, states, shape);
    this.tree.reset(shape);
    return false;
  });
  if (failures === 1) expect(run()).toMatchObject({ verdict: "safe", states: 198_585 });
  else expect(run).toThrow(LimitError);
  spy.mockRestore();
  expect(run()).toMatchObject({ verdict: "safe", states: 198_585 });
});
