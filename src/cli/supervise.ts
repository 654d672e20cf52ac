/** Gives a command its workers, its time limit, Ctrl-C and a progress line, and cleans up after it. */
import { constants } from "node:os";
import { deadline, WorkerPool } from "../workflows/pool.js";

export interface Supervision {
  pool: WorkerPool;
  signal: AbortSignal;
  /** Shows a line on a terminal, replacing the last. With no text, clears it. */
  status(text?: string): void;
}

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** Quick commands show no progress at all. */
const STATUS_MILLISECONDS = 250;

export async function supervise(
  timeout: number | undefined,
  work: (supervision: Supervision) => Promise<void>,
  pool = new WorkerPool(),
): Promise<void> {
  const { signal, stop } = deadline(undefined, timeout);
  const { stderr } = process;
  let stoppedBy: number | undefined;
  const interrupt = (name: (typeof STOP_SIGNALS)[number]): void => {
    stoppedBy = constants.signals[name];
    stop("interrupted");
  };
  for (const name of STOP_SIGNALS) process.once(name, interrupt);

  let [line, isShown] = ["", false];
  const draw = (): void => {
    const text = line && `${Math.round(performance.now() / 1000)} s  ${line}`;
    if (text || isShown) stderr.write(`\r\x1b[K${text.slice(0, (stderr.columns || 80) - 1)}`);
    isShown = text !== "";
  };
  const timer = stderr.isTTY && process.env.TERM !== "dumb" ? setInterval(draw, STATUS_MILLISECONDS) : undefined;
  const status = (text = ""): void => {
    line = text;
    if (!text) draw();
  };
  try {
    status("starting");
    await work({ pool, signal, status });
  } finally {
    status();
    clearInterval(timer);
    stop();
    await pool.close();
    for (const name of STOP_SIGNALS) process.off(name, interrupt);
  }
  if (stoppedBy !== undefined) process.exitCode = 128 + stoppedBy;
}
