/** The edits that are their own opposites, and so serve both to break a protocol and to repair one. */

import { tokensOf } from "../../language/syntax/tokens.js";
import { type Command, commandsIn } from "../../language/syntax/tree.js";
import { textAt } from "../../model/errors.js";
import type { Place } from "../../model/protocol.js";
import {
  changing,
  commandAfter,
  commandBefore,
  droppingCommand,
  type Edit,
  quoted,
  type Replacement,
  replacing,
  verbatim,
} from "./edit.js";
import { type CommandSite, sitesOf, type TermSite } from "./sites.js";
import type { Source } from "./source.js";

export const isSend = ({ kind }: Command): boolean => kind === "send" || kind === "broadcast";

/** Swaps the word that is the `position`th token at a place. */
function swapping(place: Place, position: number): Replacement {
  const { text, start, end } = tokensOf(verbatim(place)).filter(({ kind }) => kind !== "comment")[position];
  return replacing({ start: place.start + start, end: place.start + end }, text === "max" ? "min" : "max");
}

export function swappedExtremes(source: Source): Edit[] {
  const { terms, commands } = sitesOf(source);
  const isExtreme = (word: string): boolean => word === "max" || word === "min";
  return [
    ...terms.flatMap(({ declaration, term }) => {
      const binding = term.kind === "reference" ? source.bindingOf(term.name) : undefined;
      const word = binding?.kind === "function" ? binding.name : term.kind;
      return isExtreme(word) ? [changing(declaration, term.place, swapping(term.place, 0))] : [];
    }),
    // As in "let latest = max ...".
    ...commands.flatMap(({ declaration, command: { kind, place } }) =>
      isExtreme(kind) ? [changing(declaration, place, swapping(place, 3))] : [],
    ),
  ];
}

/** Counts copies where senders were counted, or the other way round. Only on a channel that duplicates do the two differ much. */
export function swappedCount(source: Source, { declaration, term }: TermSite, from: "count" | "copies"): Edit[] {
  if (term.kind !== "reference" || term.name.text !== from || source.bindingOf(term.name)?.kind !== "function")
    return [];
  const pattern = term.args?.[0];
  const message = pattern?.kind === "reference" ? source.declarationOf(pattern.name) : undefined;
  if (message?.kind !== "message") return [];
  if (from === "count" && !message.options.some(({ kind }) => kind === "duplicated")) return [];
  return [changing(declaration, term.place, replacing(term.name.place, from === "count" ? "copies" : "count"))];
}

/** Moves a send to just before the nearest sync that it follows, or to just after the nearest that follows it. */
export function movedAcrossSync({ declaration, command, block }: CommandSite, side: "before" | "after"): Edit[] {
  if (!isSend(command)) return [];
  const at = block.indexOf(command);
  const others = side === "before" ? block.slice(0, at).reverse() : block.slice(at + 1);
  const sync = others.find((other) => commandsIn([other]).some(({ kind }) => kind === "sync"));
  if (!sync) return [];
  const { place } = command;
  const put = (side === "before" ? commandBefore : commandAfter)(sync, verbatim(place));
  const change = `move ${quoted(place)} ${side} ${quoted(textAt(sync.place))}`;
  return [{ declaration, place, change, replacements: [put, droppingCommand(command)] }];
}
