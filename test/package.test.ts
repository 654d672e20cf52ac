/** Installs the package outside the checkout. This needs the package registry, so it runs only in CI. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { folderWith } from "./support/cli.js";

const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe" });

/** Packing rebuilds `dist`, which other tests are running, so it happens in a copy. */
function copyOfProject() {
  const copy = folderWith();
  const files = run(".", "git", "ls-files", "--cached", "--others", "--exclude-standard").trim().split("\n");
  for (const file of files.filter(existsSync)) cpSync(file, join(copy, file));
  return copy;
}

function tarball() {
  const copy = copyOfProject();
  return join(copy, run(copy, "npm", "pack", "--silent").trim().split("\n").at(-1));
}

function gitUrl() {
  const copy = copyOfProject();
  run(copy, "git", "init", "-q");
  run(copy, "git", "add", ".");
  run(copy, "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-qm", "Copy");
  return `git+${pathToFileURL(copy)}`;
}

const USER_PROGRAM = `import { check, type Result } from "quorate";
const result: Result = await check("paxos", { parameters: { quorum: 1 } });
if (result.verdict === "unsafe") console.log(result.property, result.trace.length);
`;

test.skipIf(!process.env.QUORATE_REQUIRE_TOOLS)(
  "installed from npm pack, the command and the typed library work",
  () => {
    const home = folderWith({ "package.json": '{"type": "module"}', "use.ts": USER_PROGRAM });
    run(home, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", tarball());
    expect(run(home, "node_modules/.bin/quorate", "prove", "paxos", "--report", "proof.html")).toMatch(/^safe/m);
    run(home, resolve("node_modules/.bin/tsc"), "use.ts", "--strict", "--module", "nodenext", "--target", "es2022");
    expect(run(home, process.execPath, "use.js")).toBe("agreement 10\n");
  },
);

test.skipIf(!process.env.QUORATE_REQUIRE_TOOLS)("installed globally from a git URL, the command works", () => {
  const prefix = folderWith();
  run(prefix, "npm", "install", "--global", "--prefix", prefix, "--prefer-offline", "--no-audit", gitUrl());
  expect(run(prefix, "bin/quorate", "prove", "paxos")).toMatch(/^safe/m);
});
