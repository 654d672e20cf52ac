/** Runs another checker so that it never outlives Quorate. */
import { spawn } from "node:child_process";
import { Keeper } from "../processes/keeper.js";

/** A process group of its own lets a stop reach the compiler's children too. Windows has none. */
const HAS_GROUPS = process.platform !== "win32";

/** `folder` is where it runs, and is removed if Quorate is killed meanwhile. */
export async function runTool(
  program: string,
  args: string[],
  folder: string,
  signal?: AbortSignal,
): Promise<{ output: string; code: number | null }> {
  if (signal?.aborted) return { output: "", code: null };
  const keeper = new Keeper();
  const child = spawn(program, args, {
    cwd: folder,
    env: { ...process.env, TMPDIR: folder },
    detached: HAS_GROUPS,
    stdio: ["ignore", "pipe", "pipe"],
  });
  const targets = child.pid === undefined ? [] : [HAS_GROUPS ? -child.pid : child.pid];
  keeper.keep(targets, [folder]);
  const kill = (): void => {
    for (const pid of child.exitCode === null && child.signalCode === null ? targets : []) process.kill(pid, "SIGKILL");
  };
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk: Buffer) => {
      output += chunk;
    });
  }
  signal?.addEventListener("abort", kill);
  try {
    const code = await new Promise<number | null>((resolve, reject) =>
      child.once("error", reject).once("close", resolve),
    );
    return { output, code };
  } finally {
    signal?.removeEventListener("abort", kill);
    await keeper.dismiss();
  }
}
