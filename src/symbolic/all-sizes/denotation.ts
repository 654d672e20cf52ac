/** What the sorts and symbols of an all-sizes query stand for. No proof reads this; the audit does. */
import type { Expr, Message, Sort, Type, Variable } from "../../model/protocol.js";

export type SortDenotation =
  /** With `none`. */
  | { kind: "elements" | "sets"; sort: Sort }
  /** The types that share an opaque sort. */
  | { kind: "values"; types: Set<Type> };

/** A symbol that has none stands for an unknown, such as an action's argument. */
export type Denotation =
  | { kind: "constant"; value: Expr }
  | { kind: "variable"; variable: Variable }
  | { kind: "copies"; message: Message; least: number }
  | { kind: "member" | "majority" | "index" | "previous" | "length" | "item" | "entry" | "present" }
  | { kind: "reaches"; amount: Expr }
  | { kind: "next" | "convert"; sort: Sort }
  | { kind: "field"; position: number };
