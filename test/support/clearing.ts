import { outcomeOf, searchOptions } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search/search.js";
import { deadVariables } from "../../src/transforms/reductions/dead-variables.js";
import { findReductions, reducedBy, reducedByControls } from "../../src/transforms/reductions/reduce.js";

/** The packed search with dead variables from its start, which `explore` gives only to a large one. */
export function exploreClearing(instance, options = {}) {
  const settings = searchOptions(instance, options);
  const reductions = reducedBy(findReductions(instance, settings.invariants), deadVariables);
  return { ...outcomeOf(search(instance, { ...settings, reductions }), options), reductions: reductions.names };
}

/** The same with the control graph, or `undefined` if that gives nothing. */
export function searchByControls(instance, options = {}) {
  const settings = searchOptions(instance, options);
  const reductions = reducedByControls(findReductions(instance, settings.invariants).question);
  return reductions && search(instance, { ...settings, reductions });
}

export function exploreByControls(instance, options = {}) {
  const found = searchByControls(instance, options);
  return found && { ...outcomeOf(found, options), reductions: found.options.reductions.names };
}
