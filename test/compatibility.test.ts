/** Programs written against an earlier release keep working, and what it stored still opens. It wrote these fixtures. */
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createProgram } from "../src/cli/program.js";
import { explore } from "../src/explicit/explore.js";
import * as library from "../src/index.js";
import { loadSources } from "../src/language/files/load.js";
import { parseFile } from "../src/language/syntax/parse.js";
import { folderWith, json, quorate } from "./support/cli.js";
import { builtin } from "./support/models.js";

const cwd = "test/fixtures/release-0.1.0";
const read = (name, folder = cwd) => readFileSync(join(folder, name), "utf8");
const surface = JSON.parse(read("surface.json"));

test("every export, command and flag is still there", () => {
  expect(Object.keys(library)).toEqual(expect.arrayContaining(surface.exports));
  const { commands } = createProgram();
  for (const [name, flags] of Object.entries(surface.commands)) {
    const { options } = commands.find((command) => command.name() === name);
    expect(options.map(({ long }) => long)).toEqual(expect.arrayContaining(flags));
  }
});

test.each(Object.entries(surface.builtins))("%s still has the names that a file can extend", (name, names) => {
  const declared = loadSources(name)
    .flatMap((file) => parseFile(file).declarations)
    .flatMap(({ name: { text }, members = [] }) => [text, ...members.map((member) => `${text}.${member.name.text}`)]);
  expect(declared).toEqual(expect.arrayContaining(names));
});

test.each(Object.entries(surface.states))("%s still has %i states", (name, states) => {
  expect(explore(builtin(name.endsWith(".qrt") ? join(cwd, name) : name))).toMatchObject({ verdict: "safe", states });
});

test("a result still has every field", () => {
  const { seconds: _, explanation, transitions, ...fields } = JSON.parse(read("variant.result.json"));
  const now = json("explore variant.qrt", { cwd });
  expect(now).toMatchObject({ ...fields, seconds: expect.any(Number) });
  // That release also counted the rest of the batch of 128 in which it met the violation.
  expect(Math.floor((transitions - now.transitions) / 128)).toBe(0);
});

test.each(["variant.itf.json", "variant.result.json"])("%s replays, step for step", (file) => {
  const { trace } = JSON.parse(read("variant.result.json"));
  expect(json(`replay variant.qrt ${file}`, { cwd })).toMatchObject({ verdict: "unsafe", trace });
});

test.each([
  ["captured-name.qrt acceptors=2..3", "captured-name.jsonl", "2 safe"],
  ["bugs/duplicate-promise proposers=2 acceptors=2", "duplicate-promise.jsonl", "1 safe"],
])("--merge shows the sweep of %s, and flags it", (grid, file, total) => {
  const { stdout, stderr } = quorate(`sweep ${grid} --merge ${file}`, { cwd });
  expect([stdout, stderr]).toEqual([expect.stringContaining(total), expect.stringContaining("may be wrong")]);
});

test("resuming a sweep decides its results again, once, and loses none", () => {
  const folder = folderWith();
  cpSync(cwd, folder, { recursive: true });
  const resume = () => quorate("sweep captured-name.qrt acceptors=2..3 --out captured-name.jsonl", { cwd: folder });
  expect(resume()).toMatchObject({
    stdout: expect.stringContaining("0 safe, 2 unsafe"),
    stderr: expect.stringContaining("again"),
  });
  expect(resume().stderr).toContain("Reused 2 results");
  expect(read("captured-name.jsonl", folder).startsWith(read("captured-name.jsonl"))).toBe(true);
});
