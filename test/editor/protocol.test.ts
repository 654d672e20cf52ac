/** The language server against the letter of the Language Server Protocol. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { createMessageConnection } from "vscode-languageserver/node.js";
import { folderWith, MAIN } from "../support/cli.js";

const TEXT = "protocol P\nparam n = 1 // a *size*\nmessage m\nrole R {\n  var x: 0..n = 0\n}\ninvariant i: n > 0\n";
const AT_N = { line: 6, character: 13 };

function started() {
  const server = spawn(process.execPath, [MAIN, "lsp", "--stdio"]);
  const connection = createMessageConnection(server.stdout, server.stdin);
  onTestFinished(() => {
    connection.dispose();
    server.kill();
  });
  const [published, waiting] = [[], new Map()];
  connection.onNotification("textDocument/publishDiagnostics", (report) => {
    published.push(report.uri);
    waiting.get(report.uri)?.(report);
  });
  connection.listen();
  return {
    server,
    connection,
    published,
    initialize: (textDocument = {}, rootUri = null) =>
      connection.sendRequest("initialize", { capabilities: { textDocument }, rootUri }),
    open(uri, text) {
      connection.sendNotification("textDocument/didOpen", { textDocument: { uri, version: 7, text } });
      return new Promise((done) => waiting.set(uri, done));
    },
    ask: (method, uri, more) =>
      connection.sendRequest(`textDocument/${method}`, { textDocument: { uri }, position: AT_N, ...more }),
  };
}

test("a document gets every feature, whatever its URI", async () => {
  const { initialize, open, ask } = started();
  const here = pathToFileURL(folderWith()).href;
  await initialize({}, "file://server/share");
  for (const uri of [
    "file://server/share/a.qrt",
    "file://wsl.localhost/Ubuntu/home/a.qrt",
    "file://no host:1/a.qrt",
    "untitled:\ud800",
    ...["caf%E9", "100%", "a%2Fb", "a%00b"].map((name) => `${here}/${name}.qrt`),
  ]) {
    expect((await open(uri, `${TEXT}def  d = oops`)).diagnostics, uri).toMatchObject([
      { range: { start: { line: 7 } } },
    ]);
    await open(uri, `${TEXT}\n\n`);
    expect((await ask("hover", uri)).contents.value).toContain("param n = 1");
    expect(await ask("definition", uri)).toMatchObject({ uri, range: { start: { line: 1 } } });
    expect(await ask("references", uri)).toMatchObject([{ uri }, { uri }, { uri }]);
    expect(Object.keys((await ask("rename", uri, { newName: "k" })).changes)).toEqual([uri]);
    expect(await ask("completion", uri)).toContainEqual(expect.objectContaining({ label: "n" }));
    expect(await ask("formatting", uri)).toMatchObject([{ newText: TEXT }]);
  }
});

test("an odd URI finds its base beside it, and another host's is not looked for on this one", async () => {
  const { initialize, open } = started();
  const here = pathToFileURL(folderWith({ "base.qrt": TEXT }));
  const errorsOf = async (uri) => (await open(uri, 'protocol C extends "base.qrt"')).diagnostics.length;
  await initialize();
  expect(await errorsOf(`${here}/100%.qrt`)).toBe(0);
  expect(await errorsOf(`file://server${here.pathname}/a.qrt`)).toBe(1);
  await open(`file://server${here.pathname}/base.qrt`, TEXT);
  expect(await errorsOf(`file://server${here.pathname}/b.qrt`)).toBe(0);
});

test("a message that makes no sense does not end the server", async () => {
  const { connection, initialize, open, ask } = started();
  await initialize();
  for (const textDocument of [undefined, { uri: 5, text: "" }, { uri: "file:///no-text.qrt" }])
    for (const method of ["didOpen", "didSave"])
      connection.sendNotification(`textDocument/${method}`, { textDocument });
  await expect(ask("hover", "file:///missing.qrt")).rejects.toMatchObject({ code: -32803 });
  await expect(ask("hover")).rejects.toMatchObject({ code: -32603 });
  await expect(ask("nothing")).rejects.toMatchObject({ code: -32601 });
  expect((await open("untitled:1", TEXT)).diagnostics).toEqual([]);
  expect(await ask("definition", "untitled:1")).toMatchObject({ uri: "untitled:1" });
});

test("it serves only between initialize and shutdown", async () => {
  const { server, connection, published, initialize, open, ask } = started();
  const refusesAll = async (code) => {
    open("untitled:dropped", TEXT);
    for (const answer of [ask("hover", "untitled:1"), ask("unknown"), connection.sendRequest("shutdown")].map((each) =>
      each.catch((error) => error),
    ))
      expect(await answer).toMatchObject({ code });
  };
  await refusesAll(-32002);
  await initialize();
  await expect(initialize()).rejects.toMatchObject({ code: -32600 });
  await open("untitled:1", TEXT);
  await expect(ask("hover", "untitled:dropped")).rejects.toMatchObject({ code: -32803 });
  expect(await connection.sendRequest("shutdown")).toBe(null);
  await refusesAll(-32600);
  connection.sendNotification("exit");
  expect([(await once(server, "close"))[0], published]).toEqual([0, ["untitled:1"]]);
});

async function answersTo(capabilities) {
  const { initialize, open, ask } = started();
  const uri = `${pathToFileURL(folderWith({ "base.qrt": "protocol B param" }))}/a.qrt`;
  const { renameProvider } = (await initialize(capabilities)).capabilities;
  const { version, diagnostics } = await open(uri, 'protocol C extends "base.qrt"');
  await open(uri, TEXT);
  return {
    renameProvider,
    version,
    related: diagnostics[0].relatedInformation?.length,
    hover: (await ask("hover", uri)).contents,
    symbols: (await ask("documentSymbol", uri)).map(({ name, kind, containerName, location, children }) =>
      location ? [name, kind, containerName] : [name, kind, children.length],
    ),
    completionKind: (await ask("completion", uri)).find(({ label }) => label === "n").kind,
  };
}

test("a client gets only what it says that it understands", async () => {
  expect(await answersTo({})).toEqual({
    renameProvider: true,
    hover: { kind: "plaintext", value: expect.stringMatching(/^param n = 1\n\na \*size\*$/) },
    symbols: [
      ["n", 13, undefined],
      ["m", 11, undefined],
      ["R", 5, undefined],
      ["x", 8, "R"],
      ["i", 7, undefined],
    ],
    completionKind: 6,
  });
  expect(
    await answersTo({
      hover: { contentFormat: ["markdown"] },
      documentSymbol: { hierarchicalDocumentSymbolSupport: true, symbolKind: { valueSet: [14, 24] } },
      completion: { completionItemKind: { valueSet: [21] } },
      rename: { prepareSupport: true },
      publishDiagnostics: { relatedInformation: true, versionSupport: true },
    }),
  ).toEqual({
    renameProvider: { prepareProvider: true },
    version: 7,
    related: 1,
    hover: { kind: "markdown", value: expect.stringMatching(/^```quorate/) },
    symbols: [
      ["n", 14, 0],
      ["m", 24, 0],
      ["R", 5, 1],
      ["i", 7, 0],
    ],
    completionKind: 21,
  });
});

test("the extension runs in an untrusted workspace, where no setting can choose what it starts", () => {
  const { capabilities, contributes } = JSON.parse(readFileSync("editors/package.json", "utf8"));
  expect([capabilities.untrustedWorkspaces, contributes.configuration]).toEqual([{ supported: true }, undefined]);
});
