/** Which rules have fired, and which way each `if` has gone. */
import { memoize } from "../../model/collections.js";
import { lineOf, textAt } from "../../model/errors.js";
import { BOOL, FALSE, integer, TRUE } from "../../model/expressions.js";
import type { Action, Protocol, Statement, Variable } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import { rewriting, type Transform } from "../../transforms/transform.js";
import type { Execution } from "../validation/executions.js";

export interface Marked extends Transform {
  /** One cell for each name, which is set once that rule or branch has run. */
  marks: Variable;
  names: string[];
}

/** None for an `if` that the file did not write. A restart inside a rule repeats the branches of that rule and of the plain restart. */
function branchName(action: Action, statement: Statement, outcome: boolean): string[] {
  const place = statement.kind === "if" && !action.interrupts && statement.condition.place;
  return place ? [`${action.name}, ${place.file.path}:${lineOf(place)}: ${textAt(place)} is ${outcome}`] : [];
}

/** Makes a protocol record them, so that a compiled run shows them. */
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
      const branch = (outcome: boolean, block: readonly Statement[]): Statement[] => [
        ...branchName(action, each, outcome).map(mark),
        ...marked(action, block),
      ];
      return { ...each, ifTrue: branch(true, each.ifTrue), ifFalse: branch(false, each.ifFalse) };
    });
  const rewritten = rewriting(protocol, (action) => ({
    ...action,
    body: [mark(action.name), ...marked(action, action.body)],
  }));
  keys.push({ name: "branch", type: rangeType(integer(0), integer(names.length)) });
  return { ...rewritten, protocol: { ...rewritten.protocol, tables: [...protocol.tables, marks] }, marks, names };
}

/** The same, for steps that say which branches they took. */
export class Coverage {
  readonly names: readonly string[];
  readonly reached = new Set<string>();
  private readonly namesOf = memoize((action: Action) =>
    memoize((statement: Statement) => [false, true].map((outcome) => branchName(action, statement, outcome))),
  );

  /** Only the `actions` count. */
  constructor(protocol: Protocol, actions: readonly Action[]) {
    this.names = withBranchMarks({ ...protocol, actions }).names;
  }

  get unreached(): string[] {
    return this.names.filter((name) => !this.reached.has(name));
  }

  /** Adds the step's rule and branches to `into`. */
  note({ move, effects }: Execution, into = this.reached): void {
    if (!move) return;
    into.add(move.action.name);
    const namesOf = this.namesOf(move.action);
    for (const [statement, outcome] of effects?.branches ?? [])
      for (const name of namesOf(statement)[Number(outcome)]) into.add(name);
  }
}
