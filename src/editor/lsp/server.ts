/** The language server: keeps the open files, and answers an editor's questions about them. */
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import {
  type Connection,
  DiagnosticSeverity,
  type InitializeResult,
  type Location,
  LSPErrorCodes,
  type Diagnostic as Mark,
  ResponseError,
  type TextDocumentPositionParams,
  TextDocumentSyncKind,
  TextDocuments,
} from "vscode-languageserver/node.js";
import { TextDocument } from "vscode-languageserver-textdocument";
import { readSyntax } from "../../language/syntax/parse.js";
import { groupBy } from "../../model/collections.js";
import { InputError, LimitError, lineOf } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { Diagnostic, Place, SourceFile } from "../../model/protocol.js";
import { RELEASE } from "../../model/release.js";
import { type Analysis, analyse, findingsOf } from "../analysis.js";
import { suggestionsAt } from "../completion.js";
import { withLineEndsOf } from "../format/bytes.js";
import { format } from "../format/format.js";
import { hoverAt } from "../hover.js";
import { definitionAt, referencesAt, renamableAt, renameAt } from "../navigation.js";
import { isOrigin } from "../symbols.js";
import { Workspace } from "../workspace.js";
import { completionOf, markdownOf, offsetIn, outlineOf, rangeOf } from "./convert.js";

const CAPABILITIES: InitializeResult["capabilities"] = {
  textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
  hoverProvider: true,
  definitionProvider: true,
  referencesProvider: true,
  renameProvider: { prepareProvider: true },
  documentSymbolProvider: true,
  documentFormattingProvider: true,
  completionProvider: { triggerCharacters: ["."] },
};

/** A buffer that has no file yet counts as one in the working directory. */
const pathOf = (uri: string): string =>
  uri.startsWith("file:") ? fileURLToPath(uri) : resolve(encodeURIComponent(uri));

/** Tells the user why a request cannot be met. */
function orRefusal<Answer>(work: () => Answer): Answer | ResponseError<void> {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof InputError || error instanceof LimitError)) throw error;
    return new ResponseError(LSPErrorCodes.RequestFailed, error.message);
  }
}

export class LanguageServer {
  private readonly connection: Connection;
  private readonly documents = new TextDocuments(TextDocument);
  private readonly workspace = new Workspace();
  /** The documents whose diagnostics are out of date, in the order in which they get new ones. */
  private stale: string[] = [];
  private timer?: NodeJS.Timeout;

  constructor(connection: Connection) {
    this.connection = connection;
    connection.onInitialize(({ workspaceFolders, rootUri }) => {
      const roots = workspaceFolders?.map(({ uri }) => uri) ?? (rootUri ? [rootUri] : []);
      this.workspace.folders = roots.filter((uri) => uri.startsWith("file:")).map(pathOf);
      return { capabilities: CAPABILITIES, serverInfo: { name: "quorate", version: RELEASE } };
    });
    this.followEdits();
    this.answerQuestions();
  }

  listen(): void {
    this.documents.listen(this.connection);
    this.connection.listen();
  }

  private followEdits(): void {
    const { connection, documents, workspace } = this;
    documents.onDidChangeContent(({ document }) => {
      workspace.edit(pathOf(document.uri), document.getText());
      this.refresh(document.uri);
    });
    documents.onDidClose(({ document: { uri } }) => {
      workspace.close(pathOf(uri));
      connection.sendDiagnostics({ uri, diagnostics: [] });
      this.refresh();
    });
    documents.onDidSave(() => this.refresh());
    connection.onDidChangeWatchedFiles(() => this.refresh());
  }

  private answerQuestions(): void {
    const { connection, workspace } = this;
    connection.onHover((where) => {
      const hover = hoverAt(...this.cursor(where));
      return hover ? { contents: markdownOf(hover), range: rangeOf(hover.place) } : null;
    });
    connection.onDefinition((where) => {
      const place = definitionAt(...this.cursor(where));
      return place ? this.locationOf(place) : null;
    });
    connection.onReferences((where) =>
      referencesAt(...this.cursor(where), workspace)
        .filter((each) => where.context?.includeDeclaration !== false || !isOrigin(each))
        .map(({ name }) => this.locationOf(name.place)),
    );
    connection.onPrepareRename((where) => orRefusal(() => rangeOf(renamableAt(...this.cursor(where)).name.place)));
    connection.onRenameRequest(({ newName: newText, ...where }) =>
      orRefusal(() => {
        const locations = renameAt(...this.cursor(where), newText, workspace).map((place) => this.locationOf(place));
        const byFile = [...groupBy(locations, ({ uri }) => uri)];
        return {
          changes: Object.fromEntries(byFile.map(([uri, own]) => [uri, own.map(({ range }) => ({ range, newText }))])),
        };
      }),
    );
    connection.onDocumentSymbol(({ textDocument }) =>
      outlineOf(readSyntax(this.fileAt(textDocument.uri)).syntax.declarations),
    );
    connection.onCompletion(({ textDocument, position }) => {
      const file = this.fileAt(textDocument.uri);
      return suggestionsAt(file, offsetIn(file, position), workspace).map(completionOf);
    });
    connection.onDocumentFormatting(({ textDocument: { uri } }) =>
      orRefusal(() => {
        const file = this.fileAt(uri);
        if (readSyntax(file).errors.length > 0) return [];
        const text = (file.text.startsWith("\ufeff") ? "\ufeff" : "") + format(file);
        const newText = withLineEndsOf(this.documents.get(uri)?.getText() ?? "", text);
        return text === file.text ? [] : [{ range: rangeOf({ file, start: 0, end: file.text.length }), newText }];
      }),
    );
  }

  private fileAt(uri: string): SourceFile {
    return this.workspace.read(pathOf(uri));
  }

  private cursor({ textDocument, position }: TextDocumentPositionParams): [Analysis, number] {
    const file = this.fileAt(textDocument.uri);
    return [analyse(file, this.workspace), offsetIn(file, position)];
  }

  /** An open file keeps the spelling that the editor gave its address. */
  private locationOf(place: Place): Location {
    const { path } = place.file;
    const uri = this.documents.keys().find((each) => pathOf(each) === path) ?? pathToFileURL(path).href;
    return { uri, range: rangeOf(place) };
  }

  /** Any open file may extend the one that changed. They take turns, so that the next keystroke need not wait for all. */
  private refresh(first?: string): void {
    this.stale = this.documents.keys().sort((a, b) => Number(b === first) - Number(a === first));
    const next = (): void => {
      const document = this.documents.get(this.stale.shift() ?? "");
      if (document) this.publish(document);
      if (this.stale.length > 0) this.timer = setTimeout(next);
    };
    clearTimeout(this.timer);
    this.timer = setTimeout(next);
  }

  private publish({ uri, version }: TextDocument): void {
    const file = this.fileAt(uri);
    const atStart = (message: string): Mark[] => [
      { range: rangeOf({ file, start: 0, end: 0 }), message, source: "quorate" },
    ];
    let diagnostics = atStart(`this file is larger than the limit of ${LIMITS.fileBytes >> 20} MiB`);
    try {
      if (file.text.length <= LIMITS.fileBytes) diagnostics = this.marksFor(file);
    } catch (error) {
      diagnostics = atStart(`internal error: ${(error as Error).message}`);
    }
    this.connection.sendDiagnostics({ uri, version, diagnostics });
  }

  /** What is wrong in a base shows at the `extends`. */
  private marksFor(file: SourceFile): Mark[] {
    const { errors, warnings } = findingsOf(analyse(file, this.workspace));
    const header = readSyntax(file).syntax.base?.place ?? { file, start: 0, end: 0 };
    const mark = ({ place, problem }: Diagnostic, severity: DiagnosticSeverity): Mark =>
      place.file === file
        ? { range: rangeOf(place), message: problem, severity, source: "quorate" }
        : {
            ...mark({ place: header, problem: `${place.file.path}:${lineOf(place)}: ${problem}` }, severity),
            relatedInformation: [{ location: this.locationOf(place), message: problem }],
          };
    return [
      ...errors.map((each) => mark(each, DiagnosticSeverity.Error)),
      ...warnings.map((each) => mark(each, DiagnosticSeverity.Warning)),
    ];
  }
}
