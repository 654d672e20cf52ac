import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { folderWith, MAIN } from "../support/cli.js";
import { editorWith } from "../support/editor.js";
import { has } from "../support/tools.js";

test.skipIf(!has("nvim"))("Neovim works with the manual's set-up", () => {
  const [, setUp] = /```lua\n(.*?)```/s.exec(readFileSync("docs/editors.md", "utf8"));
  const text = "protocol Mine extends raft\r\nrole Node {\r\n/* 🗳 */ def   mayCommit(i: Index) = comit < i\r\n}\r\n";
  const cwd = folderWith({ "init.lua": setUp, "mine.qrt": text });
  symlinkSync(MAIN, join(cwd, "quorate"));
  const homes = Object.fromEntries(["CONFIG", "DATA", "CACHE", "STATE"].map((kind) => [`XDG_${kind}_HOME`, cwd]));
  const env = { ...process.env, ...homes, PATH: cwd + delimiter + process.env.PATH };
  const args = ["--headless", "-n", "-u", "init.lua", "-c", `luafile ${resolve("test/editor/neovim.lua")}`];
  const { stdout } = spawnSync("nvim", args, { cwd, env, encoding: "utf8", timeout: 60_000 });
  expect(JSON.parse(stdout)).toEqual({
    opened: [[2, 39, expect.stringContaining('Did you mean "commit"')]],
    hover: expect.stringContaining("var commit: Index"),
    definition: expect.stringMatching(/encodings\/raft.qrt$/),
    completion: expect.arrayContaining(["i", "votedFor"]),
  });
  expect(readFileSync(join(cwd, "mine.qrt"), "utf8")).toBe(
    "protocol Mine extends raft\r\nrole Node {\r\n  /* 🗳 */ def mayCommit(at: Index) = commit < at\r\n}\r\n",
  );
});

test.skipIf(!has("unzip"))("the .vsix holds what its manifest names, and a Quorate that runs by itself", async () => {
  const cwd = folderWith();
  execFileSync(process.execPath, ["scripts/vsix.js", join(cwd, "quorate.vsix")]);
  execFileSync("unzip", ["-q", "quorate.vsix"], { cwd });
  const read = (path) => readFileSync(join(cwd, "extension", path), "utf8");
  const { main, contributes } = JSON.parse(read("package.json"));
  expect(read(main)).toContain(contributes.commands[0].command);
  expect(JSON.parse(read(contributes.grammars[0].path)).scopeName).toBe("source.quorate");
  expect(JSON.parse(read(contributes.languages[0].configuration)).comments.lineComment).toBe("//");
  const server = join(cwd, "extension/server/dist/cli/main.js");
  expect(execFileSync(process.execPath, [server, "prove", "paxos"], { cwd, encoding: "utf8" })).toMatch(/^safe:/m);
  const editor = await editorWith({}, [server]);
  expect(await editor.type("a.qrt", "protocol P extends raft\nremove nothing")).toHaveLength(1);
});
