/**
 * A file of a checkpoint: a sequence of frames, each a length, a digest and that many bytes. A digest covers the one before
 * it too, so the last one vouches for the whole file. A damaged file must never be read, since it could hide a violation.
 */
import { createHash } from "node:crypto";
import { closeSync, existsSync, fstatSync, fsyncSync, ftruncateSync, openSync } from "node:fs";
import { bytesOf, readAt, writeAt } from "../store/disk.js";

/** Bytes to save. They are asked for a piece at a time, since they may not all be in memory. */
export interface Column {
  readonly bytes: number;
  slice(from: number, to: number): Uint8Array;
}

export const columnOf = (items: ArrayBufferView): Column => ({
  bytes: items.byteLength,
  slice: (from, to) => bytesOf(items).subarray(from, to),
});

/** The part of a file that counts. Whatever follows it was written by a save that did not finish. */
export interface Extent {
  /** Of the column, and of the file. */
  readonly bytes: number;
  readonly length: number;
  readonly digest: string;
}

export const NOTHING: Extent = { bytes: 0, length: 0, digest: "" };

export class Damaged extends Error {}

const LONGEST_FRAME = 2 ** 24;
const [LENGTH_BYTES, HEADER_BYTES] = [4, 36];

export const digestOf = (earlier: string, bytes: Uint8Array | string): string =>
  createHash("sha256").update(earlier).update(bytes).digest("hex");

/** Adds the bytes that the column has past the extent, and returns once they are on the disk. */
export function appendFrames(path: string, extent: Extent, column: Column): Extent {
  let { bytes, length, digest } = extent;
  const file = openSync(path, length === 0 ? "w" : "r+");
  try {
    ftruncateSync(file, length);
    while (bytes < column.bytes) {
      const frame = column.slice(bytes, Math.min(column.bytes, bytes + LONGEST_FRAME));
      const header = Buffer.alloc(HEADER_BYTES);
      digest = digestOf(digest, frame);
      header.writeUInt32LE(frame.length);
      header.write(digest, LENGTH_BYTES, "hex");
      writeAt(file, length, header);
      writeAt(file, length + HEADER_BYTES, frame);
      bytes += frame.length;
      length += HEADER_BYTES + frame.length;
    }
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
  return { bytes, length, digest };
}

/** Each frame's bytes. Throws `Damaged` in place of one that is not as it was written. */
export function* readFrames(path: string, extent: Extent): Generator<Uint8Array<ArrayBuffer>> {
  if (extent.length === 0) return;
  if (!existsSync(path)) throw new Damaged();
  const file = openSync(path, "r");
  try {
    if (fstatSync(file).size < extent.length) throw new Damaged();
    let digest = "";
    for (let at = 0; at < extent.length; ) {
      const header = Buffer.alloc(HEADER_BYTES);
      if (at + HEADER_BYTES > extent.length) throw new Damaged();
      readAt(file, at, header);
      at += HEADER_BYTES;
      if (header.readUInt32LE() > Math.min(LONGEST_FRAME, extent.length - at)) throw new Damaged();
      const frame = new Uint8Array(header.readUInt32LE());
      readAt(file, at, frame);
      at += frame.length;
      digest = digestOf(digest, frame);
      if (digest !== header.toString("hex", LENGTH_BYTES)) throw new Damaged();
      yield frame;
    }
    if (digest !== extent.digest) throw new Damaged();
  } finally {
    closeSync(file);
  }
}
