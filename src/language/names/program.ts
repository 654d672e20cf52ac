/** What the names pass hands on: the declarations that survive `extends`, and what each name in them stands for. */
import type { Findings } from "../problems.js";
import type { Declaration, Name } from "../syntax/tree.js";

export const FUNCTIONS = {
  count: 1,
  copies: 1,
  next: 1,
  index: 1,
  byzantine: 1,
  crashed: 1,
  max: 2,
  min: 2,
  prev: 1,
  first: 1,
  last: 1,
  cycle: 2,
  length: 1,
  append: 2,
  prefix: 2,
  synced: 1,
  compact: 2,
  compacted: 1,
} as const;
export type FunctionName = keyof typeof FUNCTIONS;

/** The values of an enum, as the last file has them. */
export type EnumValues = readonly Name[];

export type Binding = Readonly<
  /** `binder` is where the name was bound. */
  | { kind: "local"; binder: Name }
  | { kind: "self" }
  /** A variable or a definition of the role or the object that the name stands in; or the operation in an `invoke`. */
  | { kind: "member"; declaration: Declaration; enums: readonly EnumValues[] }
  /** `enums` also have a value of this name, which it stands for wherever one of them is expected. */
  | { kind: "global"; declaration: Declaration; enums: readonly EnumValues[] }
  | { kind: "enumValue"; enums: readonly EnumValues[] }
  | { kind: "function"; name: FunctionName }
  | { kind: "bool" }
  /** `any`, as an initial value. */
  | { kind: "free" }
  /** `restart`, after `on`. */
  | { kind: "recovery" }
  /** In a pattern: `_`, `some`, a new name for the field's value, and the name of a role that has one member. */
  | { kind: "wildcard" | "some" | "binder" | "onlyMember" }
>;

export interface Program extends Findings {
  readonly name: string;
  readonly declarations: readonly Declaration[];
  /** A name that is missing here has been reported. */
  readonly bindings: ReadonlyMap<Name, Binding>;
  /**
   * For the name in `x.name`, `byzantine(x)` or `crashed(x)`, the roles that its file could have meant. Several roles can share a
   * sort, so only the type of `x` says which.
   */
  readonly candidates: ReadonlyMap<Name, ReadonlySet<string>>;
  /** For the name in `x.name`, the roles in which its file had a definition of that name. */
  readonly definers: ReadonlyMap<Name, ReadonlySet<string>>;
  /** For the name in `let name = max ... by`, the names under which the term after `by` sees the message's fields. */
  readonly fieldNames: ReadonlyMap<Name, readonly Name[]>;
  /** For a name that means nothing, the bound names that could stand there. */
  readonly localsAt: ReadonlyMap<Name, readonly Name[]>;
}
