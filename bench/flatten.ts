import { Merger } from "../dist/language/names/merge.js";
import { Problems } from "../dist/language/problems.js";
import { parseFile } from "../dist/language/syntax/parse.js";
import type { Declaration } from "../dist/language/syntax/tree.js";
import type { SourceFile } from "../dist/model/protocol.js";

function written(declaration: Declaration): string {
  const { file, start, end } = declaration.place;
  const text = file.text.slice(start, end);
  if (!("members" in declaration)) return text;
  return `${text.slice(0, text.indexOf("{"))}{\n${declaration.members.map((each) => `  ${written(each)}\n`).join("")}}`;
}

/** A variant and its bases as the text of one file. */
export function flattened(sources: readonly SourceFile[], { withLemmas = true } = {}): string {
  const merger = new Merger(new Problems());
  const merged = sources.reduce<Declaration[]>((base, file) => merger.merge(base, parseFile(file).declarations), []);
  const kept = merged.filter(({ kind }) => withLemmas || kind !== "lemma");
  return `protocol Flat\n\n${kept.map(written).join("\n")}\n`;
}
