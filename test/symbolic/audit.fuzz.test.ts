/** On generated protocols, a full audit raises no false alarm, certificates hold, and BMC's depth is exact. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { toSmt2 } from "../../src/export/smt2.js";
import { LimitError } from "../../src/model/errors.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { candidateFacts } from "../../src/symbolic/all-sizes/facts.js";
import { premisesOf } from "../../src/symbolic/all-sizes/grounds.js";
import { allSizesObstacle } from "../../src/symbolic/all-sizes/prove.js";
import { firstUnsupported, problemOf } from "../../src/symbolic/all-sizes/query.js";
import { bmc } from "../../src/symbolic/bmc/bmc.js";
import { solve } from "../support/cli.js";
import { render } from "../support/designs.js";
import { designs, runs } from "../support/generator.js";
import { fromText, lengthOf, referenceSearch } from "../support/models.js";
import { PROVERS } from "../support/provers.js";
import { has } from "../support/tools.js";

beforeAll(loadZ3);

/** `compare` also gets the depth at which each of the design's formulas first fails. */
function onSmallDesigns(options, compare) {
  const property = fc.property(designs, (design) => {
    const survey = fromText(render(design), {}, { forProof: true });
    const reference = referenceSearch(survey, 300);
    fc.pre(reference !== undefined && reference.states.length > 2);
    try {
      compare(design, survey.protocol.lemmas.map(reference.brokenAt), reference);
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error;
    }
  });
  fc.assert(property, options);
}

/** A full audit takes a second or so, so a short run has few. */
const isFullFor = ({ dice }) => Boolean(process.env.QUORATE_FUZZ) || dice[1] % 5 === 0;

const answersTo = (scripts) => solve("z3", scripts.join("\n(reset)\n")).split("\n");

test.each([
  ["induction", 12],
  ["all sizes", 10],
])("a proof by %s passes a full audit, and z3 accepts its certificates", (name, count) => {
  const totals = { lemmas: 0, axioms: 0 };
  onSmallDesigns(runs(count, 500), (design, depths, { rangeErrorAt }) => {
    fc.pre(rangeErrorAt === Infinity);
    const formulas = design.formulas.filter((_, at) => depths[at] === Infinity).slice(0, 3);
    const text = `${render({ ...design, formulas })}\ninvariant fine: true`;
    const files = [];
    const onCertificates = (certificates) => files.push(...certificates);
    const { verdict, audit } = PROVERS[name](fromText(text), {
      quick: true,
      fullAudit: isFullFor(design),
      onCertificates,
    });
    fc.pre(verdict === "safe");
    expect(audit.executions, text).toBeGreaterThanOrEqual(isFullFor(design) ? 200 : 1);
    totals.lemmas += audit.lemmas;
    totals.axioms += audit.axioms;
    if (has("z3")) expect(answersTo(files.map((file) => file.text)), text).toEqual(files.map(() => "unsat"));
  });
  expect(Math.min(totals.lemmas, totals.axioms)).toBeGreaterThan(0);
});

test("every premise that the prover can state, used or not, holds in the interpreter's states", () => {
  const meanings = new Set();
  onSmallDesigns(runs(120, 3000), (design, depths, { states }) => {
    const text = render(design);
    const instance = fromText(text, {}, { forProof: true });
    const { protocol } = instance;
    const lemmas = protocol.lemmas.filter(
      ({ formula }, at) =>
        depths[at] === Infinity && !firstUnsupported(protocol, (each) => each.term(formula, each.anyState, new Map())),
    );
    fc.pre(!allSizesObstacle(protocol));
    const assumed = lemmas.map((property) => ({ name: property.name, kind: "lemma", property }));
    const facts = candidateFacts(protocol, lemmas).filter(({ condition }) => instance.constant(condition));
    const problems = protocol.actions.map((action) =>
      problemOf(protocol, { goal: { name: "range" }, action, assumed, facts }),
    );
    const { axioms, translations } = premisesOf(
      problems.map(({ vocabulary, claims }) => ({
        vocabulary,
        used: claims.slice(0, -1).map((claim) => ({ ...claim, stated: claim.formula })),
      })),
    );
    for (const state of referenceSearch(instance, states.length).states.slice(-5))
      for (const { meaning, holdsIn } of [...axioms, ...translations]) {
        expect(holdsIn(instance, state), `${meaning}\n${text}`).not.toBe(false);
        meanings.add(meaning);
      }
  });
  for (const words of ["within its type", "quorums share", "the least later one", "A name for a value", "holds before"])
    expect([...meanings].join("\n")).toContain(words);
});

test("bmc and its export are exact at every small depth, and bmc passes a full audit", () => {
  const DEPTHS = [0, 1, 2, 3];
  const seen = new Set();
  onSmallDesigns(runs(15, 600), (design, depths) => {
    // One that fails in some initial states only is rare, so a variable is added for it.
    const isFree = design.dice[0] % 4 === 0;
    const formula = design.formulas[depths.findIndex((depth) => depth > 0 && depth < 4)] ?? design.formulas[0];
    const declarations = [...(design.declarations ?? []), ...(isFree ? ["var coin: bool = any"] : [])];
    const text = render({ ...design, declarations, formulas: [isFree ? "not coin" : formula] }, "invariant");
    const instance = fromText(text);
    const shortest = referenceSearch(instance, 2000)?.shortest();
    fc.pre(shortest !== undefined);
    seen.add(shortest);
    for (const depth of DEPTHS) {
      const outcome = bmc(instance, { depth, fullAudit: depth === 3 && isFullFor(design) });
      const isFound = outcome.verdict === "unsafe" && lengthOf(outcome) <= depth;
      expect([isFound, outcome.audit !== undefined], `${depth}\n${text}`).toEqual([
        shortest <= depth,
        shortest > depth,
      ]);
      if (shortest < Infinity) expect(outcome.verdict, text).not.toBe("safe");
    }
    if (has("z3"))
      expect(answersTo(DEPTHS.map((depth) => toSmt2(instance, depth))), text).toEqual(
        DEPTHS.map((depth) => (shortest <= depth ? "sat" : "unsat")),
      );
  });
  expect([seen.has(0), seen.has(Infinity), seen.size > 2]).toEqual([true, true, true]);
});
