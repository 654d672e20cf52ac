/** What `--checkpoint` adds to a command. */
import { InputError } from "../model/errors.js";
import type { Instance } from "../model/instance.js";
import type { Result } from "../model/result.js";
import { plural } from "../model/wording.js";
import type { CheckpointFolder } from "../workflows/checkpoints.js";
import type { CommonFlags, Request } from "./request.js";

/** Its own, and those that decide what a checkpoint holds. */
export interface CheckpointFlags extends CommonFlags {
  checkpoint?: string;
  checkpointEvery?: number;
  reduce?: boolean;
  symmetry?: boolean;
  shard?: [number, number];
  audit?: boolean;
}

export async function openCheckpoint(
  { command, flags }: Request<CheckpointFlags>,
  instance: Instance,
): Promise<CheckpointFolder | undefined> {
  const { checkpoint: folder, checkpointEvery: seconds, reduce, symmetry, shard } = flags;
  if (folder === undefined && seconds !== undefined)
    throw new InputError("--checkpoint-every needs --checkpoint, which names the folder");
  if (folder === undefined) return undefined;
  const words = [
    command,
    reduce && "--reduce",
    symmetry === false && "--no-symmetry",
    shard && `--shard ${shard.join("/")}`,
    // Such a model has several searches, and only the last is kept to be audited again.
    flags.audit && instance.protocol.progress.length > 0 && "--audit",
  ];
  if (folder === "") throw new InputError("--checkpoint needs the name of a folder");
  const { CheckpointFolder } = await import("../workflows/checkpoints.js");
  return new CheckpointFolder({ folder, seconds }, instance, words.filter(Boolean).join(" "));
}

/** Tells whoever is left without a verdict how much of the work is kept. */
export function withSavedWork(result: Result, checkpoint: CheckpointFolder | undefined): Result {
  if (!checkpoint || result.verdict !== "unknown") return result;
  const [states, { folder }] = [checkpoint.savedStates(), checkpoint.plan];
  const note =
    states === undefined
      ? `no search has been saved in ${folder} yet`
      : `the checkpoint ${folder} holds ${plural(states, "state")}, and the next run goes on from there`;
  return { ...result, explanation: `${result.explanation}\n${note}` };
}
