/** Building, comparing and naming static types. */
import type { Place } from "../../model/protocol.js";
import { type Abandoned, mistake } from "../problems.js";
import {
  type CollectionType,
  type Node,
  type ScalarType,
  type SortInfo,
  Stage,
  type StaticType,
  type Typed,
  type ValueType,
} from "./tree.js";

export const BOOL: ScalarType = { kind: "bool" };
export const NUMBER: ScalarType = { kind: "number" };
export const elementOf = (sort: SortInfo, optional = false): ScalarType => ({ kind: "sort", sort, optional });
export const setOf = (key: ScalarType): CollectionType => ({
  kind: "collection",
  key: withOptional(key, false),
  value: BOOL,
  isSet: true,
});

export const isValue = (type: StaticType): type is ValueType => type.kind !== "process" && type.kind !== "message";
export const isScalar = (type: StaticType): type is ScalarType => isValue(type) && type.kind !== "collection";
export const isSet = (type: StaticType): type is CollectionType => type.kind === "collection" && type.isSet;
export const isOptional = (type: StaticType): boolean => "optional" in type && type.optional;
export const isOrdered = (type: StaticType): boolean =>
  type.kind === "number" || (type.kind === "sort" && type.sort.ordered);

export const withOptional = (type: ScalarType, optional: boolean): ScalarType =>
  "optional" in type && type.optional !== optional ? { ...type, optional } : type;

/** The type of each cell. */
export const cellType = (type: ValueType): ScalarType => (type.kind === "collection" ? cellType(type.value) : type);

export const holdsSets = (type: ValueType): boolean =>
  type.kind === "collection" && (type.isSet || holdsSets(type.value));

/** The scalar type that `none`, an enum value or a set's element has where a value of `type` is wanted. */
export function innermost(type: StaticType | undefined): ScalarType | undefined {
  if (type?.kind === "collection") return type.isSet ? type.key : innermost(type.value);
  return type && isScalar(type) ? type : undefined;
}

/** Whether values of the two types can be compared, whatever their ranges. */
export function compatible(a: StaticType, b: StaticType): boolean {
  switch (a.kind) {
    case "bool":
    case "number":
      return a.kind === b.kind;
    case "enum":
      return b.kind === "enum" && (a.names === b.names || a.names.join() === b.names.join());
    case "sort":
      return b.kind === "sort" && a.sort === b.sort;
    case "collection":
      return b.kind === "collection" && compatible(a.key, b.key) && compatible(a.value, b.value);
    case "process":
    case "message":
      return false;
  }
}

/** The type of a value that may be either of two compatible ones. */
export function either(a: ValueType, b: ValueType): ValueType {
  if (a.kind === "collection") return { ...a, value: either(a.value, (b as CollectionType).value) };
  return a.kind === "number" ? NUMBER : withOptional(a, isOptional(a) || isOptional(b));
}

export function describe(type: StaticType): string {
  switch (type.kind) {
    case "bool":
      return "bool";
    case "number":
      return "a number";
    case "enum":
      return `{${type.names.join(", ")}}${type.optional ? "?" : ""}`;
    case "sort":
      return type.sort.name + (type.optional ? "?" : "");
    case "collection":
      return type.isSet
        ? `a set of ${describe(type.key)}`
        : `a map from ${describe(type.key)} to ${describe(type.value)}`;
    case "process":
      return `the role ${type.role.name}`;
    case "message":
      return `a ${type.message.name} message`;
  }
}

export const mismatch = ({ place, type }: Typed, wanted: string): Abandoned =>
  mistake(place, `expected ${wanted}, but this is ${describe(type)}`);

/** A term whose value depends on `parts`, and on nothing later than `stage`. */
export function typed<Type extends StaticType>(
  node: Node,
  type: Type,
  place: Place,
  parts: readonly Typed[] = [],
  stage: Stage = Stage.parameters,
): Typed<Type> {
  const latest = parts.reduce((most, part) => Math.max(part.stage, most) as Stage, stage);
  return Object.assign(node, { type, stage: latest, place });
}
