/** Builds a part of Quorate with a fault planted in its source. */
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { expect } from "vitest";
import { folderWith } from "./cli.js";

/** Imports the module whose text is `contents`. `standIns` gives the whole text of further files under src/. */
export async function importMutant(contents, [file, original, planted], standIns = {}) {
  const source = readFileSync(resolve("src", file), "utf8");
  expect(source).toContain(original);
  const texts = Object.entries({ ...standIns, [file]: source.replace(original, planted) });
  const replacements = new Map(texts.map(([name, text]) => [resolve("src", name), text]));
  const plant = ({ path }) => (replacements.has(path) ? { contents: replacements.get(path), loader: "ts" } : undefined);
  const outfile = join(folderWith(), "mutant.mjs");
  await build({
    stdin: { contents, resolveDir: resolve(".") },
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    define: { "import.meta.url": JSON.stringify(pathToFileURL(resolve("src/model/release.ts"))) },
    plugins: [{ name: "plant", setup: (bundler) => bundler.onLoad({ filter: /\.ts$/ }, plant) }],
  });
  return import(outfile);
}
