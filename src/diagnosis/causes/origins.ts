/** Follows the value that breaks a property back through the steps that only passed it on. */

import type { Mark } from "../../model/causes.js";
import { textAt } from "../../model/errors.js";
import { flattenStatements, freeLocals, readsState, subexpressions, tableOf } from "../../model/expressions.js";
import type { Action, Expr, Local, Property, Statement, Table } from "../../model/protocol.js";
import { showMessage } from "../../model/trace.js";
import type { Envelope } from "../../semantics/channels.js";
import { describeMessage } from "../../semantics/describe.js";
import type { Execution } from "../../semantics/execution.js";
import type { Transition } from "../../semantics/interpreter.js";

/** A field of a message. */
interface Carrier {
  envelope: Envelope;
  key: number;
}

/** What a statement stores in one of the tables. For the monitor, that is the response. */
function storedBy(statement: Statement, tables: ReadonlySet<Table>): readonly Expr[] {
  if (statement.kind === "let" && statement.value.kind === "operation" && statement.value.mark?.kind === "respond")
    return [...tables].some((table) => table.kind === "variable" && table.monitors)
      ? statement.value.operands.slice(2)
      : [];
  return statement.kind === "assign" && tables.has(statement.variable) && !statement.variable.monitors
    ? [statement.value]
    : [];
}

/** Lowering adds arithmetic of its own, to make a number optional. That has no text, or just the number's name. */
const computes = ({ kind, place }: Expr): boolean =>
  ["arithmetic", "compare", "not", "next"].includes(kind) && place !== undefined && /\W/.test(textAt(place));

/** The parameter that each of these values is a copy of. */
function soleParameter({ parameters, self }: Action, values: readonly Expr[]): Local | undefined {
  const [local, ...others] = new Set(values.flatMap(freeLocals));
  const isCopy = (value: Expr): boolean =>
    !readsState(value) && freeLocals(value).length > 0 && !subexpressions(value).some(computes);
  return others.length === 0 && values.every(isCopy) && local !== self && parameters.includes(local)
    ? local
    : undefined;
}

/** Where the step got the values from, if it only copied them out of messages. */
function carriersOf({ move: { action }, received, seen }: Transition, values: readonly Expr[]): Carrier[] {
  const local = soleParameter(action, values);
  const patterns = [
    ...(action.receives ? [action.receives] : []),
    ...subexpressions(action.guard).filter((part) => "message" in part),
  ];
  return patterns.flatMap(({ message, keys }) => {
    const key = keys.slice(0, message.fieldCount).findIndex((each) => each.kind === "local" && each.local === local);
    const found = received?.message === message ? [received] : seen.filter((envelope) => envelope.message === message);
    return key < 0 ? [] : found.map((envelope) => ({ envelope, key }));
  });
}

const isSame = (a: Envelope, b: Envelope): boolean =>
  a.message === b.message && a.keys.slice(0, a.message.positionKey).every((key, at) => key === b.keys[at]);

/** `undefined` unless the last step only stored what it was sent. */
export function originMark({ run }: Execution, property: Property): Mark | undefined {
  const tables = new Set(subexpressions(property.formula).flatMap((part) => tableOf(part) ?? []));
  let at = run.length - 1;
  let values = flattenStatements(run[at].move.action.body).flatMap((statement) => storedBy(statement, tables));
  let origin: Carrier | undefined;
  for (;;) {
    const carriers = carriersOf(run[at], values);
    const sentBy = ({ sent }: Transition): Carrier | undefined =>
      carriers.find(({ envelope }) => sent.some((each) => isSame(each, envelope)));
    const sender = run.slice(0, at).findLastIndex(sentBy);
    if (sender < 0) break;
    const carrier = sentBy(run[sender]) as Carrier;
    [at, origin] = [sender, carrier];
    // A send inside an `if` is a decision of its own.
    values = run[at].move.action.body.flatMap((statement) =>
      statement.kind === "send" && statement.message === carrier.envelope.message ? [statement.keys[carrier.key]] : [],
    );
  }
  if (!origin) return undefined;
  const field = origin.envelope.message.keys[origin.key].name;
  const reason = `It sends ${showMessage(describeMessage(origin.envelope))}. Later steps only pass that ${field} on, until it breaks ${property.name}.`;
  return { step: at + 1, kind: "origin", reason };
}
