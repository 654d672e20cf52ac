/** Memory that threads share and that grows in place, so that growing copies nothing and leaves no garbage. */
import { readSystemFile } from "../../model/system-files.js";
import { StoreFull } from "../store/store.js";

/** The most that Node 20 allows. */
const LARGEST_BYTES = 2 ** 32;
const SMALLEST_BYTES = 2 ** 24;
/** Under `ulimit -v`, a region gets this share of the limit. A store has about fifteen, and an old one may linger. */
const SHARE_OF_ADDRESSES = 1 / 96;

let limit: number | undefined;

/** In bytes, as `ulimit -v` sets it. */
export function addressLimit(): number {
  limit ??= Number(/^Max address space +(\d+)/m.exec(readSystemFile("/proc/self/limits"))?.[1] ?? Infinity);
  return limit;
}

/** It takes only addresses until it is used. */
export function newRegion(maxBytes: number): SharedArrayBuffer {
  const mostBytes = SHARE_OF_ADDRESSES * addressLimit();
  const maxByteLength = Math.floor(Math.max(SMALLEST_BYTES, Math.min(maxBytes, mostBytes, LARGEST_BYTES)));
  try {
    return new SharedArrayBuffer(0, { maxByteLength });
  } catch {
    throw new StoreFull();
  }
}

export const wordsIn = (region: SharedArrayBuffer): number => Math.floor(region.maxByteLength / 4);

/** The first so many words. Only the leading thread may ask for more than there have been. */
export function viewOf(region: SharedArrayBuffer, words: number): Int32Array {
  try {
    if (4 * words > region.byteLength) region.grow(4 * words);
  } catch {
    throw new StoreFull();
  }
  return new Int32Array(region, 0, words);
}

export const sharedWords = (length: number): Int32Array => new Int32Array(new SharedArrayBuffer(4 * length));
export const sharedNumbers = (length: number): Float64Array => new Float64Array(new SharedArrayBuffer(8 * length));

/** The slot of a hash, in a table of any size. */
export const homeOf = (hash: number, slots: number): number => ((hash >>> 0) * slots * 2 ** -32) | 0;
