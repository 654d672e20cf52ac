/** Drives the reference interpreter. Running the model itself it must conform, and running another it must not get by. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { Ownership } from "../../src/analysis/ownership.js";
import { drive } from "../../src/conformance/driver/drive.js";
import { objectLink } from "../../src/conformance/driver/object-link.js";
import { eventsLog } from "../../src/conformance/logs/sources.js";
import { simulate } from "../../src/conformance/simulation/simulate.js";
import { sparseWalks } from "../../src/conformance/simulation/sparse-walks.js";
import { conform } from "../../src/conformance/validation/conform.js";
import { seededRandom } from "../../src/model/random.js";
import { runOf } from "../../src/semantics/counterexample.js";
import { holds } from "../../src/semantics/interpreter.js";
import { render } from "../support/designs.js";
import { designs, runs } from "../support/generator.js";
import { interpretedAdapter } from "../support/interpreted.js";
import { builtin, exploreSmall, fromText, referenceSearch } from "../support/models.js";

async function driven(model, code, { detail, ...plan }) {
  const record = [];
  const link = objectLink(interpretedAdapter(code, { detail, runs: record }), 60, new AbortController().signal);
  return { ...(await drive(model, link, { runs: 6, depth: 25, ...plan })), record };
}

/** A choice in a loop over all sets has millions of outcomes, and the interpreter lists them all. */
const walkable = designs.filter((design) => !/for \w+: set of/.test(render(design)));

const textOf = (design) => render({ ...design, formulas: design.formulas.slice(0, 1), goal: undefined }, "invariant");

/** The interpreter hears of no loss, duplication or crash, so it is the model only if no rule can tell. */
function isFaithful({ protocol }) {
  const rules = protocol.actions.filter(({ fault }) => !fault || fault === "restart");
  const ownership = new Ownership({ ...protocol, invariants: [] }, rules);
  const isUnseen = ({ fault, receives, body: [first] }) =>
    !["lose", "duplicate", "crash"].includes(fault) ||
    !ownership.isObserved(receives?.message ?? first.message ?? first.variable);
  return protocol.actions.every(isUnseen);
}

test("generated protocols conform to themselves, and are unsafe only if they are", async () => {
  const verdicts = new Set();
  const property = fc.asyncProperty(walkable, fc.nat(), fc.constantFrom(1, 0.5, 0), async (design, seed, detail) => {
    const text = textOf(design);
    const instance = fromText(text);
    const reference = referenceSearch(instance, 1000);
    fc.pre(reference !== undefined && reference.states.length > 3 && isFaithful(instance));
    const { outcome } = await driven(instance, instance, { seed, detail });
    const allowed = [
      /nothing to drive|reported no event/.test(outcome.explanation) ? "unknown" : "conforms",
      ...(reference.shortest() < Infinity ? ["unsafe"] : []),
    ];
    expect(allowed, `${outcome.explanation}\n${text}`).toContain(outcome.verdict);
    verdicts.add(outcome.verdict);
    if (outcome.verdict !== "unsafe") return;
    const again = await driven(instance, instance, { detail, schedule: { name: "saved", saved: outcome.schedule } });
    expect(again.outcome.verdict, text).toBe("unsafe");
  });
  await fc.assert(property, runs(60, 2000));
  expect([...verdicts]).toEqual(expect.arrayContaining(["conforms", "unsafe"]));
});

function compiledIfValid(text) {
  try {
    return text && fromText(text);
  } catch {
    return undefined;
  }
}

const SLIPS = [
  [" == ", " != "],
  [" < ", " <= "],
  [" > ", " >= "],
  [" and ", " or "],
  ["true", "false"],
  ["false", "true"],
];

test("with a slip in the code, drive says conforms only of runs that conform accepts", async () => {
  const verdicts = new Set();
  const property = fc.asyncProperty(walkable, fc.nat(), async (design, seed) => {
    const text = textOf({ ...design, formulas: [] });
    const slips = SLIPS.flatMap(([from, to]) =>
      [...text.matchAll(from)].map(({ index }) => text.slice(0, index) + to + text.slice(index + from.length)),
    );
    const [model, code] = [fromText(text), compiledIfValid(slips[seed % slips.length])];
    fc.pre(code !== undefined);
    fc.pre(referenceSearch(model, 500) !== undefined && referenceSearch(code, 500) !== undefined);
    const { outcome, warnings, record } = await driven(model, code, { seed, detail: 1, depth: 12, runs: 4 });
    verdicts.add(outcome.verdict);
    if (outcome.verdict !== "conforms" || warnings.some((each) => each.includes("ended early"))) return;
    for (const events of record.filter(({ length }) => length > 0)) {
      const judged = await conform(model, { logs: [eventsLog("run", events)] });
      expect(judged.outcome.verdict, `${text}\n${JSON.stringify(events)}`).not.toBe("diverges");
    }
  });
  await fc.assert(property, runs(60, 2000));
  expect([...verdicts]).toEqual(expect.arrayContaining(["conforms", "diverges"]));
});

const BUILT_INS =
  "paxos raft raft-wal raft-kv raft-lease-read zab kafka chain-replication two-phase-commit viewstamped";

test.each(BUILT_INS.split(" "))("%s conforms to itself, and follows its own random runs", async (name) => {
  const instance = builtin(name);
  for (const detail of [1, 0.3]) {
    const { outcome } = await driven(instance, instance, { detail, depth: 40 });
    expect(outcome.verdict, outcome.explanation).toBe("conforms");
  }
  const [{ trace }] = (await simulate(instance, { runs: 5, depth: 25 })).traces();
  const { outcome } = await driven(instance, instance, { detail: 1, follow: { steps: trace } });
  expect(outcome.verdict, outcome.explanation).not.toBe("diverges");
  expect(outcome.followed.taken).toBeGreaterThan(0);
});

test.each([
  ["raft-election", "raft-forget-vote"],
  ["paxos", "forget-promise"],
  ["paxos", "ignore-promises"],
  ["raft-shipped", "raft-shipped-old-term-commit"],
])("%s is told from its bug %s", async (name, bug) => {
  const code = builtin(`bugs/${bug}`);
  const sizes = Object.entries(code.parameters).filter(([each]) => each in builtin(name).parameters);
  const source = `protocol Restarting extends ${name}${bug.includes("forget") ? `\nrole ${name === "paxos" ? "Acceptor" : "Node"} { restarts 1 }` : ""}`;
  const model = builtin({ source }, Object.fromEntries(sizes));
  expect((await driven(model, code, { detail: 1, runs: 300, depth: 60 })).outcome.verdict).toBe("diverges");
});

test("the sparse runs are executions of the interpreter, and end at a violation just when they say so", () => {
  const endings = new Set();
  const property = fc.property(walkable, fc.nat(), (design, seed) => {
    const instance = fromText(textOf(design));
    fc.pre(exploreSmall(instance, 1000).verdict !== "unknown");
    const walk = sparseWalks(instance).walk(seededRandom(seed), 20);
    const { start, moves } = walk.path();
    const run = runOf(instance, start, moves);
    const isBroken = (state) => instance.protocol.invariants.some((each) => !holds(instance, each, state));
    const broken = [isBroken(start), ...run.map(({ state, problem }) => problem !== undefined || isBroken(state))];
    expect(broken.indexOf(true), textOf(design)).toBe(walk.isViolation ? moves.length : -1);
    endings.add(walk.isViolation);
  });
  fc.assert(property, runs(100, 3000));
  expect(endings).toEqual(new Set([true, false]));
});
