// Times whole processes, and watches their memory through /proc.
import { execFileSync, spawn } from "node:child_process";
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { cpus, tmpdir, totalmem } from "node:os";
import { join } from "node:path";

export const LIMIT_SECONDS = 20;
const POLL_MILLISECONDS = 25;
/** A run shorter than this is repeated, and the median counts. */
const REPEAT_BELOW_SECONDS = 3;

export interface Run {
  seconds: number;
  megabytes: number;
  output: string;
  timedOut: boolean;
}

interface Options {
  cwd?: string;
  /** In seconds. */
  limit?: number;
  label?: string;
  repeats?: number;
  /** Asked now and then. Once it holds, the run gets SIGTERM. */
  isDone?: () => boolean;
}

export const machine = (): string =>
  `${cpus().length} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.versions.node}`;

/** The sum of the peak resident sizes of a process and its live children, in megabytes. */
function peakMegabytes(pid: number | string | undefined): number {
  try {
    const own = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) / 1024;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    return children.reduce((total, child) => total + peakMegabytes(child), own);
  } catch {
    return 0;
  }
}

function once(program: string, args: string[], { cwd, limit = LIMIT_SECONDS, isDone }: Options): Promise<Run> {
  return new Promise((resolve, reject) => {
    const started = performance.now();
    const child = spawn(program, args, { cwd });
    let [megabytes, output, timedOut] = [0, "", false];
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
      });
    }
    const poll = setInterval(() => {
      megabytes = Math.max(megabytes, peakMegabytes(child.pid));
      if (performance.now() - started > 1000 * limit) timedOut = child.kill("SIGTERM");
      else if (!child.killed && isDone?.()) child.kill("SIGTERM");
    }, POLL_MILLISECONDS);
    child.on("error", reject).on("close", () => {
      clearInterval(poll);
      resolve({ seconds: (performance.now() - started) / 1000, megabytes, output, timedOut });
    });
  });
}

/** A run that finishes must print `expected`, so that a wrong answer is never reported as a fast one. */
export async function measure(program: string, args: string[], expected: RegExp, options: Options = {}): Promise<Run> {
  const runs = [await once(program, args, options)];
  const wanted = options.repeats ?? (runs[0].seconds < 0.5 ? 5 : runs[0].seconds < REPEAT_BELOW_SECONDS ? 3 : 1);
  while (runs.length < wanted) runs.push(await once(program, args, options));
  const wrong = runs.find(({ timedOut, output }) => !timedOut && !expected.test(output));
  if (wrong) throw new Error(`${args.join(" ")} did not print ${expected}:\n${wrong.output.slice(-500)}`);
  const median = runs.sort((a, b) => a.seconds - b.seconds)[runs.length >> 1];
  console.error(`${median.seconds.toFixed(2).padStart(6)} s  ${options.label ?? args.join(" ")}`);
  return { ...median, megabytes: Math.max(...runs.map(({ megabytes }) => megabytes)) };
}

export const quorate = (command: string, expected: RegExp, limit?: number, repeats?: number): Promise<Run> =>
  measure(process.execPath, ["dist/cli/main.js", ...command.split(" ")], expected, { limit, repeats });

/** Times Spin's search alone: generating and compiling the verifier is not counted. */
export async function spin(proposers: number, acceptors: number, limit?: number): Promise<Run> {
  const cwd = mkdtempSync(join(tmpdir(), "quorate-bench-"));
  try {
    copyFileSync("bench/paxos.pml", join(cwd, "paxos.pml"));
    execFileSync("spin", [`-DP=${proposers}`, `-DA=${acceptors}`, `-DQ=${(acceptors >> 1) + 1}`, "-a", "paxos.pml"], {
      cwd,
    });
    execFileSync("gcc", ["-O2", "-w", "-DSAFETY", "-DNOREDUCE", "-o", "pan", "pan.c"], { cwd });
    return await measure("./pan", ["-E"], /errors: 0/, { cwd, limit, label: `Spin ${proposers} x ${acceptors}` });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
