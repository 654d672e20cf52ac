/** What to try when a search cannot go on. */
import { LIMITS } from "../model/limits.js";
import { pool } from "../model/pool.js";
import type { Message } from "../model/protocol.js";

/** `allowedBytes` is less than `maxBytes` if the machine had no more to give. */
export function memoryAdvice(maxBytes: number, isGraph: boolean, allowedBytes = maxBytes): string {
  const what = `the states${isGraph ? " and their edges" : ""} do not fit in`;
  const otherwise = isGraph ? "use smaller parameters" : "try bmc or prove";
  return allowedBytes < maxBytes
    ? `${what} the ${Math.round(allowedBytes / 2 ** 20)} MB that the machine has left: free some memory, or ${otherwise}`
    : `${what} ${maxBytes / 2 ** 20} MB: raise --max-memory, or ${otherwise}`;
}

export const poolAdvice = (): string =>
  `the table of lists and messages is full at ${pool().data.byteLength / 2 ** 20} MB: ${
    pool().isLargest ? "" : "give a --max-memory of over 8192, or "
  }use smaller parameters`;

export const diskAdvice = (problem: string): string =>
  `the search ${problem}; give it a folder with room, by --checkpoint or else TMPDIR`;

export function overflowAdvice({ name, capacity, positionKey }: Message): string {
  const what =
    positionKey === undefined
      ? `a ${name} message can have more than ${LIMITS.copies} copies`
      : `a queue can have more than ${LIMITS.copies} ${name} messages`;
  return `${what}: give it a ${capacity ? "smaller " : ""}capacity, or try prove`;
}
