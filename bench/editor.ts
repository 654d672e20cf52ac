// From an edit to its diagnostics, over the Language Server Protocol.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { createMessageConnection, type PublishDiagnosticsParams } from "vscode-languageserver/node.js";
import { markdownTable, type Row } from "./markdown.js";
import { writePage } from "./pages.js";

const EDITS = 21;

const raft = readFileSync("encodings/raft.qrt", "utf8");
const variant = readFileSync("encodings/bugs/raft-old-term-commit.qrt", "utf8");

/** A fresh server for each row, so that the first edit shows what a cold one costs. */
async function row(label: string, text: string, [before, after]: [string, string], errors: number): Promise<Row> {
  const server = spawn(process.execPath, ["dist/cli/main.js", "lsp", "--stdio"]);
  const connection = createMessageConnection(server.stdout, server.stdin);
  connection.listen();
  await connection.sendRequest("initialize", { capabilities: {} });
  const uri = pathToFileURL(resolve("edited.qrt")).href;
  const marksAfter = (method: string, params: object): Promise<number> =>
    new Promise((done) => {
      connection.onNotification("textDocument/publishDiagnostics", (sent: PublishDiagnosticsParams) =>
        done(sent.diagnostics.length),
      );
      connection.sendNotification(method, params);
    });
  await marksAfter("textDocument/didOpen", { textDocument: { uri, languageId: "quorate", version: 0, text } });
  const times: number[] = [];
  for (let version = 1; version <= EDITS; version++) {
    const contentChanges = [{ text: text.replace(before, after + " ".repeat(version)) }];
    const started = performance.now();
    const found = await marksAfter("textDocument/didChange", { textDocument: { uri, version }, contentChanges });
    times.push(performance.now() - started);
    if (found !== errors) throw new Error(`${label} got ${found} diagnostics, not ${errors}`);
  }
  connection.dispose();
  server.kill();
  const median = times.toSorted((a, b) => a - b)[EDITS >> 1];
  return [label, ...[times[0], median].map((time) => `${time.toFixed(0)} ms`)];
}

const rows = [
  await row("`raft`, no mistake", raft, ["commit < i", "i > commit"], 0),
  await row("`raft`, a misspelt name", raft, ["commit < i", "comit < i"], 1),
  await row("`raft`, a syntax error", raft, ["commit < i", "commit <"], 1),
  await row("a file that extends `raft`", variant, ["= true", "= i > 0"], 0),
];

writePage("editor", "Diagnostics in an editor", [
  `The time from sending an edit to receiving its diagnostics, for the first of ${EDITS} edits and their median. No other tool reads this language.`,
  markdownTable([["Edit", "First", "Median"], ...rows]),
]);
