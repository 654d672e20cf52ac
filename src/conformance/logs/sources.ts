/** Where a log's bytes come from, and how to wait for them without keeping the process alive. */
import { constants, createReadStream, fstatSync, openSync, readFileSync, statSync } from "node:fs";
import { Socket } from "node:net";
import { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { isatty, ReadStream } from "node:tty";
import { tooLarge } from "../../language/files/decode.js";
import { InputError, printable, withFile } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";

export interface LogSource {
  name: string;
  /** Called once, when the log's turn comes. A stream is destroyed if the reading stops early. */
  bytes(): AsyncIterable<Uint8Array>;
}

const EVENTS_PER_CHUNK = 500;
const FILE_CHUNK_BYTES = 1 << 20;

/** A pipe or a terminal is polled, since a read that blocks in the thread pool would keep the process from exiting. */
function streamOf(path: string): Readable {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  if (fstatSync(fd).isFIFO()) return new Socket({ fd, readable: true, writable: false });
  return isatty(fd) ? new ReadStream(fd) : createReadStream(path, { fd, highWaterMark: FILE_CHUNK_BYTES });
}

async function* wholeOf(path: string): AsyncGenerator<Uint8Array> {
  yield readFileSync(path);
}

/** A file that is missing or too large is refused at once, and not after the logs before it have been read. */
export function fileLog(path: string): LogSource {
  const stats = withFile("read", path, () => statSync(path));
  if (stats.size > LIMITS.logBytes) throw tooLarge(path, LIMITS.logBytes);
  // Setting up a stream takes longer than judging a short history.
  const isShort = stats.isFile() && stats.size > 0 && stats.size <= FILE_CHUNK_BYTES;
  return { name: path, bytes: () => (isShort ? wholeOf(path) : streamOf(path)) };
}

export const eventsLog = (name: string, events: readonly unknown[]): LogSource => ({
  name,
  async *bytes() {
    for (let at = 0; at < events.length; at += EVENTS_PER_CHUNK) {
      const lines = events.slice(at, at + EVENTS_PER_CHUNK).map((event) => `${JSON.stringify(event)}\n`);
      yield Buffer.from(lines.join(""));
    }
  },
});

function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}

/** Throws as soon as the signal aborts, so that a log which was cut off cannot pass for a whole one. */
export async function* chunksOf(source: LogSource, signal: AbortSignal | undefined): AsyncGenerator<Uint8Array> {
  signal?.throwIfAborted();
  const bytes = withFile("read", source.name, () => source.bytes());
  const chunks = bytes[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = await unlessAborted(chunks.next(), signal);
      // A source that is always ready would otherwise keep timers and signals waiting.
      await setImmediate();
      signal?.throwIfAborted();
      if (next.done) return;
      yield next.value;
    }
  } catch (error) {
    withFile("read", source.name, () => {
      throw error;
    });
  } finally {
    if (bytes instanceof Readable) bytes.destroy();
    // Not awaited: it queues behind a read that may never end.
    else chunks.return?.().catch(() => undefined);
  }
}

export const errorOnLine = (file: string, line: number, problem: string): InputError =>
  new InputError(printable(`${file}:${line}: ${problem}`), { file, line, column: 1 });
