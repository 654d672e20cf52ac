import { chmodSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { format } from "../../src/editor/format/format.js";
import { toTla } from "../../src/export/tla/module.js";
import { compile } from "../../src/language/compile.js";
import { builtinNames, builtinPath } from "../../src/language/files/builtins.js";
import { sourcesFromText } from "../../src/language/files/load.js";
import { tokensOf } from "../../src/language/syntax/tokens.js";
import { Instance } from "../../src/model/instance.js";
import { folderWith, quorate } from "../support/cli.js";

const formatted = (text) => format({ path: "test.qrt", text });

const UNTIDY = `

protocol   P extends"paxos"   
param n=-1+ 3
  param   wide  = 2
enum Kind {a,b}
role R [ n ]{
var x:0 .. n=0;var y : Round? =none
      // why
action go(i:0..n)when x<i
and not(i in{1,2})and count (r:R|r.x>0)<n{x:=i-1 y:=none   // beside
if x>-1{x:=0}
else{
/* nothing */
}


}}
invariant ok:forall r:R.r.x>=0
 implies
        r.x<=n`;

const TIDY = `protocol P extends "paxos"
param n    = -1 + 3
param wide = 2
enum Kind { a, b }
role R[n] {
  var x: 0..n = 0; var y: Round? = none
  // why
  action go(i: 0..n) when x < i
    and not (i in {1, 2}) and count(r: R | r.x > 0) < n { x := i - 1  y := none   // beside
    if x > -1 { x := 0 }
    else {
      /* nothing */
    }

  } }
invariant ok: forall r: R. r.x >= 0
  implies
    r.x <= n
`;

describe("the formatter", () => {
  test("sets spaces and indentation, and keeps line breaks and comments", () => {
    expect(formatted(UNTIDY)).toBe(TIDY);
    expect(formatted(TIDY)).toBe(TIDY);
  });

  test("moves a block comment as a whole", () => {
    expect(formatted("    /*\n     * text\n     */\nrole R {\n/* a\n   b */\n}")).toBe(
      "/*\n * text\n */\nrole R {\n  /* a\n     b */\n}\n",
    );
  });

  test("leaves a command after a bare sync on its line", () => {
    const text =
      "protocol P\nrole R {\n  buffered var x: bool = false\n  action a {\n    sync  require\n      x\n  }\n}\n";
    expect(formatted(text)).toContain("sync  require\n");
  });

  test("keeps a path that looks like a comment, and a file of comments alone", () => {
    for (const text of ["protocol P extends ../a//b-c.qrt\n", "// nothing\n", ""]) expect(formatted(text)).toBe(text);
  });

  test("is idempotent, and changes neither a token nor the model, however a built-in is spaced", () => {
    const gaps = fc.constantFrom(" ", "   ", "\t", "\n", "\n\n\n      ", " /* a\n b */ ", " // c \n");
    const words = (text) => tokensOf(text).map((token) => token.text.replace(/\s+/g, " ").trimEnd());
    const meaning = (text) => {
      // The export refuses a property about calls.
      const protocol = compile(sourcesFromText(text));
      const names = protocol.consistency.map(({ name }) => `remove ${name}`).join("\n");
      const rest = names ? compile([...protocol.sources, { path: "rest", text: `protocol Rest ${names}` }]) : protocol;
      return toTla(new Instance(rest), "M").module.replace(/line \d+/g, "");
    };
    const names = fc.constantFrom(...builtinNames());
    fc.assert(
      fc.property(names, fc.infiniteStream(gaps), (name, stream) => {
        const original = readFileSync(builtinPath(name), "utf8");
        const scrambled = tokensOf(original)
          .map(({ gap, text, kind }, at, all) =>
            gap === "" || text === "(" || kind === "comment" || all[at - 1]?.kind === "comment"
              ? gap + text
              : stream.next().value + text,
          )
          .join("");
        const once = formatted(scrambled);
        expect(formatted(once)).toBe(once);
        expect(words(once)).toEqual(words(scrambled));
        expect(meaning(once)).toEqual(meaning(original));
      }),
      { seed: 1, numRuns: 60 },
    );
  });
});

describe("quorate format", () => {
  test("finds the built-ins formatted", () => {
    expect(quorate("format --check encodings")).toMatchObject({ status: 0, stdout: "", stderr: "" });
  });

  test("changes nothing with --check, leaves a broken file alone, and goes on after it", () => {
    const broken = "protocol   B\nrole {";
    const cwd = folderWith({ "a.qrt": broken, "b.qrt": UNTIDY, "c.qrt": TIDY });
    const read = (name) => readFileSync(join(cwd, name), "utf8");
    chmodSync(join(cwd, "b.qrt"), 0o640);
    expect(quorate("format --check b.qrt c.qrt", { cwd })).toMatchObject({
      status: 1,
      stdout: "b.qrt is not formatted\n",
    });
    expect(read("b.qrt")).toBe(UNTIDY);
    const run = quorate("format missing.qrt .", { cwd });
    expect(run).toMatchObject({ status: 2, stdout: "Formatted b.qrt\n" });
    expect(run.stderr).toMatch(/cannot read missing.qrt.*a\.qrt:2:6: expected a name/s);
    expect([read("a.qrt"), read("b.qrt"), statSync(join(cwd, "b.qrt")).mode & 0o777]).toEqual([broken, TIDY, 0o640]);
  });

  test.each([
    ["CRLF and a byte-order mark", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", (text) => Buffer.from(text, "utf16le").swap16()],
    ["Windows-1252", (text) => Buffer.from(text.replace("é", "\x93é\x94"), "latin1")],
  ])("keeps %s", (_, encode) => {
    const cwd = folderWith({ "a.qrt": encode("protocol   P // é\n") });
    expect(quorate("format a.qrt", { cwd }).status).toBe(0);
    expect(readFileSync(join(cwd, "a.qrt"))).toEqual(encode("protocol P // é\n"));
  });
});
