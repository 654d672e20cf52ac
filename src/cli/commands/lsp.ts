/** `quorate lsp` */
import { createConnection } from "vscode-languageserver/node.js";
import { LanguageServer } from "../../editor/lsp/server.js";

export const runLanguageServer = (): void =>
  new LanguageServer(createConnection(process.stdin, process.stdout)).listen();
