/**
 * Finds the states that have been moved to disk. Each batch of them is a segment: a hash table in a file. Memory holds one
 * byte of each slot's hash, so that a state which is not there seldom costs a read.
 */
import { closeSync } from "node:fs";
import { bytesOf, onDisk, openScratchFile, readAt, writeAt } from "../store/disk.js";
import type { StateLog } from "./log.js";
import { ID_MASK } from "./part-table.js";
import { homeOf } from "./region.js";
import { hashOfHalves, type StateIndex, tagOfHalves } from "./state-index.js";

/** In the file, a slot holds a state's halves and its number less the segment's `base`. */
const SLOT_WORDS = 3;
const SLOTS_PER_WRITE = 1 << 16;
/** A fuller table would have longer chains, and so more bytes that match by chance. */
export const SEGMENT_LOAD = 0.72;

export interface Segment {
  readonly file: number;
  readonly base: number;
  /** 0 for a slot that is empty. */
  readonly tags: Uint8Array;
}

const byteOf = (left: number, right: number): number => tagOfHalves(left, right) >>> 24 || 1;

/** The file has the slots of the index, each in its place. */
export function writeSegment({ slots, numberMask }: StateIndex, { records, base }: StateLog, folder: string): Segment {
  const tags = new Uint8Array(new SharedArrayBuffer(slots.length));
  const file = onDisk(folder, () => openScratchFile(folder));
  const buffer = new Int32Array(SLOT_WORDS * SLOTS_PER_WRITE);
  try {
    for (let first = 0; first < slots.length; first += SLOTS_PER_WRITE) {
      const count = Math.min(SLOTS_PER_WRITE, slots.length - first);
      for (let slot = 0; slot < count; slot++) {
        const at = (slots[first + slot] & numberMask) - 1;
        if (at < 0) continue;
        const left = records[2 * at] & ID_MASK;
        const right = records[2 * at + 1] & ID_MASK;
        buffer[SLOT_WORDS * slot] = left;
        buffer[SLOT_WORDS * slot + 1] = right;
        buffer[SLOT_WORDS * slot + 2] = at;
        tags[first + slot] = byteOf(left, right);
      }
      onDisk(folder, () => writeAt(file, 4 * SLOT_WORDS * first, bytesOf(buffer.subarray(0, SLOT_WORDS * count))));
    }
  } catch (error) {
    closeSync(file);
    throw error;
  }
  return { file, base, tags };
}

export class Segments {
  readonly all: Segment[] = [];
  private readonly slot = new Int32Array(SLOT_WORDS);
  private readonly slotBytes = bytesOf(this.slot);

  /** Those in memory. */
  get bytes(): number {
    let bytes = 0;
    for (const { tags } of this.all) bytes += tags.length;
    return bytes;
  }

  /** The state's number, or -1. */
  find(left: number, right: number): number {
    const { all, slot } = this;
    const hash = hashOfHalves(left, right);
    const tag = byteOf(left, right);
    // A state that comes up again is most often a recent one.
    for (let segment = all.length - 1; segment >= 0; segment--) {
      const { tags, file, base } = all[segment];
      for (let at = homeOf(hash, tags.length); tags[at] !== 0; at = at + 1 === tags.length ? 0 : at + 1) {
        if (tags[at] !== tag) continue;
        readAt(file, 4 * SLOT_WORDS * at, this.slotBytes);
        if (slot[0] === left && slot[1] === right) return base + slot[2];
      }
    }
    return -1;
  }

  /** Frees the disk. Nothing can be looked up afterwards. */
  discard(): void {
    for (const { file } of this.all.splice(0)) closeSync(file);
  }
}
