/** Bounded model checking as one standard SMT-LIB query. */
import { symmetricSorts } from "../analysis/symmetry.js";
import { type Instance, showParameters } from "../model/instance.js";
import { hasTimers, TIME_IGNORED } from "../model/timers.js";
import { plural } from "../model/wording.js";
import { printScript } from "../smt/circuits/smtlib.js";
import { Solver } from "../smt/circuits/solver.js";
import { using } from "../smt/z3/session.js";
import { Unrolling } from "../symbolic/bmc/layers.js";

const EFFORT = 30_000_000;

/** `depth` layers always cover `depth` actions; fewer are used once Z3 shows that no execution needs another. */
function layersNeeded(instance: Instance, depth: number): number {
  const unrolling = new Unrolling(instance, symmetricSorts(instance.protocol, []));
  return using(new Solver(unrolling.circuit), (solver) => {
    for (let layers = 0; layers < depth; layers++) {
      const used = unrolling.circuit.any(unrolling.extend(solver).fires);
      if (solver.effortSpent > EFFORT) break;
      if (solver.check([used], EFFORT) === "unsat") return layers;
    }
    return depth;
  });
}

export function toSmt2(instance: Instance, depth: number): string {
  const { protocol } = instance;
  const layers = layersNeeded(instance, depth);
  const unrolling = new Unrolling(instance, []);
  const rules = Array.from({ length: layers }, (_, at) => ({
    meaning: `Layer ${at + 1}: each action that fires is enabled, and in normal form.`,
    literal: unrolling.addLayer().rules,
  }));
  const heading = [
    `${protocol.name} ${showParameters(instance.parameters)}`,
    `This file is sat exactly if a property can be broken within ${plural(depth, "action")}.`,
    `Those executions fit in ${plural(layers, "layer")}. In a model, the true "layer" constants are the actions, in order.`,
    ...(hasTimers(protocol) ? [`Note that ${TIME_IGNORED}.`] : []),
  ];
  return printScript(unrolling.circuit, heading.join("\n"), [
    { meaning: "Each variable with a free choice starts with one value.", literal: unrolling.layers[0].rules },
    ...rules,
    { meaning: `At most ${plural(depth, "action")} fire.`, literal: unrolling.within(depth, layers) },
    {
      meaning: "An invariant is false at the end, or a value left its range.",
      literal: unrolling.violated(protocol.invariants, layers),
    },
  ]);
}
