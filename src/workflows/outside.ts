/** Runs another checker so that it never outlives Quorate, and adds its answer to a cross-check. */
import { spawn } from "node:child_process";
import { type Comparison, type Outcome, unknown } from "../model/result.js";
import { stopReason } from "./pool.js";

/** Runs "$@" in the folder "$0". Its input closes when Quorate ends in any way, and it then cleans up and ends its group. */
const KEEPER = `exec 3<&0
(read -r _ <&3; rm -rf -- "$0"; kill -KILL 0) >/dev/null 2>&1 &
"$@" </dev/null 3<&-
status=$?
kill $!
exit $status`;

/** In a process group of its own, so that stopping it stops the compiler's children too. */
export function runTool(
  program: string,
  args: string[],
  folder: string,
  signal?: AbortSignal,
): Promise<{ output: string; code: number | null }> {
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
      resolve({ output, code });
    });
  });
}

export function withComparison(outcome: Outcome, comparison: Comparison, signal?: AbortSignal): Outcome {
  const { subject, agrees } = comparison;
  const comparisons = [...(outcome.comparisons ?? []), comparison];
  if (signal?.aborted) return unknown("cross-check", `${stopReason(signal)} while ${subject} ran`, { comparisons });
  if (agrees === null) {
    const others = `the other engines agree on ${outcome.verdict}, but ${subject} did not finish: use smaller parameters`;
    return unknown("cross-check", others, { comparisons });
  }
  if (agrees) return { ...outcome, comparisons };
  const trace = outcome.verdict === "unsafe" ? outcome.trace : undefined;
  return unknown("cross-check", "the engines disagree", { comparisons, difference: { trace } });
}
