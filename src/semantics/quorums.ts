/** How many members a step counted. One may count without a message, as a leader does itself, or have sent several. */
import { relevance } from "../model/enumeration.js";
import { children, enablingCondition, statementExpressions, TRUE } from "../model/expressions.js";
import { mapBlocks } from "../model/ghosts.js";
import type { Instance } from "../model/instance.js";
import type { Expr, Statement } from "../model/protocol.js";
import type { Move, State } from "../model/trace.js";
import { type Bindings, extend } from "./bindings.js";
import { type Context, candidates, evaluate } from "./evaluate.js";
import { solutions, transitions } from "./interpreter.js";

/** The values of the counts to which some message adds. Of alternatives, only the first that holds is looked at. */
function tallies(context: Context, expr: Expr, bindings: Bindings): number[] {
  if (expr.kind === "count") {
    let [total, hasMessage] = [0, false];
    for (const member of candidates(context, expr.binders, () => relevance(expr), bindings)) {
      let isFound = false;
      const onRead: Context["onRead"] = (table, _, value) => {
        isFound ||= table.kind === "message" && value > 0;
      };
      if (evaluate(expr.body, { ...context, onRead }, member)) [total, hasMessage] = [total + 1, hasMessage || isFound];
    }
    return hasMessage ? [total] : [];
  }
  if (expr.kind === "exists") {
    const [values] = solutions(context, expr.binders, expr.body, bindings);
    return values ? tallies(context, expr.body, extend(bindings, expr.binders, values)) : [];
  }
  if ("binders" in expr) return [];
  const reason = expr.kind === "or" && expr.operands.find((operand) => evaluate(operand, context, bindings));
  return (reason ? [reason] : children(expr)).flatMap((part) => tallies(context, part, bindings));
}

/** The largest such count in the step's guard and commands, if it has one. */
export function quorumOf(instance: Instance, before: State, move: Move): number | undefined {
  const { action, args, choices } = move;
  // The interpreter reports its state at each wait, so one that never blocks is put wherever the rule may count.
  const probes = new Map<Statement, readonly Expr[]>();
  const probe = (exprs: readonly Expr[]): Statement => {
    const wait: Statement = { kind: "choose", locals: [], condition: TRUE };
    probes.set(wait, exprs);
    return wait;
  };
  const probed = (block: readonly Statement[]): Statement[] =>
    block.flatMap((statement) => {
      if (statement.kind === "choose") return [statement, probe([statement.condition])];
      const own = mapBlocks(statement, probed);
      return statement.kind === "if" || statement.kind === "let"
        ? [probe(statementExpressions(statement)), own]
        : [own];
    });
  const found = tallies(
    { instance, state: before },
    enablingCondition(action),
    extend(new Map(), action.parameters, args),
  );
  transitions(
    instance,
    before,
    { action: { ...action, body: probed(action.body) }, args },
    choices,
    (wait, state, bindings) => {
      for (const expr of probes.get(wait) ?? []) found.push(...tallies({ instance, state }, expr, bindings));
    },
  ).next();
  return found.length > 0 ? Math.max(...found) : undefined;
}
