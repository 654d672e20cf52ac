/** The tree that grammar.peggy builds. Names are not resolved yet. */
import type { ArithmeticOperator, Place } from "../../model/protocol.js";

export interface Name {
  text: string;
  place: Place;
}

export type TypeSyntax = { place: Place } & (
  | { kind: "named"; name: Name; optional: boolean; includesByzantine: boolean }
  | { kind: "enum"; names: Name[]; optional: boolean }
  | { kind: "range"; low: Term; high: Term }
  | { kind: "set"; element: TypeSyntax }
  | { kind: "map"; key: TypeSyntax; value: TypeSyntax }
);

export interface Binder {
  name: Name;
  type: TypeSyntax;
}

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

export type Term =
  | Reference
  | ({ place: Place } & (
      | { kind: "number"; value: number }
      | { kind: "boolean"; value: boolean }
      | { kind: "none" }
      | { kind: "not" | "negate"; operand: Term }
      | { kind: "and" | "or"; operands: Term[] }
      | { kind: "binary"; operator: Operator; left: Term; right: Term }
      | { kind: "if"; condition: Term; ifTrue: Term; ifFalse: Term }
      | { kind: "forall" | "exists" | "count" | "sum" | "comprehension"; binders: Binder[]; body: Term }
      | { kind: "set"; elements: Term[] }
      | { kind: "field"; owner: Term; name: Name }
      | { kind: "lookup"; owner: Term; key: Term }
    ));

export type TermOf<Kind extends Term["kind"]> = Term & { kind: Kind };

export type Command = { place: Place } & (
  | { kind: "assign"; target: Term; value: Term }
  | { kind: "send" | "broadcast"; message: Reference }
  | { kind: "let"; name: Name; value: Term }
  | { kind: "max" | "min"; name: Name; pattern: Reference; field: Name }
  | { kind: "quorum"; name: Name; size: Term; pattern: Reference }
  | { kind: "choose"; binders: Binder[]; condition?: Term }
  | { kind: "if"; condition: Term; ifTrue: Command[]; ifFalse: Command[] }
);

export type CommandOf<Kind extends Command["kind"]> = Command & { kind: Kind };

export type MessageOption = { place: Place } & (
  | { kind: "from" | "to"; role: Name }
  | { kind: "persistent" | "lossy" | "reliable" }
  | { kind: "capacity" | "duplicated"; amount?: Term }
);

export type Declaration = { name: Name } & (
  | { kind: "param"; value: Term }
  | { kind: "assume"; condition: Term }
  | { kind: "sort"; size: Term; ordered: boolean }
  | { kind: "enum"; names: Name[] }
  | { kind: "message"; fields: Binder[]; options: MessageOption[] }
  | { kind: "role"; size?: Term; per?: Binder; members: Declaration[] }
  | { kind: "def"; parameters: Binder[]; body: Term }
  | { kind: "invariant" | "lemma" | "reachable"; formula: Term }
  /** With `only`, declarations of other kinds keep the name. */
  | { kind: "remove"; only?: Declaration["kind"] }
  | { kind: "var"; type: TypeSyntax; initial?: Term; volatile: boolean }
  | { kind: "rule"; parameters: Binder[]; receives?: Reference; guard?: Term; body: Command[]; place: Place }
  | { kind: "restarts" | "byzantine"; amount: Term }
);

export type DeclarationOf<Kind extends Declaration["kind"]> = Declaration & { kind: Kind };

export const ofKind = <Kind extends Declaration["kind"]>(
  all: readonly Declaration[],
  kind: Kind,
): DeclarationOf<Kind>[] => all.filter((declaration): declaration is DeclarationOf<Kind> => declaration.kind === kind);

export interface FileSyntax {
  /** Absent in a file of lemmas. */
  name?: Name;
  base?: Name & { quoted: boolean };
  declarations: Declaration[];
}
