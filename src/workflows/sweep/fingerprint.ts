/** Tells whether a stored result is about a protocol. */
import { createHash } from "node:crypto";
import { readSyntax } from "../../language/syntax/parse.js";
import { tokensOf } from "../../language/syntax/tokens.js";
import { nodesOf } from "../../language/syntax/tree.js";
import { memoize } from "../../model/collections.js";
import type { Protocol, SourceFile } from "../../model/protocol.js";
import { RELEASED_BUILTINS } from "./released-builtins.js";

export interface Fingerprints {
  /** Identifies the protocol's text, including everything that it extends. */
  fingerprint: string;
  /** The same, without comments and layout. Releases 0.1.0 and 0.2.0 did not write it. */
  tokenFingerprint?: string;
}

const hashOf = (parts: readonly string[]): string => createHash("sha256").update(JSON.stringify(parts)).digest("hex");

/** Where the parser found a field, a call or an index. Only there does a space or a line break change the meaning. */
function selectorsIn(file: SourceFile): Set<number> {
  const starts = new Set<number>();
  for (const node of nodesOf(readSyntax(file).syntax)) {
    if (!("kind" in node)) continue;
    if (node.kind === "field" || (node.kind === "reference" && node.args)) starts.add(node.name.place.start);
    if (node.kind === "lookup" || node.kind === "slice") starts.add(node.place.end - 1);
  }
  return starts;
}

/** Stored files hold this, so it must never change. A hash of the syntax tree would, with each new construct. */
export const tokenHashOf = memoize((file: SourceFile): string => {
  const selectors = selectorsIn(file);
  const tokens = tokensOf(file.text).filter(({ kind }) => kind !== "comment");
  return hashOf(tokens.map(({ text, start }) => (selectors.has(start) ? ` ${text}` : text)));
});

export const fingerprintsOf = ({ sources }: Pick<Protocol, "sources">): Required<Fingerprints> => ({
  fingerprint: hashOf(sources.map(({ text }) => text)),
  tokenFingerprint: hashOf(sources.map(tokenHashOf)),
});

/**
 * The fingerprints of the protocol's text as it is, and with its built-in bases put back as a release had them. A base
 * is put back only if it has the same tokens. The bases come first, and a user's copy of one may follow them.
 */
export function releasedFingerprints({ sources }: Pick<Protocol, "sources">, release: "0.1.0" | "0.2.0"): string[] {
  const texts = sources.map(({ text }) => text);
  const fingerprints = [hashOf(texts)];
  for (const [at, file] of sources.entries()) {
    const released = RELEASED_BUILTINS.find(({ tokenHash }) => tokenHash === tokenHashOf(file));
    texts[at] = (release === "0.1.0" && released?.firstText) || released?.text || file.text;
    fingerprints.push(hashOf(texts));
  }
  return fingerprints;
}
