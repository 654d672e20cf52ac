/**
 * The typed protocol that every engine reads.
 *
 * Every value is an integer: Booleans are 0 and 1, elements of sorts and enums count from 1, and `none` is 0.
 * Expressions are total, so engines may evaluate them in any order; what can go wrong is a `check` statement.
 * Faults, patterns, `max` and whole-collection operations are already lowered to the forms below.
 */

export interface SourceFile {
  path: string;
  text: string;
}

/** A stretch of a source file, in UTF-16 offsets. */
export interface Place {
  file: SourceFile;
  start: number;
  end: number;
}

export interface Sort {
  name: string;
  size: Expr;
  ordered: boolean;
  /** No part of the protocol can tell the elements apart, so renaming them maps executions to executions. */
  symmetric: boolean;
  place: Place;
}

export type Type =
  | { kind: "bool" }
  | { kind: "int"; low: Expr; high: Expr }
  | { kind: "enum"; names: string[]; optional: boolean }
  | { kind: "sort"; sort: Sort; optional: boolean };

export interface Role {
  name: string;
  /** Absent when the role has a single member. */
  sort?: Sort;
  /** Marks the members that have turned Byzantine, if any can. */
  corrupted?: Variable;
}

/** A name bound by an action, a statement or a quantifier. */
export interface Local {
  name: string;
  type: Type;
  /** The local holds a set of `type`'s elements, and is read through `member`. */
  isSet?: boolean;
}

interface TableBase {
  /** Position in `Protocol.tables`. */
  id: number;
  name: string;
  /** One cell exists for each combination of these. */
  keys: Local[];
}

/** A variable of every member of a role: the member, if the role has several, is the first key. */
export interface Variable extends TableBase {
  kind: "variable";
  role: Role;
  type: Type;
  /** In terms of `keys` and parameters. */
  initial: Expr;
  isSet: boolean;
  /** Bookkeeping for faults, shared by the whole role. */
  shared?: boolean;
}

/** A channel. Each cell holds how many copies of one message are in it. */
export interface Message extends TableBase {
  kind: "message";
  from?: Role;
  to?: Role;
  /** The declared fields come first in `keys`; the sender and the receiver follow if their roles have several members. */
  fieldCount: number;
  senderKey?: number;
  receiverKey?: number;
  persistent: boolean;
  capacity?: Expr;
  /** The number of copies up to which the network may duplicate a message. */
  duplicates?: Expr;
  /** False when no behaviour can tell one copy from two, so that a cell is just 0 or 1. */
  counted: boolean;
}

export type Table = Variable | Message;

export type Expr = (
  | { kind: "constant"; value: number; type?: Type }
  | { kind: "parameter"; name: string }
  | { kind: "local"; local: Local }
  | { kind: "member"; set: Local; element: Expr }
  /** A key outside its type names a cell that does not exist, so the next three give 0. */
  | { kind: "read"; variable: Variable; keys: Expr[] }
  | { kind: "present"; message: Message; keys: Expr[] }
  | { kind: "copies"; message: Message; keys: Expr[] }
  | { kind: "not"; operand: Expr }
  | { kind: "and" | "or"; operands: Expr[] }
  | { kind: "compare"; operator: "==" | "<" | "<="; left: Expr; right: Expr }
  /** Division rounds down, and a divisor is a positive constant. */
  | { kind: "arithmetic"; operator: ArithmeticOperator; left: Expr; right: Expr }
  | { kind: "conditional"; condition: Expr; ifTrue: Expr; ifFalse: Expr }
  | { kind: "forall" | "exists" | "count" | "sum"; binders: Local[]; body: Expr }
  /** The element of `sort` at the operand's position, or `none`. `next` looks one position further. */
  | { kind: "convert" | "next"; sort: Sort; operand: Expr }
  /** The position of an element, as a number. */
  | { kind: "index"; operand: Expr }
) & {
  /** The definition that this expression was expanded from; for printing only. */
  call?: { name: string; args: Expr[] };
};

export type ExprOf<Kind extends Expr["kind"]> = Expr & { kind: Kind };
export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%";

export type Statement =
  /** Writes one cell for each value of `binders`, after computing all the new values. */
  | { kind: "assign"; variable: Variable; binders: Local[]; keys: Expr[]; value: Expr }
  /** Sends once for each value of `binders`. Blocks if the channel overfills, or a message would exceed `limit` copies. */
  | { kind: "send"; message: Message; binders: Local[]; keys: Expr[]; limit?: Expr }
  | { kind: "let"; local: Local; value: Expr }
  /** Picks any values that satisfy the condition, and blocks if there are none. With no locals, it just waits. */
  | { kind: "choose"; locals: Local[]; condition: Expr }
  | { kind: "if"; condition: Expr; ifTrue: Statement[]; ifFalse: Statement[] }
  /** Ends the execution with a range error unless the condition holds. */
  | { kind: "check"; condition: Expr; problem: string };

export type StatementOf<Kind extends Statement["kind"]> = Statement & { kind: Kind };
export type Fault = "duplicate" | "restart" | "corrupt" | "forge";

/** One atomic step. If any statement blocks, the action is not enabled. */
export interface Action {
  /** Unique in the protocol: `Role.rule`. */
  name: string;
  rule: string;
  /** Absent when the network acts. */
  role?: Role;
  self?: Local;
  /** Includes `self`. */
  parameters: Local[];
  /** This message must be present. After the guard, one copy is removed unless it is persistent. */
  receives?: { message: Message; keys: Expr[] };
  guard: Expr;
  body: Statement[];
  fault?: Fault;
  /** The whole rule, or the clause that allows the fault. */
  place: Place;
}

export interface Property {
  name: string;
  formula: Expr;
  place: Place;
}

export interface Parameter {
  name: string;
  defaultValue: Expr;
  place: Place;
}

/** A condition on the parameters: an `assume`, or something that a construct needs, such as a non-zero divisor. */
export interface Assumption {
  condition: Expr;
  problem: string;
  place: Place;
  /** The file says so with `assume`. */
  stated?: boolean;
}

export interface Protocol {
  name: string;
  /** Everything that the protocol was built from, base first. Enough to build it again in another process. */
  sources: SourceFile[];
  parameters: Parameter[];
  assumptions: Assumption[];
  sorts: Sort[];
  roles: Role[];
  tables: Table[];
  actions: Action[];
  invariants: Property[];
  lemmas: Property[];
  reachables: Property[];
  warnings: string[];
}

/** The name under which a failed `check` statement is reported. No declared property can have it. */
export const RANGE_PROPERTY = "no-overflow";
