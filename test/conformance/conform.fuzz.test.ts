/** Logs of generated protocols, whole and damaged, against a plain search over the reference interpreter. */

import fc from "fast-check";
import { expect, test } from "vitest";
import { readLog } from "../../src/conformance/logs/reader.js";
import { eventsLog } from "../../src/conformance/logs/sources.js";
import { Decisions } from "../../src/conformance/machine/decisions.js";
import { conform } from "../../src/conformance/validation/conform.js";
import { Executions } from "../../src/conformance/validation/executions.js";
import { ModularCheck } from "../../src/conformance/validation/modular-check.js";
import { ValidationProblem } from "../../src/conformance/validation/problem.js";
import { Search } from "../../src/conformance/validation/search.js";
import { seededRandom } from "../../src/model/random.js";
import { describeVariables } from "../../src/semantics/describe.js";
import { holds, initialStates, stateKey, stepsFrom } from "../../src/semantics/interpreter.js";
import { render } from "../support/designs.js";
import { designs, runs } from "../support/generator.js";
import { fullLine } from "../support/interpreted.js";
import { builtin, exploreSmall, fromText } from "../support/models.js";

const MOST_STATES = 1500;

const within = (part = {}, whole) =>
  Object.entries(part).every(([name, value]) => JSON.stringify(whole[name]) === JSON.stringify(value));

const isLike = (line, whole) =>
  within({ name: line.name, from: line.from, to: line.to }, whole) && within(line.fields, whole.fields);

/** Tries every way to pair them off. A notice may be left out. */
const pairOff = ([first, ...rest], sent) =>
  first === undefined
    ? sent.every(({ name }) => name.startsWith("("))
    : sent.some((each, at) => isLike(first, each) && pairOff(rest, sent.toSpliced(at, 1)));

/** Whether some execution fits; `undefined` if there are too many. */
function referenceFit(instance, files, hidden, isStrict) {
  const seen = new Map();
  const variablesIn = (state) => describeVariables(instance, state);
  const reach = (state, positions) => {
    if (!isStrict || instance.protocol.invariants.every((each) => holds(instance, each, state)))
      seen.set(`${positions} ${stateKey(state)}`, { state, positions });
  };
  for (const state of initialStates(instance)) {
    reach(
      state,
      files.map(() => 0),
    );
    if (seen.size > MOST_STATES) return undefined;
  }
  for (const { state, positions } of seen.values()) {
    if (positions.every((position, at) => position === files[at].length)) return true;
    for (const next of stepsFrom(instance, state)) {
      if (next.problem) continue;
      const isSilent = next.move.action.fault || hidden.includes(next.move.action);
      if (isSilent) reach(next.state, positions);
      const full = fullLine(instance, state, next);
      for (const [at, file] of files.entries()) {
        const line = file[positions[at]];
        const isRule = line && (line.action ? line.action === full.action : !isSilent);
        if (
          isRule &&
          line.actor === full.actor &&
          within(line.arguments, full.arguments) &&
          within(line.state, full.state) &&
          (!line.sent || pairOff(line.sent, full.sent)) &&
          (!line.received || (full.received && isLike(line.received, full.received))) &&
          (line.changes ?? []).every(
            ({ variable, before, after }) =>
              within({ [variable]: before }, variablesIn(state)) &&
              within({ [variable]: after }, variablesIn(next.state)),
          )
        )
          reach(next.state, positions.with(at, positions[at] + 1));
      }
    }
    if (seen.size > MOST_STATES) return undefined;
  }
  return false;
}

/** A random run, with some of what it would log left out, and perhaps a line moved, dropped or repeated. */
function randomLogs(instance, random, length) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const hidden = instance.protocol.actions.filter(({ fault }) => !fault && random() < 0.15);
  const detail = pick([1, 1, 0.7, 0.3]);
  const some = (fields) => Object.fromEntries(Object.entries(fields).filter(() => random() < detail));
  const lines = [];
  let state = initialStates(instance).next().value;
  for (let step = 0; step < length; step++) {
    const options = [
      ...stepsFrom(
        instance,
        state,
        instance.protocol.actions.filter(({ fault }) => !fault || random() < 0.3),
      ),
    ];
    const action = pick([...new Set(options.map(({ move }) => move.action))]);
    const next = pick(options.filter(({ move, problem }) => move.action === action && !problem));
    if (!next) continue;
    const full = fullLine(instance, state, next);
    const hasAction = random() < detail;
    if (!action.fault && !hidden.includes(action))
      lines.push({
        actor: full.actor,
        ...(hasAction && { action: full.action, arguments: some(full.arguments) }),
        state: some(full.state),
        ...(random() < 0.5 && { sent: full.sent.map((each) => ({ ...each, fields: some(each.fields) })).reverse() }),
        ...(full.received &&
          hasAction &&
          random() < 0.5 && { received: { ...full.received, fields: some(full.received.fields) } }),
        ...(random() < 0.3 && { changes: full.changes }),
      });
    state = next.state;
  }
  const place = () => Math.floor(random() * lines.length);
  if (random() < 0.7)
    lines.splice(place(), 0, ...(random() < 0.5 ? lines.splice(place(), 1) : lines.slice(place()).slice(0, 1)));
  if (random() < 0.4) lines.splice(place(), 1);
  const sender = pick(lines.filter(({ sent }) => sent?.length > 0));
  if (sender && random() < 0.3)
    sender.sent = pick([sender.sent.slice(1), pick(lines).sent, [...sender.sent, sender.sent[0]]]);
  const actors = [...new Set(lines.map(({ actor }) => actor))];
  const layouts = [
    [lines],
    [lines.slice(0, 3), lines.slice(3)],
    ...Array(3).fill(actors.map((actor) => lines.filter((line) => line.actor === actor))),
  ];
  return { files: pick(layouts), hidden, events: lines.length };
}

const finish = (work) => {
  for (let next = work.next(); ; next = work.next()) if (next.done) return next.value;
};

/** What the modular check, and then the search that it steers, make of the logs. Small logs never get that far by themselves. */
async function modularFit(instance, logs, hidden) {
  const problem = new ValidationProblem(instance, await readLog(instance, logs, new Set(hidden)), new Set(hidden));
  const decisions = new Decisions();
  decisions.allow(300_000);
  const modular = problem.isSeparable ? finish(new ModularCheck(problem, decisions).run()) : undefined;
  if (!modular) return undefined;
  if (modular.reach.some((reach, at) => reach < problem.files[at].length)) return false;
  decisions.allow(Infinity);
  const executions = new Executions(instance, decisions, problem.refills);
  return (
    finish(
      new Search(problem, executions, {
        files: problem.files,
        starts: executions.starts(),
        isViable: modular.isViable,
      }).run(),
    ).ending === "fits"
  );
}

async function compare(instance, seed, length, tally) {
  const { files, hidden, events } = randomLogs(instance, seededRandom(seed), length);
  const fits = events > 0 ? referenceFit(instance, files, hidden, false) : undefined;
  const isClean = fits && referenceFit(instance, files, hidden, true);
  if (isClean === undefined) return;
  const logs = files.map((lines, at) => eventsLog(`${at}`, lines));
  const names = hidden.map(({ name }) => name);
  const texts = files.map((lines) => lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
  const context = `${instance.protocol.sources.at(-1).text}\nhidden: ${names}\n${texts.join("\n")}`;
  const verdictWith = (window) =>
    conform(instance, { logs, hidden: names, window }).then(
      ({ outcome }) => outcome.verdict,
      (error) => (/is too small for this line: raise/.test(error.message) ? "diverges" : error.stack),
    );
  const verdict = await verdictWith(undefined);
  expect(verdict, context).toBe(isClean ? "conforms" : fits ? "unsafe" : "diverges");
  // A search that commits at every chance may lose the answer, but never gives another.
  expect([verdict, "unknown"], context).toContain(await verdictWith(1));
  expect((await modularFit(instance, logs, hidden)) ?? fits, context).toBe(fits);
  tally.add(verdict);
}

test("generated protocols", async () => {
  const verdicts = new Set();
  const property = fc.asyncProperty(designs, fc.nat(), async (design, seed) => {
    const instance = fromText(
      render({ ...design, formulas: design.formulas.slice(0, seed % 2), goal: undefined }, "invariant"),
    );
    fc.pre(exploreSmall(instance, 300).states > 3);
    for (const offset of [0, 1, 2]) await compare(instance, seed + offset, 7, verdicts);
  });
  await fc.assert(property, runs(50, 1500));
  expect(verdicts).toEqual(new Set(["conforms", "diverges", "unsafe"]));
});

test.each([
  "raft-election",
  "raft",
  "paxos",
  "bugs/raft-forget-vote",
  "bugs/raft-duplicate-vote",
  "chain-replication",
  "two-phase-commit",
])("%s", async (name) => {
  const verdicts = new Set();
  await fc.assert(
    fc.asyncProperty(fc.noBias(fc.nat()), (seed) => compare(builtin(name), seed, 10, verdicts)),
    runs(25, 400),
  );
  expect([...verdicts]).toEqual(expect.arrayContaining(["conforms", "diverges"]));
});
