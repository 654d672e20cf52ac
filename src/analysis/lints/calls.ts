/** A property about calls holds of any protocol that marks none. */
import { marksOf } from "../../model/objects/monitor.js";
import type { Diagnostic, Protocol } from "../../model/protocol.js";

export function unmarkedCalls({ consistency, actions }: Protocol): Diagnostic[] {
  // A file of objects alone is meant for histories.
  if (consistency.length === 0 || actions.length === 0) return [];
  const marks = actions.flatMap(marksOf);
  return consistency.flatMap(({ name, object, place }): Diagnostic[] => {
    const callers = new Set(
      marks.flatMap((mark) =>
        mark.kind === "invoke" && object.operations.includes(mark.operation) ? [mark.role] : [],
      ),
    );
    if (callers.size === 0)
      return [{ place, problem: `no rule invokes an operation of ${object.name}, so ${name} cannot be broken` }];
    return [...callers]
      .filter((role) => !marks.some((mark) => mark.kind === "respond" && mark.role === role))
      .map((role) => ({
        place,
        problem: `${role.name} invokes ${object.name} but has no "respond", so ${name} never judges its calls`,
      }));
  });
}
