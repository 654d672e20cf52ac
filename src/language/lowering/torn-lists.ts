/** How a restart cuts a buffered list short. */
import {
  and,
  atMost,
  conditional,
  flattenStatements,
  integer,
  isOptional,
  less,
  ref,
  statementExpressions,
  subexpressions,
} from "../../model/expressions.js";
import type { Expr, Local, Statement, TypeOf, Variable } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import { compacted, compactedLength } from "./compaction.js";
import { isPrefix, lengthOf, sliceOf } from "./compounds.js";
import { read, when, write } from "./statements.js";

const greater = (a: Expr, b: Expr): Expr => conditional(less(a, b), b, a);

export class TornList {
  readonly lengths: TypeOf<"int">;
  /** Its role compacts lists. An item that is gone then agrees with any other, and the gone ones never come back in part. */
  readonly mayBeCompacted: boolean;
  private readonly variable: Variable;

  constructor(variable: Variable, commands: readonly Statement[]) {
    const { bound, element } = variable.type as TypeOf<"list">;
    this.variable = variable;
    this.lengths = rangeType(integer(0), bound);
    this.mayBeCompacted =
      (isOptional(element) || (element.kind === "int" && element.first !== undefined)) &&
      subexpressions(flattenStatements(commands).flatMap(statementExpressions)).some(
        (expr) => expr.kind === "operation" && expr.operator === "compact",
      );
  }

  /** How many items the list has in common with the start of each of the others. */
  sharedLength(list: Expr, others: readonly Expr[]): Expr {
    const length: Local = { name: "length", type: this.lengths };
    const startOf = (each: Expr): Expr => sliceOf(each, integer(1), ref(length));
    const agrees = (other: Expr): Expr => {
      if (!this.mayBeCompacted) return isPrefix(startOf(list), other);
      const [own, theirs] = [compacted(list, compactedLength(other)), compacted(other, compactedLength(list))];
      return and(atMost(ref(length), lengthOf(other)), isPrefix(startOf(own), theirs));
    };
    const condition = and(atMost(ref(length), lengthOf(list)), ...others.map(agrees));
    return { kind: "greatest", binders: [length], condition, body: ref(length), type: length.type };
  }

  /** The list keeps any number of its items from `shared` up. */
  tear(shared: Expr, own: readonly Expr[]): Statement {
    const list = read(this.variable, own);
    const least = this.mayBeCompacted ? greater(shared, compactedLength(list)) : shared;
    const length: Local = { name: `(items of ${this.variable.name} that stay)`, type: this.lengths };
    const condition = and(atMost(least, ref(length)), atMost(ref(length), lengthOf(list)));
    return when(
      less(least, lengthOf(list)),
      { kind: "choose", locals: [length], condition },
      write(this.variable, own, sliceOf(list, integer(1), ref(length))),
    );
  }
}
