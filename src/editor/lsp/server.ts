/** The language server: keeps the open files, and answers an editor's questions about them. */
import { pathToFileURL } from "node:url";
import {
  type Connection,
  DiagnosticSeverity,
  type Disposable,
  ErrorCodes,
  type InitializeParams,
  type InitializeResult,
  type Location,
  LSPErrorCodes,
  type Diagnostic as Mark,
  type PublishDiagnosticsParams,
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
import { isFileUri, pathOf } from "./addresses.js";
import { type Client, clientWith } from "./client.js";
import { completionsOf, contentsOf, flattened, offsetIn, outlineOf, rangeOf } from "./convert.js";

const capabilitiesFor = (client: Client): InitializeResult["capabilities"] => ({
  textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
  hoverProvider: true,
  definitionProvider: true,
  referencesProvider: true,
  renameProvider: client.preparesRename ? { prepareProvider: true } : true,
  documentSymbolProvider: true,
  documentFormattingProvider: true,
  completionProvider: { triggerCharacters: ["."] },
});

export class LanguageServer {
  private readonly connection: Connection;
  private readonly documents = new TextDocuments(TextDocument);
  private readonly workspace = new Workspace();
  private phase: "new" | "running" | "shut down" = "new";
  private client = clientWith({});
  /** Notifications are heard only while the server is running, and are dropped otherwise. */
  private subscriptions: Disposable[] = [];
  /** The documents whose diagnostics are out of date, in the order in which they get new ones. */
  private stale: string[] = [];
  private timer?: NodeJS.Timeout;

  constructor(connection: Connection) {
    this.connection = connection;
    connection.onInitialize((params) => this.initialize(params));
    connection.onShutdown(this.answering(() => this.shutDown()));
    connection.onRequest(
      this.answering((method: string) => new ResponseError(ErrorCodes.MethodNotFound, `there is no method ${method}`)),
    );
    this.answerQuestions();
  }

  listen(): void {
    this.connection.listen();
  }

  private initialize({ capabilities, workspaceFolders, rootUri }: InitializeParams): InitializeResult {
    if (this.phase !== "new") throw new ResponseError(ErrorCodes.InvalidRequest, "initialize may be sent only once");
    const roots = workspaceFolders?.map(({ uri }) => uri) ?? (rootUri ? [rootUri] : []);
    this.workspace.folders = roots.filter(isFileUri).map(pathOf);
    this.client = clientWith(capabilities);
    this.subscriptions = this.followEdits();
    this.phase = "running";
    return { capabilities: capabilitiesFor(this.client), serverInfo: { name: "quorate", version: RELEASE } };
  }

  private shutDown(): void {
    this.phase = "shut down";
    clearTimeout(this.timer);
    for (const subscription of this.subscriptions) subscription.dispose();
  }

  /** Refuses a request that comes out of turn, and tells the user why one cannot be met. */
  private answering<Params, Answer>(work: (params: Params) => Answer): (params: Params) => Answer {
    return (params) => {
      if (this.phase === "new") throw new ResponseError(ErrorCodes.ServerNotInitialized, "send initialize first");
      if (this.phase === "shut down") throw new ResponseError(ErrorCodes.InvalidRequest, "the server has shut down");
      try {
        return work(params);
      } catch (error) {
        if (!(error instanceof InputError || error instanceof LimitError)) throw error;
        throw new ResponseError(LSPErrorCodes.RequestFailed, error.message);
      }
    };
  }

  private followEdits(): Disposable[] {
    const { connection, documents, workspace } = this;
    documents.onDidChangeContent(({ document }) => {
      workspace.edit(pathOf(document.uri), document.getText());
      this.refresh(document.uri);
    });
    documents.onDidClose(({ document: { uri } }) => {
      workspace.close(pathOf(uri));
      this.send({ uri, diagnostics: [] });
      this.refresh();
    });
    documents.onDidSave(() => this.refresh());
    return [documents.listen(connection), connection.onDidChangeWatchedFiles(() => this.refresh())];
  }

  private answerQuestions(): void {
    const { connection, workspace } = this;
    connection.onHover(
      this.answering((where) => {
        const hover = hoverAt(...this.cursor(where));
        return hover ? { contents: contentsOf(hover, this.client), range: rangeOf(hover.place) } : null;
      }),
    );
    connection.onDefinition(
      this.answering((where) => {
        const place = definitionAt(...this.cursor(where));
        return place ? this.locationOf(place) : null;
      }),
    );
    connection.onReferences(
      this.answering((where) =>
        referencesAt(...this.cursor(where), workspace)
          .filter((each) => where.context?.includeDeclaration !== false || !isOrigin(each))
          .map(({ name }) => this.locationOf(name.place)),
      ),
    );
    connection.onPrepareRename(this.answering((where) => rangeOf(renamableAt(...this.cursor(where)).name.place)));
    connection.onRenameRequest(
      this.answering(({ newName: newText, ...where }) => {
        const locations = renameAt(...this.cursor(where), newText, workspace).map((place) => this.locationOf(place));
        const byFile = [...groupBy(locations, ({ uri }) => uri)];
        return {
          changes: Object.fromEntries(byFile.map(([uri, own]) => [uri, own.map(({ range }) => ({ range, newText }))])),
        };
      }),
    );
    connection.onDocumentSymbol(
      this.answering(({ textDocument: { uri } }) => {
        const outline = outlineOf(readSyntax(this.fileAt(uri)).syntax.declarations, this.client);
        return this.client.nestsSymbols ? outline : flattened(outline, uri);
      }),
    );
    connection.onCompletion(
      this.answering(({ textDocument, position }) => {
        const file = this.fileAt(textDocument.uri);
        return completionsOf(suggestionsAt(file, offsetIn(file, position), workspace), this.client);
      }),
    );
    connection.onDocumentFormatting(
      this.answering(({ textDocument: { uri } }) => {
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
    const uri = this.documents.keys().find((each) => pathOf(String(each)) === path) ?? pathToFileURL(path).href;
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

  /** This runs from a timer, where nothing else would catch an error. */
  private publish({ uri, version }: TextDocument): void {
    const start = { line: 0, character: 0 };
    const atStart = (message: string): Mark[] => [{ range: { start, end: start }, message, source: "quorate" }];
    let diagnostics = atStart(`this file is larger than the limit of ${LIMITS.fileBytes >> 20} MiB`);
    try {
      const file = this.fileAt(uri);
      if (file.text.length <= LIMITS.fileBytes) diagnostics = this.marksFor(file);
    } catch (error) {
      const { message } = error as Error;
      diagnostics = atStart(error instanceof InputError ? message : `internal error: ${message}`);
    }
    this.send({ uri, diagnostics, ...(this.client.checksVersions && { version }) });
  }

  /** If the editor has gone, there is nobody left to tell. */
  private send(report: PublishDiagnosticsParams): void {
    Promise.resolve()
      .then(() => this.connection.sendDiagnostics(report))
      .catch(() => undefined);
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
            ...(this.client.showsRelatedPlaces && {
              relatedInformation: [{ location: this.locationOf(place), message: problem }],
            }),
          };
    return [
      ...errors.map((each) => mark(each, DiagnosticSeverity.Error)),
      ...warnings.map((each) => mark(each, DiagnosticSeverity.Warning)),
    ];
  }
}
