/** What an editor has said that it understands, beyond the first version of the protocol. */
import type { ClientCapabilities } from "vscode-languageserver/node.js";

export interface Client {
  readsMarkdown: boolean;
  nestsSymbols: boolean;
  /** A client that lists its kinds also promises to bear with others. One that does not knows only the first ones. */
  takesAnySymbolKind: boolean;
  takesAnyCompletionKind: boolean;
  preparesRename: boolean;
  showsRelatedPlaces: boolean;
  checksVersions: boolean;
}

export function clientWith(capabilities: ClientCapabilities | undefined): Client {
  const { hover, documentSymbol, completion, rename, publishDiagnostics } = capabilities?.textDocument ?? {};
  return {
    // The formats are in the order that the client prefers.
    readsMarkdown: hover?.contentFormat?.[0] === "markdown",
    nestsSymbols: Boolean(documentSymbol?.hierarchicalDocumentSymbolSupport),
    takesAnySymbolKind: Boolean(documentSymbol?.symbolKind?.valueSet),
    takesAnyCompletionKind: Boolean(completion?.completionItemKind?.valueSet),
    preparesRename: Boolean(rename?.prepareSupport),
    showsRelatedPlaces: Boolean(publishDiagnostics?.relatedInformation),
    checksVersions: Boolean(publishDiagnostics?.versionSupport),
  };
}
