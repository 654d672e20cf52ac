/** Runs Spin on the Promela export, and adds its verdict to a cross-check. */

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compilerFlags, PAN_FLAGS, SPIN_FLAGS, toPromela } from "../export/promela.js";
import { InputError } from "../model/errors.js";
import type { Instance } from "../model/instance.js";
import type { Comparison, Outcome } from "../model/result.js";
import { plural } from "../model/wording.js";
import { runTool, withComparison } from "./outside.js";

export interface SpinVerdict {
  verdict: "safe" | "unsafe" | "unknown";
  /** Less Spin's one start-up state. */
  states: number;
}

export function requireSpin(): void {
  const missing = [
    ["spin", "-V"],
    ["gcc", "--version"],
  ].find(([program, flag]) => spawnSync(program, [flag]).error);
  if (missing)
    throw new InputError(`--spin needs ${missing[0]}, which is not on the PATH. On Debian: apt-get install spin gcc`);
}

/** Optimising the verifier of a longer model takes gcc minutes. */
const OPTIMISED_CHARACTERS = 60_000;

export async function runSpin(instance: Instance, signal?: AbortSignal): Promise<SpinVerdict> {
  const folder = mkdtempSync(join(tmpdir(), "quorate-spin-"));
  try {
    const model = toPromela(instance);
    writeFileSync(join(folder, "model.pml"), model);
    const steps: [string, string[]][] = [
      ["spin", [...SPIN_FLAGS, "model.pml"]],
      [
        "gcc",
        [
          model.length > OPTIMISED_CHARACTERS ? "-O0" : "-O1",
          ...compilerFlags(instance),
          "-DMEMLIM=4096",
          "-o",
          "pan",
          "pan.c",
        ],
      ],
      ["./pan", PAN_FLAGS],
    ];
    let report = "";
    for (const [program, args] of steps) {
      const { output, code } = signal?.aborted ? { output: "", code: 0 } : await runTool(program, args, folder, signal);
      // The search may run out of memory or be killed, and then has not finished.
      if (code && program !== "./pan")
        throw new Error(`${program} failed on the Promela export: ${output.slice(0, 400)}`);
      report = output;
    }
    const states = Number(/([\d.e+]+) states, stored/.exec(report)?.[1] ?? 1) - 1;
    if (/assertion violated/.test(report)) return { verdict: "unsafe", states };
    const isComplete =
      /errors: 0/.test(report) && !/Search not completed|max search depth too small|out of memory|MEMLIM/.test(report);
    return { verdict: isComplete ? "safe" : "unknown", states };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function withSpin(instance: Instance, outcome: Outcome, signal?: AbortSignal): Promise<Outcome> {
  if (outcome.verdict === "unknown") return outcome;
  const { verdict, states } = await runSpin(instance, signal);
  // The Promela export holds no progress property. One is reported only where the invariants hold.
  if (outcome.verdict === "unsafe" && outcome.witness.stall)
    return withComparison(
      outcome,
      {
        subject: "Spin",
        finding: `${verdict} on the invariants alone`,
        agrees: verdict === "unknown" ? null : verdict === "safe",
      },
      signal,
    );
  const sameCount = verdict !== "safe" || outcome.states === undefined || states === outcome.states;
  const comparison: Comparison =
    verdict === "unknown"
      ? { subject: "Spin", finding: "did not finish", agrees: null }
      : {
          subject: "Spin",
          finding: `${verdict}, ${plural(states, "state")} after start-up`,
          agrees: verdict === outcome.verdict && sameCount,
        };
  return withComparison(outcome, comparison, signal);
}
