/**
 * Runs the manual. A block with a title is saved as that file, every protocol must compile, every line of a `sh` block
 * that uses Quorate must exit as its comment says, and a `text` block must appear in the output of the line before.
 */

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { protocolWarnings } from "../src/analysis/lints/warnings.js";
import { createProgram } from "../src/cli/program.js";
import { LIMITS } from "../src/model/limits.js";
import { ENVIRONMENT, folderWith, MAIN } from "./support/cli.js";
import { builtin, fromText } from "./support/models.js";
import { has } from "./support/tools.js";

const PAGES = ["README.md", ...readdirSync("docs").flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : []))];

/** Stands in for Slurm by running each task of the array in turn. */
const SBATCH =
  '#!/bin/bash\nfor id in $(seq $(grep -oP "array=1-\\K\\d+" "$2")); do SLURM_ARRAY_TASK_ID=$id bash "$2" || exit; done\n';

function workspace() {
  const cwd = folderWith();
  for (const folder of ["bin", "node_modules"]) mkdirSync(join(cwd, folder));
  symlinkSync(MAIN, join(cwd, "bin/quorate"));
  symlinkSync(resolve("."), join(cwd, "node_modules/quorate"));
  writeFileSync(join(cwd, "bin/sbatch"), SBATCH, { mode: 0o755 });
  return {
    cwd,
    encoding: "utf8",
    env: { ...ENVIRONMENT, HOME: cwd, PATH: join(cwd, "bin") + delimiter + process.env.PATH },
  };
}

const isRunnable = (line) =>
  /quorate |^node |^sbatch /.test(line) && (has("parallel") || !/^parallel|part-/.test(line));

test.each(PAGES)("%s works as written", (page) => {
  const text = readFileSync(page, "utf8");
  const prose = text.replace(/^```[\s\S]*?^```/gm, "");
  const links = [...prose.matchAll(/\]\(([^)#]+)/g)].map(([, target]) => join(dirname(page), target));
  expect(links.filter((target) => !existsSync(target))).toEqual([]);
  const options = workspace();
  let output = "";
  for (const [, language, title, body] of text.matchAll(/^```(\w*)(?: title="(.+)")?\n([\s\S]*?)^```/gm)) {
    if (title) writeFileSync(join(options.cwd, title), body);
    if (language === "qrt")
      expect(protocolWarnings((title ? builtin(join(options.cwd, title)) : fromText(body)).protocol)).toEqual([]);
    if (language === "text")
      for (const excerpt of body.split(/^ *\.\.\.\n/m)) expect(output).toContain(excerpt.trimEnd());
    for (const line of language === "sh" ? body.split("\n").filter(isRunnable) : []) {
      const { status, stdout, stderr } = spawnSync("bash", ["-c", line.replace(/^(npm ci && )?npx /, "")], options);
      expect(status, `${line}\n${stderr}`).toBe(Number(/# exits (\d)/.exec(line)?.[1] ?? 0));
      output = stdout;
    }
  }
});

test("the manual has every flag and every limit", () => {
  const flags = createProgram().commands.flatMap(({ options }) => options.map(({ long }) => long));
  expect(flags.filter((flag) => !readFileSync("docs/commands.md", "utf8").includes(flag))).toEqual([]);
  const limits = Object.entries(LIMITS).map(
    ([name, value]) => `| ${name.endsWith("Bytes") ? `${value >> 20} MiB` : value.toLocaleString("en")} |`,
  );
  const page = readFileSync("docs/verdicts.md", "utf8").replace(/ +/g, " ");
  expect(limits.filter((limit) => !page.includes(limit))).toEqual([]);
});
