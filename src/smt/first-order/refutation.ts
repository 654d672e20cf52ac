/** Prints a refutation so that another solver can check it without trusting the search that found it. */

import { comment } from "../circuits/smtlib.js";
import type { Refutation } from "./instantiation.js";
import { and, apply, equal, print, quantify, subterms, type Term } from "./terms.js";

const helper = (name: string, sort: string): string => `|${name} ${sort.slice(1)}`;

/** A standard SMT-LIB script that is unsat only if the quantified premises contradict one another. */
export function printRefutation({ vocabulary, used }: Refutation, heading: string): string {
  const { orderedSorts } = vocabulary;
  const rank = (element: Term): Term => apply(helper("rank in", element.sort), "Int", element);
  const ranked = (term: Term): Term => {
    if (term.kind !== "apply") return term.kind === "variable" ? term : { ...term, body: ranked(term.body) };
    const args = term.args.map(ranked);
    return { ...term, args: term.name.startsWith("<") && orderedSorts.includes(args[0].sort) ? args.map(rank) : args };
  };
  const hasOwnRank = (element: Term): Term =>
    equal(apply(helper("ranked in", element.sort), element.sort, rank(element)), element);
  const groundTerms = [
    ...new Map(
      used
        .flatMap(({ instances }) => instances.flatMap((each) => [...subterms(each)]))
        .map((term) => [print(term), term]),
    ).values(),
  ];
  const orders = orderedSorts.map((sort) => {
    const x = vocabulary.variable("x", sort);
    const instances = groundTerms.filter((term) => term.sort === sort).map(hasOwnRank);
    return {
      meaning: `The elements of ${sort} have different ranks, which order them.`,
      formula: quantify("forall", [x], hasOwnRank(x)),
      instances,
    };
  });
  const premises = [...orders, ...used];
  return [
    comment(heading),
    "(set-logic UFNIA)",
    ...orderedSorts.flatMap((sort) => [
      `(declare-sort ${sort} 0)`,
      `(declare-fun ${helper("rank in", sort)} (${sort}) Int)`,
      `(declare-fun ${helper("ranked in", sort)} (Int) ${sort})`,
    ]),
    ...vocabulary.declarations,
    ...premises.flatMap(({ meaning, formula, instances }, at) => [
      comment(meaning),
      `(define-fun premise${at} () Bool ${print(ranked(formula))})`,
      `(define-fun instances${at} () Bool ${print(ranked(and(...instances)))})`,
    ]),
    comment("The premises contradict one another: each implies its instances, and the instances cannot all hold."),
    "(assert (or",
    ...premises.map((_, at) => `  (and premise${at} (not instances${at}))`),
    `  (and true ${premises.map((_, at) => `instances${at}`).join(" ")})))`,
    "(check-sat)\n",
  ].join("\n");
}
