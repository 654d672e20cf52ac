/** Quorate's findings in the terms of the Language Server Protocol. */

import {
  type CompletionItem,
  CompletionItemKind,
  type DocumentSymbol,
  type MarkupContent,
  type Position,
  type Range,
  type SymbolInformation,
  SymbolKind,
} from "vscode-languageserver/node.js";
import { TextDocument } from "vscode-languageserver-textdocument";
import { type Declaration, membersIn } from "../../language/syntax/tree.js";
import { memoize } from "../../model/collections.js";
import type { Place, SourceFile } from "../../model/protocol.js";
import type { Suggestion } from "../completion.js";
import { type Hover, headOf } from "../hover.js";
import type { Client } from "./client.js";

const documentOf = memoize((file: SourceFile) => TextDocument.create(file.path, "quorate", 0, file.text));

export const offsetIn = (file: SourceFile, position: Position): number => documentOf(file).offsetAt(position);

export const rangeOf = ({ file, start, end }: Place): Range => ({
  start: documentOf(file).positionAt(start),
  end: documentOf(file).positionAt(end),
});

/** A comment is escaped, so that it cannot become a link or an image. */
export function contentsOf({ code, comment }: Hover, client: Client): MarkupContent {
  if (!client.readsMarkdown) return { kind: "plaintext", value: `${code}\n\n${comment}`.trimEnd() };
  const text = comment.replace(/[!-/:-@[-`{-~]/g, (mark) => (",;?'\"/".includes(mark) ? mark : `\\${mark}`));
  return { kind: "markdown", value: `\`\`\`quorate\n${code}\n\`\`\`\n\n${text}`.trimEnd() };
}

type KindName = keyof typeof SymbolKind & keyof typeof CompletionItemKind;

const KINDS: Partial<Record<Suggestion["kind"], KindName>> = {
  param: "Constant",
  sort: "TypeParameter",
  type: "TypeParameter",
  enum: "Enum",
  value: "EnumMember",
  record: "Struct",
  message: "Event",
  connection: "Interface",
  role: "Class",
  var: "Field",
  field: "Field",
  local: "Variable",
  def: "Function",
  function: "Function",
  rule: "Method",
  object: "Class",
  operation: "Method",
  protocol: "Module",
};

/** The nearest among the kinds of the protocol's first version. */
const FIRST_KINDS: Partial<Record<KindName, KindName>> = {
  Constant: "Variable",
  TypeParameter: "Class",
  EnumMember: "Property",
  Struct: "Class",
  Event: "Interface",
};

function kindName(kind: Suggestion["kind"], takesAny: boolean): KindName {
  const name = KINDS[kind] ?? "Property";
  return takesAny ? name : (FIRST_KINDS[name] ?? name);
}

export const completionsOf = (suggestions: readonly Suggestion[], client: Client): CompletionItem[] =>
  suggestions.map(({ label, kind, detail, comment }, at) => ({
    label,
    kind: CompletionItemKind[kind === "keyword" ? "Keyword" : kindName(kind, client.takesAnyCompletionKind)],
    detail,
    documentation: comment || undefined,
    sortText: String(at).padStart(5, "0"),
  }));

export const flattened = (
  symbols: readonly DocumentSymbol[],
  uri: string,
  containerName?: string,
): SymbolInformation[] =>
  symbols.flatMap(({ name, kind, range, children = [] }) => [
    { name, kind, location: { uri, range }, containerName },
    ...flattened(children, uri, name),
  ]);

export function outlineOf(declarations: readonly Declaration[], client: Client): DocumentSymbol[] {
  return declarations
    .filter(({ kind }) => kind !== "assume" && kind !== "remove")
    .map((declaration) => {
      const { kind, name, place } = declaration;
      const children = outlineOf(membersIn(declaration), client);
      // A role that was read piece by piece has only its header for a place.
      const end = Math.max(place.end, membersIn(declaration).at(-1)?.place.end ?? 0);
      return {
        name: name.text,
        detail: headOf(declaration),
        kind: SymbolKind[kindName(kind, client.takesAnySymbolKind)],
        range: rangeOf({ ...place, end: Math.min(end, place.file.text.length) }),
        selectionRange: rangeOf(name.place),
        children,
      };
    });
}
