/** Reads text files however an editor saved them. */
import { isUtf8 } from "node:buffer";
import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { InputError, printable, withFile } from "../../model/errors.js";

const CHUNK_BYTES = 1 << 16;

export const readText = (path: string, maxBytes: number): string =>
  textOf(
    withFile("read", path, () => readAtMost(path, maxBytes + 1)),
    path,
    maxBytes,
  );

export const tooLarge = (path: string, maxBytes: number): InputError =>
  new InputError(printable(`${path} is larger than the limit of ${maxBytes >> 20} MiB`));

function requireText(text: string, path: string): string {
  if (text.includes("\0")) throw new InputError(printable(`${path} is not a text file`));
  return text;
}

export function textOf(bytes: Buffer, path: string, maxBytes: number): string {
  if (bytes.length > maxBytes) throw tooLarge(path, maxBytes);
  return requireText(decode(bytes), path);
}

const POLL_MILLISECONDS = 5;

/** The number of bytes read, or `undefined` if a pipe or a terminal has none yet. */
function readIfReady(descriptor: number, chunk: Buffer): number | undefined {
  try {
    return readSync(descriptor, chunk);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EAGAIN") return undefined;
    throw error;
  }
}

/**
 * A pipe or a device has no size to check beforehand, so the read itself is bounded. It polls, since a thread that
 * waits in a call to the system cannot be ended.
 */
export function readAtMost(path: string, maxBytes: number): Buffer {
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    // A named pipe reads as empty until its writer has come. The pipes of a shell, under /dev, have theirs already.
    const awaitsWriter = fstatSync(descriptor).isFIFO() && !/^\/(dev|proc)\//.test(path);
    const chunks: Buffer[] = [];
    for (let total = 0; total < maxBytes; ) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readIfReady(descriptor, chunk);
      if (length) chunks.push(chunk.subarray(0, length));
      else if (length === 0 && (total > 0 || !awaitsWriter)) break;
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MILLISECONDS);
      total += length ?? 0;
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(descriptor);
  }
}

function decode(bytes: Buffer, encoding = encodingOf(bytes)): string {
  const isMarked = !encoding.startsWith("utf-16") && bytes.subarray(0, 3).equals(Buffer.from("\ufeff"));
  return normalize(new TextDecoder(encoding).decode(bytes.subarray(isMarked ? 3 : 0)));
}

const narrowEncoding = (bytes: Buffer): string => (isUtf8(bytes) ? "utf-8" : "windows-1252");

export const encodingOf = (bytes: Buffer): string => utf16Encoding(bytes) ?? narrowEncoding(bytes);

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

export interface TextLimits {
  bytes: number;
  /** In bytes, or for UTF-16 in pairs of them. */
  lineLength: number;
}

/** Cuts bytes into lines as they arrive, and holds only the line that is not finished. */
export class LineDecoder {
  private readonly path: string;
  private readonly limits: TextLimits;
  private bytes = 0;
  private lines = 0;
  /** The first bytes, until there are enough to tell UTF-16 by. */
  private opening: Buffer | undefined = Buffer.alloc(0);
  /** Without it, a character stands for a byte until its line is whole and shows whether it is UTF-8. */
  private utf16: InstanceType<typeof TextDecoder> | undefined;
  private unfinished = "";
  private isAfterReturn = false;

  constructor(path: string, limits: TextLimits) {
    this.path = path;
    this.limits = limits;
  }

  /** The lines that the chunk finishes. */
  write(chunk: Uint8Array): string[] {
    this.bytes += chunk.length;
    if (this.bytes > this.limits.bytes) throw tooLarge(this.path, this.limits.bytes);
    let bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    if (this.opening) {
      bytes = Buffer.concat([this.opening, bytes]);
      this.opening = bytes.length < 2 ? bytes : undefined;
      if (this.opening) return [];
      const encoding = utf16Encoding(bytes);
      this.utf16 = encoding === undefined ? undefined : new TextDecoder(encoding);
    }
    return this.cut(this.utf16?.decode(bytes, { stream: true }) ?? bytes.toString("latin1"));
  }

  /** The remaining lines. The last is empty if the text ends with a line end. */
  end(): string[] {
    const lines = this.cut(this.utf16?.decode() ?? this.opening?.toString("latin1") ?? "");
    return [...lines, normalize(this.decoded(this.unfinished))];
  }

  private cut(text: string): string[] {
    if (text === "") return [];
    const rest = this.isAfterReturn && text.startsWith("\n") ? text.slice(1) : text;
    const lines = requireText(rest, this.path).split(/\r\n?|\n/);
    this.isAfterReturn = text.endsWith("\r");
    lines[0] = this.unfinished + lines[0];
    const long = lines.findIndex(({ length }) => length > this.limits.lineLength);
    if (long >= 0) throw this.tooLong(this.lines + long + 1);
    this.unfinished = lines.pop() as string;
    this.lines += lines.length;
    return lines.map((line) => this.decoded(line));
  }

  private tooLong(line: number): InputError {
    const problem = `this line is longer than the limit of ${this.limits.lineLength >> 20} MiB; are its line ends missing?`;
    return new InputError(printable(`${this.path}:${line}: ${problem}`), { file: this.path, line, column: 1 });
  }

  private decoded(line: string): string {
    if (this.utf16 || !/[\x80-\xff]/.test(line)) return line;
    const bytes = Buffer.from(line, "latin1");
    return decode(bytes, narrowEncoding(bytes));
  }
}

export function parseJson(text: string, path: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(printable(`${path}: not JSON: ${(error as Error).message.replace(/\s+/g, " ")}`));
  }
}
