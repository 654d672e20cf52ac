/** Runs Spin on the Promela export, for a cross-check. */

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compilerFlags, PAN_FLAGS, SPIN_FLAGS, toPromela } from "../../export/promela.js";
import { InputError } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { plural } from "../../model/wording.js";
import type { OutsideChecker } from "./cross-check.js";
import { runTool } from "./outside.js";

export interface SpinVerdict {
  verdict: "safe" | "unsafe" | "unknown";
  /** Less Spin's one start-up state. */
  states: number;
}

function requireSpin(): void {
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
      const { output, code } = await runTool(program, args, folder, signal);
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

/** Throws `InputError` unless Spin can be run. */
export function spinChecker(): OutsideChecker {
  requireSpin();
  return {
    subject: "Spin",
    async compare(instance, expected, signal) {
      const { verdict, states } = await runSpin(instance, signal);
      if (verdict === "unknown") return { finding: "did not finish", agrees: null };
      // The Promela export holds no progress property. One is reported only where the invariants hold.
      if (expected.verdict === "unsafe" && expected.witness.stall)
        return { finding: `${verdict} on the invariants alone`, agrees: verdict === "safe" };
      const sameCount = verdict !== "safe" || expected.states === undefined || states === expected.states;
      return {
        finding: `${verdict}, ${plural(states, "state")} after start-up`,
        agrees: verdict === expected.verdict && sameCount,
      };
    },
  };
}
