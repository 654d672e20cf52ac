/** What to show for a name: its declaration, its type and its comment. */

import type { FunctionName } from "../language/names/program.js";
import { readSyntax } from "../language/syntax/parse.js";
import { type Token, tokensOf } from "../language/syntax/tokens.js";
import { type Declaration, type Name, nodesOf } from "../language/syntax/tree.js";
import { describe } from "../language/types/types.js";
import { memoize } from "../model/collections.js";
import { textAt } from "../model/errors.js";
import type { Place, SourceFile } from "../model/protocol.js";
import type { Analysis } from "./analysis.js";
import { type Occurrence, type Origin, occurrenceAt, touches } from "./symbols.js";

export const SIGNATURES: Record<FunctionName, [call: string, meaning: string]> = {
  count: ["count(x)", "The distinct senders of a message, the size of a set, or how many values meet a condition."],
  copies: ["copies(message)", "How many matching messages the channel holds."],
  next: ["next(x)", "The element after x, or none after the last. The first comes after none."],
  prev: ["prev(x)", "The element before x, or none."],
  index: ["index(x)", "The position of x in its sort, counting from 1."],
  byzantine: ["byzantine(member)", "Whether the member has turned Byzantine."],
  crashed: ["crashed(member)", "Whether the member has crashed."],
  max: ["max(a, b)", "The larger of the two."],
  min: ["min(a, b)", "The smaller of the two."],
  first: ["first(x)", "The first item of a list, or the first element of an ordered sort."],
  last: ["last(x)", "The last item of a list, or the last element of an ordered sort."],
  cycle: ["cycle(Sort, n)", "The element at position n, starting again after the last."],
  length: ["length(list)", "How many items the list holds."],
  append: ["append(list, item)", "The list with one more item at its end."],
  prefix: ["prefix(shorter, longer)", "Whether the second list starts with the first."],
  compact: [
    "compact(list, k)",
    "The list without its items up to position k, which then read as none. Positions stay as they were.",
  ],
  compacted: ["compacted(list)", "The position up to which the list has been compacted."],
  synced: ["synced(x)", "The value that a buffered variable had when it was last synced."],
};

/** The constructs whose first word is worth explaining, by their kind in the tree. */
const CONSTRUCTS = new Map<string, [form: string, meaning: string]>([
  ["start", ["start t for d", "Starts the timer afresh. It reads as true until it runs out or is stopped."]],
  ["stop", ["stop t", "Stops the timer. No rule for its expiry runs."]],
  ["drift", ["drift p", "The role's clocks may run up to p percent fast or slow."]],
  ["sync", ["sync, sync(x, y)", "Makes all buffered variables durable, or those that are named."]],
  ["expired", ["on expired t", "Runs in the step in which the timer runs out."]],
  ["reset", ["on reset c from p", "Runs when this member learns that its connection to p has broken."]],
  [
    "object",
    ["object O { ... }", "What clients should see: some variables, and operations that each take one atomic step."],
  ],
  [
    "operation",
    ["operation f(x: T) { ... }", 'One atomic step of the object. It cannot take effect while a "require" is false.'],
  ],
  ["return", ["return e", "Ends the operation, with e as its response."]],
  ["invoke", ["invoke O.f(a)", "Marks the start of a call. If the process has an open call, that one is abandoned."]],
  ["respond", ["respond(e), respond()", "Marks the end of this process's open call. Without one, it does nothing."]],
  [
    "linearizable",
    [
      "linearizable name: O",
      "Some order of the calls, each placed between its start and its end, explains every response.",
    ],
  ],
  [
    "sequential",
    [
      "sequential name: O",
      "Some order of the calls, in which those of each process keep their order, explains every response.",
    ],
  ],
  ["over", ["over c", "From one sender to one receiver, all messages over the connection arrive in order."]],
]);

function constructAt({ file }: Analysis, offset: number): Hover | undefined {
  for (const node of nodesOf(readSyntax(file).syntax)) {
    if (!("kind" in node)) continue;
    const [code, comment] = CONSTRUCTS.get(node.kind) ?? [];
    const place = { ...node.place, end: node.place.start + node.kind.length };
    if (code && comment && touches(place, offset)) return { place, code, comment };
  }
  return undefined;
}

const wordsIn = ({ text }: Token): string =>
  (text.startsWith("//") ? text.slice(2) : text.slice(2, -2))
    .split("\n")
    .map((line) => line.trim().replace(/^\*+ ?/, ""))
    .join("\n")
    .trim();

/** For each token that starts a line, the comment that ends the line, or else the one just above it. */
const commentsOf = memoize((file: SourceFile): Map<number, string> => {
  const comments = new Map<number, string>();
  let [above, leader]: [string[], Token?] = [[]];
  for (const token of tokensOf(file.text)) {
    if (token.startsLine) leader = undefined;
    if (token.gap.indexOf("\n") !== token.gap.lastIndexOf("\n")) above = [];
    if (token.kind === "comment" && leader) comments.set(leader.start, wordsIn(token));
    else if (token.kind === "comment") above.push(wordsIn(token));
    else if (!leader) {
      comments.set(token.start, above.join("\n"));
      [above, leader] = [[], token];
    }
  }
  return comments;
});

export const commentOn = ({ place }: Declaration): string => commentsOf(place.file).get(place.start) ?? "";

/** A declaration on one line, without its block. */
export function headOf(declaration: Declaration): string {
  const { kind, place } = declaration;
  const block =
    "members" in declaration
      ? declaration.members
      : kind === "rule" || kind === "operation"
        ? declaration.body
        : undefined;
  const inner = block?.[0];
  const text = textAt(inner ? { ...place, end: inner.place.start } : place);
  return text.replace(inner ? / ?\{$/ : block ? / ?\{ ?\}$/ : /$/, "");
}

/** A replacement without a comment keeps that of what it replaces. */
const commentOf = ({ declaration, replaces }: Origin): string =>
  (declaration && commentOn(declaration)) || (replaces ? commentOf(replaces) : "");

export interface Hover {
  readonly place: Place;
  readonly code: string;
  readonly comment: string;
}

function codeFor({ origin, type }: Occurrence, { notes }: Analysis): string {
  const { name, kind, declaration } = origin;
  const known = type ?? notes.binders.get(name);
  const typing = known ? `${name.text}: ${describe(known)}` : name.text;
  if (!declaration) return kind === "value" && !known ? `${name.text}, a value of an enum` : typing;
  if (kind !== "declaration") return `${known ? `${typing}\n` : ""}${headOf(declaration)}`;
  const result = declaration.kind === "def" && notes.terms.get(declaration.body)?.type;
  return headOf(declaration) + (result ? `\n// gives ${describe(result)}` : "");
}

export function hoverAt(analysis: Analysis, offset: number): Hover | undefined {
  const found = occurrenceAt(analysis, offset);
  if (found) return { place: found.name.place, code: codeFor(found, analysis), comment: commentOf(found.origin) };
  const isHere = ({ place }: Name): boolean => place.file === analysis.file && touches(place, offset);
  for (const [name, binding] of analysis.program.bindings) {
    if (!isHere(name)) continue;
    if (binding.kind === "self") return { place: name.place, code: "self", comment: "The member that acts." };
    if (binding.kind === "recovery")
      return { place: name.place, code: "on restart", comment: "Runs in the step in which the member restarts." };
    if (binding.kind !== "function") continue;
    const [code, comment] = SIGNATURES[binding.name];
    return { place: name.place, code, comment };
  }
  return constructAt(analysis, offset);
}
