import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { folderWith } from "../support/cli.js";
import { builtin as load } from "../support/models.js";

const CLEAN = readFileSync("encodings/paxos.qrt", "utf8");
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["a byte-order mark", `\ufeff${CLEAN}`],
  ["UTF-16 LE", utf16(`\ufeff${CLEAN}`)],
  ["UTF-16 BE", utf16(`\ufeff${CLEAN}`).swap16()],
  ["UTF-16 with no mark", utf16(CLEAN)],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["tabs", CLEAN.replaceAll("  ", "\t")],
  ["non-breaking spaces", CLEAN.replaceAll(" ", "\u00a0")],
  ["Windows-1252", Buffer.from(`// caf\xe9 \x93quoted\x94\n${CLEAN.replaceAll("  ", " \xa0")}`, "latin1")],
  ["any script in comments", `// 合意 توافق 🗳️\n/* согласие */${CLEAN}`],
  ["no final newline", `${CLEAN}// the end`],
])("a file with %s gives the same result as a clean one", (_, content) => {
  const path = join(folderWith({ "my paxos.qrt": content }), "my paxos.qrt");
  expect(explore(load(path, { quorum: 1 }))).toEqual(explore(load("paxos", { quorum: 1 })));
});

test("extends follows paths from the file that names them", () => {
  const folder = folderWith({
    "base.qrt": "protocol B extends paxos param quorum = 1",
    "top.qrt": 'protocol T extends "base.qrt"',
  });
  expect(load(join(folder, "top.qrt")).parameters).toEqual({ proposers: 2, acceptors: 3, quorum: 1 });
});

test.each([
  [{ "top.qrt": "protocol T extends base", "base.qrt": "protocol B\n\ninvariant p: nope" }, /base\.qrt:3:14: "nope"/],
  [{ "top.qrt": "protocol T extends base\ninvariant p: nope", "base.qrt": "protocol B" }, /top\.qrt:2:14: "nope"/],
  [{ "top.qrt": "protocol T extends base", "base.qrt": 'protocol B extends "./top.qrt"' }, /base\.qrt:1:20: .* cycle/],
  [{ "top.qrt": `protocol T${" ".repeat(1 << 20)}` }, /larger than the limit of 1 MiB/],
  [{ "top.qrt": Buffer.from([127, 69, 76, 70, 0, 0]) }, /is not a text file/],
  [{}, /cannot read .*top\.qrt: no such file/],
])("a bad file is named in its error (%#)", (files, message) => {
  expect(() => load(join(folderWith(files), "top.qrt"))).toThrow(message);
});
