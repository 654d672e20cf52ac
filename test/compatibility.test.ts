/** Programs written against an earlier release keep working, and what it stored still opens. It wrote these fixtures. */
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { createProgram } from "../src/cli/program.js";
import { explore } from "../src/explicit/explore.js";
import * as library from "../src/index.js";
import { builtinPath } from "../src/language/files/builtins.js";
import { loadSources, withBases } from "../src/language/files/load.js";
import { parseFile } from "../src/language/syntax/parse.js";
import { tokenHashOf } from "../src/workflows/sweep/fingerprint.js";
import { recordsFor } from "../src/workflows/sweep/journal.js";
import { RELEASED_BUILTINS } from "../src/workflows/sweep/released-builtins.js";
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

test("the hash of a file's tokens, which sweep files hold, has not changed", () => {
  expect(RELEASED_BUILTINS.map(({ name, text }) => tokenHashOf({ path: name, text }))).toEqual(
    RELEASED_BUILTINS.map(({ tokenHash }) => tokenHash),
  );
});

/** For each built-in, a release's fingerprint of it, and of a file that extends it. */
test.each([
  ["0.1.0", undefined],
  ["0.2.0", "0.2.0"],
])("what release %s swept outlives a built-in's comments and layout, but not its meaning", (folder, release) => {
  const texts = new Map(RELEASED_BUILTINS.map(({ name, text }) => [builtinPath(name), text]));
  const fingerprints = Object.entries(JSON.parse(read("fingerprints.json", `test/fixtures/release-${folder}`)));
  const foundAfter = (edit) => {
    const files = { read: (path) => ({ path, text: edit(texts.get(path)) }), syntaxOf: parseFile };
    return fingerprints.flatMap(([name, hashes]) =>
      [files.read(builtinPath(name)), { path: "mine.qrt", text: `protocol Mine extends ${name}\n` }].flatMap(
        (file, at) =>
          recordsFor({ sources: withBases(file, files), parameters: [] }, [
            { release, fingerprint: hashes[at], parameters: {} },
          ]),
      ),
    ).length;
  };
  expect([
    foundAfter((text) => text),
    foundAfter((text) => `/* new */ ${text.replace(/\/\/.*/g, "// reworded").replace(/\n +/g, "\n\n\t")}`),
    foundAfter((text) => `${text}\ninvariant added: true`),
  ]).toEqual([2 * fingerprints.length, 2 * fingerprints.length, 0]);
});

test("a sweep of 0.2.0 resumes without deciding anything again, after a change to its base's comments", () => {
  const [folder, stored] = [folderWith(), "test/fixtures/release-0.2.0"];
  cpSync(stored, folder, { recursive: true });
  for (const part of ["dist", "encodings", "package.json"]) cpSync(part, join(folder, part), { recursive: true });
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  writeFileSync(join(folder, "encodings/raft-election.qrt"), `// New.\n${read("raft-election.qrt", "encodings")}`);
  const command = "dist/cli/main.js sweep mine.qrt nodes=2 quorum=1..2 --out mine.jsonl".split(" ");
  expect(spawnSync(process.execPath, command, { cwd: folder, encoding: "utf8" }).stderr).toContain("Reused 2 results");
  expect(read("mine.jsonl", folder)).toBe(read("mine.jsonl", stored));
});
