/** Adds crashes, optional rules and progress properties to generated protocols. */
import fc from "fast-check";
import { diceOf, render } from "./designs.js";
import { designs } from "./generator.js";
import { roundProtocols } from "./round-writer.js";

/** `atom` writes a condition on a member, or with none a closed one. */
function properties(below, atom, kinds) {
  return Array.from({ length: 4 }, (_, at) => {
    const members = [[], ["y"], ["y"], ["y", "w"]][below(4)];
    const single = () => `${below(2) ? "not " : ""}(${atom(members[below(members.length + 1)])})`;
    const condition = () => (below(3) ? single() : `${single()} ${below(2) ? "and" : "or"} ${single()}`);
    const parameters = members.length > 0 ? `(${members}: ${below(5) ? "" : "any "}Node)` : "";
    return `${kinds[below(kinds.length)]} g${at}${parameters}${below(3) ? ` when ${condition()}` : ""}: ${condition()}`;
  });
}

function fromDesign(design) {
  const { below } = diceOf(design);
  const roles = design.roles.map((role) => ({
    ...role,
    crashes: below(3) === 0,
    rules: role.rules.map((rule) => ({ ...rule, optional: below(6) === 0 })),
  }));
  const atom = (member) => (member ? `helper(${member})` : design.formulas[below(design.formulas.length)]);
  return { text: render({ ...design, roles }), properties: properties(below, atom, ["recoverable", "eventually"]) };
}

function fromRounds([text, dice]) {
  const { below } = diceOf({ dice });
  const atom = (member) => {
    const n = member ?? "e";
    const own = [
      `${n}.done`,
      `${n}.done`,
      `${n}.flag`,
      `${n}.round == last(Round)`,
      `${n}.mark != none`,
      `tell(${n}.round, _) from ${n}`,
    ][below(6)];
    return member ? own : `${below(2) ? "exists" : "forall"} e: Node. ${own}`;
  };
  return {
    text: below(2) ? text.replace(/role Node.*/, "$& crashes 1") : text,
    properties: properties(below, atom, ["recoverable"]),
  };
}

/** Members that pass a token about, so that the graph has cycles on which symmetry renames them. */
function withCycles(dice) {
  const { below } = diceOf({ dice });
  const pick = (...options) => options[below(options.length)];
  const phase = () => pick("a", "b", "c");
  const guard = () =>
    pick(
      `phase == ${phase()}`,
      `phase != ${phase()}`,
      "holder == self",
      "holder != self",
      `exists n: Node. n != self and n.phase == ${phase()}`,
      "not nudge to _",
    );
  const effect = () =>
    pick(
      `phase := ${phase()}`,
      `phase := ${phase()}`,
      "holder := self",
      "holder := none",
      "choose n: Node where n != self holder := n",
      "choose n: Node send nudge to n",
      `choose p: {a, b, c} where p != ${phase()} phase := p`,
    );
  const rules = Array.from(
    { length: 3 + below(3) },
    (_, at) =>
      `${below(6) ? "" : "optional "}${pick(`action r${at}`, `action r${at}`, `on nudge as r${at}`)} when (${guard()}) and (${pick("true", guard())}) { ${effect()} ${pick("", `phase := ${phase()}`)} }`,
  );
  const text = `protocol Cycles
var holder: Node? = none
message nudge ${pick("from Node", "from Node", "")} to Node capacity 1 ${pick("reliable", "reliable", "lossy")}
role Node[${pick(2, 3)}] { ${pick("", "", "crashes 1", "byzantine 1")} var phase: {a, b, c} = a\n${rules.join("\n")} }`;
  const atom = (member) =>
    member ? pick(`${member}.phase == ${phase()}`, `holder == ${member}`) : `exists e: Node. e.phase == ${phase()}`;
  return { text, properties: properties(below, atom, ["eventually", "eventually", "recoverable"]) };
}

const dice = fc.array(fc.noBias(fc.nat(1 << 20)), { minLength: 199, maxLength: 199 });

export const PROGRESS_PROTOCOLS = {
  "the whole language": designs.map(fromDesign),
  rounds: fc.tuple(roundProtocols, dice).map(fromRounds),
  cycles: dice.map(withCycles),
};
