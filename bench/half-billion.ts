// Runs one search until it holds 500 million states, and stops it as a scheduler would.

import { existsSync, mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MANIFEST, readManifest } from "../dist/explicit/checkpoint/manifest.js";
import { markdownTable } from "./markdown.js";
import { measure } from "./measure.js";
import { grouped, labelOf, seconds, writePage } from "./pages.js";

const SUBJECT = "bench/models/shipped/safekeeper.qrt terms=4 entries=4";
const STATES = 500_000_000;

const folder = mkdtempSync(join(tmpdir(), "quorate-bench-"));
const saved = join(folder, "search-main");
const savedStates = (): number => readManifest(saved)?.states ?? 0;
const args = ["dist/cli/main.js", "explore", ...SUBJECT.split(" "), "--checkpoint", folder];
const isDone = (): boolean => existsSync(join(saved, MANIFEST)) && savedStates() >= STATES;
const run = await measure(process.execPath, args, /^unknown: interrupted/m, { limit: Infinity, repeats: 1, isDone });
const states = savedStates();
const bytes = readdirSync(saved).reduce((total, name) => total + statSync(join(saved, name)).size, 0);
rmSync(folder, { recursive: true });

writePage("half-billion", "500 million states", [
  `\`explore\` ran on ${labelOf(SUBJECT)} without reductions and with \`--checkpoint\`, until a save held ${grouped(STATES)} states. It then got SIGTERM. The search was far from its end, so this shows room and speed, and gives no verdict.`,
  markdownTable([
    ["Measure", "Figure"],
    ["States", grouped(states)],
    ["Time", seconds(run)],
    ["States a second", grouped(states / run.seconds)],
    ["Peak memory of all its processes", `${grouped(run.megabytes)} MB`],
    ["That, for each state", `${((run.megabytes * 2 ** 20) / states).toFixed(1)} bytes`],
    ["States moved to disk", /on disk/.test(run.output) ? "some" : "none"],
    ["The checkpoint", `${grouped(bytes / 2 ** 20)} MB`],
  ]),
  "No other tool was run at this size. Neon, whose specification the model follows, reports that TLC counted 2.46 billion states of that specification at this size, in 20.5 hours on 80 cores. With its reductions, `check` [settles the same instance](shipped.md) in about a minute.",
]);
