/** An adapter that is a process of its own: a line of JSON goes to its input, and a line comes back. */

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { setTimeout } from "node:timers/promises";
import { AdapterFault, type AdapterLink, type AdapterRequest, excerptOf } from "../../conformance/driver/adapter.js";
import { Patience } from "../../conformance/driver/patience.js";
import { LIMITS } from "../../model/limits.js";
import { usableCores } from "../machine.js";
import { Keeper } from "./keeper.js";

const [KEPT_ERROR_CHARACTERS, SHOWN_ERROR_LINES] = [4000, 30];
/** How long it has to end by itself, and to pass on its last words. */
const PARTING_MILLISECONDS = 200;

/** Waking up for an answer takes as long as the adapter needs for it, so this thread polls for a moment before it sleeps. */
const AWAKE_MILLISECONDS = 0.3;

const SILENCE_ADVICE = "it must end each answer with a line break, and flush it; --answer-timeout allows longer";

export class AdapterProcess implements AdapterLink {
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly patience: Patience;
  private readonly keeper = new Keeper();
  private readonly exited: Promise<unknown>;
  private readonly closed: Promise<unknown>;
  private waiting: { resolve: (answer: string) => void; reject: (error: unknown) => void } | undefined;
  private fault: AdapterFault | undefined;
  private isFinishing = false;
  private readonly hasSpareCore = usableCores() > 1;
  private awakeUntil = 0;
  private wakeUp: NodeJS.Immediate | undefined;
  private isClosed = false;
  private output = "";
  private errors = "";

  constructor(command: string, answerSeconds: number, signal: AbortSignal) {
    // In a group of its own, so that whatever it starts can be ended with it.
    const child = spawn(command, { shell: true, detached: process.platform !== "win32" });
    this.child = child;
    this.patience = new Patience(answerSeconds, signal, SILENCE_ADVICE);
    if (child.pid) this.keeper.keep([-child.pid]);
    this.exited = new Promise((resolve) => child.once("exit", resolve).on("error", resolve));
    this.closed = new Promise((resolve) => child.once("close", resolve).on("error", resolve));
    child.on("error", (error) => this.fail(`could not be started: ${error.message}`));
    child.stdin.on("error", () => undefined);
    child.stdout.setEncoding("utf8").on("data", (text: string) => this.read(text));
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.errors = (this.errors + text).slice(-KEPT_ERROR_CHARACTERS);
    });
    child.once("exit", async (code, killedBy) => {
      await this.briefly(this.closed);
      if (!this.isFinishing)
        this.fail(killedBy ? `was killed by ${killedBy}` : `exited with code ${code} before it answered`);
    });
  }

  private async briefly(work: Promise<unknown>): Promise<void> {
    await Promise.race([work, setTimeout(PARTING_MILLISECONDS, undefined, { ref: false })]);
  }

  private fail(problem: string): void {
    this.fault ??= new AdapterFault(problem);
    this.waiting?.reject(this.fault);
  }

  private read(text: string): void {
    if (this.fault) return;
    const lines = text.split("\n");
    lines[0] = this.output + lines[0];
    this.output = lines.pop() as string;
    for (const line of lines) {
      if (line.trim() === "") continue;
      const { waiting } = this;
      this.waiting = undefined;
      if (waiting) waiting.resolve(line);
      else
        this.fail(
          `printed a line that answers no request: ${excerptOf(line)}\n  each request gets one line; write anything else to standard error`,
        );
    }
    if (this.output.length > LIMITS.logLineBytes) this.fail(`printed a line with no end: ${excerptOf(this.output)}`);
  }

  ask(request: AdapterRequest): Promise<string> {
    return this.patience.wait((resolve, reject) => {
      if (this.fault) throw this.fault;
      this.waiting = { resolve, reject };
      this.child.stdin.write(`${JSON.stringify(request)}\n`);
      if (!this.hasSpareCore) return;
      this.awakeUntil = performance.now() + AWAKE_MILLISECONDS;
      this.wakeUp ??= setImmediate(this.stayAwake);
    });
  }

  private readonly stayAwake = (): void => {
    this.wakeUp = performance.now() < this.awakeUntil ? setImmediate(this.stayAwake) : undefined;
  };

  errorOutput(): string {
    return this.errors.trimEnd().split("\n").slice(-SHOWN_ERROR_LINES).join("\n");
  }

  async finish(): Promise<void> {
    this.isFinishing = true;
    this.child.stdin.end();
    await this.briefly(this.closed);
    this.read("\n");
    if (this.fault) throw this.fault;
  }

  async close(): Promise<void> {
    const { child } = this;
    if (this.isClosed) return;
    this.isClosed = this.isFinishing = true;
    try {
      process.kill(-(child.pid as number), "SIGKILL");
    } catch {
      child.kill("SIGKILL");
    }
    await this.exited;
    await this.briefly(this.closed);
    this.patience.close();
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
    await this.keeper.dismiss();
  }
}
