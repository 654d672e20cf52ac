/** Building, comparing and naming static types. */
import { textAt } from "../../model/errors.js";
import type { Place } from "../../model/protocol.js";
import { type Abandoned, mistake } from "../problems.js";
import {
  type CollectionType,
  type ListType,
  type Node,
  type RecordType,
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
export const setOf = (key: ValueType): CollectionType => ({
  kind: "collection",
  key: withOptional(key, false),
  value: BOOL,
  isSet: true,
});
export const listOf = (element: ValueType): ListType => ({ kind: "list", element });
export const tupleOf = (parts: readonly ValueType[], optional = false): RecordType => ({
  kind: "record",
  fields: parts.map((type, at) => ({ name: String(at + 1), type })),
  optional,
});

export const isValue = (type: StaticType): type is ValueType => type.kind !== "process" && type.kind !== "message";
export const isScalar = (type: StaticType): type is ScalarType =>
  ["bool", "number", "optionalNumber", "enum", "sort"].includes(type.kind);
export const isSet = (type: StaticType): type is CollectionType => type.kind === "collection" && type.isSet;
export const isOptional = (type: StaticType): boolean => "optional" in type && type.optional;

/** Whether what stands before a dot may be `none`. */
export const mayBeNobody = ({ type }: Typed): boolean =>
  type.kind === "process" ? type.member === "optional" : isOptional(type);

export function isOrdered(type: StaticType): boolean {
  if (type.kind === "record") return type.fields.every((field) => field.type.kind === "bool" || isOrdered(field.type));
  return type.kind === "number" || type.kind === "optionalNumber" || (type.kind === "sort" && type.sort.ordered);
}

export const withOptional = <Type extends ValueType>(type: Type, optional: boolean): Type =>
  "optional" in type && type.optional !== optional ? { ...type, optional } : type;

/** The type, with the value that a missing item reads as. */
export const orMissing = (type: ValueType): ValueType =>
  type.kind === "collection" ? { ...type, value: orMissing(type.value) } : withOptional(type, true);

export function partsOf(type: ValueType): ValueType[] {
  if (type.kind === "record") return type.fields.map((field) => field.type);
  return type.kind === "list" ? [type.element] : type.kind === "collection" ? [type.key, type.value] : [];
}

/** A variable has a cell for each key of these maps and sets, from the outside in. */
export function tableLevels(type: ValueType): CollectionType[] {
  return type.kind === "collection" && isScalar(type.key) ? [type, ...tableLevels(type.value)] : [];
}

export const cellType = (type: ValueType): ValueType => tableLevels(type).at(-1)?.value ?? type;

/** Whether a variable of the type needs no initial value. */
export const canStartEmpty = (type: ValueType): boolean =>
  type.kind === "collection" ? type.isSet || canStartEmpty(type.value) : type.kind === "list" || isOptional(type);

/** Whether a value may have `none` where the target, of a compatible type, cannot. */
export function mayLackValue(value: ValueType, target: ValueType): boolean {
  if (target.kind === "collection" && value.kind !== "collection") return mayLackValue(value, target.value);
  if (isOptional(value) && !isOptional(target)) return true;
  return partsOf(value).some((part, at) => mayLackValue(part, partsOf(target)[at]));
}

/** The type that a single value has where one of `type` is wanted: it may fill a map, or be a set's element. */
export function innermost(type: StaticType | undefined): ValueType | undefined {
  if (type?.kind === "collection") return type.isSet ? type.key : innermost(type.value);
  return type && isValue(type) ? type : undefined;
}

/** Whether values of the two types can be compared, whatever their ranges and bounds. */
export function compatible(a: StaticType, b: StaticType): boolean {
  switch (a.kind) {
    case "bool":
    case "number":
      return a.kind === b.kind;
    case "optionalNumber":
      return b.kind === "optionalNumber" && a.first === b.first;
    case "enum":
      return b.kind === "enum" && (a.names === b.names || a.names.join() === b.names.join());
    case "sort":
      return b.kind === "sort" && a.sort === b.sort;
    case "collection":
    case "list":
    case "record": {
      if (a.kind !== b.kind || (a.kind === "record" && a.name !== (b as RecordType).name)) return false;
      const [these, those] = [partsOf(a), partsOf(b)];
      return these.length === those.length && these.every((part, at) => compatible(part, those[at]));
    }
    case "process":
    case "message":
      return false;
  }
}

/** The type of a value that may be either of two compatible ones. */
export function either(a: ValueType, b: ValueType): ValueType {
  const [first, second] = partsOf(a).map((part, at) => either(part, partsOf(b)[at]));
  if (a.kind === "collection") return { ...a, key: a.key.kind === "number" ? a.key : first, value: second };
  if (a.kind === "list") return listOf(first);
  const merged =
    a.kind === "record"
      ? { ...a, fields: a.fields.map(({ name, type }, at) => ({ name, type: either(type, partsOf(b)[at]) })) }
      : a;
  return a.kind === "number" ? NUMBER : withOptional(merged, isOptional(a) || isOptional(b));
}

export function describe(type: StaticType): string {
  const mark = isOptional(type) ? "?" : "";
  switch (type.kind) {
    case "bool":
      return "bool";
    case "number":
      return "a number";
    case "optionalNumber":
      return type.place ? `(${textAt(type.place)})?` : "a number or none";
    case "enum":
      return `{${type.names.join(", ")}}${mark}`;
    case "sort":
      return type.sort.name + mark;
    case "list":
      return `a list of ${describe(type.element)}`;
    case "record":
      return (type.name ?? `(${partsOf(type).map(describe).join(", ")})`) + mark;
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
  type.kind === "optionalNumber" && /^a number\b(?! or none)/.test(wanted)
    ? mistake(place, 'this number may be none; give it a fallback with "??"')
    : mistake(place, `expected ${wanted}, but this is ${describe(type)}`);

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

export const literalNumber = (value: number, place: Place): Typed => typed({ kind: "literal", value }, NUMBER, place);
