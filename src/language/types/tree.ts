/** The typed tree. Each use of a definition holds its body, typed for the arguments of that use. */

import type { ArithmeticOperator, Place } from "../../model/protocol.js";
import type { QuantifierKind } from "../syntax/tree.js";

export interface SortInfo {
  readonly name: string;
  readonly ordered: boolean;
  readonly size: Typed;
  readonly place: Place;
}

export type Failure = "byzantine" | "crashed";

export interface RoleInfo {
  readonly name: string;
  /** Absent when the role has a single member. */
  readonly sort?: SortInfo;
  /** The ways in which its members can fail. */
  readonly failures: readonly Failure[];
}

export interface VariableInfo {
  readonly name: string;
  readonly role?: RoleInfo;
  /** The name of the object that it is part of. It is then kept as one value, even if it is a map. */
  readonly object: string | undefined;
  readonly isGhost: boolean;
  readonly isBuffered: boolean;
  readonly isTimer: boolean;
  readonly type: ValueType;
  readonly place: Place;
}

export interface ConnectionInfo {
  readonly name: string;
  readonly resets?: FaultClause;
  readonly place: Place;
}

export interface MessageInfo {
  readonly name: string;
  /** The declared fields, then the sender and the receiver if their roles have several members. */
  readonly keys: readonly Bound<ValueType>[];
  readonly fieldCount: number;
  readonly senderKey?: number;
  readonly receiverKey?: number;
  /** In a fifo channel, a last key holds the place in the queue. */
  readonly positionKey?: number;
  readonly from?: RoleInfo;
  readonly to?: RoleInfo;
  readonly persistent: boolean;
  readonly delivery?: "lossy" | "reliable";
  readonly capacity?: Typed;
  readonly isPerLink?: boolean;
  readonly connection?: ConnectionInfo;
  /** It is what `on reset` receives. */
  readonly isNotice?: boolean;
  readonly duplicated?: { readonly upTo?: Typed; readonly place: Place };
  readonly lossPlace?: Place;
  readonly place: Place;
}

/** `first` is where its range starts. Only `some`, in a pattern, makes one that is not `optional`. */
export type OptionalNumberType = Readonly<{
  kind: "optionalNumber";
  first: number;
  high?: Typed;
  place?: Place;
  optional: boolean;
}>;

export type ScalarType = Readonly<
  | OptionalNumberType
  | { kind: "bool" }
  | { kind: "number"; range?: { low: Typed; high: Typed; place?: Place } }
  | { kind: "enum"; names: readonly string[]; optional: boolean }
  | { kind: "sort"; sort: SortInfo; optional: boolean }
>;

/** A map, or a set seen as a map to Booleans. */
export type CollectionType = Readonly<{ kind: "collection"; key: ValueType; value: ValueType; isSet: boolean }>;
/** A list that a file declares has a bound. */
export type ListType = Readonly<{ kind: "list"; element: ValueType; bound?: Typed; place?: Place }>;
/** A tuple has no name. */
export type RecordType = Readonly<{
  kind: "record";
  name?: string;
  fields: readonly Bound<ValueType>[];
  optional: boolean;
}>;
export type ValueType = ScalarType | CollectionType | ListType | RecordType;

export type StaticType =
  | ValueType
  /** A role's name, or with `member` one process of it. */
  | Readonly<{ kind: "process"; role: RoleInfo; member?: "certain" | "optional" }>
  /** One of the messages that match a pattern. */
  | Readonly<{ kind: "message"; message: MessageInfo; fields: readonly ValueType[] }>;

/** What a term's value depends on, each stage including the ones before it. */
export const Stage = { parameters: 0, locals: 1, state: 2 } as const;
export type Stage = (typeof Stage)[keyof typeof Stage];

/** A bound name. */
export interface Bound<Type extends StaticType = StaticType> {
  readonly name: string;
  readonly type: Type;
}

export type PatternKey = Readonly<
  /** Matches anything of the name's type; an `on` rule can read it. */
  | { kind: "open"; name: Bound<ValueType> }
  | { kind: "equals"; value: Typed }
  | { kind: "among"; name: Bound<ValueType>; set: Typed }
>;

export interface Pattern {
  readonly message: MessageInfo;
  readonly keys: readonly PatternKey[];
  readonly place: Place;
}

export type BinaryOperator =
  | ArithmeticOperator
  | (
      | "implies"
      | "=="
      | "!="
      | "<"
      | "<="
      | ">"
      | ">="
      | "in"
      | "not in"
      | "??"
      | "max"
      | "min"
      | "union"
      | "difference"
      | "intersection"
      | "subset"
      | "concat"
      | "prefix"
      | "compact"
    );

export type Node = Readonly<
  | { kind: "literal"; value: number }
  | { kind: "parameter"; name: string }
  | { kind: "bound"; name: Bound }
  | { kind: "self" }
  | { kind: "process"; member?: Typed }
  /** `owner` is a process or a member of a role. Without it, the variable is the acting process's own. */
  | { kind: "variable"; variable: VariableInfo; owner?: Typed; isSynced?: boolean }
  | { kind: "failed"; failure: Failure; role: RoleInfo; owner: Typed }
  | { kind: "lookup"; collection: Typed; key: Typed }
  | { kind: "picked"; pick: Bound; key: number }
  /** `name` is absent for a role's definition. `owner` is the process that evaluates it, unless that is the acting one. */
  | {
      kind: "call";
      name?: string;
      role?: RoleInfo;
      owner?: Typed;
      parameters: readonly Bound[];
      args: readonly Typed[];
      body: Typed;
    }
  | { kind: "not" | "negate" | "index" | "size" | "length" | "compacted"; operand: Typed }
  /** From a number to an optional one, or the other way round, or between two optional ones. */
  | { kind: "recode"; operand: Typed }
  | { kind: "next"; sort: SortInfo; operand: Typed }
  | { kind: "convert"; sort: SortInfo; operand: Typed; total: boolean }
  | { kind: "and" | "or"; operands: readonly Typed[] }
  | { kind: "binary"; operator: BinaryOperator; left: Typed; right: Typed }
  | { kind: "if"; condition: Typed; ifTrue: Typed; ifFalse: Typed }
  | { kind: "set"; key: ValueType; elements: readonly Typed[] }
  /** A list, a record or a tuple. */
  | { kind: "items"; elements: readonly Typed[] }
  | { kind: "part"; record: Typed; at: number }
  | { kind: "item"; list: Typed; position: Typed }
  | { kind: "slice"; list: Typed; from?: Typed; to?: Typed }
  /** The map with one value under every key. */
  | { kind: "fill"; key: ValueType; value: Typed }
  | ({ kind: QuantifierKind; body: Typed } & TypedRanging)
  | { kind: "present" | "senders" | "copies"; pattern: Pattern }
>;

/** What a bound name ranges over. With `skips`, it leaves out the members of a role that have failed in those ways. */
export type Over = Readonly<
  | { kind: "type"; skips?: { role: RoleInfo; failures: readonly Failure[] } }
  | { kind: "set" | "list"; of: Typed }
  | { kind: "numbers"; low: Typed; high: Typed }
  | { kind: "messages"; pattern: Pattern }
>;

export type Quantified = Bound & { readonly over: Over };

export interface TypedRanging {
  readonly binders: readonly Quantified[];
  readonly filter?: Typed;
}

export type Typed<Type extends StaticType = StaticType> = Node & Readonly<{ type: Type; stage: Stage; place: Place }>;
export type TypedOf<Kind extends Node["kind"]> = Typed & { kind: Kind };

export type TypedCommand = Readonly<
  { place: Place } & (
    | {
        kind: "assign";
        variable: VariableInfo;
        target: Typed;
        keys: readonly Typed[];
        value: Typed<ValueType>;
        /** `start` and `stop` assign a timer, and only the first has this. */
        duration?: Typed;
      }
    | { kind: "sync"; variables: readonly VariableInfo[] }
    /** A key is absent for the sender, and for the receiver of a broadcast. */
    | { kind: "send"; message: MessageInfo; keys: readonly (Typed | undefined)[] }
    | { kind: "invoke"; operation: TypedOperation; args: readonly Typed[] }
    /** The response as the result of each operation that it could answer. */
    | { kind: "respond"; results: ReadonlyMap<TypedOperation, Typed> }
    /** Its value is in `TypedOperation.returned`, since a later `return` may be the one that gives it a type. */
    | { kind: "return" }
    | { kind: "let"; name: Bound<ValueType>; value: Typed }
    | { kind: "quorum"; name: Bound; size: Typed; pattern: Pattern }
    | { kind: "max" | "min"; name: Bound; pattern: Pattern; by: Typed }
    | ({ kind: "choose" } & TypedRanging)
    | ({ kind: "for"; body: readonly TypedCommand[] } & TypedRanging)
    | { kind: "if"; condition: Typed; ifTrue: readonly TypedCommand[]; ifFalse: readonly TypedCommand[] }
  )
>;

export type TypedCommandOf<Kind extends TypedCommand["kind"]> = TypedCommand & { kind: Kind };

export interface Rule {
  readonly name: string;
  readonly parameters: readonly Quantified[];
  readonly receives?: Pattern;
  /** It runs in the step in which this timer runs out, with the timer's key as its parameter, or in that of a restart. */
  readonly trigger?: VariableInfo | "restart";
  readonly guard?: Typed;
  readonly body: readonly TypedCommand[];
  readonly isOptional: boolean;
  /** For each message that `max` or `min` picks, the keys that the rule goes on to read. */
  readonly picked: ReadonlyMap<Bound, ReadonlySet<number>>;
  readonly place: Place;
}

export interface TypedOperation {
  readonly name: string;
  readonly parameters: readonly Bound<ValueType>[];
  readonly body: readonly TypedCommand[];
  /** Absent if it returns nothing. */
  readonly result?: ValueType;
  /** The value of each `return`, by the command's place. */
  readonly returned: ReadonlyMap<Place, Typed>;
  readonly place: Place;
}

export interface TypedObject {
  readonly name: string;
  readonly variables: readonly TypedVariable[];
  readonly operations: readonly TypedOperation[];
  /** Each operation uses its first parameter only as the key of the variables, and the variables only at that key. */
  readonly usesOneKey: boolean;
  readonly place: Place;
}

export interface TypedConsistency {
  readonly kind: "linearizable" | "sequential";
  readonly name: string;
  /** By its name. */
  readonly object: string;
  readonly place: Place;
}

export interface FaultClause {
  readonly allowance: Typed;
  readonly place: Place;
}

export interface TypedVariable {
  readonly info: VariableInfo;
  /** Absent if it starts empty. */
  readonly initial?: Typed | "any";
  readonly isVolatile: boolean;
}

export interface TypedRole {
  readonly info: RoleInfo;
  readonly variables: readonly TypedVariable[];
  readonly rules: readonly Rule[];
  /** Those that its rules invoke. */
  readonly operations: readonly TypedOperation[];
  readonly restarts?: FaultClause;
  readonly crashes?: FaultClause;
  readonly byzantine?: FaultClause;
  readonly drift?: Typed;
}

export interface Named {
  readonly name: string;
  readonly term: Typed;
  readonly place: Place;
}

export interface TypedProgress extends TypedRanging {
  readonly kind: "recoverable" | "eventually";
  readonly name: string;
  readonly goal: Typed;
  readonly place: Place;
}

export interface TypedProtocol {
  readonly name: string;
  readonly parameters: readonly Named[];
  readonly assumptions: readonly Typed[];
  readonly sorts: readonly SortInfo[];
  readonly roles: readonly TypedRole[];
  /** The variables that belong to no role. */
  readonly variables: readonly TypedVariable[];
  readonly messages: readonly MessageInfo[];
  readonly connections: readonly ConnectionInfo[];
  readonly objects: readonly TypedObject[];
  readonly consistency: readonly TypedConsistency[];
  readonly invariants: readonly Named[];
  readonly lemmas: readonly Named[];
  readonly reachables: readonly Named[];
  /** The filter of each is its `when`. */
  readonly progress: readonly TypedProgress[];
}
