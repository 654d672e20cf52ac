/** Converts between numbers and optional numbers. Each optional one is counted from the first number of its own range. */
import { mistake } from "../problems.js";
import type { OptionalNumberType, StaticType, Typed, ValueType } from "./tree.js";
import { BOOL, NUMBER, typed } from "./types.js";

/** For `none` beside a number, where nothing gives a range. */
export const ANY_OPTIONAL_NUMBER: OptionalNumberType = { kind: "optionalNumber", first: 0, optional: true };

export const isOptionalNumber = (type: StaticType | undefined): type is OptionalNumberType =>
  type?.kind === "optionalNumber";

/** Traces are spelt without knowing the parameters, so the start of the range cannot depend on them. */
export function optionalRange({ low, high, place }: NonNullable<(ValueType & { kind: "number" })["range"]>): ValueType {
  const digits = low.kind === "negate" ? low.operand : low;
  if (digits.kind !== "literal")
    throw mistake(low.place, 'the range of an optional number must start at a plain number, as in "(0..n)?"');
  return {
    kind: "optionalNumber",
    first: digits === low ? digits.value : 0 - digits.value,
    high,
    place,
    optional: true,
  };
}

const recoded = <Type extends ValueType>(operand: Typed, type: Type): Typed<Type> =>
  typed({ kind: "recode", operand }, type, operand.place, [operand]);

/** The value as one of `wanted`, if that is an optional number and it is a number of any kind. */
export function fitted<Value extends Typed>(value: Value, wanted: StaticType | undefined): Value | Typed<ValueType> {
  const { type } = value;
  if (!isOptionalNumber(wanted)) return value;
  const differs = type.kind === "number" || (isOptionalNumber(type) && type.first !== wanted.first);
  return differs ? recoded(value, { ...wanted, optional: true }) : value;
}

/** Two numbers become optional together, if one of them is. */
export const alike = ([left, right]: readonly Typed[]): [Typed, Typed] =>
  isOptionalNumber(left.type) ? [left, fitted(right, left.type)] : [fitted(left, right.type), right];

/** The number that an optional one holds. Whoever uses it has to rule out `none`. */
export const heldBy = (value: Typed): Typed<ValueType> => recoded(value, NUMBER);

export function isSome(value: Typed): Typed {
  const right = typed({ kind: "literal", value: 0 }, value.type, value.place);
  return typed({ kind: "binary", operator: "!=", left: value, right }, BOOL, value.place, [value]);
}

/** `value ?? fallback`, where the fallback is a plain number. */
export const orNumber = (value: Typed, fallback: Typed, place = value.place): Typed =>
  typed({ kind: "if", condition: isSome(value), ifTrue: heldBy(value), ifFalse: fallback }, NUMBER, place, [
    value,
    fallback,
  ]);
