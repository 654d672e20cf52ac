import { Merger } from "../../src/language/names/merge.js";
import { Problems } from "../../src/language/problems.js";
import { parseFile } from "../../src/language/syntax/parse.js";

function written(declaration) {
  const { file, start, end } = declaration.place;
  const text = file.text.slice(start, end);
  if (!("members" in declaration)) return text;
  return `${text.slice(0, text.indexOf("{"))}{\n${declaration.members.map((each) => `  ${written(each)}\n`).join("")}}`;
}

/** A variant and its bases as the text of one file. */
export function flattened(sources, { withLemmas = true } = {}) {
  const merger = new Merger(new Problems());
  const merged = sources.reduce((base, file) => merger.merge(base, parseFile(file).declarations), []);
  const kept = merged.filter(({ kind }) => withLemmas || kind !== "lemma");
  return `protocol Flat\n\n${kept.map(written).join("\n")}\n`;
}
