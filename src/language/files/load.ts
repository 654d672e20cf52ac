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

/** `model` is a built-in's name or a path. The base comes first in the result. */
export function loadSources(model: string): SourceFile[] {
  if (builtinNames().includes(model)) return withBases(readSource(builtinPath(model)));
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

const isReadable = (path: string): boolean => existsSync(path) && !statSync(path).isDirectory();

function noSuchProtocol(name: string): string {
  const names = builtinNames();
  const hint = names.includes(`bugs/${name}`) ? ` Did you mean "bugs/${name}"?` : didYouMean(name, names);
  return `no built-in protocol or file is named "${name}".${hint} "quorate list" shows the built-ins.`;
}

function withBases(file: SourceFile): SourceFile[] {
  const chain = [file];
  const identity = (path: string): string => (existsSync(path) && statSync(path).isFile() ? realpathSync(path) : path);
  for (;;) {
    const { name, base } = parseFile(chain[0]);
    if (!name) throw errorAt({ file: chain[0], start: 0, end: 1 }, 'a model starts with "protocol NAME"');
    if (!base) return chain;
    const path = basePath(chain[0], base);
    if (chain.some((earlier) => identity(earlier.path) === identity(path))) {
      const cycle = [...chain.map((link) => link.path).reverse(), path].join(" extends ");
      throw errorAt(base.place, `these files extend each other in a cycle: ${cycle}`);
    }
    if (chain.length >= LIMITS.extendsChain) {
      throw errorAt(base.place, `more than ${LIMITS.extendsChain} files extend one another`);
    }
    chain.unshift(readSource(path));
  }
}

function basePath(file: SourceFile, base: NonNullable<FileSyntax["base"]>): string {
  if (!base.quoted && builtinNames().includes(base.text)) return builtinPath(base.text);
  const beside = isAbsolute(base.text) ? base.text : join(dirname(file.path), base.text);
  const path = [beside, beside + EXTENSION].find(isReadable);
  if (path) return path;
  throw errorAt(base.place, base.quoted ? `there is no file ${beside}` : noSuchProtocol(base.text));
}
