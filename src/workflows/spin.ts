/** Runs Spin on the Promela export, and adds its verdict to a cross-check. */
import { spawn, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compilerFlags, PAN_FLAGS, SPIN_FLAGS, toPromela } from "../export/promela.js";
import { InputError } from "../model/errors.js";
import type { Instance } from "../model/instance.js";
import { type Comparison, type Outcome, unknown } from "../model/result.js";
import { plural } from "../model/wording.js";
import { stopReason } from "./pool.js";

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

/** Runs "$@" in the folder "$0". Its input closes when Quorate ends in any way, and it then cleans up and ends its group. */
const KEEPER = `exec 3<&0
(read -r _ <&3; rm -rf -- "$0"; kill -KILL 0) >/dev/null 2>&1 &
"$@" </dev/null 3<&-
status=$?
kill $!
exit $status`;

/** In a process group of its own, so that stopping it stops the compiler's children too. */
function run(program: string, args: string[], folder: string, signal?: AbortSignal): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn("sh", ["-c", KEEPER, folder, program, ...args], { cwd: folder, detached: true });
    const kill = (): void => void (child.pid && child.exitCode === null && process.kill(-child.pid, "SIGKILL"));
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk: Buffer) => {
        output += chunk;
      });
    }
    signal?.addEventListener("abort", kill);
    child.once("error", reject).once("close", (code) => {
      signal?.removeEventListener("abort", kill);
      // The search may run out of memory or be killed, and then has not finished.
      if (code && program !== "./pan")
        reject(new Error(`${program} failed on the Promela export: ${output.slice(0, 400)}`));
      else resolve(output);
    });
  });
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
    for (const [program, args] of steps) report = signal?.aborted ? "" : await run(program, args, folder, signal);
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
  const sameCount = verdict !== "safe" || outcome.states === undefined || states === outcome.states;
  const comparison: Comparison =
    verdict === "unknown"
      ? { subject: "Spin", finding: "did not finish", agrees: null }
      : {
          subject: "Spin",
          finding: `${verdict}, ${plural(states, "state")} after start-up`,
          agrees: verdict === outcome.verdict && sameCount,
        };
  const comparisons = [...(outcome.comparisons ?? []), comparison];
  if (signal?.aborted) return unknown("cross-check", `${stopReason(signal)} while Spin ran`, { comparisons });
  if (comparison.agrees === null) {
    const others = `the other engines agree on ${outcome.verdict}, but Spin did not finish: use smaller parameters`;
    return unknown("cross-check", others, { comparisons });
  }
  if (comparison.agrees) return { ...outcome, comparisons };
  return unknown("cross-check", "the engines disagree", {
    comparisons,
    difference: { trace: outcome.verdict === "unsafe" ? outcome.trace : undefined },
  });
}
