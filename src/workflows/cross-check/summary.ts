/** An outcome, in the few words of one line of a cross-check. */
import type { Outcome } from "../../model/result.js";
import { plural } from "../../model/wording.js";

export const summary = (outcome: Outcome): string =>
  outcome.verdict === "unsafe" ? `unsafe in ${plural(outcome.trace.length, "action")}` : outcome.verdict;
