/** Cleans up after Quorate if it is killed outright, for processes that cannot notice that themselves. */
import { type ChildProcess, spawn } from "node:child_process";

/** Each line of its input replaces what there is to clean up. That input ends when Quorate does, in whatever way. */
const PROGRAM = `
let left = { pids: [], folders: [] };
require("node:readline").createInterface({ input: process.stdin })
  .on("line", (line) => { left = JSON.parse(line); })
  .on("close", () => {
    for (const pid of left.pids) try { process.kill(pid, "SIGKILL"); } catch {}
    for (const folder of left.folders) require("node:fs").rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  });`;

export class Keeper {
  private readonly child: ChildProcess;
  private readonly ended: Promise<unknown>;

  constructor() {
    // In a group of its own, so that Ctrl-C does not end it first.
    this.child = spawn(process.execPath, ["-e", PROGRAM], { detached: true, stdio: ["pipe", "ignore", "ignore"] });
    this.child.stdin?.on("error", () => undefined);
    this.ended = new Promise((resolve) => this.child.once("exit", resolve).on("error", resolve));
  }

  /** A negative number stands for a process group. */
  keep(pids: readonly number[], folders: readonly string[] = []): void {
    this.child.stdin?.write(`${JSON.stringify({ pids, folders })}\n`);
  }

  /** Ends it, with nothing cleaned up. */
  async dismiss(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.ended;
  }
}
