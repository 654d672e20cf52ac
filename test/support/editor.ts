/** A small client of the language server. */
import { spawn } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { onTestFinished } from "vitest";
import { createMessageConnection } from "vscode-languageserver/node.js";
import { TextDocument } from "vscode-languageserver-textdocument";
import { folderWith, MAIN } from "./cli.js";

const CAPABLE = {
  textDocument: {
    hover: { contentFormat: ["markdown", "plaintext"] },
    documentSymbol: { hierarchicalDocumentSymbolSupport: true },
  },
};

/** In a text, "§" marks the cursor. `saved` are the files on disk. */
export async function editorWith(saved = {}, command = [MAIN]) {
  const folder = folderWith(saved);
  const server = spawn(process.execPath, [...command, "lsp", "--stdio"]);
  const connection = createMessageConnection(server.stdout, server.stdin);
  onTestFinished(() => {
    connection.dispose();
    server.kill();
  });
  const waiting = new Map();
  connection.onNotification("textDocument/publishDiagnostics", ({ uri, diagnostics }) =>
    waiting.get(uri)?.(diagnostics),
  );
  connection.listen();
  await connection.sendRequest("initialize", { capabilities: CAPABLE, rootUri: pathToFileURL(folder).href });
  const uriOf = (name) => pathToFileURL(join(folder, name)).href;
  const texts = new Map();
  const documentOf = (name) => TextDocument.create(name, "quorate", 0, texts.get(name) ?? saved[name]);
  const nextDiagnostics = (name) => new Promise((done) => waiting.set(uriOf(name), done));
  let [cursor, version] = [undefined, 0];
  return {
    folder,
    nextDiagnostics,
    /** Resolves to the diagnostics. */
    type(name, marked) {
      const [isOpen, uri, text] = [texts.has(name), uriOf(name), marked.replace("§", "")];
      texts.set(name, text);
      cursor = { textDocument: { uri }, position: documentOf(name).positionAt(marked.indexOf("§")) };
      const textDocument = { uri, version: ++version, languageId: "quorate", text };
      connection.sendNotification(`textDocument/did${isOpen ? "Change" : "Open"}`, {
        textDocument,
        contentChanges: [{ text }],
      });
      return nextDiagnostics(name);
    },
    close: (name) => connection.sendNotification("textDocument/didClose", { textDocument: { uri: uriOf(name) } }),
    ask: (method, more) => connection.sendRequest(`textDocument/${method}`, { ...cursor, ...more }),
    applied: (name, edits) => TextDocument.applyEdits(documentOf(name), edits.changes?.[uriOf(name)] ?? edits),
  };
}
