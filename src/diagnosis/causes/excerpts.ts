/** Whole declarations, as their files have them. The model knows a property only by the place of its name. */
import { basename } from "node:path";
import { parseFile } from "../../language/syntax/parse.js";
import type { Declaration } from "../../language/syntax/tree.js";
import type { Excerpt } from "../../model/causes.js";
import { memoize } from "../../model/collections.js";
import { lineOf, sourceOf } from "../../model/errors.js";
import type { Place, Protocol } from "../../model/protocol.js";

export const excerptAt = (place: Place): Excerpt => ({
  text: sourceOf(place),
  file: basename(place.file.path),
  line: lineOf(place),
});

export const encloses = (outer: Place, inner: Place): boolean =>
  outer.file.path === inner.file.path && outer.start <= inner.start && inner.end <= outer.end;

const placesOf = (declarations: readonly Declaration[]): Place[] =>
  declarations.flatMap((each) => (each.kind === "role" ? placesOf(each.members) : [each.place]));

const declarationsOf = memoize(({ sources }: Protocol) =>
  sources.flatMap((file) => placesOf(parseFile(file).declarations)),
);

export const declarationAround = (protocol: Protocol, inner: Place): Place =>
  declarationsOf(protocol).find((place) => encloses(place, inner)) ?? inner;
