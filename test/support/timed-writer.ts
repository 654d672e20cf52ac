/** Small protocols with timers, of two members. What they can reach mostly depends on the durations. */
import { randomBelow, seededRandom } from "../../src/model/random.js";

export function timedProtocol(seed) {
  const random = seededRandom(seed);
  const [below, chance] = [(limit) => randomBelow(random, limit), (odds) => random() < odds];
  const pick = (options) => options[below(options.length)];
  const some = (least, most, make) => Array.from({ length: least + below(most - least + 1) }, (_, at) => make(at));
  const [hasLists, hasDisk] = [chance(0.15), chance(0.12)];
  const value = () => (hasLists ? `[${pick(["true", "false"])}]` : pick(["true", "false"]));
  const isKeyed = chance(0.25);
  const channel = pick(["persistent", "persistent", "capacity 2", "lossy duplicated", ""]);
  // Only a rule that fires once may send into a channel that counts copies without a bound.
  const isBounded = channel === "persistent" || channel === "capacity 2";
  const timer = () => (chance(0.5) ? "a" : isKeyed ? `b[${pick(["true", "false"])}]` : "b");
  // In some protocols `a` only ever holds steps back, which a reduced search makes use of.
  const aHinders = chance(0.4);
  const test = () => {
    const name = timer();
    return name === "a" && aHinders ? "not a" : pick([name, `not ${name}`]);
  };
  const start = (name = timer()) => `start ${name} for ${pick([0, 1, 1, 2, 2, 3, "long"])}`;
  const command = (maySend) =>
    pick([
      start,
      start,
      () => (hasDisk ? "flag := not flag  sync" : start()),
      () => `stop ${timer()}`,
      () => (maySend ? `send note(${value()})` : start()),
      () => (aHinders ? "flag := true" : `flag := ${test()}`),
      () => `if ${aHinders ? "flag" : test()} { ${start()} } else { flag := not flag }`,
    ])();
  const commands = (least, most, maySend) => some(least, most, () => command(maySend)).join("  ");
  const guard = () => some(0, 2, () => ` and ${test()}`).join("");
  const phases = some(
    2,
    3,
    (at) =>
      `action go${at} when phase == ${at}${at ? guard() : ""} { phase := ${at + 1}  ${at ? "" : `${start("a")}  ${chance(0.7) ? start(isKeyed ? "b[true]" : "b") : ""}`}  ${commands(at ? 1 : 0, 2, true)} }`,
  );
  const others = [
    chance(0.7) &&
      `on note(${hasLists || chance(0.3) ? "_" : value()}) from p when p != self${guard()} { heard := true  ${commands(0, 1, false)} }`,
    chance(0.3) && `action again when phase == 1${guard()} { ${isBounded ? command(true) : start()} }`,
    !aHinders && chance(0.35) && `on expired a { ${commands(1, 2, channel === "persistent")} }`,
    chance(0.25) && `on expired b${isKeyed ? "[k]" : ""} { ${isKeyed ? "flag := k" : commands(1, 1, false)} }`,
    (hasDisk || chance(0.2)) && `restarts 1${chance(0.5) ? `\n  on restart { ${start()} }` : ""}`,
    chance(0.15) && pick(["crashes 1", "byzantine 1"]),
  ];
  return `protocol Timed
param long = ${2 + below(3)}
message note(v: ${hasLists ? "list[1] of bool" : "bool"}) from Node ${channel}
role Node[2] {
  drift ${pick([0, 0, 0, 0, 0, 50])}
  timer a
  timer b${isKeyed ? "[bool]" : ""}
  var phase: 0..3 = 0
  var heard: bool = false
  ${hasDisk ? "buffered " : pick(["volatile ", ""])}var flag: bool = false
  ${[...phases, ...others.filter(Boolean)].join("\n  ")}
}
`;
}
