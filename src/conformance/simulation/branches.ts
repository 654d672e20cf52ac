/** Makes a protocol record which rules have fired and which way each `if` has gone, so that a compiled run shows it. */
import { lineOf, textAt } from "../../model/errors.js";
import { BOOL, FALSE, integer, TRUE } from "../../model/expressions.js";
import type { Action, Protocol, Statement, Variable } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import { rewriting, type Transform } from "../../transforms/transform.js";

export interface Marked extends Transform {
  /** One cell for each name, which is set once that rule or branch has run. */
  marks: Variable;
  names: string[];
}

export function withBranchMarks(protocol: Protocol): Marked {
  const names: string[] = [];
  const keys: Variable["keys"][number][] = [];
  const place = { file: protocol.sources[0], start: 0, end: 0 };
  const marks: Variable = {
    kind: "variable",
    id: protocol.tables.length,
    name: "(branches)",
    keys,
    type: BOOL,
    initial: FALSE,
    isGhost: true,
    isSet: false,
    place,
  };
  const mark = (name: string): Statement => {
    if (!names.includes(name)) names.push(name);
    return { kind: "assign", variable: marks, binders: [], keys: [integer(names.indexOf(name))], value: TRUE };
  };
  const marked = (action: Action, statements: readonly Statement[]): Statement[] =>
    statements.map((each) => {
      if (each.kind === "for") return { ...each, body: marked(action, each.body) };
      if (each.kind !== "if") return each;
      const { place: written } = each.condition;
      const branch = (outcome: boolean, block: readonly Statement[]): Statement[] => [
        ...(written
          ? [mark(`${action.name}, ${written.file.path}:${lineOf(written)}: ${textAt(written)} is ${outcome}`)]
          : []),
        ...marked(action, block),
      ];
      return { ...each, ifTrue: branch(true, each.ifTrue), ifFalse: branch(false, each.ifFalse) };
    });
  const rewritten = rewriting(protocol, (action) => ({
    ...action,
    // A restart inside a rule repeats the branches of that rule and of the plain restart.
    body: [mark(action.name), ...(action.interrupts ? action.body : marked(action, action.body))],
  }));
  keys.push({ name: "branch", type: rangeType(integer(0), integer(names.length)) });
  return { ...rewritten, protocol: { ...rewritten.protocol, tables: [...protocol.tables, marks] }, marks, names };
}
