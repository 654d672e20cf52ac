/** Writes protocols without messages, whose writers claim shared stores by term, and may restart into a lower one. */
import fc from "fast-check";

function write(draws) {
  let used = 0;
  const below = (limit) => draws[used++ % draws.length] % limit;
  const pick = (...options) => options[below(options.length)];
  const oneIn = (odds, text, otherwise = "") => (below(odds) === 0 ? text : otherwise);
  /** Mostly the first, which keeps to the terms. */
  const bend = (usual, ...others) => (below(5) === 0 ? pick(...others) : usual);
  const value = () => pick("true", "false", "held", "not held", "data[s]", "copy[s]");
  const effect = () =>
    bend(
      pick("", "", `held := ${value()}`),
      "mark := term",
      "note := held",
      "held := note",
      "if data[s] { leading := false } else { held := true }",
      "if held { promised[s] := term }",
      "term := 1",
      "if term == 1 { tries := tries + 1 }",
      "if note { tries := 0 }",
      "for t: Store where promised[t] < term { data[t] := held }",
      "for t: Store where data[t] { seen := seen + {term} }",
      "choose t: Store where promised[t] <= term  copy[t] := data[s]",
      "choose t: Store  promised[t] := max(promised[t], term)",
      "for t: Store where t == s or copy[t] { choose b: bool  data[t] := b }",
      "owner := s",
      "if owner != none { data[owner] := held }",
      "require note or not data[s]",
      "if length(trail) < 1 { trail := append(trail, term) }",
      "trail := []",
      "copy := false",
    );
  const guard = () =>
    bend("true", "held", "not data[s]", "note", "mark < term", "owner != s", "exists t: Store. copy[t]", "tries == 0");
  const fence = () => bend("promised[s] == term", "promised[s] <= term", "promised[s] >= term", "true");
  const rules = [
    `action restart(s: Store) when promised[s] < terms ${oneIn(3, "and promised[s] >= term")} {
      leading := false  term := promised[s] + 1  ${bend("copy := false", "")}  ${bend("held := false", "", "held := data[s]")} }`,
    `action claim(s: Store) when ${bend("not leading", "true")} and promised[s] < term and ${guard()} {
      promised[s] := term  copy[s] := data[s]  ${effect()} }`,
    `action lead(s: Store) when not leading and ${pick(fence(), "forall t: Store. promised[t] == term")} and ${guard()} {
      leading := true  held := ${pick("copy[s]", "not copy[s]", value())}  ${effect()} }`,
    `action store(s: Store) when leading and ${fence()} and ${guard()} { data[s] := ${pick("held", value())}  ${effect()} }`,
    oneIn(2, `action settle(s: Store) when leading and ${fence()} and data[s] { seen := seen + {term}  ${effect()} }`),
  ];
  const janitor = `role Janitor { action sweep(s: Store) when ${pick("promised[s] == 1", "promised[s] == terms", "note")} {
    ${pick("data[s] := false", "note := data[s]", "promised[s] := 0")} } }`;
  const atom = (w) =>
    pick(
      `${w}.leading`,
      `${w}.leading and ${w}.term == ${pick(1, 2, "terms")}`,
      `${w}.leading and ${pick("", "not ")}${w}.held`,
      `promised[s] == ${w}.term and ${w}.copy[s]`,
      `promised[s] == ${pick(0, 1, "terms")}`,
      `${pick("", "not ")}data[s]`,
      `(forall t: Store. ${pick("data[t]", "promised[t] == terms")})`,
      `${pick("1", "terms")} in seen`,
      pick("note", "mark == 1", "owner == s", "tries == 1", `${w}.trail == [1]`),
    );
  const formula = () =>
    `not exists a, b: Writer, s: Store. ${pick("a != b", "a.term < b.term", "true")} and ${atom("a")} and ${atom("b")} and ${atom(pick("a", "b"))}`;
  return `protocol Shared
param terms = ${pick(2, 3)}
sort Store[2]
var promised: map Store to 0..terms = 0
var data: map Store to bool = ${bend("false", "true")}
var note: bool = ${pick("false", "false", "any")}
var mark: 0..terms = 0
var owner: Store? = none
var tries: 0..${pick(1, 2)} = 0
ghost var seen: set of 0..terms = {}
role Writer[2] {
  ${bend("", "restarts 1", "crashes 1")}
  ${bend("", "volatile")} var term: ${pick(0, 1)}..terms = 1
  ${bend("", "volatile")} var leading: bool = false
  var held: bool = ${pick("false", "true")}
  var copy: map Store to bool = false
  var trail: list[1] of 0..terms = []
  ${rules.join("\n  ")}
}
${oneIn(4, janitor)}
${oneIn(2, `reachable goal: not ${formula()}`)}
${Array.from({ length: 4 }, (_, at) => `lemma p${at}: ${formula()}`).join("\n")}
`;
}

export const sharedProtocols = fc.array(fc.noBias(fc.nat(1 << 20)), { minLength: 400, maxLength: 400 }).map(write);
