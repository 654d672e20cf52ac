/**
 * The typed protocol that every engine reads. It never changes once it is built.
 *
 * Every value is an integer: Booleans are 0 and 1, elements of sorts and enums count from 1, and `none` is 0.
 * A list, a record or a map is a handle; see values.ts.
 * Expressions are total, so engines may evaluate them in any order; what can go wrong is a `check` statement.
 * Faults, patterns, `max` and whole-collection operations are already lowered to the forms below.
 */

export interface SourceFile {
  readonly path: string;
  readonly text: string;
  /** It may add lemmas and their definitions, and nothing else can see them. */
  readonly holdsLemmas?: boolean;
  /** A user's file that has the name by which this built-in was asked for. */
  readonly namesake?: string;
}

/** A stretch of a source file, in UTF-16 offsets. */
export interface Place {
  readonly file: SourceFile;
  readonly start: number;
  readonly end: number;
}

/** An error or a warning about a part of a file. */
export interface Diagnostic {
  readonly place: Place;
  readonly problem: string;
}

export interface Sort {
  readonly name: string;
  readonly size: Expr;
  readonly ordered: boolean;
  readonly place: Place;
}

export type Type = Readonly<
  | { kind: "bool" }
  /** A range that a file declares has a place. With `first`, it stands for an optional number; see optional-numbers.ts. */
  | { kind: "int"; low: Expr; high: Expr; first?: number; place?: Place }
  | { kind: "enum"; names: readonly string[]; optional: boolean }
  | { kind: "sort"; sort: Sort; optional: boolean }
  | { kind: "list"; element: Type; bound: Expr; place?: Place }
  /** A tuple has no name. */
  | { kind: "record"; name?: string; fields: readonly { name: string; type: Type }[]; optional: boolean }
  | { kind: "map"; key: Type; value: Type; isSet: boolean }
>;

export type TypeOf<Kind extends Type["kind"]> = Type & { kind: Kind };
export type CompoundType = Extract<Type, { kind: "list" | "record" | "map" }>;

export interface Role {
  readonly name: string;
  /** Absent when the role has a single member. */
  readonly sort?: Sort;
}

/** A name bound by an action, a statement or a quantifier. */
export interface Local {
  readonly name: string;
  readonly type: Type;
  /** The local holds a set of `type`'s elements, and is read through `member`. */
  readonly isSet?: boolean;
  /** It is chosen inside a loop, and so once for each time round. */
  readonly repeats?: boolean;
  /** What `let` gave it; for bounding its values only. */
  readonly value?: Expr;
}

interface TableBase {
  /** Position in `Protocol.tables`. */
  readonly id: number;
  readonly name: string;
  /** One cell exists for each combination of these. */
  readonly keys: readonly Local[];
  readonly place: Place;
}

/** A variable of every member of a role: the member, if the role has several, is the first key. */
export interface Variable extends TableBase {
  readonly kind: "variable";
  /** Absent if the variable belongs to no role. */
  readonly role?: Role;
  readonly type: Type;
  /** In terms of `keys` and parameters. */
  readonly initial: Expr;
  /** The key types of the value that `initial` was taken from. It must have no entry that lacks a cell. */
  readonly initialKeys?: readonly Type[];
  /** Each cell starts with any value of its type, and `initial` means nothing. */
  readonly isFree?: boolean;
  /** Only properties depend on it. */
  readonly isGhost?: boolean;
  readonly isSet: boolean;
  /** Bookkeeping for a fault: whether each member is Byzantine or has crashed, or the restarts of the whole role. */
  readonly tracks?: "corrupt" | "crash" | "restart";
  /** It is a timer, and each cell is true while it runs. `drift` is how far its clock may be off, in percent. */
  readonly timer?: { readonly drift: Expr };
  /** A restart may undo its latest writes. */
  readonly isBuffered?: boolean;
  /** It holds `synced` of that variable. */
  readonly syncedOf?: Variable;
  /** It holds a value that the buffered variable has had since its last sync, or for a list how many items all those share. */
  readonly history?: { readonly of: Variable; readonly holds: "value" | "sharedLength" };
  /** Bookkeeping that no expression of a file can name. */
  readonly isInternal?: boolean;
  /** It is the monitor, the ghost that follows the calls. */
  readonly monitors?: MonitorSpecification;
}

/** From one sender to one receiver, all the messages over a connection share one queue. */
export interface Connection {
  readonly name: string;
  /** With its notices. */
  readonly messages: readonly Message[];
  readonly place: Place;
}

/** A channel. Each cell holds how many copies of one message are in it. */
export interface Message extends TableBase {
  readonly kind: "message";
  readonly from?: Role;
  readonly to?: Role;
  /** The declared fields come first in `keys`; the sender and the receiver follow if their roles have several members. */
  readonly fieldCount: number;
  readonly senderKey?: number;
  readonly receiverKey?: number;
  /**
   * In a fifo channel, a last key is the message's place in the queue from its sender to its receiver. Taking a message
   * moves the later ones up. A send at a place moves them down, and a send at place 0 goes to the end.
   */
  readonly positionKey?: number;
  readonly persistent: boolean;
  readonly capacity?: Expr;
  /** The capacity holds for each sender and receiver on their own. */
  readonly isPerLink?: boolean;
  readonly connection?: Connection;
  /** It tells its receiver that the connection to its sender broke. No rule sends it. */
  readonly isNotice?: boolean;
  /** The number of copies up to which the network may duplicate a message. */
  readonly duplicates?: Expr;
  /** Absent if the file does not say whether a message can leave the channel unreceived. */
  readonly delivery?: "lossy" | "reliable";
}

export type Table = Variable | Message;

export type Expr = Readonly<
  (
    | { kind: "constant"; value: number; type?: Type }
    | { kind: "parameter"; name: string }
    | { kind: "local"; local: Local }
    | { kind: "member"; set: Local; element: Expr }
    /** A key outside its type names a cell that does not exist, so the next three give 0. */
    | { kind: "read"; variable: Variable; keys: readonly Expr[] }
    | { kind: "present"; message: Message; keys: readonly Expr[] }
    | { kind: "copies"; message: Message; keys: readonly Expr[] }
    | { kind: "not"; operand: Expr }
    | { kind: "and" | "or"; operands: readonly Expr[] }
    | { kind: "compare"; operator: "==" | "<" | "<="; left: Expr; right: Expr }
    /** Division rounds down, and a divisor is a positive constant. */
    | { kind: "arithmetic"; operator: ArithmeticOperator; left: Expr; right: Expr }
    | { kind: "conditional"; condition: Expr; ifTrue: Expr; ifFalse: Expr }
    | { kind: "forall" | "exists" | "count" | "sum"; binders: readonly Local[]; body: Expr }
    /**
     * The element of `sort` at the operand's position, or `none`.
     * With `total`, it was typed as having an element there, which is then a condition on the parameters.
     */
    | { kind: "convert"; sort: Sort; operand: Expr; total: boolean }
    /** The element after the operand, or `none`. */
    | { kind: "next"; sort: Sort; operand: Expr }
    /** The position of an element, as a number. */
    | { kind: "index"; operand: Expr }
    /**
     * See `OPERATIONS`. `type` holds the result, except that "fits" tests whether its operand is of that type.
     * "mark" gives the monitor's value after `mark`. Its operands are the value before, the member that acts, and the mark's own.
     */
    | { kind: "operation"; operator: Operator; operands: readonly Expr[]; type: Type; mark?: CallMark }
    /** The map from each value of the one binder to the body. */
    | { kind: "collect"; binders: readonly Local[]; body: Expr; type: Type }
    /** Among the body's values where the condition holds; 0 if it never does. */
    | { kind: "greatest" | "least"; binders: readonly Local[]; condition: Expr; body: Expr; type: Type }
  ) & {
    /** The definition that this expression was expanded from; for printing only. */
    call?: { name: string; args: readonly Expr[] };
    /** The text that this expression stands for, if the file has one; for messages only. */
    place?: Place;
  }
>;

export type ExprOf<Kind extends Expr["kind"]> = Expr & { kind: Kind };
export type Quantifier = Extract<Expr, { binders: unknown }>;
export type Operator =
  "pack" | "length" | "item" | "concat" | "slice" | "replace" | "compact" | "lookup" | "fits" | "mark";
export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%";

/** How a `max` or a `min` compares two messages, if that depends on nothing else and its pattern reads no other message. */
export interface Ranking {
  readonly message: Message;
  /** The keys that the pattern does not restrict. */
  readonly openKeys: readonly number[];
  /** The keys of one message, and then those of another. */
  readonly locals: readonly Local[];
  /** Whether the first would be picked as soon as the second. */
  readonly isAsGood: Expr;
}

export type Statement = Readonly<
  /**
   * Writes one cell for each value of `binders`, after computing all the new values.
   * With `duration`, it starts a timer afresh, whether or not that was running.
   */
  | {
      kind: "assign";
      variable: Variable;
      binders: readonly Local[];
      keys: readonly Expr[];
      value: Expr;
      duration?: Expr;
    }
  /** Sends once for each value of `binders`. Blocks if the channel overfills, or a message would exceed `limit` copies. */
  | { kind: "send"; message: Message; binders: readonly Local[]; keys: readonly Expr[]; limit?: Expr; place: Place }
  /** Drops the messages behind the first `keep` places of one queue. `link` has the keys of its sender and its receiver. */
  | { kind: "cut"; message: Message; link: readonly Expr[]; keep: Expr }
  | { kind: "let"; local: Local; value: Expr }
  /**
   * Picks any values that satisfy the condition, and blocks if there are none. With no locals, it just waits.
   * `extreme` says that it picks the message with the greatest or the least field.
   */
  | { kind: "choose"; locals: readonly Local[]; condition: Expr; extreme?: boolean; ranking?: Ranking }
  /** With `dropsSend`, the condition says that a connection is broken, and `ifFalse` is the send that is then dropped. */
  | { kind: "if"; condition: Expr; ifTrue: readonly Statement[]; ifFalse: readonly Statement[]; dropsSend?: boolean }
  /** Runs the body for each value of `binders` that met the condition beforehand, in their order. */
  | { kind: "for"; binders: readonly Local[]; condition: Expr; body: readonly Statement[] }
  /** Ends the execution with a range error unless the condition holds. It stands just before the write that it is for. */
  | { kind: "check"; condition: Expr; problem: string }
>;

export type StatementOf<Kind extends Statement["kind"]> = Statement & { kind: Kind };
/** See faults.ts. */
export type Fault = "duplicate" | "lose" | "restart" | "crash" | "corrupt" | "forge" | "discard" | "reset";

/** One atomic step. If any statement blocks, the action is not enabled. */
export interface Action {
  /** Unique in the protocol: `Role.rule`. */
  readonly name: string;
  readonly rule: string;
  /** Absent when the network acts. */
  readonly role?: Role;
  readonly self?: Local;
  /** Includes `self`. */
  readonly parameters: readonly Local[];
  /** This message must be present. With `consumes`, one copy is removed after the guard. */
  readonly receives?: { readonly message: Message; readonly keys: readonly Expr[]; readonly consumes: boolean };
  readonly guard: Expr;
  readonly body: readonly Statement[];
  readonly fault?: Fault;
  /** Fairness never forces it. */
  readonly isOptional?: boolean;
  /** For a fault with a budget, how many the role or the connection may suffer. */
  readonly allowance?: Expr;
  /** For a reset, what it breaks. */
  readonly connection?: Connection;
  /** For a reset, the roles at the two ends. Its parameters are their members. */
  readonly between?: readonly [Role, Role];
  /** This timer runs out in the step. The guard says that it is running, and the body stops it. */
  readonly expires?: { readonly variable: Variable; readonly keys: readonly Expr[] };
  /**
   * For a restart inside a rule: the rule, and the `sync` before which it comes. Where the parameters meet `addsNoState`,
   * the whole rule and then a plain restart lead to the same states.
   */
  readonly interrupts?: { readonly rule: string; readonly place: Place; readonly addsNoState: Expr };
  /** The whole rule, or the clause that allows the fault. */
  readonly place: Place;
}

/** One atomic step of an object. It cannot take effect where a statement blocks. */
export interface Operation extends Action {
  /** Assigning it ends the operation. */
  readonly returned: Variable;
  /** Absent if it returns nothing. */
  readonly result?: Type;
}

/** A sequential specification. Its variables are no tables of the protocol, and each holds its whole value in one cell. */
export interface SequentialObject {
  readonly name: string;
  readonly variables: readonly Variable[];
  readonly operations: readonly Operation[];
  /** The first argument of each operation is a key, and calls with different keys cannot affect one another. */
  readonly isKeyed: boolean;
  readonly place: Place;
}

/** It is among the invariants too, as a test of the monitor. */
export interface ConsistencyProperty {
  readonly kind: "linearizable" | "sequential";
  readonly name: string;
  readonly object: SequentialObject;
  readonly place: Place;
}

/** All that the monitor's value depends on, besides the marks. */
export interface MonitorSpecification {
  /** Those whose members make calls. */
  readonly roles: readonly Role[];
  readonly objects: readonly SequentialObject[];
  readonly properties: readonly ConsistencyProperty[];
}

/** What a process does to its open call. A response has an operand for each of the `operations` that it could answer. */
export type CallMark = Readonly<
  { specification: MonitorSpecification; role: Role } & (
    | { kind: "invoke"; operation: Operation }
    | { kind: "respond"; operations: readonly Operation[] }
    | { kind: "abandon" }
  )
>;

export interface Property {
  readonly name: string;
  readonly formula: Expr;
  readonly place: Place;
}

/** For each value of the parameters, a state with the premise can (`recoverable`) or must (`eventually`) lead to the goal. */
export interface ProgressProperty {
  readonly kind: "recoverable" | "eventually";
  readonly name: string;
  readonly parameters: readonly Local[];
  /** False for a crashed or Byzantine member among the parameters, and the goal is then true. */
  readonly premise: Expr;
  readonly goal: Expr;
  /** Without a `when`, `eventually` speaks of the initial states alone. */
  readonly hasWhen: boolean;
  readonly place: Place;
}

export interface Parameter {
  readonly name: string;
  readonly defaultValue: Expr;
  /** Only a switch has one. In expressions it is a number all the same, which is compared with constants. */
  readonly type?: Extract<Type, { kind: "bool" | "enum" }>;
  readonly place: Place;
}

/**
 * What only lemmas can see. It would multiply the states of a search for nothing, so it is no part of the protocol, and
 * no verdict speaks of it. A proof adds what it needs with transforms/auxiliaries.ts.
 */
export interface Auxiliaries {
  /** The ghosts that the model's own lemmas read, and on which nothing else depends. They have no `id` yet. */
  readonly ghosts: readonly Variable[];
  /** The messages of which a lemma tells more copies apart than the protocol keeps. */
  readonly counted: ReadonlySet<Message>;
  /** The messages of which only a lemma could tell that a Byzantine member has discarded one. */
  readonly discarded: ReadonlySet<Message>;
  /** Every action, with its writes of those ghosts, and the faults that make those copies or discard those messages. */
  readonly actions: readonly Action[];
  /** Every lemma. */
  readonly lemmas: readonly Property[];
}

export interface Protocol {
  readonly name: string;
  /** Everything that the protocol was built from, base first. Enough to build it again in another process. */
  readonly sources: readonly SourceFile[];
  readonly parameters: readonly Parameter[];
  /** The file's `assume` declarations. What its constructs imply is in conditions.ts. */
  readonly assumptions: readonly Expr[];
  readonly sorts: readonly Sort[];
  readonly roles: readonly Role[];
  readonly tables: readonly Table[];
  /** The messages of which some behaviour can tell one copy from two. A cell of any other is just 0 or 1. */
  readonly counted: ReadonlySet<Message>;
  readonly actions: readonly Action[];
  readonly invariants: readonly Property[];
  /** Those that read only the protocol's own state. */
  readonly lemmas: readonly Property[];
  /** Absent if no lemma reads more. */
  readonly auxiliaries?: Auxiliaries;
  readonly reachables: readonly Property[];
  readonly progress: readonly ProgressProperty[];
  readonly objects: readonly SequentialObject[];
  readonly consistency: readonly ConsistencyProperty[];
  readonly warnings: readonly Diagnostic[];
}

/** The name under which a failed `check` statement is reported. No declared property can have it. */
export const RANGE_PROPERTY = "no-overflow";
