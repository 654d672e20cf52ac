/** Finds a model's files: the model itself, and everything that it extends. */
import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { errorAt, InputError, printable } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { SourceFile } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import { parseFile } from "../syntax/parse.js";
import type { FileSyntax } from "../syntax/tree.js";
import { builtinNames, builtinPath, EXTENSION } from "./builtins.js";
import { normalize, readText } from "./decode.js";

export const readSource = (path: string): SourceFile => ({ path, text: readText(path, LIMITS.fileBytes) });

/** Where bases come from. An editor has text that is not saved, and reads on after a syntax error. */
export interface Files {
  has(path: string): boolean;
  read(path: string): SourceFile;
  syntaxOf(file: SourceFile): FileSyntax;
}

const DISK: Files = { has: (path) => isReadable(path), read: readSource, syntaxOf: parseFile };

/** `model` is a built-in's name or a path. The base comes first in the result. */
export function loadSources(model: string): SourceFile[] {
  if (builtinNames().includes(model)) return withBases(readBuiltin(DISK, model, "."));
  const path = [model + EXTENSION].find((file) => !isReadable(model) && existsSync(file)) ?? model;
  if (!existsSync(path) && !/\.\w+$|^[./]/.test(model)) throw new InputError(printable(noSuchProtocol(model)));
  return withBases(readSource(path));
}

/** Like `loadSources`, for text that is not in a file. It extends paths from the working directory. */
export function sourcesFromText(text: string, path = "<source>"): SourceFile[] {
  if (text.length > LIMITS.fileBytes) {
    throw new InputError(`the protocol is larger than the limit of ${LIMITS.fileBytes >> 20} MiB`);
  }
  return withBases({ path, text: normalize(text) });
}

/** A file of lemmas for a protocol that is loaded separately. */
export const readLemmas = (path: string): SourceFile => ({ ...readSource(path), holdsLemmas: true });

/** A built-in's name wins over a file's, which its author may not expect. */
function readBuiltin(files: Files, name: string, folder: string, asker?: string): SourceFile {
  const path = builtinPath(name);
  const namesake = [name + EXTENSION, name]
    .map((file) => join(folder, file))
    .find((file) => isReadable(file) && ![path, asker].some((other) => other && identity(other) === identity(file)));
  return namesake ? { ...files.read(path), namesake } : files.read(path);
}

const identity = (path: string): string => (existsSync(path) && statSync(path).isFile() ? realpathSync(path) : path);
export const isReadable = (path: string): boolean => existsSync(path) && !statSync(path).isDirectory();

function noSuchProtocol(name: string): string {
  const names = builtinNames();
  const inFolder = names.find((each) => each.endsWith(`/${name}`));
  const hint = inFolder ? ` Did you mean "${inFolder}"?` : didYouMean(name, names);
  return `no built-in protocol or file is named "${name}".${hint} "quorate list" shows the built-ins.`;
}

export function withBases(file: SourceFile, files = DISK): SourceFile[] {
  const chain = [file];
  for (;;) {
    const { name, base } = files.syntaxOf(chain[0]);
    if (!name) throw errorAt({ file: chain[0], start: 0, end: 1 }, 'a model starts with "protocol NAME"');
    if (!base) return chain;
    const path = basePath(chain[0], base, files);
    if (chain.some((earlier) => identity(earlier.path) === identity(path))) {
      const cycle = [...chain.map((link) => link.path).reverse(), path].join(" extends ");
      throw errorAt(base.place, `these files extend each other in a cycle: ${cycle}`);
    }
    if (chain.length >= LIMITS.extendsChain) {
      throw errorAt(base.place, `more than ${LIMITS.extendsChain} files extend one another`);
    }
    chain.unshift(
      namesBuiltin(base) ? readBuiltin(files, base.text, dirname(chain[0].path), chain[0].path) : files.read(path),
    );
  }
}

type Base = NonNullable<FileSyntax["base"]>;

export const namesBuiltin = ({ quoted, text }: Base): boolean => !quoted && builtinNames().includes(text);

function basePath(file: SourceFile, base: Base, files: Files): string {
  if (namesBuiltin(base)) return builtinPath(base.text);
  const beside = isAbsolute(base.text) ? base.text : join(dirname(file.path), base.text);
  const path = [beside, beside + EXTENSION].find((each) => files.has(each));
  if (path) return path;
  const hint = builtinNames().includes(base.text) ? "; for the built-in, leave out the quotes" : "";
  throw errorAt(base.place, base.quoted ? `there is no file ${beside}${hint}` : noSuchProtocol(base.text));
}

/** From a built-in's name, a path, or the text of a protocol. */
export const sourcesOf = (model: string | { source: string }): SourceFile[] =>
  typeof model === "string" ? loadSources(model) : sourcesFromText(model.source);
