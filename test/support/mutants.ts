/** Builds a part of Quorate with a fault planted in its source. */
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { expect, vi } from "vitest";
import * as z3 from "../../src/smt/z3/session.js";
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

/** Each copy of Z3 takes 2 GiB for good, so these mutants share the test's own. */
export async function importMutantWithZ3(contents, fault) {
  await z3.loadZ3();
  vi.stubGlobal("z3", z3);
  return importMutant(contents, fault, { "smt/z3/session.ts": `export const { ${Object.keys(z3)} } = globalThis.z3;` });
}
