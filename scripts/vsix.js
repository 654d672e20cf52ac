// Packs the VS Code extension, with the built Quorate and its dependencies inside. The argument is the file to write.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createVSIX } from "@vscode/vsce";
import { buildSync } from "esbuild";

const read = (path) => JSON.parse(readFileSync(path, "utf8"));
const { version } = read("package.json");
const dependencies = Object.entries(read("package-lock.json").packages).flatMap(([path, { dev }]) =>
  path && !dev ? [path] : [],
);
const stage = mkdtempSync(join(tmpdir(), "quorate-vsix-"));

try {
  for (const path of ["package.json", "dist", "encodings", ...dependencies])
    cpSync(path, join(stage, "server", path), { recursive: true, filter: (file) => !/\.(d\.[cm]?ts|map)$/.test(file) });
  for (const name of ["quorate.tmLanguage.json", "language-configuration.json"])
    cpSync(join("editors", name), join(stage, name));
  cpSync("LICENSE", join(stage, "LICENSE"));
  writeFileSync(join(stage, "package.json"), JSON.stringify({ ...read("editors/package.json"), version }));
  // Without this file, vsce warns that it packs everything.
  writeFileSync(join(stage, ".vscodeignore"), "");
  buildSync({
    entryPoints: ["editors/extension.ts"],
    outfile: join(stage, "extension.js"),
    bundle: true,
    platform: "node",
    target: "node20",
    external: ["vscode"],
  });
  const packagePath = resolve(process.argv[2] ?? `quorate-${version}.vsix`);
  await createVSIX({ cwd: stage, packagePath, dependencies: false, allowMissingRepository: true });
} finally {
  rmSync(stage, { recursive: true, force: true });
}
