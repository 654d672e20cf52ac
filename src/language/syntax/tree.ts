/** The tree that grammar.peggy builds. Names are not resolved yet. */
import type { ArithmeticOperator, Place } from "../../model/protocol.js";

export interface Name {
  text: string;
  place: Place;
}

export type TypeSyntax = { place: Place } & (
  | { kind: "named"; name: Name; optional: boolean; includesByzantine: boolean }
  | { kind: "enum"; names: Name[]; optional: boolean }
  | { kind: "range"; low: Term; high: Term; optional?: boolean }
  | { kind: "set"; element: TypeSyntax }
  | { kind: "list"; bound: Term; element: TypeSyntax }
  | { kind: "tuple"; parts: TypeSyntax[]; optional: boolean }
  | { kind: "map"; key: TypeSyntax; value: TypeSyntax }
  /** The type of a variable that was declared with `timer`. */
  | { kind: "timer"; key?: TypeSyntax }
);

export interface Binder {
  name: Name;
  type: TypeSyntax;
}

/** A name that ranges over a type; or over a set, a list, the messages that match, or the numbers up to `upTo`. */
export type Ranger = Binder | { name: Name; over: Term; upTo?: Term };

export interface Ranging {
  binders: Ranger[];
  filter?: Term;
}

export type QuantifierKind = "forall" | "exists" | "count" | "sum" | "comprehension" | "max" | "min" | "map";

/** A name, perhaps with arguments. For a message, this is also a pattern. */
export interface Reference {
  kind: "reference";
  name: Name;
  args?: Term[];
  from?: Term;
  to?: Term;
  place: Place;
}

export type Operator =
  ArithmeticOperator | ("implies" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "in" | "not in" | "??");

/** `outer` takes in the brackets around a term, if it has any. */
export type Term =
  | (Reference & { outer?: Place })
  | ({ place: Place; outer?: Place } & (
      | { kind: "number"; value: number }
      | { kind: "boolean"; value: boolean }
      | { kind: "none" }
      | { kind: "not" | "negate"; operand: Term }
      | { kind: "and" | "or"; operands: Term[] }
      | { kind: "binary"; operator: Operator; left: Term; right: Term }
      | { kind: "if"; condition: Term; ifTrue: Term; ifFalse: Term }
      | ({ kind: QuantifierKind; body: Term } & Ranging)
      | { kind: "set" | "list" | "tuple"; elements: Term[] }
      | { kind: "slice"; owner: Term; from?: Term; to?: Term }
      /** Only a role's definition takes arguments. */
      | { kind: "field"; owner: Term; name: Name; args?: Term[] }
      | { kind: "lookup"; owner: Term; key: Term }
    ));

export type TermOf<Kind extends Term["kind"]> = Term & { kind: Kind };

export type Command = { place: Place } & (
  | { kind: "assign"; target: Term; value: Term }
  | { kind: "start"; timer: Term; duration: Term }
  | { kind: "stop"; timer: Term }
  /** Without `variables`, it syncs them all. */
  | { kind: "sync"; variables?: Reference[] }
  | { kind: "send" | "broadcast"; message: Reference }
  | { kind: "invoke"; object: Name; operation: Name; args?: Term[] }
  | { kind: "respond"; value?: Term }
  | { kind: "return"; value?: Term }
  | { kind: "let"; name: Name; value: Term }
  | { kind: "max" | "min"; name: Name; pattern: Reference; by: Term }
  | { kind: "quorum"; name: Name; size: Term; pattern: Reference }
  | ({ kind: "choose" } & Ranging)
  | ({ kind: "for"; body: Command[] } & Ranging)
  | { kind: "if"; condition: Term; ifTrue: Command[]; ifFalse: Command[] }
);

export type CommandOf<Kind extends Command["kind"]> = Command & { kind: Kind };

export type MessageOption = { place: Place } & (
  | { kind: "from" | "to"; role: Name }
  | { kind: "persistent" | "lossy" | "reliable" | "fifo" }
  | { kind: "over"; connection: Name }
  | { kind: "capacity" | "duplicated"; amount?: Term; perLink?: boolean }
);

/** What an `on` rule reacts to, if that is no message. `on restart` looks like a message until names are resolved. */
export type EventSyntax = { place: Place } & (
  | { kind: "expired"; timer: Name; key?: Name }
  | { kind: "reset"; connection: Name; peer?: Name; role?: Name }
);

export type Declaration = { name: Name; place: Place } & (
  | { kind: "param"; value: Term }
  | { kind: "assume"; condition: Term }
  | { kind: "sort"; size: Term; ordered: boolean }
  | { kind: "enum"; names: Name[] }
  | { kind: "type"; type: TypeSyntax }
  | { kind: "record"; fields: Binder[] }
  | { kind: "message"; fields: Binder[]; options: MessageOption[] }
  | { kind: "connection"; resets?: Term }
  | { kind: "role"; size?: Term; per?: Binder; members: Declaration[] }
  | { kind: "object"; members: Declaration[] }
  | { kind: "operation"; parameters: Binder[]; body: Command[] }
  | { kind: "linearizable" | "sequential"; object: Name }
  | { kind: "def"; parameters: Binder[]; body: Term }
  | { kind: "invariant" | "lemma" | "reachable"; formula: Term }
  | { kind: "recoverable" | "eventually"; parameters: Binder[]; premise?: Term; goal: Term }
  /** With `only`, declarations of other kinds keep the name. */
  | { kind: "remove"; only?: Declaration["kind"] }
  | { kind: "var"; type: TypeSyntax; initial?: Term; ghost: boolean; volatile: boolean; buffered: boolean }
  | {
      kind: "rule";
      parameters: Ranger[];
      receives?: Reference;
      event?: EventSyntax;
      guard?: Term;
      body: Command[];
      optional: boolean;
    }
  | { kind: "restarts" | "crashes" | "byzantine" | "drift"; amount: Term }
);

export type DeclarationOf<Kind extends Declaration["kind"]> = Declaration & { kind: Kind };

export const ofKind = <Kind extends Declaration["kind"]>(
  all: readonly Declaration[],
  kind: Kind,
): DeclarationOf<Kind>[] => all.filter((declaration): declaration is DeclarationOf<Kind> => declaration.kind === kind);

/** Those of a role or an object. */
export const membersIn = (declaration: Declaration): Declaration[] =>
  "members" in declaration ? declaration.members : [];

/** The commands, each followed by those inside it. */
export const commandsIn = (block: readonly Command[]): Command[] =>
  block.flatMap((command) => [
    command,
    ...commandsIn(
      command.kind === "if" ? [...command.ifTrue, ...command.ifFalse] : command.kind === "for" ? command.body : [],
    ),
  ]);

export interface FileSyntax {
  /** Absent in a file of lemmas. */
  name?: Name;
  base?: Name & { quoted: boolean };
  declarations: Declaration[];
}

/** The terms inside a term, apart from those of its binders. */
export function partsOf(term: Exclude<Term, Reference>): readonly (Term | undefined)[] {
  switch (term.kind) {
    case "number":
    case "boolean":
    case "none":
      return [];
    case "not":
    case "negate":
      return [term.operand];
    case "and":
    case "or":
      return term.operands;
    case "binary":
      return [term.left, term.right];
    case "if":
      return [term.condition, term.ifTrue, term.ifFalse];
    case "forall":
    case "exists":
    case "count":
    case "sum":
    case "comprehension":
    case "max":
    case "min":
    case "map":
      return [term.body];
    case "slice":
      return [term.owner, term.from, term.to];
    case "set":
    case "list":
    case "tuple":
      return term.elements;
    case "field":
      return [term.owner, ...(term.args ?? [])];
    case "lookup":
      return [term.owner, term.key];
  }
}

/** Anything in the tree that has a place. */
export type SyntaxNode = Name | TypeSyntax | Term | Command | MessageOption | EventSyntax | Declaration;

export const nodesOf = ({ name, base, declarations }: FileSyntax): Set<SyntaxNode> => nodesIn(name, base, declarations);

/** The nodes, and all those inside them. */
export function nodesIn(...roots: (SyntaxNode | readonly SyntaxNode[] | undefined)[]): Set<SyntaxNode> {
  const nodes = new Set<SyntaxNode>();
  // A long sum is a deep tree, so this keeps its own stack.
  const waiting: unknown[] = roots;
  while (waiting.length > 0) {
    const part = waiting.pop();
    if (typeof part !== "object" || part === null || "file" in part) continue;
    if ("place" in part) nodes.add(part as SyntaxNode);
    for (const inner of Object.values(part)) waiting.push(inner);
  }
  return nodes;
}
