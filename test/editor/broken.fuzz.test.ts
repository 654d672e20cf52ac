import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { analyse, findingsOf } from "../../src/editor/analysis.js";
import { suggestionsAt } from "../../src/editor/completion.js";
import { hoverAt } from "../../src/editor/hover.js";
import { definitionAt } from "../../src/editor/navigation.js";
import { occurrencesIn } from "../../src/editor/symbols.js";
import { Workspace } from "../../src/editor/workspace.js";
import { compile } from "../../src/language/compile.js";
import { builtinNames, builtinPath } from "../../src/language/files/builtins.js";
import { sourcesFromText } from "../../src/language/files/load.js";
import { nodesOf } from "../../src/language/syntax/tree.js";
import { InputError } from "../../src/model/errors.js";
import { Instance } from "../../src/model/instance.js";
import { runs } from "../support/generator.js";

const workspace = new Workspace();

function isRefused(text) {
  try {
    return !new Instance(compile(sourcesFromText(text)));
  } catch (error) {
    if (error instanceof InputError) return true;
    throw error;
  }
}

test("the editor finds an error exactly when the command line does, and answers anywhere in a damaged file", () => {
  const damage = fc.constantFrom("", "{", "}", "(", ".", "\n", "role ", "\n  action ", "/*", "x");
  fc.assert(
    fc.property(fc.constantFrom(...builtinNames()), fc.nat(), fc.nat(40), damage, (name, at, length, added) => {
      const original = readFileSync(builtinPath(name), "utf8");
      const offset = at % original.length;
      const file = { path: "damaged.qrt", text: original.slice(0, offset) + added + original.slice(offset + length) };
      const analysis = analyse(file, workspace);
      const { errors } = findingsOf(analysis);
      const { name: header, declarations } = workspace.syntaxOf(file);
      if (header || declarations.some(({ kind }) => kind !== "def" && kind !== "lemma"))
        expect(errors.length > 0).toBe(isRefused(file.text));
      for (const { place } of errors) expect(place.start).toBeLessThanOrEqual(place.file.text.length);
      hoverAt(analysis, offset);
      definitionAt(analysis, offset);
      expect(
        suggestionsAt(file, offset + added.length, workspace)
          .map(({ label }) => label)
          .join(),
      ).not.toContain("cursor");
    }),
    runs(150, 20_000),
  );
});

test.each(builtinNames())("every name in %s leads to a declaration", (name) => {
  const analysis = analyse(workspace.read(builtinPath(name)), workspace);
  const known = new Set(occurrencesIn(analysis).map((each) => each.name));
  const syntax = workspace.syntaxOf(analysis.file);
  const isBuiltIn = (node) =>
    /^(|restarts|crashes|byzantine|drift|(expired|reset) \w+|sender|receiver)$/.test(node.text) ||
    /^(function|bool|free|recovery|wildcard|some|self)$/.test(analysis.program.bindings.get(node)?.kind);
  const names = [...nodesOf({ declarations: syntax.declarations })].filter((node) => "text" in node);
  expect(names.filter((node) => !known.has(node) && !isBuiltIn(node)).map(({ text }) => text)).toEqual([]);
});
