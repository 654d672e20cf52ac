/** Timers in the engines that ignore time, and the built-ins that have them. */
import { expect, test } from "vitest";
import { check } from "../src/index.js";
import { folderWith, json } from "./support/cli.js";

const RACE = `protocol Race
param long = 20
role R {
  timer first
  timer second
  timer idle
  var begun: bool = false
  var swapped: bool = false
  action begin when not begun { begun := true  start first for 10  start second for long  start idle for 1 }
  action late when first and not second { swapped := true }
}
invariant inOrder: not R.swapped
reachable overtaken: R.first and not R.second`;

const run = (command) =>
  json(command, {
    cwd: folderWith({ "race.qrt": RACE, "harmless.qrt": RACE.replace("swapped := true", "swapped := false") }),
  });

test.each(["bmc", "prove", "prove --all-sizes", "prove --infer"])(
  "%s claims nothing that time rules out",
  (command) => {
    expect(run(`${command} race.qrt`)).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringContaining("R.second"),
    });
    const safe = run(`${command} harmless.qrt`);
    expect(safe).toMatchObject({
      verdict: "safe",
      timeIgnored: true,
      explanation: expect.stringContaining("time ignored"),
    });
    expect(safe.reachable?.overtaken ?? null).toBe(null);
    // No rule reads `idle`, but time cannot pass until it has run out.
    const { verdict, trace } = run(`${command} race.qrt long=10`);
    expect([verdict, trace.map(({ time }) => time)]).toEqual(["unsafe", [0, 1, 10, 10]]);
  },
);

test.each([
  ["race.qrt", "safe"],
  ["harmless.qrt", "safe"],
  ["race.qrt long=10", "unsafe"],
])("cross-check %s agrees on %s", (settings, verdict) => {
  expect(run(`cross-check ${settings}`)).toMatchObject({ verdict, explanation: "the engines agree" });
});

test("check settles what is reachable with time, whichever engine shows safety", () => {
  expect(run("check harmless.qrt")).toMatchObject({ verdict: "safe", reachable: { overtaken: false } });
});

const JRAFT = "bench/models/shipped/lease-checked-with-timers.qrt";

test.each([
  ["raft-lease-read", { leaseFor: 904 }],
  [JRAFT, { fixed: true }],
])("%s %j is safe, gets somewhere and has no warning", async (name, parameters) => {
  const result = await check(name, { parameters });
  expect(result).toMatchObject({ verdict: "safe", warnings: [] });
  expect(new Set(Object.values(result.reachable))).toEqual(new Set([true]));
});

test.each([
  ["raft-lease-read", { leaseFor: 905 }],
  ["bugs/raft-lease-ignores-drift", {}],
  ["bugs/raft-lease-from-reply", {}],
  ["bugs/raft-lease-restart", {}],
  [JRAFT, {}],
])("%s %j has a stale read", async (name, parameters) => {
  expect(await check(name, { parameters })).toMatchObject({ verdict: "unsafe", property: "freshReads", warnings: [] });
});
