/** A property about calls holds of any protocol that marks none. */
import { marksOf } from "../../model/objects/monitor.js";
import type { Diagnostic, Protocol } from "../../model/protocol.js";

export function unmarkedCalls({ consistency, actions }: Protocol): Diagnostic[] {
  // A file of objects alone is meant for histories.
  if (consistency.length === 0 || actions.length === 0) return [];
  const marks = actions.flatMap(marksOf);
  return consistency.flatMap(({ name, object, place }): Diagnostic[] => {
    const invocations = marks.flatMap((mark) =>
      mark.kind === "invoke" && object.operations.includes(mark.operation) ? [mark] : [],
    );
    if (invocations.length === 0)
      return [{ place, problem: `no rule invokes an operation of ${object.name}, so ${name} cannot be broken` }];
    const problems = invocations.flatMap(({ role, operation }) => {
      const responses = marks.flatMap((mark) => (mark.kind === "respond" && mark.role === role ? [mark] : []));
      if (responses.length === 0)
        return [`${role.name} invokes ${object.name} but has no "respond", so ${name} never judges its calls`];
      return operation.result && !responses.some(({ operations }) => operations.includes(operation))
        ? [`${role.name} invokes ${operation.name}, but has no "respond" with a value that it could return`]
        : [];
    });
    return [...new Set(problems)].map((problem) => ({ place, problem }));
  });
}
