/** Reads text files however an editor saved them. */
import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { InputError, printable, withFile } from "../../model/errors.js";

const CHUNK_BYTES = 1 << 16;

export const readText = (path: string, maxBytes: number): string =>
  textOf(
    withFile("read", path, () => readAtMost(path, maxBytes + 1)),
    path,
    maxBytes,
  );

export function textOf(bytes: Buffer, path: string, maxBytes: number): string {
  if (bytes.length > maxBytes) {
    throw new InputError(printable(`${path} is larger than the limit of ${maxBytes >> 20} MiB`));
  }
  const text = decode(bytes);
  if (text.includes("\0")) throw new InputError(printable(`${path} is not a text file`));
  return text;
}

/** A pipe or a device has no size to check beforehand, so the read itself is bounded. */
export function readAtMost(path: string, maxBytes: number): Buffer {
  const descriptor = openSync(path, "r");
  try {
    const chunks: Buffer[] = [];
    for (let total = 0; total < maxBytes; ) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) break;
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(descriptor);
  }
}

function decode(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  const isMarked = !encoding.startsWith("utf-16") && bytes.subarray(0, 3).equals(Buffer.from("\ufeff"));
  return normalize(new TextDecoder(encoding).decode(bytes.subarray(isMarked ? 3 : 0)));
}

export const encodingOf = (bytes: Buffer): string => utf16Encoding(bytes) ?? (isUtf8(bytes) ? "utf-8" : "windows-1252");

/** Without a byte-order mark, UTF-16 shows in the zero bytes of its ASCII characters. */
function utf16Encoding(bytes: Buffer): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (bytes.length < 2 || (bytes[0] === 0) === (bytes[1] === 0)) return undefined;
  return bytes[0] === 0 ? "utf-16be" : "utf-16le";
}

/** Drops a byte-order mark and a DOS end-of-file mark, and makes every line end in a line feed. */
export function normalize(text: string): string {
  const body = text.endsWith("\x1a") ? text.slice(0, -1) : text;
  return body.replace(/^\ufeff+/, "").replace(/\r\n?/g, "\n");
}
