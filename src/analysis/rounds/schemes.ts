/** Guesses where a protocol keeps its rounds. A wrong guess only loses a reduction: order.ts checks what follows from it. */
import { groupBy } from "../../model/collections.js";
import {
  actionExpressions,
  flattenStatements,
  hasMemberKey,
  isOptional,
  subexpressions,
  variablesOf,
} from "../../model/expressions.js";
import type { Action, Protocol, Role, Table, Type, Variable } from "../../model/protocol.js";
import { structureKey } from "../../model/structure.js";

export interface Scheme {
  isRound(type: Type): boolean;
  /** The variable in which each process of a role keeps its round. */
  clocks: ReadonlyMap<Role | undefined, Variable>;
  /** The key that says which round a message or a cell belongs to; -1 if none does. */
  roundKey(table: Table): number;
}

const MOST_SCHEMES = 16;

/** Equal for the types that count the same thing: an ordered sort, or the numbers up to one bound. */
function familyOf(type: Type): unknown {
  if (type.kind === "int") return structureKey(type.high);
  return type.kind === "sort" && type.sort.ordered ? type.sort : undefined;
}

/** The likeliest first. */
export function schemesOf(protocol: Protocol, actions: readonly Action[]): Scheme[] {
  const rules = actions.filter(({ fault }) => !fault);
  const readers = groupBy(
    rules.flatMap((rule) =>
      subexpressions(actionExpressions(rule)).flatMap((expr) => (expr.kind === "read" ? [expr.variable] : [])),
    ),
    (variable) => variable,
  );
  const statements = rules.flatMap(({ body }) => flattenStatements(body));
  const written = new Set(statements.flatMap((each) => (each.kind === "assign" ? [each.variable] : [])));
  const candidates = variablesOf(protocol)
    .filter(
      (each) =>
        each.role &&
        written.has(each) &&
        !each.isGhost &&
        !each.isInternal &&
        each.keys.length === Number(hasMemberKey(each)),
    )
    .sort((a, b) => (readers.get(b)?.length ?? 0) - (readers.get(a)?.length ?? 0));
  const types = [
    ...protocol.tables.flatMap(({ keys }) => keys.map(({ type }) => type)),
    ...candidates.map(({ type }) => type),
  ];
  const leads = (family: unknown): number =>
    protocol.tables.filter(({ kind, keys }) => kind === "message" && keys[0] && familyOf(keys[0].type) === family)
      .length;
  const families = [...groupBy(types, familyOf)]
    .filter(([family]) => family !== undefined)
    .sort((a, b) => leads(b[0]) - leads(a[0]) || b[1].length - a[1].length);
  const schemes = families.map(([family]): Scheme[] => {
    const isRound = (type: Type): boolean => familyOf(type) === family;
    const roundKey = (table: Table): number => {
      const keys = table.kind === "message" ? table.keys.slice(0, table.positionKey) : table.keys;
      const certain = keys.findIndex(({ type }) => isRound(type) && !isOptional(type));
      return certain >= 0 ? certain : keys.findIndex(({ type }) => isRound(type));
    };
    // A role with a member for each round has no need of a clock.
    const clocked = candidates.filter((each) => isRound(each.type) && roundKey(each) < 0);
    const likeliest = new Map(clocked.toReversed().map((each) => [each.role, each]));
    const others = clocked
      .filter((each) => likeliest.get(each.role) !== each)
      .map((each) => new Map(likeliest).set(each.role, each));
    const without = [...likeliest.keys()].map((role) => new Map([...likeliest].filter(([other]) => other !== role)));
    return [likeliest, ...others, ...without].map((clocks) => ({ isRound, clocks, roundKey }));
  });
  return [...schemes.map(([first]) => first), ...schemes.flatMap(([, ...rest]) => rest)].slice(0, MOST_SCHEMES);
}
