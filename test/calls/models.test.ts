/** Objects and calls in models: what they mean, their errors, and the commands that take them. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { protocolWarnings } from "../../src/analysis/lints/warnings.js";
import { explore } from "../../src/explicit/explore.js";
import { conform } from "../../src/index.js";
import { folderWith, json, quorate } from "../support/cli.js";
import { builtin, fromFiles, fromText } from "../support/models.js";

const ABD = "bench/models/shipped/abd.qrt";
const COUNTER = "object O { var n: 0..9 = 0  operation add { n := n + 1 }  operation get { return n } }";

/** Each step is one rule of the role, and they fire in turn. */
function scripted(object, steps, { kind = "linearizable", more = "" } = {}) {
  const roles = ["A", "B"].map((role) => {
    const rules = steps.flatMap((step, at) =>
      step.startsWith(role) ? [`action s${at} when at == ${at} { at := at + 1  ${step.slice(2)} }`] : [],
    );
    return `role ${role} { ${rules.join("\n")} ${role === "A" ? more : ""} }`;
  });
  return `protocol T  var at: 0..${steps.length} = 0  ${object}  ${kind} p: O  ${roles.join("\n")}`;
}

function outcomeOf(...script) {
  const { verdict, property } = explore(fromText(scripted(...script)));
  return property ?? verdict;
}

const get = (value) => `B invoke O.get()  respond(${value})`;

describe("a call", () => {
  test.each([
    ["is seen once it has ended", ["A invoke O.add()  respond()", get(0)], "p"],
    ["may be seen while it is open, or not", ["A invoke O.add()", get(0), get(1)], "safe"],
    ["cannot be unseen", ["A invoke O.add()", get(1), get(0)], "p"],
    ["takes effect only once", ["A invoke O.add()", get(2)], "p"],
    ["is not seen before it starts", [get(1), "A invoke O.add()"], "p"],
    [
      "that is abandoned may take effect after later ones",
      ["A invoke O.add()", "A invoke O.get()  respond(0)", get(1)],
      "safe",
    ],
    ["that is not open gets no response", ["A invoke O.get()  respond(0)  respond(5)"], "safe"],
    ["that returns nothing ignores a value", ["A invoke O.get()  invoke O.add()  respond(7)", get(1)], "safe"],
    ["that returns a value needs one", ["A invoke O.add()  invoke O.get()  respond()"], "p"],
    ["cannot return none for a number", [get("none")], "p"],
  ])("%s", (_, steps, outcome) => expect(outcomeOf(COUNTER, steps)).toBe(outcome));

  test("is abandoned by a restart, so that a later response means nothing", () => {
    const more = "restarts 1  volatile var up: bool = false  action late when at == 1 and not up { respond(5) }";
    expect(outcomeOf(COUNTER, ["A invoke O.get()  up := true"], { more })).toBe("safe");
    expect(outcomeOf(COUNTER, ["A invoke O.get()"], { more })).toBe("p");
  });

  test("is abandoned by one to another object", () => {
    const objects = `${COUNTER}  object Other { operation poke {} }`;
    expect(outcomeOf(objects, ["A invoke O.add()  invoke Other.poke()  respond()", get(0)])).toBe("safe");
  });

  test("is broken by a response of another operation's type", () => {
    const object = "object O { operation number { return 1 }  operation truth { return true } }";
    expect(outcomeOf(object, ["A invoke O.truth()  respond(true)  invoke O.number()  respond(true)"])).toBe("p");
  });

  test("may be stale under sequential consistency, but not behind its own process", () => {
    const add = "A invoke O.add()  respond()";
    expect(outcomeOf(COUNTER, [add, get(0)], { kind: "sequential" })).toBe("safe");
    expect(outcomeOf(COUNTER, [add, "A invoke O.get()  respond(0)"], { kind: "sequential" })).toBe("p");
  });
});

describe("limits", () => {
  const SMALL = COUNTER.replace("0..9", "0..1");
  const adds = (times) => Array(times).fill("A invoke O.add()");

  test("an object that leaves its range is no-overflow, unless another order explains the response", () => {
    const found = explore(fromText(scripted(SMALL, [...adds(2), get(2)])));
    expect(found).toMatchObject({
      property: "no-overflow",
      witness: { problem: expect.stringMatching(/^O\.n leaves its range 0\.\.1/) },
    });
    expect(outcomeOf(SMALL, [...adds(2), get(1)])).toBe("safe");
  });

  test("an order that was cut short is not forgotten", () => {
    const object = SMALL.replace("operation get", "operation isOdd { return n % 2 == 1 }  operation get");
    expect(outcomeOf(object, [...adds(2), "B invoke O.isOdd()  respond(false)", get(2)])).toBe("no-overflow");
  });

  test("an argument is held to its range", () => {
    expect(outcomeOf("object O { operation f(x: 0..1) {} }", ["A invoke O.f(at + 1)"])).toBe("no-overflow");
  });

  test("a client that gives up and tries again for ever has finitely many states", () => {
    const register = "object O { var v: 0..1 = 0  operation put(x: 0..1) { v := x }  operation get { return v } }";
    const more = "action retry(x: 0..1) { invoke O.put(x) }";
    expect(outcomeOf(register, [get(0)], { more })).toBe("safe");
    expect(outcomeOf(register, [get(2)], { more })).toBe("p");
  });

  test("more abandoned calls than are counted are no violation of the property, and conform counts them all", async () => {
    expect(outcomeOf(COUNTER, [...adds(5), get(5)])).toBe("safe");
    const steps = [...adds(7), get(7)];
    expect(outcomeOf(COUNTER, steps)).toBe("no-overflow");
    const events = steps.map((step, at) => ({ actor: step[0], action: `s${at}` }));
    expect((await conform({ source: scripted(COUNTER, steps) }, [{ name: "log", events }])).verdict).toBe("conforms");
  });
});

describe("the language", () => {
  const withRule = (body, object = COUNTER) =>
    `protocol T  var shared: bool = false  message m  ${object}\nlinearizable p: O\nrole R { action a { ${body} } }`;
  const withOperation = (body) => withRule("", `object O { var n: 0..1 = 0  operation f { ${body} } }`);

  test.each([
    [withRule("invoke O.gett()"), /3:30: O has no operation "gett"\. Did you mean "get"/],
    [withRule("invoke Q.get()"), /there is no object "Q"/],
    [withRule("invoke get()"), /as in "invoke Register\.read\(\)"/],
    [withRule("invoke O.add(1)"), /add takes 0 arguments, not 1/],
    [withRule("invoke O.get()  respond()"), /R invokes only get, so a response needs a value/],
    [withRule("invoke O.add()  respond(1)"), /R invokes only add, so a response has no value/],
    [withRule("invoke O.get()  respond(true)"), /3:45: expected a number.*but this is bool/],
    [withRule("invoke O.add()  respond"), /Write "respond\(\)"/],
    [withRule("return 1"), /Only an object's "operation" returns/],
    [withRule("shared := n == 0"), /"n" belongs to the object O/],
    [withRule("shared := O.n == 0"), /O is an object, so nothing can read it/],
    [withOperation("if n == 0 { return 1 }"), /can reach its end without one/],
    [withOperation("if n == 0 { return }  return 1"), /needs one here too/],
    [withOperation("if n == 0 { return true }  return 1"), /expected bool/],
    [withOperation("send m"), /no messages, timers, disk or calls/],
    [withOperation("require m"), /cannot read the protocol's m/],
    [withOperation("return shared"), /cannot read the protocol's shared/],
    [withOperation("shared := true"), /only the variables of its object/],
    [withRule("", "object O { volatile var n: bool = false }"), /only plain "var"s/],
    [withRule("", "object O { operation f when true {} }"), /waits with "require"/],
    ["protocol T  role R { operation f {} }", /belongs inside an "object"/],
  ])("refuses a misuse: %#", (text, message) => expect(() => fromText(text)).toThrow(message));

  test.each([
    ["", /no rule invokes an operation of O, so p cannot be broken/],
    ["invoke O.get()", /R invokes O but has no "respond"/],
    ["invoke O.add()  respond()  invoke O.get()", /R invokes get, but has no "respond" with a value/],
    ["respond(1)", /R never invokes, so this does nothing/],
  ])("warns that %j checks nothing", (body, warning) => {
    expect(protocolWarnings(fromText(withRule(body)).protocol).join()).toMatch(warning);
  });

  test("warns of calls that no property judges", () => {
    const text = withRule("invoke O.add()  respond()");
    const warningsOn = (source) => protocolWarnings(fromText(source).protocol).join();
    expect(warningsOn(text)).toBe("");
    expect(warningsOn(text.replace("linearizable p: O", ""))).toMatch(/no property judges the calls to O/);
    expect(protocolWarnings(builtin("objects/lock").protocol).join()).toMatch(/an object and no rules/);
  });

  test("a file may use the new words as names", () => {
    const text = `protocol T
      param sequential = 1
      message operation(linearizable: bool)
      role object {
        var invoke: 0..1 = 0
        var return: map 0..1 to bool = false
        def respond(k: 0..1) = return[k]
        action operation when invoke < sequential { invoke := 1  return[0] := true  respond(1) := true }
      }
      invariant linearizable: not object.return[1]`;
    expect(explore(fromText(text))).toMatchObject({ verdict: "unsafe", property: "linearizable" });
  });

  test("a later file can replace an operation, weaken the property or remove it", () => {
    const base = scripted(COUNTER, ["A invoke O.add()  respond()", get(0)]);
    const verdictWith = (change) => explore(fromFiles([base, `protocol U  ${change}`])).verdict;
    expect(
      ["", "object O { operation add {} }", "sequential p: O", "remove p", "remove linearizable p"].map(verdictWith),
    ).toEqual(["unsafe", ...Array(4).fill("safe")]);
    expect(() => verdictWith("invariant p: true")).toThrow(/is a linearizable property of the base/);
  });

  test("an object that tells members apart turns symmetry off", () => {
    const text = (body) => `protocol T  object O { operation f(n: Node) { ${body} } }  linearizable p: O
      role Node[2] { action a { invoke O.f(self)  respond(true) } }`;
    expect(explore(fromText(text("return n == n"))).symmetricSorts).toEqual(["Node"]);
    for (const body of ["return n == Node(1)", "for m: Node { return m == n }  return true"])
      expect(explore(fromText(text(body)))).toMatchObject({ verdict: "unsafe", symmetricSorts: [] });
  });
});

test.each([
  ["", 1, 0, undefined],
  ["", 0, 0, "first"],
  ["", 1, 1, "second"],
  ["resets 1", 1, 0, "first"],
])("two objects behind a connection are judged apart: %j %i %i", (resets, first, second, broken) => {
  const instance = fromText(`protocol T
    object A { var n: 0..1 = 0  operation put { n := 1 }  operation get { return n } }
    object B { operation get { return 0 } }
    linearizable first: A  linearizable second: B
    connection tcp ${resets}
    message store from Client to Server over tcp  message ask from Client to Server over tcp
    message held(n: 0..1) from Server to Client over tcp
    role Server { var n: 0..1 = 0  on store { n := ${first} }  on ask { send held(n) to Client } }
    role Client { var at: 0..3 = 0
      action put when at == 0 { at := 1  invoke A.put()  send store to Server  respond() }
      action get when at == 1 { at := 2  invoke A.get()  send ask to Server }
      on held(n) when at == 2 { at := 3  respond(n)  invoke B.get()  respond(${second}) } }`);
  for (const reduce of [false, true]) {
    const { verdict, property } = explore(instance, { reduce });
    expect([verdict, property]).toEqual([broken ? "unsafe" : "safe", broken]);
  }
});

test("bmc answers for its depth, even if a later layer has too many orders to encode", () => {
  const source = `protocol T  object O { var n: 0..2 = 0  operation put(v: 0..2) { n := v }  operation get { return n } }  linearizable p: O
    message ask(v: 0..2) from Client to Server  message fetch from Client to Server  message done(v: 0..2) from Server to Client
    message ack from Server to Client
    role Server { var x: 0..2 = 0  on ask(v) from c { x := v  send ack to c }  on fetch from c { send done(x) to c } }
    role Client[2] { var calls: 0..2 = 0  var busy: bool = false
      action put(v: 0..2) when not busy and calls < 2 { calls := calls + 1  busy := true  invoke O.put(v)  send ask(v) to Server }
      action get when not busy and calls < 2 { calls := calls + 1  busy := true  invoke O.get()  send fetch to Server }
      on ack { busy := false  respond() }
      on done(v) { busy := false  respond(v) } }`;
  expect(json("bmc t.qrt --depth 1", { cwd: folderWith({ "t.qrt": source }) })).toMatchObject({
    verdict: "bounded",
    depth: 1,
  });
});

describe("the ABD register", () => {
  const TIMELINE = {
    calls: [{ operation: "write", arguments: [1] }, { response: 1 }, { operation: "read", response: 0 }],
    unexplained: 2,
    possible: [1],
  };

  test("is linearizable, also with two writes, whose lower answers are dropped", () => {
    const { verdict, states } = explore(builtin(ABD, { writes: 2 }), { reduce: true });
    expect(verdict).toBe("safe");
    expect(states).toBeLessThan(30_000);
    expect(json(`check ${ABD}`)).toMatchObject({ verdict: "safe", warnings: [], reachable: { readsNew: true } });
  });

  test.each(["check", "explore", "bmc", "simulate"])("has a stale read without its write-back, in %s", (command) => {
    const result = json(`${command} ${ABD} writeBack=false`);
    expect(result).toMatchObject({ status: 1, property: "atomic", witness: { values: {} } });
    const { calls, unexplained, possible } = result.witness.timeline;
    expect([calls[unexplained].response, possible]).toEqual([0, [1]]);
  });

  test("its trace can be saved, replayed, and read as a log", async () => {
    const cwd = folderWith();
    const file = join(cwd, "bug.json");
    const { trace, witness } = json(`explore ${ABD} writeBack=false --trace ${file}`);
    expect(witness.timeline).toMatchObject(TIMELINE);
    expect(readFileSync(file, "utf8")).not.toContain("(calls)");
    expect(json(`replay ${ABD} ${file}`).witness.timeline).toEqual(witness.timeline);
    expect(json(`replay ${ABD} ${file} writeBack=true`).verdict).toBe("not-reproduced");
    const events = trace.map(({ actor, action }) => ({ actor, action: action.split(".")[1] }));
    const logged = await conform(ABD, [{ name: "log", events }], { parameters: { writeBack: false } });
    expect(logged.witness.timeline).toMatchObject(TIMELINE);
  });

  test("can be swept and cross-checked, and is refused by name where it cannot be expressed", () => {
    const swept = quorate(`sweep ${ABD} quorum=1..2 writeBack=true,false --json`).stdout.trim().split("\n");
    expect(swept.map((line) => JSON.parse(line).verdict).sort()).toEqual(["safe", "unsafe", "unsafe", "unsafe"]);
    expect(quorate(`cross-check ${ABD} readers=1`).status).toBe(0);
    for (const command of ["prove", "prove --all-sizes", "prove --infer", "export --to tla", "export --to promela"]) {
      const { status, stdout, stderr } = quorate(`${command} ${ABD}`);
      expect([status, stdout + stderr], command).toEqual([3, expect.stringContaining('"linearizable atomic"')]);
    }
  });
});
