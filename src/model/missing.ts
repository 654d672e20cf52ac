/** Whether an initial value has a `none` where its type allows none. That depends on the parameters, as the keys of a map do. */
import { and, atMost, equal, FALSE, isConstant, isOptional, none, not, or, TRUE } from "./expressions.js";
import type { Expr, Type, TypeOf } from "./protocol.js";
import { isSame, liesWithin, numberSpan, partsOf, spanOf } from "./types.js";

const mayLack = (inner: Type, outer: Type): boolean =>
  (isOptional(inner) && !isOptional(outer)) || partsOf(inner).some((part, at) => mayLack(part, partsOf(outer)[at]));

const either = (a: Expr, b: Expr): Expr => (a === TRUE || b === TRUE ? TRUE : or(a, b));

/** A condition on the parameters under which a test that a value is one of a map's keys always passes. */
function alwaysHolds(test: Expr): Expr {
  if (isConstant(test)) return test;
  if (test.kind === "and") return and(...test.operands.map(alwaysHolds));
  if (test.kind === "compare" && test.operator === "<=")
    return atMost(numberSpan(test.left).high, numberSpan(test.right).low);
  if (test.kind === "operation" && test.operator === "fits") return alwaysFits(test.operands[0], test.type);
  const denied = test.kind === "not" ? test.operand : undefined;
  if (denied?.kind !== "compare") return FALSE;
  const type = spanOf(denied.left);
  const isNoneTest = "optional" in type && isSame(denied, equal(denied.left, none(type)));
  return isNoneTest ? lacksNothing(denied.left, { ...type, optional: false }) : FALSE;
}

const alwaysFits = (value: Expr, type: Type): Expr => and(liesWithin(spanOf(value), type), lacksNothing(value, type));

/**
 * A condition on the parameters under which the value has `none` only where the type allows it, given that its span lies
 * within the type. A span merges the keys of several maps, so each part is held against the type on its own.
 */
export function lacksNothing(value: Expr, type: Type): Expr {
  if (!mayLack(spanOf(value), type)) return TRUE;
  if (value.kind === "conditional") {
    const { condition, ifTrue, ifFalse } = value;
    return and(
      either(isConstant(condition) ? not(condition) : FALSE, alwaysFits(ifTrue, type)),
      either(alwaysHolds(condition), alwaysFits(ifFalse, type)),
    );
  }
  if (value.kind === "collect") return alwaysFits(value.body, partsOf(type)[1]);
  if (value.kind !== "operation") return FALSE;
  const { operator, operands } = value;
  if (operator === "concat") return and(...operands.map((list) => alwaysFits(list, type)));
  if (operator === "lookup") {
    const [map, key] = operands;
    const whole = spanOf(map) as TypeOf<"map">;
    return and(alwaysFits(key, whole.key), lacksNothing(map, { ...whole, value: type }));
  }
  if (operator === "item") {
    const [record, position] = operands;
    const whole = spanOf(record);
    if (whole.kind !== "record" || position.kind !== "constant") return FALSE;
    const fields = whole.fields.map((field, at) => (at + 1 === position.value ? { ...field, type } : field));
    return lacksNothing(record, { ...whole, fields, optional: false });
  }
  if (operator === "slice" && type.kind === "list")
    return lacksNothing(operands[0], { ...type, bound: (spanOf(operands[0]) as TypeOf<"list">).bound });
  if (operator !== "pack") return FALSE;
  return and(...operands.map((item, at) => alwaysFits(item, partsOf(type)[type.kind === "record" ? at : 0])));
}
