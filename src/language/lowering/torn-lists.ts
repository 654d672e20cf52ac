/** How a restart cuts a buffered list short. */
import { and, atMost, flattenStatements, integer, less, ref, subexpressions } from "../../model/expressions.js";
import type { Expr, Local, Statement, TypeOf, Variable } from "../../model/protocol.js";
import { isSame, rangeType } from "../../model/types.js";
import { compacted, compactedLength } from "./compaction.js";
import { isPrefix, lengthOf, sliceOf } from "./compounds.js";
import { read, when, write } from "./statements.js";

const isCompact = (expr: Expr): boolean => expr.kind === "operation" && expr.operator === "compact";

function isCompactionOf(list: Expr, value: Expr): boolean {
  if (value.kind === "conditional") return isCompactionOf(list, value.ifTrue) && isCompactionOf(list, value.ifFalse);
  return value.kind === "operation" && isCompact(value) ? isCompactionOf(list, value.operands[0]) : isSame(list, value);
}

export class TornList {
  readonly lengths: TypeOf<"int">;
  private readonly variable: Variable;

  constructor(variable: Variable) {
    this.variable = variable;
    this.lengths = rangeType(integer(0), (variable.type as TypeOf<"list">).bound);
  }

  /** For each write of the list in the statement, whether it compacts the list and does nothing else. */
  private compactions(statement: Statement): boolean[] {
    return flattenStatements([statement]).flatMap((each) =>
      each.kind === "assign" && each.variable === this.variable
        ? [subexpressions(each.value).some(isCompact) && isCompactionOf(read(each.variable, each.keys), each.value)]
        : [],
    );
  }

  /** Whether one branch compacts the list and another overwrites it, so that `stillShared` must be asked about each. */
  isMixed(statement: Statement): boolean {
    return new Set(this.compactions(statement)).size > 1;
  }

  /**
   * How many of the first `shared` items the statement leaves as they were. Compacting the list overwrites nothing, and so
   * puts no later item at risk.
   */
  stillShared(shared: Expr, before: Expr, after: Expr, statement: Statement): Expr {
    const onlyCompacts = this.compactions(statement).every(Boolean);
    const length: Local = { name: "length", type: this.lengths };
    const start = sliceOf(after, integer(1), ref(length));
    const condition = and(
      ...[shared, lengthOf(after)].map((most) => atMost(ref(length), most)),
      isPrefix(start, onlyCompacts ? compacted(before, compactedLength(after)) : before),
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
