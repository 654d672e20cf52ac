/** Lowers typed terms to the model's expressions. */
import {
  and,
  arithmetic,
  atMost,
  conditional,
  count,
  equal,
  FALSE,
  implies,
  integer,
  junction,
  not,
  or,
  ref,
  TRUE,
  withOptional,
} from "../../model/expressions.js";
import type { Expr, Local, Type } from "../../model/protocol.js";
import { spanOf, unionOf } from "../../model/types.js";
import type { Typed, TypedOf, ValueType } from "../types/tree.js";
import { mayBeNobody } from "../types/types.js";
import { compacted, compactedLength } from "./compaction.js";
import {
  isItemOf,
  isPrefix,
  itemOf,
  joined,
  lengthOf,
  listOfItems,
  noneOf,
  partOf,
  precedes,
  recordOfItems,
  sliceOf,
} from "./compounds.js";
import {
  bind,
  boundMeaning,
  type Collection,
  contains,
  equalValues,
  finiteSet,
  isSubset,
  lowerExpr,
  lowerValue,
  type Meaning,
  mapOver,
  packed,
  type Scalar,
  type Scope,
  scalar,
  setOf,
  unpacked,
  type Value,
  variableMeaning,
  zip,
} from "./meanings.js";
import { recode } from "./optional-numbers.js";
import { countCopies, countSenders, isPresent, lowerPattern } from "./patterns.js";
import { lowerQuantifier } from "./ranging.js";

export function lowerTerm(term: Typed, scope: Scope): Meaning {
  const { lowerer } = scope;
  const of = (part: Typed): Expr => lowerExpr(part, scope);
  switch (term.kind) {
    case "literal":
      if (term.type.kind === "number" || term.type.kind === "optionalNumber") return scalar(integer(term.value));
      if (term.type.kind === "bool") return scalar(term.value ? TRUE : FALSE);
      return scalar({ kind: "constant", value: term.value, type: lowerer.type(term.type as ValueType) });
    case "parameter":
      return scalar(parameterValue(term.name, lowerer.type(term.type as ValueType)));
    case "bound":
      return boundMeaning(term.name, scope);
    case "self":
      return scalar(scope.self as Expr);
    case "process":
      return { kind: "process", member: term.member && of(term.member) };
    case "variable": {
      const [variable, keys] = [
        lowerer.variable(term.variable),
        term.variable.role ? memberKeys(term.owner, scope) : [],
      ];
      if (!term.isSynced) return variableMeaning(variable, keys);
      const synced = variableMeaning(lowerer.synced(variable), keys);
      if (!variable.isFree) return synced;
      const isAdopted: Expr = { kind: "read", variable: lowerer.adopted(variable), keys };
      return zip(synced, variableMeaning(variable, keys), (copy, own) => conditional(isAdopted, copy, own));
    }
    case "failed": {
      const [variable] = lowerer.failed(term.role, [term.failure]);
      return variable ? variableMeaning(variable, memberKeys(term.owner, scope)) : scalar(FALSE);
    }
    case "lookup":
      return (lowerValue(term.collection, scope) as Collection).at(of(term.key));
    case "picked":
      return unpacked((boundMeaning(term.pick, scope) as Meaning & { kind: "message" }).keys[term.key]);
    case "items": {
      const [items, type] = [term.elements.map(of), term.type as ValueType & { kind: "list" | "record" }];
      if (type.kind === "list") return scalar(listOfItems(items, () => lowerer.type(type.element)));
      return scalar(
        recordOfItems(
          items,
          type.name,
          type.fields.map(({ name }) => name),
        ),
      );
    }
    case "part":
      return unpacked(partOf(of(term.record), term.at));
    case "item":
      return unpacked(itemOf(of(term.list), of(term.position)));
    case "slice":
      return scalar(sliceOf(of(term.list), term.from && of(term.from), term.to && of(term.to)));
    case "length":
      return scalar(lengthOf(of(term.operand)));
    case "compacted":
      return scalar(compactedLength(of(term.operand)));
    case "fill": {
      const value = lowerValue(term.value, scope);
      return { kind: "collection", key: lowerer.type(term.key), isSet: false, isUniform: true, at: () => value };
    }
    case "call":
      return expand(term, scope);
    case "not":
      return scalar(not(of(term.operand)));
    case "negate":
      return scalar(arithmetic("-", integer(0), of(term.operand)));
    case "index":
      return scalar({ kind: "index", operand: of(term.operand) });
    case "size": {
      const set = lowerValue(term.operand, scope) as Collection;
      const element: Local = { name: "element", type: set.key };
      return scalar(count([element], contains(set, ref(element))));
    }
    case "recode":
      return scalar(recode(of(term.operand), term.operand.type, term.type));
    case "next":
      return scalar({ kind: "next", sort: lowerer.sort(term.sort), operand: of(term.operand) });
    case "convert":
      return scalar({ kind: "convert", sort: lowerer.sort(term.sort), operand: of(term.operand), total: term.total });
    case "and":
    case "or":
      return scalar(junction(term.kind, term.operands.map(of)));
    case "binary":
      return lowerBinary(term, scope);
    case "if": {
      const test = of(term.condition);
      return zip(lowerValue(term.ifTrue, scope), lowerValue(term.ifFalse, scope), (a, b) => conditional(test, a, b));
    }
    case "set": {
      const members = term.elements.map(of);
      const key = members.length > 0 ? unionOf(members.map(spanOf)) : lowerer.type(term.key);
      return (key.kind === "int" ? setOf : finiteSet)(key, (element) =>
        junction(
          "or",
          members.map((member) => equal(element, member)),
        ),
      );
    }
    case "forall":
    case "exists":
    case "count":
    case "sum":
    case "comprehension":
    case "max":
    case "min":
    case "map":
      return lowerQuantifier(term, scope);
    case "present":
      return scalar(isPresent(lowerPattern(term.pattern, scope)));
    case "senders":
      return scalar(countSenders(lowerPattern(term.pattern, scope)));
    case "copies":
      return scalar(countCopies(lowerPattern(term.pattern, scope)));
  }
}

/** Every parameter of the model is a number, so a switch is read by testing that number. */
function parameterValue(name: string, type: Type): Expr {
  const number: Expr = { kind: "parameter", name };
  const call = { name, args: [] };
  if (type.kind === "bool") return { ...equal(number, integer(1)), call };
  if (type.kind !== "enum") return number;
  const among = (low: number, high: number): Expr => {
    if (low === high) return { kind: "constant", value: low, type };
    const middle = Math.floor((low + high) / 2);
    return conditional(atMost(number, integer(middle)), among(low, middle), among(middle + 1, high));
  };
  return { ...among(1, type.names.length), call };
}

/** The key that picks a process's variables: none in a role of one. */
export function memberKeys(owner: Typed | undefined, scope: Scope): Expr[] {
  const meaning = owner && scope.lowerer.meaning(owner, scope);
  const member = !meaning ? scope.self : meaning.kind === "process" ? meaning.member : (meaning as Scalar).expr;
  return member ? [member] : [];
}

function expand({ name, owner, parameters, args, body }: TypedOf<"call">, scope: Scope): Meaning {
  const values = args.map((arg) => lowerValue(arg, scope));
  const [self] = memberKeys(owner, scope);
  const outer: Scope = { lowerer: scope.lowerer, self };
  const result = scope.lowerer.expansion(
    body,
    [self, ...values],
    parameters.reduce((inner, each, at) => bind(inner, each, values[at]), outer),
  );
  if (owner && mayBeNobody(owner)) return mapOver(withOptional(spanOf(self), false), () => result as Value).at(self);
  const scalars = values.flatMap((value) => (value.kind === "scalar" ? [value.expr] : []));
  if (name === undefined || scalars.length < args.length || result.kind !== "scalar" || result.expr.kind === "local")
    return result;
  return { ...result, expr: { ...result.expr, call: { name, args: scalars } } };
}

const has = (holder: Value, element: Expr): Expr =>
  holder.kind === "collection" ? contains(holder, element) : isItemOf(holder.expr, element);

function lowerBinary({ operator, left, right }: TypedOf<"binary">, scope: Scope): Meaning {
  const [a, b] = [lowerValue(left, scope), lowerValue(right, scope)];
  const combined = (combine: (x: Expr, y: Expr) => Expr): Value => zip(a, b, combine);
  switch (operator) {
    case "implies":
      return combined(implies);
    case "in":
      return scalar(has(b, packed(a)));
    case "not in":
      return scalar(not(has(b, packed(a))));
    case "==":
      return scalar(equalValues(a, b));
    case "!=":
      return scalar(not(equalValues(a, b)));
    case "<":
      return combined((x, y) => precedes(x, y, false, left.type));
    case "<=":
      return combined((x, y) => precedes(x, y, true, left.type));
    case ">":
      return combined((x, y) => precedes(y, x, false, left.type));
    case ">=":
      return combined((x, y) => precedes(y, x, true, left.type));
    case "max":
      return combined((x, y) => conditional(precedes(y, x, false, left.type), x, y));
    case "min":
      return combined((x, y) => conditional(precedes(x, y, false, left.type), x, y));
    case "??":
      return combined((x, y) => conditional(not(equal(x, noneOf(scope.lowerer.type(left.type as ValueType)))), x, y));
    case "union":
      return combined((x, y) => or(x, y));
    case "intersection":
      return combined((x, y) => and(x, y));
    case "subset":
      return scalar(isSubset(a as Collection, b));
    case "concat":
      return combined(joined);
    case "compact":
      return combined(compacted);
    case "prefix":
      return combined(isPrefix);
    case "difference":
      return combined((x, y) => and(x, not(y)));
    case "+":
    case "-":
    case "*":
    case "/":
    case "%":
      return combined((x, y) => arithmetic(operator, x, y));
  }
}
