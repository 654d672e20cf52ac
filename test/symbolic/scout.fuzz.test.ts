import fc from "fast-check";
import { expect, test } from "vitest";
import { Circuit, not } from "../../src/smt/circuits/circuit.js";
import { Scout } from "../../src/smt/circuits/scout.js";
import { runs } from "../support/generator.js";

const INPUTS = 7;
const picks = fc.array(fc.nat(999), { minLength: 2, maxLength: 5 });

test("the scout agrees with a truth table, question after question", () => {
  const answers = new Set();
  const property = fc.property(
    fc.array(picks, { minLength: 30, maxLength: 60 }),
    fc.array(picks, { minLength: 20, maxLength: 20 }),
    (gates, questions) => {
      const circuit = new Circuit();
      const inputs = Array.from({ length: INPUTS }, (_, at) => circuit.input(`x${at}`));
      const literals = [...inputs];
      const pick = (draws) => draws.map((draw) => literals[(draw >> 1) % literals.length] ^ (draw & 1));
      for (const [kind, ...draws] of gates)
        literals.push(
          kind % 3
            ? not(circuit.all(pick(draws)))
            : circuit.atLeast(
                1 + (kind % 4),
                pick(draws),
                draws.map((draw) => 1 + (draw % 3)),
              ),
        );
      const table = Array.from({ length: 2 ** INPUTS }, (_, bits) =>
        circuit.valuation(new Set(inputs.filter((_, at) => (bits >> at) & 1).map((input) => input >> 1))),
      );
      const isPossible = (required) => table.some((model) => required.every(model));
      const [scout, given] = [new Scout(circuit), literals.at(-1)];
      scout.assert(given);
      for (const question of questions.map(pick)) {
        const answer = scout.allows(question);
        answers.add(answer);
        expect(answer).toBe(isPossible([given, ...question]));
        expect(answer ? [given, ...question].every(scout.model()) : !isPossible([given, ...scout.core()])).toBe(true);
      }
    },
  );
  fc.assert(property, runs(200, 20_000));
  expect(answers.size).toBe(2);
});
