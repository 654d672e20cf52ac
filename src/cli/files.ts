/** Output files: refused before the work starts if they cannot be written, and then written whole or not at all. */
import {
  accessSync,
  constants,
  copyFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { InputError, printable, withFile } from "../model/errors.js";
import type { Certificate } from "../symbolic/induction/goals.js";

const identity = (path: string): string =>
  existsSync(path) && statSync(path).isFile() ? realpathSync(path) : resolve(path);

/** `inputs` are the files that the command reads, which it must not overwrite. */
export function requireWritable(outputs: (string | undefined)[], inputs: string[]): void {
  const taken = new Set(inputs.map(identity));
  for (const path of outputs) {
    if (path === undefined) continue;
    const refuse = (reason: string): InputError => new InputError(printable(`cannot write ${path}: ${reason}`));
    if (taken.has(identity(path))) throw refuse("this command already uses that file");
    if (path.endsWith(".qrt") && existsSync(path)) throw refuse("it would overwrite a protocol");
    taken.add(identity(path));
    if (path === "" || path.endsWith("/") || (existsSync(path) && statSync(path).isDirectory()))
      throw refuse("it is a folder");
    withFile("write", path, () => accessSync(existsSync(path) ? path : `${dirname(path)}/.`, constants.W_OK));
  }
}

/** Writes a draft beside `path`, lets `publish` put it in place, and leaves no draft behind. */
function viaDraft(path: string, text: string | Buffer, publish: (draft: string) => void): void {
  const draft = join(dirname(path), `.quorate-${process.pid}.tmp`);
  try {
    writeFileSync(draft, text, { mode: existsSync(path) ? statSync(path).mode : undefined });
    publish(draft);
  } finally {
    rmSync(draft, { force: true });
  }
}

export function writeWhole(path: string, text: string | Buffer): void {
  withFile("write", path, () => {
    // Renaming over a device or a pipe, such as /dev/stdout, would replace it.
    if (existsSync(path) && (!statSync(path).isFile() || resolve(path).startsWith("/dev/"))) writeFileSync(path, text);
    else viaDraft(identity(path), text, (draft) => renameSync(draft, identity(path)));
  });
}

/** Fails if the name is taken. A link appears whole; copying serves file systems that have no links. */
export function createWhole(path: string, text: string): void {
  const publish = (draft: string): void => {
    try {
      linkSync(draft, path);
    } catch {
      copyFileSync(draft, path, constants.COPYFILE_EXCL);
    }
  };
  withFile("write", path, () => viaDraft(path, text, publish));
}

export function prepareFolder(folder: string): void {
  withFile("write", folder, () => {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  });
}

/** Writes the files, and removes those of an earlier set, which `earlier` matches. Other files stay. */
export function replaceFiles(folder: string, files: readonly { name: string; text: string }[], earlier: RegExp): void {
  for (const { name, text } of files) writeWhole(join(folder, name), text);
  const stale = readdirSync(folder).filter((name) => earlier.test(name) && !files.some((file) => file.name === name));
  for (const name of stale) withFile("write", name, () => rmSync(join(folder, name)));
}

/** Replaces an earlier certificate in the folder, since a mix of two would prove nothing. */
export function writeCertificates(folder: string, certificates: Certificate[]): void {
  const files = certificates.map(({ name, text }, at) => ({
    name: `${String(at + 1).padStart(3, "0")}-${name.replace(/[^\w.-]+/g, "_").slice(0, 150)}.smt2`,
    text,
  }));
  replaceFiles(folder, files, /^\d{3,}-[\w.-]*--[\w.-]*\.smt2$/);
}
