/** Formats a file's bytes, and keeps their encoding, their byte-order mark and their line ends. */
import { encodingOf, textOf } from "../../language/files/decode.js";
import { LIMITS } from "../../model/limits.js";
import { format } from "./format.js";

function encode(text: string, encoding: string): Buffer {
  if (encoding === "utf-8") return Buffer.from(text);
  if (encoding === "utf-16le") return Buffer.from(text, "utf16le");
  if (encoding === "utf-16be") return Buffer.from(text, "utf16le").swap16();
  // Node writes no single-byte encoding but Latin-1, which differs from this one in its quotes and dashes.
  const alphabet = new TextDecoder(encoding).decode(Uint8Array.from({ length: 256 }, (_, byte) => byte));
  return Buffer.from(Array.from(text, (character) => alphabet.indexOf(character)));
}

/** Ends each line as the first line of `original` ends. */
export const withLineEndsOf = (original: string, text: string): string =>
  text.replaceAll("\n", /\r\n?|\n/.exec(original)?.[0] ?? "\n");

export function formatBytes(bytes: Buffer, path: string): Buffer {
  const text = format({ path, text: textOf(bytes, path, LIMITS.fileBytes) });
  const encoding = encodingOf(bytes);
  const original = new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
  const [mark = ""] = /^(\ufeff|\xef\xbb\xbf)/.exec(original) ?? [];
  return encode(mark + withLineEndsOf(original, text), encoding);
}
