// Generates the parser, compiles and bundles the source, and copies what tsc leaves behind.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import peggy from "peggy";

const compiler = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");
const parser = peggy.generate(readFileSync("src/language/syntax/grammar.peggy", "utf8"), {
  output: "source",
  format: "es",
  allowedStartRules: ["File", "Declarations", "Members", "Query"],
});

rmSync("dist", { recursive: true, force: true });
writeFileSync("src/language/syntax/grammar.js", parser);
try {
  execFileSync(process.execPath, [compiler], { stdio: "inherit" });
} catch {
  process.exitCode = 1;
}
writeFileSync("dist/language/syntax/grammar.js", parser);
// Loading a hundred small modules takes longer than a small check, so the programs' own code is bundled.
buildSync({
  entryPoints: [
    "src/cli/main.ts",
    "src/cli/thread.ts",
    "src/workflows/library.ts",
    "src/workflows/worker.ts",
    "src/explicit/parallel/helper.ts",
  ],
  outdir: "dist",
  outbase: "src",
  chunkNames: "bundle/[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  packages: "external",
});
for (const assets of ["report/html/assets", "ui/assets"])
  cpSync(`src/${assets}`, `dist/${assets}`, { recursive: true });
chmodSync("dist/cli/main.js", 0o755);
