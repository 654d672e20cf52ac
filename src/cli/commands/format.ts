/** `quorate format` */
import { accessSync, constants, statSync } from "node:fs";
import { formatBytes } from "../../editor/format/bytes.js";
import { readAtMost } from "../../language/files/decode.js";
import { protocolFilesIn } from "../../language/files/folders.js";
import { InputError, LimitError, printable, withFile } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import { EXIT } from "../exit.js";
import { writeWhole } from "../files.js";

/** One bad file does not keep the others from being formatted. */
function complain(error: unknown): void {
  if (!(error instanceof InputError || error instanceof LimitError)) throw error;
  process.stderr.write(`error: ${printable(error.message)}\n`);
  process.exitCode = EXIT.usage;
}

function formatFile(path: string, onlyChecks: boolean): void {
  const before = withFile("read", path, () => readAtMost(path, LIMITS.fileBytes + 1));
  const after = formatBytes(before, path);
  if (after.equals(before)) return;
  if (onlyChecks) process.exitCode ??= EXIT.unformatted;
  else {
    withFile("write", path, () => accessSync(path, constants.W_OK));
    writeWhole(path, after);
  }
  process.stdout.write(printable(onlyChecks ? `${path} is not formatted\n` : `Formatted ${path}\n`));
}

function filesAt(path: string): string[] {
  if (!withFile("read", path, () => statSync(path)).isDirectory()) return [path];
  const files = protocolFilesIn(path, complain);
  if (files.length === 0) throw new InputError(`there is no .qrt file in ${path}`);
  return files;
}

export function runFormat(paths: string[], { check = false }: { check?: boolean }): void {
  const each = (all: string[], work: (path: string) => void): void => {
    for (const path of all) {
      try {
        work(path);
      } catch (error) {
        complain(error);
      }
    }
  };
  each(paths, (path) => each(filesAt(path), (file) => formatFile(file, check)));
}
