/** The protocols that ship in encodings/. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../model/release.js";

const FOLDER = packagePath("encodings");
export const EXTENSION = ".qrt";

export function builtinNames(): string[] {
  const namesIn = (prefix: string): string[] =>
    readdirSync(join(FOLDER, prefix))
      .filter((file) => file.endsWith(EXTENSION))
      .map((file) => prefix + file.slice(0, -EXTENSION.length))
      .sort();
  return [...namesIn(""), ...namesIn("objects/"), ...namesIn("bugs/")];
}

export const builtinPath = (name: string): string => join(FOLDER, name + EXTENSION);

/** The first line of a built-in's opening comment. */
export function builtinSummary(name: string): string {
  return /^\/\/ (.*)/.exec(readFileSync(builtinPath(name), "utf8"))?.[1] ?? "";
}
