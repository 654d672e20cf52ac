// Generates the parser, compiles and bundles the source, and copies what tsc leaves behind.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { buildSync } from "esbuild";
import peggy from "peggy";

const PROGRAMS = {
  main: "src/cli/main.ts",
  supervisor: "src/cli/main.ts",
  command: "src/cli/thread.ts",
  library: "src/workflows/library.ts",
  worker: "src/workflows/worker.ts",
  helper: "src/explicit/parallel/helper.ts",
  "saturated-helper": "src/explicit/saturated/helper.ts",
};

/** These do their work in the main thread. The supervisor, which runs all other commands, starts sooner without them. */
const OWN_COMMANDS = ["list", "init", "format", "lsp", "ui"];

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
// Loading a hundred small modules takes longer than a small check, so each program is bundled, and its bytecode saved.
// Node 20 can do that for a script, but not for a module.
for (const [name, entry] of Object.entries(PROGRAMS)) {
  const filename = `dist/bundle/${name}.js`;
  buildSync({
    bundle: true,
    platform: "node",
    target: "node20",
    packages: "external",
    external: name === "supervisor" ? OWN_COMMANDS.map((command) => `./commands/${command}.js`) : [],
    entryPoints: [entry],
    outfile: filename,
    format: "cjs",
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "ownUrl" },
    banner: { js: '(function (require, ownUrl) { "use strict"; const module = {};' },
    footer: { js: "})" },
  });
  // V8 saves only the functions that it has compiled, and only bytecode saved under the usual flags is taken back.
  setFlagsFromString("--no-lazy");
  const script = new Script(readFileSync(filename, "utf8"), { filename });
  setFlagsFromString("--lazy");
  writeFileSync(`dist/bundle/${name}.cache`, script.createCachedData());
  cpSync("scripts/launcher.cjs", `dist/bundle/${name}.cjs`);
}
cpSync("scripts/import.cjs", "dist/bundle/import.cjs");
for (const assets of ["report/html/assets", "ui/assets"])
  cpSync(`src/${assets}`, `dist/${assets}`, { recursive: true });
// The page of `ui` may fetch no script, so its modules become one that it can hold.
buildSync({ bundle: true, format: "esm", entryPoints: ["src/ui/browser/main.js"], outfile: "dist/ui/assets/walk.js" });
const launch = `import { createRequire } from "node:module";
const isOwn = process.argv.some((word) => ${JSON.stringify(OWN_COMMANDS)}.includes(word));
createRequire(import.meta.url)(isOwn ? "../bundle/main.cjs" : "../bundle/supervisor.cjs");
`;
writeFileSync("dist/cli/main.js", `#!/usr/bin/env node\n${launch}`);
chmodSync("dist/cli/main.js", 0o755);
