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

/** Readers of what a failed writer left behind. Most conditions hold with all of it and with none, but not with each part. */
function withLeftovers(dice) {
  const { below } = diceOf({ dice });
  const pick = (...options) => options[below(options.length)];
  const [writers, fault] = pick(["", "crashes"], ["", "crashes"], ["[2]", "crashes"], ["[1]", "byzantine"]);
  const isSigned = below(5) > 0;
  const isAddressed = !writers && below(3) === 0;
  const channel = (name) => {
    const order = isSigned ? pick("", "", "fifo") : "";
    const kind = `${order} ${fault === "byzantine" ? "capacity 2" : pick("", "", "", "capacity 3")}`;
    return `message ${name} ${isSigned ? "from Writer" : ""} ${isAddressed ? "to Reader" : ""} ${kind} reliable`;
  };
  const send = (message) => `${isAddressed ? "broadcast" : "send"} ${message}`;
  const sends = () => pick(["a(1)", "b"], ["a(2)", "a(1)"], ["b", "b"], ["a(1)", "a(2)", "b"]).map(send).join(" ");
  const [first, second] = [sends(), pick("", send("b"), send("a(2)"))];
  const atom = () => pick("a(1)", "a(2)", "a(_)", "b");
  const tally = () =>
    pick(
      "copies(b)",
      "copies(a(_))",
      "count(k: 1..2 | a(k))",
      "sum(m in a(_) | m.k)",
      isSigned ? "count(b)" : "copies(b)",
    );
  const mixed = () =>
    pick(
      `${atom()} or not ${atom()}`,
      `not (${atom()} and not ${atom()})`,
      `(${atom()}) == (${atom()})`,
      `${tally()} != 1`,
      `${tally()} % 2 == 0`,
      `${tally()} <= ${tally()}`,
      `forall k: 1..2. a(k) implies ${atom()}`,
      isSigned && writers ? `forall v, w: Writer. a(_) from v implies ${atom()} from w` : `b implies ${atom()}`,
      pick(atom(), `not ${atom()}`, "true"),
    );
  const condition = () => `(${below(5) ? mixed() : "isSettled"})`;
  const ready =
    isSigned && writers ? `let heard = any 1 of a(_) let m = max a(_) from heard by k` : "let m = max a(_) by k";
  const rule = (name) =>
    pick(
      `action ${name} when not done and ${condition()} { done := true }`,
      `action ${name} when not done and ${condition()} { done := true }`,
      `action ${name}(j: 1..2) when not done and (a(j) or not ${atom()}) { done := true }`,
      `action ${name} when not done { let ok = ${condition()} require ok done := true }`,
      `action ${name} when not done { if ${condition()} { done := true } ${pick("", "else { seen := 2 - seen }", "else { done := true }")} }`,
      `action ${name} when not done { choose j: 1..2 where ${pick("not a(j)", `a(j) or not ${atom()}`)} seen := j done := ${pick("true", "j == 2")} }`,
      `action ${name} when not done { done := true for j: 1..2 where a(j) { done := not done } }`,
      `action ${name} when not done { ${ready} done := m.k == ${pick(1, 2)} }`,
      `action ${name} when not done and ${condition()} { seen := 2 - seen }`,
      `on ${pick("b", "a(j)")} as ${name} when not done { done := ${condition()} }`,
    );
  const text = `protocol Leftovers
${channel("a(k: 1..2)")}
${channel("b")}
role Writer${writers} { ${fault} ${writers === "[2]" ? pick(1, 2) : 1} var step: 0..2 = 0
  action first when step == 0 { ${first} step := 1 }
  ${writers === "[2]" ? "" : `action second when step == 1 { ${second} step := 2 }`} }
def isSettled = ${mixed()}
role Reader[${isAddressed ? 2 : 1}] { var done: bool = false var seen: 0..2 = 0
  ${["r0", "r1"]
    .slice(below(3) ? 1 : 0)
    .map(rule)
    .join("\n  ")} }`;
  return { text, properties: [`eventually ends(r: Reader)${pick("", "", " when b")}: r.done`] };
}

const dice = fc.array(fc.noBias(fc.nat(1 << 20)), { minLength: 199, maxLength: 199 });

export const PROGRESS_PROTOCOLS = {
  "the whole language": designs.map(fromDesign),
  rounds: fc.tuple(roundProtocols, dice).map(fromRounds),
  cycles: dice.map(withCycles),
  leftovers: dice.map(withLeftovers),
};
