/** Files of bytes, for what does not fit in memory and for checkpoints. */
import { randomUUID } from "node:crypto";
import { openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { join } from "node:path";
import { fileProblem, printable } from "../../model/errors.js";

/** The system refused to store something, as when a disk is full. The message names the folder and the cause. */
export class DiskFailure extends Error {}

export function onDisk<Result>(folder: string, operation: () => Result): Result {
  try {
    return operation();
  } catch (error) {
    const problem = fileProblem(error);
    throw problem ? new DiskFailure(printable(`cannot write to ${folder}: ${problem}`)) : error;
  }
}

/** It has no name, so the system frees it however the process ends. Every thread can use its descriptor. */
export function openScratchFile(folder: string): number {
  const path = join(folder, `quorate-${randomUUID()}.tmp`);
  const file = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return file;
}

export const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** Node takes no more than 2 GB in one call. */
const LONGEST_TRANSFER = 2 ** 30;

export function writeAt(file: number, position: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; )
    done += writeSync(file, bytes.subarray(done), 0, Math.min(LONGEST_TRANSFER, bytes.length - done), position + done);
}

export function readAt(file: number, position: number, into: Uint8Array): void {
  for (let done = 0; done < into.length; ) {
    const count = readSync(file, into, done, into.length - done, position + done);
    if (count === 0) throw new Error("a file of states is shorter than what was written to it");
    done += count;
  }
}
