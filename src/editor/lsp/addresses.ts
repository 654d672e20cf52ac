/** The path that stands for a document's URI. Every string has one, whether or not it names a file on this machine. */
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** Holds no file. Under it, the documents of another host keep their folders, and so can extend one another. */
const ELSEWHERE = "/file:";

function isDecodable(escapes: string): boolean {
  try {
    decodeURIComponent(escapes);
    return true;
  } catch {
    return false;
  }
}

/** A percent sign stands for itself unless it escapes UTF-8 that a file's name can hold. */
const mended = (uri: string): string =>
  uri.replace(/(?:%(?!00|2f)[\da-f]{2})+|%/gi, (run) => (isDecodable(run) ? run : run.replaceAll("%", "%25")));

export const isFileUri = (uri: string): boolean => /^file:/i.test(uri);

export function pathOf(uri: string): string {
  // A buffer that has no file yet counts as one in the working directory. `Buffer` replaces a lone surrogate.
  if (!isFileUri(uri)) return resolve(encodeURIComponent(Buffer.from(uri).toString()));
  try {
    return fileURLToPath(mended(uri));
  } catch {
    return resolve(join(ELSEWHERE, decodeURIComponent(mended(uri).slice("file:".length))));
  }
}
