/** Checks that the formulas allow what the model as it is written really does. */

import type { Audit } from "../../model/result.js";
import type { Move } from "../../model/trace.js";
import { Auditor, type Claims } from "../../semantics/audit.js";
import { type Execution, lastStateOf } from "../../semantics/execution.js";
import { sameState } from "../../semantics/interpreter.js";
import type { Start } from "../../semantics/message-sets.js";
import type { MessageSets } from "../../transforms/message-sets.js";
import type { Inquiry } from "./inquiry.js";
import type { Process } from "./processes.js";
import { isAt } from "./schedule.js";

const isTakenBy = ({ role, member }: Process, { action, args }: Move): boolean =>
  action.role?.name === role.name && (!action.self || args[action.parameters.indexOf(action.self)] === member);

/** Whether the execution has that initial state, and no Byzantine member that the start lacks. */
function hasStart({ faults }: MessageSets, { start, run }: Execution, { initial, moves }: Start): boolean {
  const keyOf = ({ action, args }: Move): string => `${action.name}(${args})`;
  const corruptions = run.filter(({ move }) => faults.early.some(({ name }) => name === move.action.name));
  return sameState(start, initial) && corruptions.every(({ move }) => moves.map(keyOf).includes(keyOf(move)));
}

/** Whether each correct process can end as it does in the execution, and have sent what it has there. */
function allows({ instance }: MessageSets, { start, formula, solver }: Inquiry, execution: Execution): boolean {
  const last = lastStateOf(execution);
  const claims = formula.histories.flatMap(({ graph: { process, nodes }, ends }) => {
    if (start.moves.some((move) => isTakenBy(process, move))) return [];
    const sent = execution.run.flatMap((step) => (isTakenBy(process, step.move) ? step.sent : []));
    return [
      solver.circuit.any(ends.filter((_, at) => isAt(instance, process, nodes[at], last))),
      ...sent.map((envelope) => formula.sightings.isSent(formula.sendable.inputOf(envelope))),
    ];
  });
  return solver.check(claims) === "sat";
}

/** Throws `AuditFailure` unless the verdict stands up. */
export function auditHistories(
  sets: MessageSets,
  inquiries: readonly Inquiry[],
  claims: Claims,
  isFull = false,
): Audit {
  const auditor = new Auditor(isFull);
  const ofExecution = (execution: Execution): string | undefined => {
    const inquiry = inquiries.find(({ start }) => hasStart(sets, execution, start));
    return inquiry && allows(sets, inquiry, execution)
      ? undefined
      : "no histories of the processes stand for this execution";
  };
  auditor.execute(sets.original, { ...claims, ofExecution });
  return auditor.finish();
}
