/** Objects and calls in the editor. */
import { expect, test } from "vitest";
import { editorWith } from "../support/editor.js";

const TEXT = `protocol Store

object Register {
  var value: 0..2 = 0
  // Overwrites it.
  operation write(v: 0..2) { value := v }
  operation read { return value - 0 }
}

linearizable atomic: Register

role Node {
  var value: 0..2 = 0
  action put { invoke Register.write(1)  value := 1  respond() }
  action get { invoke Register.read()  respond(value) }
}
`;

const at = (marked, written = marked.replace("§", "")) => TEXT.replace(written, marked);

test("hover and navigation lead to objects and operations, and explain their words", async () => {
  const editor = await editorWith();
  expect(await editor.type("a.qrt", TEXT)).toEqual([]);
  for (const [marked, hover, line] of [
    ["Register.wr§ite", /operation write\(v: 0\.\.2\)\n.*Overwrites it/s, 5],
    ["invoke Reg§ister", /object Register\n/, 2],
    ["atomic: Reg§ister", /object Register/, 2],
    ["return va§lue", /var value/, 3],
    ["respond(va§lue)", /var value/, 12],
    ["inv§oke", /abandoned/],
    ["lineari§zable", /explains every response/],
  ]) {
    await editor.type("a.qrt", at(marked));
    expect((await editor.ask("hover"))?.contents.value, marked).toMatch(hover);
    expect((await editor.ask("definition"))?.range.start.line, marked).toBe(line);
  }
});

test("renaming an object or an operation reaches its calls", async () => {
  const editor = await editorWith();
  for (const [marked, old] of [
    ["object Reg§ister", /Register/g],
    ["Register.re§ad", /\bread\b/g],
  ]) {
    await editor.type("a.qrt", at(marked));
    expect(editor.applied("a.qrt", await editor.ask("rename", { newName: "other" }))).toBe(TEXT.replace(old, "other"));
  }
});

test("completion offers what fits", async () => {
  const editor = await editorWith();
  for (const [marked, written, labels] of [
    ["invoke §", "invoke Register.read()  respond(value)", ["Register"]],
    ["invoke Register.§", "invoke Register.read()  respond(value)", ["write", "read"]],
    ["atomic: §", "atomic: Register", ["Register"]],
    ["§", "operation read { return value - 0 }", ["operation", "var", "def", "remove"]],
    ["§", "return value - 0", expect.arrayContaining(["value", "return", "require"])],
    ["return §", "return value - 0", expect.arrayContaining(["value", "max"])],
    ["§", "respond(value)", expect.arrayContaining(["invoke", "respond"])],
  ]) {
    await editor.type("a.qrt", at(marked, written));
    expect(
      (await editor.ask("completion")).map(({ label }) => label),
      `${marked} for ${written}`,
    ).toEqual(labels);
  }
});

test("the outline lists an object's members, and a mistake in one hides no other", async () => {
  const editor = await editorWith();
  const broken = TEXT.replace("(v: 0..2)", "(v 0..2)").replace("return value", "return valeu");
  expect((await editor.type("a.qrt", broken)).map(({ range }) => range.start.line)).toEqual([5, 6]);
  const [object] = await editor.ask("documentSymbol");
  expect([object.detail, ...object.children.map(({ name }) => name)]).toEqual(["object Register", "value", "read"]);
});

test("the formatter spaces them", async () => {
  const editor = await editorWith();
  await editor.type(
    "a.qrt",
    TEXT.replace(/^ +/gm, "").replace("respond(value)", "respond ( value )").replace("write(1)", "write ( 1 )"),
  );
  expect(editor.applied("a.qrt", await editor.ask("formatting", { options: { tabSize: 2, insertSpaces: true } }))).toBe(
    TEXT,
  );
});
