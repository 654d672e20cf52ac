/** Runs a command on a model: gives it a thread, workers, its time limit and Ctrl-C, and cleans up after it. */

import { constants } from "node:os";
import { setTimeout } from "node:timers/promises";
import { isatty } from "node:tty";
import { unhandled } from "../model/collections.js";
import { LimitError, printable } from "../model/errors.js";
import { deadline, INTERRUPTED, STOP_SIGNALS, stopReason } from "../workflows/control.js";
import { WorkerPool } from "../workflows/processes/pool.js";
import { Supervisor } from "../workflows/supervision/supervisor.js";
import type { CommonFlags, ModelCommand, Note, Request } from "./request.js";
import { StatusLine } from "./status-line.js";

/** A thread that has not ended by then is waiting in a call to the system. */
const STUCK_MILLISECONDS = 300;

export async function supervise(
  command: ModelCommand,
  model: string,
  words: string[],
  flags: CommonFlags & { jobs?: number; checkpoint?: string },
): Promise<void> {
  const request: Request = {
    command,
    model,
    words,
    flags,
    endsAt: flags.timeout && performance.timeOrigin + 1000 * flags.timeout,
    isTerminal: { input: isatty(0), output: isatty(1), errors: isatty(2) },
  };
  let [hasPrinted, isReading] = [false, false];
  const hear = (note: Note): void => {
    switch (note.kind) {
      case "status":
        status.text = note.text;
        break;
      case "output":
      case "errors":
        status.clear();
        hasPrinted ||= note.kind === "output";
        (note.kind === "output" ? process.stdout : process.stderr).write(note.text);
        break;
      case "exit":
        process.exitCode = note.code;
        break;
      case "input":
        isReading = true;
        process.stdin.on("error", () => supervisor.input.end()).pipe(supervisor.input);
        break;
      default:
        unhandled(note);
    }
  };
  const pool = new WorkerPool(flags.jobs);
  const supervisor = new Supervisor<Note, void>("command", request, pool, hear);
  // A worker gets ready while the model is read.
  if (["check", "explore", "cross-check", "mutate", "repair"].includes(command)) pool.prepare({ engine: "search" });
  if (command === "bmc" || command === "prove") pool.prepare({ engine: "solver" });

  const status = new StatusLine(flags.checkpoint !== undefined);
  const limit = deadline(undefined, flags.timeout, 0);
  limit.signal.addEventListener("abort", () => supervisor.stop(stopReason(limit.signal)));
  let stoppedBy: (typeof STOP_SIGNALS)[number] | undefined;
  const interrupt = (name: (typeof STOP_SIGNALS)[number]): void => {
    stoppedBy = name;
    supervisor.stop(INTERRUPTED, true);
  };
  for (const name of STOP_SIGNALS) process.on(name, interrupt);
  try {
    const ending = await supervisor.ending.finally(() => status.close());
    if (!("answer" in ending)) (await import("./stopped.js")).reportStopped(request, ending, hasPrinted);
  } catch (error) {
    // A command that has no verdict to give, such as export, reports a stop as a limit.
    if (!(stoppedBy && error instanceof LimitError)) throw error;
    process.stderr.write(`error: ${printable(error.message)}\n`);
  } finally {
    limit.stop();
    if (isReading) process.stdin.destroy();
    for (const name of STOP_SIGNALS) process.off(name, interrupt);
    const closing = supervisor.close();
    // Node would wait for such a thread even on its way out.
    if (stoppedBy)
      void setTimeout(STUCK_MILLISECONDS, stoppedBy, { ref: false }).then((name) => process.kill(process.pid, name));
    await closing;
  }
  if (stoppedBy) process.exitCode = 128 + constants.signals[stoppedBy];
}
