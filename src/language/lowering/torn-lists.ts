/** How a restart cuts a buffered list short. */
import {
  and,
  atMost,
  flattenStatements,
  integer,
  less,
  ref,
  subexpressions,
  tableOf,
} from "../../model/expressions.js";
import type { Expr, Local, Statement, TypeOf, Variable } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import { compacted, compactedLength } from "./compaction.js";
import { isPrefix, lengthOf, sliceOf } from "./compounds.js";
import { read, when, write } from "./statements.js";

export class TornList {
  readonly lengths: TypeOf<"int">;
  /** Some write compacts it. Dropping its first items then overwrites nothing, and so puts no later item at risk. */
  private readonly isCompacted: boolean;
  private readonly variable: Variable;

  constructor(variable: Variable, commands: readonly Statement[]) {
    this.variable = variable;
    this.lengths = rangeType(integer(0), (variable.type as TypeOf<"list">).bound);
    const values = flattenStatements(commands).flatMap((each) =>
      each.kind === "assign" && each.variable === variable ? [each.value] : [],
    );
    this.isCompacted = subexpressions(values).some(
      (expr) =>
        expr.kind === "operation" &&
        expr.operator === "compact" &&
        subexpressions(expr.operands[0]).map(tableOf).includes(variable),
    );
  }

  /** How many of the first `shared` items a write leaves as they were. */
  stillShared(shared: Expr, before: Expr, after: Expr): Expr {
    const length: Local = { name: "length", type: this.lengths };
    const start = sliceOf(after, integer(1), ref(length));
    const condition = and(
      ...[shared, lengthOf(after)].map((most) => atMost(ref(length), most)),
      isPrefix(start, this.isCompacted ? compacted(before, compactedLength(after)) : before),
    );
    return { kind: "greatest", binders: [length], condition, body: ref(length), type: length.type };
  }

  /** The list keeps any number of its items from `least` up. */
  tear(least: Expr, own: readonly Expr[]): Statement {
    const list = read(this.variable, own);
    const length: Local = { name: `(items of ${this.variable.name} that stay)`, type: this.lengths };
    const condition = and(atMost(least, ref(length)), atMost(ref(length), lengthOf(list)));
    return when(
      less(least, lengthOf(list)),
      { kind: "choose", locals: [length], condition },
      write(this.variable, own, sliceOf(list, integer(1), ref(length))),
    );
  }
}
