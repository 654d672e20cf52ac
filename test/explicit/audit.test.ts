/** Faults planted in a search must fail its audit. Those in the reductions are in planted-faults.test.ts. */
import { afterEach, expect, test, vi } from "vitest";
import { auditSearch } from "../../src/explicit/audit/audit.js";
import { Layout } from "../../src/explicit/compile/layout.js";
import { explore, searchOptions } from "../../src/explicit/explore.js";
import { decide } from "../../src/explicit/liveness/decide.js";
import { Expander } from "../../src/explicit/parallel/expander.js";
import { search } from "../../src/explicit/search/search.js";
import { System } from "../../src/explicit/search/system.js";
import { Edges } from "../../src/explicit/store/edges.js";
import * as symmetry from "../../src/explicit/symmetry/symmetry.js";
import { TreeStore } from "../../src/explicit/tree-store/tree-store.js";
import { AuditFailure } from "../../src/semantics/audit.js";
import { rerun } from "../../src/semantics/replay.js";
import { builtin, fromText } from "../support/models.js";

afterEach(() => vi.restoreAllMocks());

function failureOf(work) {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(AuditFailure);
    return error;
  }
  throw new Error("the audit passed");
}

/** Makes the search drop the nth different state that it meets, each time that it comes up. */
function lose(number) {
  const met = new Set();
  const isLost = (state) => [...(met.size > number ? met : met.add(state.join()))][number] === state.join();
  const [{ found }, { add }] = [Expander.prototype, TreeStore.prototype];
  vi.spyOn(Expander.prototype, "found").mockImplementation(function (mark) {
    if (!isLost(this.system.machine.next)) found.call(this, mark);
  });
  vi.spyOn(TreeStore.prototype, "add").mockImplementation(function (state, parent) {
    return !isLost(state) && add.call(this, state, parent);
  });
}

const GRID = `protocol Grid
role R { var x: 0..7 = 0  var y: 0..7 = 0
  action right when x < 6 { x := x + 1 }
  action up when y < 6 { y := y + 1 } }
invariant ok: R.x >= 0`;

test.each([
  ["paxos", {}, {}],
  ["paxos", { acceptors: 2 }, { symmetry: false }],
  ["raft", { terms: 2 }, { reduce: true }],
  ["reliable-broadcast", {}, { reduce: true }],
])("a full audit of %s %j %j expands every state again, and passes", (name, parameters, options) => {
  const { verdict, states, audit } = explore(builtin(name, parameters), { ...options, fullAudit: true });
  expect([verdict, audit]).toMatchObject(["safe", { full: true, states, executions: 200, paths: 100 }]);
});

test.each([{}, { reduce: true }])("a lost state is caught, with the way to its parent: %j", (options) => {
  const instance = builtin("paxos");
  lose(100);
  const { message, evidence } = failureOf(() => explore(instance, { ...options, fullAudit: true }));
  expect(message).toBe("the search lost a successor of this state");
  expect(evidence.trace.length).toBeGreaterThan(0);
  expect(rerun(instance, evidence).run).toHaveLength(evidence.trace.length);
});

test("a lost initial state is caught without a full audit", () => {
  lose(1);
  const instance = fromText("protocol T role R { var x: 0..2 = any  action go { x := 0 } } invariant ok: R.x >= 0");
  expect(failureOf(() => explore(instance)).message).toBe("the search lost an initial state");
});

/** A finished search of the grid, which has also stored the corner that no step leads to. */
function withCorner(parent) {
  const instance = fromText(GRID);
  const found = search(instance, searchOptions(instance, {}));
  const corner = found.system.layout.encode([Int32Array.of(7), Int32Array.of(7)]);
  found.store.add(corner, parent);
  if (parent < 0) {
    const parentOf = found.store.parentOf.bind(found.store);
    found.store.parentOf = (state) => (state === found.store.size - 1 ? -1 : parentOf(state));
  }
  return found;
}

test.each([
  [3, "the search invented a successor of this state"],
  [-1, "the search invented an initial state"],
])("a state invented with the parent %i is caught", (parent, problem) => {
  expect(failureOf(() => auditSearch(withCorner(parent), true)).message).toBe(problem);
});

test("the states near a retried run are expanded again however little time there is", () => {
  const found = withCorner(3);
  found.rounds.retried.push([40, 45]);
  vi.spyOn(performance, "now").mockReturnValue(0);
  expect(failureOf(() => auditSearch(found)).message).toMatch(/invented/);
});

test("a violation that the search overlooked is caught", () => {
  const instance = builtin("paxos", { quorum: 1 });
  const blind = vi.spyOn(System.prototype, "isSafe").mockReturnValue(true);
  const found = search(instance, searchOptions(instance, {}));
  blind.mockRestore();
  expect(failureOf(() => auditSearch(found, true)).message).toMatch(/missed that this state breaks an invariant/);
});

test("a fault that the fresh machine shares is caught by the interpreter: a cell too narrow for its values", () => {
  const { fieldOf } = Layout.prototype;
  vi.spyOn(Layout.prototype, "fieldOf").mockImplementation(function (table) {
    return { ...fieldOf.call(this, table), ...(table.name === "y" && { width: 2 }) };
  });
  expect(failureOf(() => explore(fromText(GRID), { fullAudit: true })).message).toMatch(/lost the state after step/);
});

test("a symmetry that does not hold is caught", () => {
  const instance =
    fromText(`protocol T role N[2] { var x: 0..2 = 0  action go when self == N(1) or x == 0 { x := min(x + 1, 2) } }
    invariant ok: forall n: N. n.x >= 0`);
  vi.spyOn(symmetry, "renamedSorts").mockReturnValue(instance.protocol.sorts);
  expect(failureOf(() => explore(instance, { fullAudit: true })).message).toMatch(/lost the state after step/);
});

test.each([
  [true, /was said to be reached here, but it is not/],
  [false, /which was said to be unreachable/],
])("a reachable property that the search always finds %s is caught", (answer, problem) => {
  vi.spyOn(System.prototype, "meets").mockReturnValue(answer);
  expect(failureOf(() => explore(fromText(`${GRID} reachable far: R.x == 6`), { fullAudit: true })).message).toMatch(
    problem,
  );
});

test("a lost edge is caught before progress is judged", () => {
  const { add } = Edges.prototype;
  vi.spyOn(Edges.prototype, "add").mockImplementation(function (from, to, mark) {
    if (this.targets.length !== 20 || from % 2 === 1) add.call(this, from, to, mark);
  });
  const instance = fromText(`${GRID} eventually far: R.x == 6`);
  expect(failureOf(() => decide(instance, { fullAudit: true })).message).toMatch(/lost a step/);
});
