/** Ghosts that only lemmas read, and files of lemmas, must move no verdict of a generated protocol. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { LimitError } from "../../src/model/errors.js";
import { tryInstance } from "../../src/model/instance.js";
import { loadZ3 } from "../../src/smt/z3/session.js";
import { diceOf, render } from "../support/designs.js";
import { designs, runs } from "../support/generator.js";
import { exploreSmall, fromFiles, lengthOf } from "../support/models.js";
import { PROVERS } from "../support/provers.js";

beforeAll(loadZ3);

/** A type with its first value, a write, and a lemma. Some overflow, some cannot exist, and some lemmas are false. */
const GHOSTS = [
  ["0..1 = 0", "$ := $ + 1", "$ <= 1"],
  ["0..1 = 0", "$ := 1 - $", "$ >= 0"],
  ["0..1 = 0", "$ := n", "$ == 0"],
  ["0..2 = 0", "if $ < 2 { $ := $ + 1 }", "$ < 2"],
  ["3..n = 3", "$ := n", "$ >= 3"],
  ["0..n = 2", "$ := 0", "$ <= 2"],
  ["Node? = none", "$ := Node(2)", "$ == none or $ == Node(2)"],
  ["list[1] of bool = []", "$ := append($, true)", "length($) <= 1"],
  ["map 0..1 to bool = false", "$[q] := true", "not $[0]"],
  ["bool = any", "$ := not $", "$ or not $"],
];

/** `read` ghosts have a lemma of the model's own. `unread` ones are part of the protocol, and only the file reads them. */
function haunted(design) {
  const { below } = diceOf(design);
  const pick = (name, choices) => [name, ...choices[below(choices.length)].map((text) => text.replaceAll("$", name))];
  const read = ["g0", "g1"].map((name) => pick(name, GHOSTS));
  const unread = below(2) ? [pick("g2", GHOSTS.slice(0, 4))] : [];
  const rules = design.roles.flatMap((role) => role.rules);
  const writers = new Map([...read, ...unread].map((ghost) => [ghost, rules[below(rules.length)]]));
  const lemmaOf = ([name, , , formula], prefix = "about") => `lemma ${prefix}_${name}: ${formula}`;
  const withGhosts = (ghosts, lemmas) => {
    const writing = (rule) => {
      const writes = ghosts.filter((ghost) => writers.get(ghost) === rule).map(([, , write]) => `${write};`);
      return { ...rule, body: rule.body.replace("{", `{ ${writes.join(" ")}`) };
    };
    const declarations = [...ghosts.map(([name, type]) => `ghost var ${name}: ${type}`), ...lemmas];
    const roles = design.roles.map((role) => ({ ...role, rules: role.rules.map(writing) }));
    return render({ ...design, roles, declarations: [...(design.declarations ?? []), ...declarations] }, "invariant");
  };
  const file = [...unread, read[0]].map((ghost) => lemmaOf(ghost, "filed"));
  return {
    plain: withGhosts(unread, []),
    text: withGhosts(
      [...read, ...unread],
      read.map((ghost) => lemmaOf(ghost)),
    ),
    lemmas: [...file, ...(below(2) ? ["lemma about_g1: true"] : [])].join("\n"),
  };
}

test("with such ghosts and a file of lemmas, every engine speaks of the protocol without them", () => {
  const seen = new Set();
  const property = fc.property(designs, (generated) => {
    const formulas = [generated.dice[0] % 3 === 0 ? generated.formulas[0] : "true"];
    const { plain, text, lemmas } = haunted({ ...generated, formulas, goal: undefined });
    const context = `${text}\n${lemmas}`;
    const bare = fromFiles([plain]);
    const expected = exploreSmall(bare, 1000);
    fc.pre(expected.verdict !== "unknown");
    const instance = fromFiles([text], lemmas);
    const found = exploreSmall(instance, 1000);
    expect([found.states, lengthOf(found)], context).toEqual([expected.states, lengthOf(expected)]);
    try {
      for (const name of ["induction", "all sizes"]) {
        const { verdict, proof, explanation } = PROVERS[name](instance, {
          k: 1,
          fullAudit: false,
          quick: name !== "induction",
        });
        expect([expected.verdict, "unknown"], context).toContain(verdict);
        seen.add(verdict).add(/which (\w+ \w+)/.exec(explanation)?.[1]);
        if (name !== "all sizes" || verdict !== "safe" || proof.conditions.length > 0) continue;
        for (const other of [1, 2, 3].flatMap((n) => tryInstance(bare.protocol, { n }) ?? []))
          expect(explore(other, { maxStates: 1000 }).verdict, context).not.toBe("unsafe");
      }
    } catch (error) {
      fc.pre(!(error instanceof LimitError));
      throw error;
    }
  });
  fc.assert(property, runs(50, 600));
  expect([...seen]).toEqual(expect.arrayContaining(["safe", "unsafe", "may leave", "cannot exist", "can exist"]));
});
