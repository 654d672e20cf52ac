/** How a workflow runs its jobs, hears of them and stops them. */
import { setMaxListeners } from "node:events";
import type { Progress } from "../model/result.js";
import type { Job, Reply } from "./jobs.js";

export interface Control {
  /** Its reason, if a string, is the start of the explanation, such as "interrupted". */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/**
 * An `urgent` job has a core to itself for a few seconds, even if others must be paused, and is then a normal one. A job
 * at the `lowest` gets little more than the time that no other wants.
 */
export type Priority = "urgent" | "normal" | "low" | "lowest";

export interface Workers {
  /** A job that is stopped, or whose worker dies, ends as `unknown` with whatever it last reported. */
  run(job: Job, control?: Control, priority?: Priority): Promise<Reply>;
}

export const INTERRUPTED = "interrupted";
/** The reason for stopping a job whose answer is no longer needed. */
export const NOT_NEEDED = "stopped";
export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export const stopReason = (signal?: AbortSignal): string =>
  typeof signal?.reason === "string" ? signal.reason : NOT_NEEDED;

/**
 * A signal that aborts when `outer` does, when the time is up, or on `stop`. Always call `stop` in the end.
 * The time counts from `started`, which is from `performance.now()`.
 */
export function deadline(
  outer: AbortSignal | undefined,
  seconds?: number,
  started = performance.now(),
): { signal: AbortSignal; stop: (reason?: string) => void } {
  const controller = new AbortController();
  const follow = (): void => stop(stopReason(outer));
  const timer =
    seconds === undefined
      ? undefined
      : setTimeout(
          () => stop(`timed out after ${seconds} s`),
          Math.max(0, Math.min(started + seconds * 1000 - performance.now(), 2 ** 31 - 1)),
        );
  function stop(reason = NOT_NEEDED): void {
    clearTimeout(timer);
    outer?.removeEventListener("abort", follow);
    controller.abort(reason);
  }
  setMaxListeners(0, controller.signal);
  if (outer?.aborted) follow();
  else outer?.addEventListener("abort", follow);
  return { signal: controller.signal, stop };
}
