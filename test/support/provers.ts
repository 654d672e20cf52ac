/** Each kind of proof, with all of an instance's lemmas and a full audit. */
import { proveAllSizes } from "../../src/symbolic/all-sizes/prove.js";
import { prove } from "../../src/symbolic/induction/prove.js";
import { proveByInference } from "../../src/symbolic/inference/infer.js";
import { allLemmas } from "../../src/transforms/auxiliaries.js";

const using =
  (prover, fixed = {}) =>
  (instance, options = {}) =>
    prover(instance, { lemmas: allLemmas(instance.protocol), fullAudit: true, seed: 1, ...fixed, ...options });

export const PROVERS = {
  induction: using(prove),
  "all sizes": using(proveAllSizes),
  inference: using(proveByInference, { allSizes: false }),
  "inference for all sizes": using(proveByInference, { allSizes: true }),
};
