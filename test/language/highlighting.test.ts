import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

await oniguruma.loadWASM(readFileSync("node_modules/vscode-oniguruma/release/onig.wasm"));
const grammar = await new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(readFileSync("editors/quorate.tmLanguage.json", "utf8")),
}).loadGrammar("source.quorate");

const scopeAt = (line, column) =>
  grammar.tokenizeLine(line, null).tokens.find(({ endIndex }) => endIndex > column).scopes[1];

test("the TextMate grammar tells the parts of a rule apart", () => {
  const line = "on prepare(r) when r > 1 { promised := none } // when";
  const scopes = ["on", "prepare", "when", "1", "promised", ":=", "none", "// when"].map((word) =>
    scopeAt(line, line.indexOf(word)),
  );
  expect(scopes.map((scope) => scope?.split(".")[0])).toEqual([
    "storage",
    "entity",
    "keyword",
    "constant",
    undefined,
    "keyword",
    "constant",
    "comment",
  ]);
});

test("it knows every keyword of the parser", () => {
  const keywords = readFileSync("src/language/syntax/grammar.peggy", "utf8").matchAll(
    /"([a-z]+)"(?= (?:__|End|\/ ")|\) (?:__|End))/g,
  );
  const words = [...keywords].map(([, word]) => word);
  expect(words.length).toBeGreaterThan(40);
  const before = { expired: "on ", reset: "on ", link: "per " };
  const isPlain = (word, lead = before[word] ?? "") => scopeAt(`${lead}${word} x`, lead.length) === undefined;
  expect(words.filter((word) => isPlain(word))).toEqual([]);
});

test.each([
  ["timer lease", "timer", "storage"],
  ["timer := 1", "timer", undefined],
  ["if start and stop {", "start", undefined],
  ["start lease for 5", "start", "keyword"],
  ["if late { sync }", "sync", "keyword"],
  ["object Register {", "object", "storage"],
  ["object := 1", "object", undefined],
  ["invoke Register.read()", "invoke", "keyword"],
  ["respond(seen)", "respond", "keyword"],
  ["return := 1", "return", undefined],
  ["sync := true", "sync", undefined],
  ["on expired lease {", "expired", "keyword"],
  ["on expired from p {", "expired", "entity"],
  ["on restart {", "restart", "keyword"],
  ["when synced(term) > 1", "synced", "support"],
])("in %j, %s is coloured as %s", (line, word, scope) => {
  expect(scopeAt(line, line.indexOf(word))?.split(".")[0]).toBe(scope);
});
