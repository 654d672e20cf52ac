/** Writes protocols whose processes share nothing but messages, and read those in every way that the language has. */
import fc from "fast-check";

function write(draws) {
  let used = 0;
  const below = (limit) => draws[used++ % draws.length] % limit;
  const pick = (...options) => options[below(options.length)];
  const oneIn = (odds, text, otherwise = "") => (below(odds) === 0 ? text : otherwise);
  const fault = pick("", "", "", "byzantine 1", "restarts 1", "crashes 1");
  const options = () =>
    fault.startsWith("byz")
      ? "persistent"
      : pick("persistent", "persistent", "persistent", "persistent lossy", "capacity 2 reliable", "capacity 1 lossy");
  const number = () => pick("0", "1", "2", "level", "level", "2 - level");
  const heard = () =>
    pick(
      `vote(${number()})`,
      `not vote(${number()})`,
      `count(vote(${pick("_", number())})) ${pick(">= 2", "== 1", "< 2")}`,
      `${pick("", "not ")}order(${number()})`,
      `(vote(1) ${pick("==", "!=")} order(1))`,
    );
  const test = () =>
    pick("true", "flag", "not flag", `level ${pick("<", "==", ">")} ${pick(0, 1, 2)}`, heard(), heard());
  const change = () =>
    pick(
      `level := ${number()}`,
      "if level < 2 { level := level + 1 }",
      "flag := not flag",
      "flag := true",
      "idle := if 2 < 1 then true else idle",
      `flag := ${heard()}`,
      "level := min(2, count(vote(_)))",
      "if length(past) < 2 { past := append(past, level) }",
      oneIn(6, "level := level + 1", "spare := not spare"),
    );
  const command = (send, depth = 0, id = used) =>
    pick(
      () => change(),
      () => change(),
      () => `send ${send}(${number()})`,
      () => `send ${send}(${number()})`,
      () => `send ${send}(${number()}) if ${send}(${number()}) { ${change()} }`,
      () => (depth > 0 ? change() : `if ${test()} { ${command(send, 1)} } else { ${command(send, 1)} }`),
      () => `for k${id}: 0..2 where vote(k${id}) { ${pick(`send ${send}(2 - k${id})`, `level := k${id}`)} }`,
      () => `choose c${id}: 0..2 where ${pick("true", `not vote(c${id})`)} send ${send}(c${id})`,
      () => {
        const [quorum, best] = [`q${id}`, `m${id}`];
        const use = pick(`level := ${best}.n`, `send ${send}(${best}.n)`);
        return `let ${quorum} = any ${pick(1, 2)} of vote(_) let ${best} = ${pick("max", "min")} vote(_) from ${quorum} by n ${use}`;
      },
    )();
  const body = (send) => `${command(send)} ${oneIn(2, command(send))}`;
  const variables = (isVolatile) => `${isVolatile ? "volatile " : ""}var level: 0..2 = ${oneIn(8, "any", "0")}
    var flag: bool = false
    var spare: bool = false
    var idle: bool = false
    var past: list[2] of 0..2 = []`;
  const budget = oneIn(4, "action stumble when stumbles < 1 { stumbles := stumbles + 1 flag := false level := 0 }");
  const atom = (n) =>
    pick(
      `${pick("", "not ")}${pick(n, "Hub")}.flag`,
      `${pick(n, "Hub")}.level == ${pick(1, 2)}`,
      `length(${pick(n, "Hub")}.past) > ${pick(0, 1)}`,
      `${pick("", "", "not ")}vote(${pick(0, 1, 2)})${oneIn(2, ` from ${n}`)}`,
      `${pick("", "", "not ")}order(${pick(0, 1, 2)})`,
    );
  const formula = () =>
    `not exists a, b: Node. ${pick("a != b", "true")} and ${atom("a")} and ${atom("b")} and ${atom(pick("a", "b"))}`;
  return `protocol Isolated
message vote(n: 0..2) from Node ${options()}
message order(n: 0..2) from Hub ${options()}
var stumbles: 0..1 = 0
def wanted = if order(1) then 1 else 0
role Node[2] {
  ${fault}
  ${variables(fault.startsWith("restarts"))}
  action speak when ${pick("not flag", test())} { ${oneIn(2, "flag := true")} send vote(${number()}) }
  on order(n) when ${pick("n > level", "n != level", test())} { ${oneIn(2, "level := n")} ${body("vote")} }
  ${oneIn(2, `action think when ${test()} and ${test()} { ${body("vote")} }`)}
  ${budget}
}
role Hub {
  ${variables(false)}
  action lead when ${test()} { ${body("order")} }
  ${oneIn(2, `on vote(${pick("n", "n", "level", "wanted")}) when ${test()} { ${body("order")} }`)}
  ${oneIn(2, budget)}
}
${Array.from({ length: 5 }, (_, at) => `lemma p${at}: ${formula()}`).join("\n")}
reachable example: not (${formula()})
`;
}

export const isolatedProtocols = fc.array(fc.noBias(fc.nat(1 << 20)), { minLength: 900, maxLength: 900 }).map(write);
