/** The store of a breadth-first search: exact in memory and on disk, and small. */
import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search/search.js";
import { TreeStore } from "../../src/explicit/tree-store/tree-store.js";
import { seededRandom } from "../../src/model/random.js";
import { runs } from "../support/generator.js";
import { builtin } from "../support/models.js";

afterEach(() => vi.unstubAllEnvs());

test("it holds exactly what a Map does, through its change of shape and its moves to disk", () => {
  const VALUES = [0, 1, -1, 2 ** 31 - 1, -(2 ** 31), 1 << 28, 77];
  const property = fc.property(fc.integer({ min: 6, max: 8 }), fc.nat(), (words, seed) => {
    const random = seededRandom(seed);
    const draw = () => Int32Array.from({ length: words }, () => VALUES[Math.floor(random() * VALUES.length)]);
    const store = new TreeStore(words, { maxBytes: 1 << 20, otherBytes: () => 0, usesDisk: true });
    const numbers = new Map();
    let wrong = 0;
    while (numbers.size < 60_000) {
      const state = draw();
      const known = numbers.get(state.join()) ?? -1;
      if (store.find(state) !== known || store.add(state, -1) !== known < 0) wrong++;
      if (known < 0) numbers.set(state.join(), numbers.size);
    }
    for (const [text, number] of numbers) if (store.read(number, new Int32Array(words)).join() !== text) wrong++;
    expect([wrong, store.size, store.log.base > 0]).toEqual([0, numbers.size, true]);
  });
  fc.assert(property, runs(2, 40));
});

const PAXOS = builtin("paxos", { acceptors: 5 });

test.each([1, 2])("with too little memory, %i threads use the disk and count the same", (jobs) => {
  const found = search(PAXOS, { symmetry: false, maxBytes: 7 << 20, invariants: [], jobs, soloMilliseconds: 0 });
  const { ending, store, transitions, depth } = found;
  expect([ending.kind, store.size, transitions, depth]).toEqual(["exhausted", 683_841, 2_675_141, 26]);
  expect(store.log.base).toBeGreaterThan(store.size / 4);
  expect(store.bytes).toBeLessThanOrEqual(7 << 20);
  expect(store.pathTo(store.size - 1)).toHaveLength(depth + 1);
});

test("a shortest trace is found through states that are on disk", () => {
  const instance = builtin("paxos", { acceptors: 5, quorum: 2 });
  const [roomy, tight] = [undefined, 4].map((maxMegabytes) => explore(instance, { symmetry: false, maxMegabytes }));
  expect(roomy.states * 12).toBeGreaterThan(4 * 2 ** 20);
  expect(tight).toEqual({ ...roomy, verdict: "unsafe" });
});

test("a disk that takes nothing gives unknown, and names the folder", () => {
  vi.stubEnv("TMPDIR", "/no/such/folder");
  expect(explore(PAXOS, { symmetry: false, maxMegabytes: 1 })).toMatchObject({
    verdict: "unknown",
    explanation: expect.stringContaining("cannot write to /no/such/folder: no such file or folder"),
  });
});
