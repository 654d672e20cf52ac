/** Writes a successful induction's obligations as SMT-LIB files that another solver can check. */
import { showParameters } from "../../model/instance.js";
import { plural } from "../../model/wording.js";
import { not } from "../../smt/circuits/circuit.js";
import { type Assertion, printScript } from "../../smt/circuits/smtlib.js";
import { type Certificate, type Goal, INITIAL } from "./goals.js";
import type { Induction } from "./induction.js";
import { BaseCase, InductionStep } from "./obligations.js";

/** The files use neither symmetry nor the shortcut for unaffected goals, so they do not rest on either. */
export function inductionCertificates({ system, goals, failures, k }: Induction): Certificate[] {
  const { circuit, instance } = system;
  const proved = goals.filter((goal) => !failures.has(goal));
  const subject = `${instance.protocol.name} ${showParameters(instance.parameters)}, by ${k}-induction.`;
  const file = (name: string, claim: string, assertions: Assertion[]): Certificate => ({
    name,
    text: printScript(circuit, `${subject}\nClaim: ${claim}\nThe claim holds if this file is unsat.`, assertions),
  });

  const [start, isWellFormed] = system.anyState();
  const base = new BaseCase(system, k, start);
  const baseFile = (goal: Goal): Certificate =>
    file(
      `${goal.name}--${INITIAL}`,
      `${goal.name} holds initially${k > 1 ? `, and after up to ${plural(k - 1, "action")}` : ""}.`,
      [
        { meaning: "Each variable has one value of its type.", literal: isWellFormed },
        { meaning: "The execution starts in an initial state.", literal: circuit.all(system.untouched(start)) },
        { meaning: "Each step is an action of the protocol, or idles.", literal: base.rules },
        { meaning: `${goal.name} is broken.`, literal: base.broken(goal) },
      ],
    );

  const step = new InductionStep(system, k, false);
  const given = [
    {
      meaning: k > 1 ? `${k} different states follow one another.` : "Each variable has one value of its type.",
      literal: step.rules,
    },
    ...proved
      .filter(({ property }) => property)
      .map((goal) => ({ meaning: `${goal.name} holds before.`, literal: step.assumed(goal) })),
  ];
  const stepFiles = (goal: Goal): Certificate[] =>
    instance.protocol.actions.map((action) => {
      const { succeeds, after } = step.attempt(action);
      const literal = goal.property
        ? circuit.and(succeeds, not(after.holds(goal.property)))
        : step.broken(goal, action);
      const broken = { meaning: `${action.name} runs, and breaks ${goal.name}.`, literal };
      return file(`${goal.name}--${action.name}`, `${action.name} preserves ${goal.name}.`, [...given, broken]);
    });
  return proved.flatMap((goal) => [baseFile(goal), ...stepFiles(goal)]);
}
