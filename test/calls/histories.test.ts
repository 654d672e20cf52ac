/** Reading histories, fitting them to an object, and the command and the function that judge them. */
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { FORMATS, historyOf, mapRequests, registerRequests, textOf } from "../../bench/clients.js";
import { criterionOf, judgeHistory } from "../../src/conformance/histories/history.js";
import { history, InputError } from "../../src/index.js";
import { seededRandom } from "../../src/model/random.js";
import { folderWith, json, quorate } from "../support/cli.js";
import { builtin, fromText } from "../support/models.js";

const SMALL_REGISTER = "bench/models/shipped/register.qrt";

async function judged(model, text) {
  const instance = model.includes("object ") ? fromText(`protocol T ${model}`) : builtin(model);
  const source = {
    name: "h",
    bytes: async function* () {
      yield Buffer.from(text);
    },
  };
  const { outcome, warnings } = await judgeHistory(instance, criterionOf(instance.protocol), source);
  return { ...outcome, warnings };
}

/** One call after another, each as "f argument -> response". */
const inTurn = (...calls) =>
  calls
    .map((call) => {
      const [, f, value, response = value] = /^(\S+) ?(.*?)(?: ?-> (.*))?$/.exec(call);
      return `0 :invoke :${f} ${value || "nil"}\n0 :ok :${f} ${response || "nil"}\n`;
    })
    .join("");

const verdictOn = async (model, ...calls) => (await judged(model, inTurn(...calls))).verdict;

describe("reading", () => {
  const MAPS = [
    "{:process 0, :type :invoke, :f :write, :value 1}",
    "{:process 0 :type :ok :f :write :value 1}",
    "{:process 1 :type :invoke :f :read}",
    "{:process 1 :type :ok :f :read :value 2}",
  ];
  const NEMESIS =
    '{:process :nemesis :type :info :f :start :value [:cut {"n1" #{"n2"}}] :error #object[Foo 0x1 "}\\"{"]}';

  test.each([
    ["maps on lines", `${MAPS.join("\n")}\n`, 4],
    ["a vector", `[${MAPS.join(",\n ")}]`, 4],
    ["one line", `(${MAPS.join(" ")})`, 1],
    ["maps over several lines", MAPS.join("\n").replaceAll(" :f", "\n :f"), 7],
    [
      "tagged records, comments and the nemesis",
      `; start }\n${NEMESIS}\n${MAPS.map((map) => `#jepsen.history.Op${map}`).join("\n")}`,
      6,
    ],
    ["Windows text", `\ufeff${MAPS.join("\r\n")}\r\n`, 4],
    [
      "a JSON array",
      JSON.stringify(
        [
          { process: "a", type: ":invoke", f: "read" },
          { process: "a", type: "ok", f: "read", value: 2 },
        ],
        null,
        1,
      ),
      7,
    ],
    ["Clojure's own forms", MAPS.join("\n").replace("}", String.raw` :error [##Inf #"a\d" #'a/b]}`), 4],
    ["a console's log", "INFO jepsen.util 0\t:invoke\t:read\tnil\nINFO jepsen.util 0\t:ok\t:read\t2", 2],
    [
      "a log that starts with the thread",
      "0 :invoke :read nil\nINFO jepsen.core - healing\n[worker 0] INFO jepsen.util - 0 :ok :read 2",
      3,
    ],
    [
      "a whole log",
      `2017-02-03 10:11:12,123 INFO [main] jepsen.core: Running {:name "x"
        :nodes []}
2017-02-03 10:11:13,000 INFO [jepsen worker 0] jepsen.util: 0\t:invoke\t:read\tnil
INFO  jepsen.util - :nemesis\t:info\t:start\t"Cut off {:n1 #{"
WARN  jepsen.core - Process 3 crashed
java.lang.Exception: boom
INFO  jepsen.util - 0\t:ok\t:read\t2\tan error's text [`,
      7,
    ],
  ])("finds the wrong read in %s", async (_, text, line) => {
    expect(await judged("objects/register", text)).toMatchObject({ verdict: "unsafe", line });
  });

  test.each([
    [`${MAPS[0]}\n{:process 0 :type :ok :f :write\n${MAPS[2]}`, /^h:2: this "\{" is never closed/],
    [`${MAPS[0]}\n{:process 0 :type :ok :f :write :value [1}`, /^h:2: expected "\]", but found "\}"/],
    [`${MAPS[0]}\n\n{:process 0 :type :ok :f :write :value}`, /^h:3: a key of this map has no value/],
    [`${MAPS[0]}\n{:process 0 :type :ok :type :fail :f :write}`, /^h:2: this map has :type twice/],
    [`${MAPS[0]}\noops`, /^h:2: expected a map/],
    [`[${MAPS[0]}\n`, /^h:1: the history has no closing "\]"/],
    ['{"process": 0, "type": "invoke", "f": "read"}\n{"process": 0, "type": ok}', /^h:2: this is not valid JSON/],
    ["{:process 0 :f :read}", /^h:1: this entry has no "type"/],
    ["{:process 0 :type :begin :f :read}", /^h:1: its type is "begin"/],
    [MAPS[1], /^h:1: process 0 has no open call/],
    [`${MAPS[2]}\n{:process 1 :type :ok :f :write}`, /^h:2: this ends "write", but process 1 invoked "read" on line 1/],
    [`${inTurn("read")}INFO  jepsen.util - garbage`, /^h:3: expected a process, a type/],
    ["INFO jepsen.core - start\n0 :invoke :read nil\n0 ok :read 2", /^h:3: expected a process/],
    ["0 :invoke :read nil\nINFO jepsen.core - healing\n<worker> said 0 :ok :read 2", /^h:3: expected a process/],
    ["0 :invoke :read nil 0 :ok :read 2", /^h:1: this line holds more than one operation/],
    [
      "{:process 0 :type :invoke :f :read :key :a}\n{:process 0 :type :ok :f :read :key :b}",
      /^h:2: its key is b, but .* line 1 is a/,
    ],
    [inTurn("write [1 1]", "read [1 nil]", "read"), /^h:5: expected a key and a value/],
    ["b :invoke :read nil INFO jepsen.util - b :ok :read 2", /^h:1: .*(more than one operation|expected)/],
    ["INFO jepsen.core - 1 :ok :read 2 INFO jepsen.util - 2 :invoke :read nil", /^h:1: this line holds more than one/],
    [
      "b :invoke :read nil\nINFO jepsen.core - healing\nn1 | INFO jepsen.util - b :ok :read 2",
      /^h:3: expected a process/,
    ],
    ["0 :invoke :write", /^h:1: expected a value/],
    [inTurn("raed"), /^h:1: Register has no operation "raed"\. Did you mean "read"/],
    [inTurn("cas [1 2 3]"), /^h:1: cas takes 2 arguments/],
    [inTurn("write nil"), /^h:1: the v of write must be a whole number/],
    [inTurn("write 1", 'read -> "one"'), /^h:4: read returns a whole number/],
    [inTurn("write 99999999999"), /^h:1: the v of write must be a whole number/],
  ])("names the line of a mistake: %#", async (text, message) => {
    await expect(judged(SMALL_REGISTER, text)).rejects.toThrow(message);
  });

  test.each([
    ["0 :invoke :write 1\n0 :fail :write 1", /no call ends in :ok/],
    [`0 :invoke :write 1\n${inTurn("read")}`, /starts a call on line 2 before its call on line 1 has ended/],
  ])("warns where less is checked than it seems: %#", async (text, warning) => {
    expect((await judged("objects/register", text)).warnings).toEqual([expect.stringMatching(warning)]);
  });

  test.each([
    ["+9007199254740993", "+9007199254740992", "unsafe"],
    ["1.00000000000000000001M", "1", "unsafe"],
    ["1e999", "-1e999", "unsafe"],
    ['#uuid "a"', '#uuid "b"', "unsafe"],
    ["{:a #{1 2} :b 2}", "{:b 2 :a #{2 1}}", "conforms"],
  ])("a write of %s and a read of %s: %s", async (written, read, verdict) => {
    expect(await verdictOn("objects/register", `write ${written}`, `read -> ${read}`)).toBe(verdict);
  });

  test("a history with no call settles nothing", async () => {
    for (const text of ["", NEMESIS, "[]"]) expect((await judged("objects/lock", text)).verdict).toBe("unknown");
  });
});

describe("the built-in objects", () => {
  test.each([
    ["register", ["read", "cas [nil :a]", 'cas [:a "b"]', 'read -> "b"'], "cas [:a 1]"],
    ["register", ["write 9007199254740992"], "read -> 9007199254740993"],
    [
      "map",
      ['put ["a" 1]', 'cas ["a" 1 2]', 'get "a" -> 2', 'delete ["a"]', 'read "a" -> nil', "write [7 7]"],
      "get 7 -> nil",
    ],
    ["counter", ["add 1000000", "add -2000000", "read -> -1000000"], "read -> nil"],
    ["queue", ["dequeue", ..."abcdef".split("").map((item) => `enqueue :${item}`), "dequeue -> :a"], "dequeue -> :c"],
    ["lock", ["acquire", "release", "acquire"], "acquire"],
  ])("%s takes some calls, and no more", async (name, calls, wrong) => {
    expect(await verdictOn(`objects/${name}`, ...calls)).toBe("conforms");
    expect(await judged(`objects/${name}`, inTurn(...calls, wrong))).toMatchObject({
      verdict: "unsafe",
      line: 2 * calls.length + 2,
    });
  });

  test("a failed call has no effect, and an unanswered one may have it late", async () => {
    const after = (ending, ...reads) => judged("objects/register", `1 :invoke :write 5\n${ending}${inTurn(...reads)}`);
    expect(await after("1 :fail :write 5\n", "read -> 5")).toMatchObject({
      verdict: "unsafe",
      explanation: expect.stringContaining("the write on line 1 has that value, but it failed"),
    });
    for (const ending of ["", "1 :info :write :timed-out\n"]) {
      expect((await after(ending, "read", "read -> 5")).verdict).toBe("conforms");
      expect((await after(ending, "read -> 5", "read")).timeline.possible).toEqual([5]);
    }
  });
});

describe("keys", () => {
  test.each(["objects/register", SMALL_REGISTER, "objects/map"])("%s tells independent keys apart", async (model) => {
    const calls = ["write [1 3]", "read [2 nil]", "cas [1 [3 4]]", "read [1 nil] -> [1 4]"];
    expect(await judged(model, inTurn(...calls))).toMatchObject({ verdict: "conforms", keys: 2 });
    expect((await judged(model, inTurn(...calls, "read [2 nil] -> [2 4]"))).timeline).toMatchObject({
      key: 2,
      possible: [null],
    });
  });

  const withKeys = (...calls) =>
    calls
      .flatMap(([f, key, value, response]) => [
        `{:process 0 :type :invoke :f :${f} :key ${key} :value ${value}}`,
        `{:process 0 :type :ok :f :${f} :key ${key} :value ${response}}`,
      ])
      .join("\n");

  test.each([
    ["objects/register", "{:b 2 :a 1}"],
    [
      "record K(a: 0..2, b: 0..2)  object O { var m: map K to (0..1)?  operation write(k: K, v: 0..1) { m[k] := v }  operation read(k: K) { return m[k] } }",
      "[1 2]",
    ],
  ])("two spellings of a key are one key: %#", async (model, other) => {
    const text = withKeys(["write", "{:a 1 :b 2}", 1, 1], ["read", other, "nil", "nil"]);
    expect(await judged(model, text)).toMatchObject({ verdict: "unsafe", keys: 1 });
  });

  test("a value is not taken for a key if it can be read without one", async () => {
    const batches =
      "sort Item[2]  object O { var l: list[4] of Item  operation push(xs: list[2] of Item) { require length(l) < 2  l := l + xs } }";
    expect(await verdictOn(batches, 'push ["a" "b"]', 'push ["c" "d"]')).toBe("unsafe");
    const pairs = "sort N[2]  object O { var leader: N?  operation ask(term: 0..9, who: N) { return (term, leader) } }";
    expect(await verdictOn(pairs, "ask [1 :a] -> [1 nil]")).toBe("conforms");
  });

  test("a key is the first argument, unless the value can be that", async () => {
    const object = "sort K[2]  object O { var n: 0..9 = 0  operation take(k: K?) { n := n + 1  return n } }";
    const twice = (value) => judged(object, withKeys(["take", ":a", value, 1], ["take", ":b", value, 1]));
    expect((await twice("nil")).verdict).toBe("unsafe");
    expect(await twice(5)).toMatchObject({ keys: 2, warnings: [expect.stringContaining("a copy of O")] });
  });

  test("an object that keeps its own keys apart does not drop the value of a pair", async () => {
    const object = `type K = 0..2  object O { var m: map K to bool = false
      operation add(k: K) { m[k] := true  return true }  operation has(k: K) { return m[k] } }`;
    expect(await judged(object, inTurn("add [1 5] -> [1 true]", "has [1 6] -> [1 true]"))).toMatchObject({
      verdict: "unsafe",
      warnings: [expect.stringContaining("a copy of O")],
    });
  });

  test("pairs that may hold no keys get a warning", async () => {
    const warningsOn = async (...calls) => (await judged("objects/lock", inTurn(...calls))).warnings;
    expect(await warningsOn("acquire [:a 10]", "acquire [:b 11]")).toEqual([expect.stringContaining("hold no keys")]);
    expect(await warningsOn("acquire [:a nil]", "acquire [:b nil]")).toEqual([]);
  });

  test("a lock has one for each key", async () => {
    expect(await verdictOn("objects/lock", "acquire [1 nil]", "acquire [2 nil]")).toBe("conforms");
  });

  test.each([
    ["operation size(k: K) { return count(j: K | m[j]) }", "size 2 -> 1"],
    ["def others = m[0]  operation peek(k: K) { return others }", "peek 2 -> true"],
    ["operation peek(k: K) { return m[k - 2] }", "peek 2 -> true"],
  ])("an object with %s is not split", async (more, call) => {
    const object = `type K = 0..2  object O { var m: map K to bool = false  operation put(k: K) { m[k] := true }  ${more} }`;
    expect(await judged(object, inTurn("put 0", call))).toMatchObject({ verdict: "conforms", keys: 1 });
  });

  test("sequential consistency is not decided key by key", async () => {
    const object =
      "object O { var m: map 0..1 to 0..1 = 0  operation put(k: 0..1) { m[k] := 1 }  operation get(k: 0..1) { return m[k] } }";
    const text = inTurn("put 0", "get 1 -> 0") + inTurn("put 1", "get 0 -> 0").replace(/^0/gm, "1");
    expect(await judged(`${object} sequential p: O`, text)).toMatchObject({
      verdict: "unsafe",
      consistency: "sequential",
    });
    const cell = "object O { var v: 0..1 = 0  operation get { return v } }  sequential p: O";
    expect((await judged(cell, inTurn("get [0 nil] -> [0 0]", "get [1 nil] -> [1 0]"))).explanation).toMatch(
      /for each key on its own/,
    );
  });
});

describe("ranges", () => {
  test("do not limit the values of a history", async () => {
    expect(await judged(SMALL_REGISTER, inTurn("write 1000", "cas [1000 -1]", "read -> -1"))).toMatchObject({
      verdict: "conforms",
      warnings: [],
    });
    expect(await verdictOn(SMALL_REGISTER, "write -1", "read -> nil")).toBe("unsafe");
    expect(await verdictOn(SMALL_REGISTER, "read -> 7")).toBe("unsafe");
    const set = "object O { var s: set of 0..1  operation add(x: 0..1) { s := s + {x} }  operation read { return s } }";
    expect(await verdictOn(set, "read", "add 1000000", "add -5", "read -> #{-5 1000000}")).toBe("conforms");
  });

  test("that an object goes through grow only for the arguments, and say so", async () => {
    const object = `type V = 0..2  object O { var top: V = 0
      operation raise(v: V) { top := v }  operation bump { top := top + 1 }  operation pick { choose v: V where v <= top  return v } }`;
    const grown = await judged(object, inTurn("raise 9", "pick -> 8"));
    expect(grown).toMatchObject({ verdict: "conforms", warnings: [expect.stringMatching(/0\.\.2 .* was widened/)] });
    expect(await judged(object, inTurn("raise 2", "bump"))).toMatchObject({
      verdict: "unknown",
      explanation: expect.stringContaining("top leaves its range"),
    });
    expect(await verdictOn("object O { operation roll { choose n: 1..6  return n } }", "roll -> 7")).toBe("unsafe");
  });

  test.each([
    "var s: set of #  operation f(k: #) { s := s + {k}  return count(j: # | j in s) }",
    "var s: set of #  operation f(k: #) { s := s + {k}  return if exists j: #. j == k and j in s then 1 else 0 }",
    "var m: map # to 0..5 = 1  operation f(k: #) { return m[k] }  operation first { return m[0] }",
  ])("are not widened apart from another that may mean the same: %s", async (members) => {
    const object = (range) => `type V = 0..2  object O { ${members.replaceAll("#", range)} }`;
    expect(await verdictOn(object("V"), "f 7 -> 1")).toBe("conforms");
    expect(await verdictOn(object("0..2"), "f 2 -> 1")).toBe("conforms");
    await expect(verdictOn(object("0..2"), "f 7 -> 0")).rejects.toThrow(/^h:1: .* That was not widened/);
  });

  test.each([
    [
      "type I = 0..2  type Is = set of 0..2",
      "var s: Is  operation f(xs: Is) { s := s + xs  return count(k: I | k in s) }",
      "#{5}",
    ],
    ["", "var s: set of 0..3  operation f(k: 0..3) { s := s + {k}  return count(j: 1..3 | j in s) }", "5"],
    [
      "type A = 0..2  type B = 0..2",
      "var m: map A to 0..5 = 1  operation f(k: B) { return m[k] }  operation g {}",
      "7",
    ],
    ["type A = 0..2  type B = 0..2", "operation f(k: B) { return count(j: A | j <= k) }", "7"],
  ])("that overlap or meet one which keeps its bounds keep theirs: %#", async (types, members, argument) => {
    await expect(verdictOn(`${types} object O { ${members} }`, `f ${argument} -> 0`)).rejects.toThrow(
      /That was not widened/,
    );
  });

  test("of positions keep a list from outgrowing them", async () => {
    const object = (positions) => `sort Item[2]  object O { var items: list[2] of Item
      operation push(x: Item) { items := append(items, x) }  operation has(x: Item) { return exists ${positions}. items[i] == x } }`;
    const calls = ["push :a", "push :b", "push :c", "has :c -> false"];
    expect(await verdictOn(object("i: 1..2"), ...calls)).toBe("unknown");
    expect(await verdictOn(object("i in 1..length(items)"), ...calls)).toBe("unsafe");
  });

  test("with different names are widened apart", async () => {
    const object = `type K = 0..2  type V = 0..2  object O { var m: map K to V = 1
      operation put(k: K, v: V) { m[k] := v }  operation total { return sum(k: K | m[k]) } }`;
    expect(await judged(object, inTurn("put [0 1000]", "total -> 1002"))).toMatchObject({
      verdict: "conforms",
      warnings: [],
    });
  });

  test("a long set is explained by what it lacks", async () => {
    const set = "object O { var s: set of 0..1  operation add(x: 0..1) { s := s + {x} }  operation read { return s } }";
    const items = [...Array(50).keys()];
    const text = inTurn(...items.map((item) => `add ${item}`), `read -> #{${items.with(20, 99).join(" ")}}`);
    expect((await judged(set, text)).explanation).toMatch(/; it lacks 20 and should not have 99$/);
  });

  test("a sum past 32 bits is unknown", async () => {
    expect(await verdictOn("objects/counter", "add 2000000000", "add 2000000000", "read -> 1")).toBe("unknown");
  });
});

describe("long histories", () => {
  const generated = (requests, more) => {
    const random = seededRandom(1);
    return historyOf({ calls: 3000, clients: 8, timeouts: 0.02, random, next: requests(random), ...more });
  };

  test.each([
    ["map", (random) => mapRequests(20, random), "never"],
    ["register", registerRequests, 9],
  ])("of a correct %s conform in every format, and one wrong response is found", async (name, requests, value) => {
    const entries = generated(requests);
    const at = entries.findLastIndex(({ type, f }) => type === "ok" && /get|read/.test(f));
    for (const format of Object.keys(FORMATS))
      expect((await judged(`objects/${name}`, textOf(entries, format))).verdict).toBe("conforms");
    const { line, timeline } = await judged(
      `objects/${name}`,
      textOf(entries.with(at, { ...entries[at], value }), "edn"),
    );
    expect(line).toBe(at + 1);
    expect(timeline.possible).toContain(entries[at].value);
    expect(timeline.calls.length).toBeLessThan(25);
  });

  /** Forty items go in at once, and the first to come out is none of them. */
  const HARD =
    ["invoke", "ok"]
      .map((type) => Array.from({ length: 40 }, (_, at) => `${at} :${type} :enqueue ["hard" ${at}]\n`).join(""))
      .join("") + inTurn('dequeue ["hard" nil] -> ["hard" 99]');

  test("one that is too hard is unknown, and does not hide the failure of another key", async () => {
    const cwd = folderWith({ hard: HARD, both: HARD + inTurn('dequeue ["easy" nil] -> ["easy" 1]') });
    expect(json("history objects/queue hard --timeout 1", { cwd })).toMatchObject({
      status: 3,
      verdict: "unknown",
      file: "hard",
    });
    expect(quorate("history objects/queue hard both --timeout 8", { cwd })).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^hard: unknown.*\nboth: unsafe/),
    });
    expect(json("history objects/queue both", { cwd })).toMatchObject({ status: 1, timeline: { key: "easy" } });
  });
});

describe("the command and the function", () => {
  const FILES = {
    good: inTurn("write 1", "read -> 1"),
    bad: inTurn("write 1", "read"),
    broken: "0 :invoke",
    empty: "",
  };

  test("each file gets a line, and the exit code is that of the worst", () => {
    const cwd = folderWith(FILES);
    const run = (files) => quorate(`history ${resolve(SMALL_REGISTER)} ${files}`, { cwd });
    expect(["good", "good empty", "empty bad good", "bad missing"].map((files) => run(files).status)).toEqual([
      0, 3, 1, 2,
    ]);
    const { stdout, stderr, status } = run("bad broken good --json --report all.html");
    expect(stdout.trim().split("\n").map(JSON.parse)).toMatchObject([
      { formatVersion: 1, engine: "history", file: "bad", verdict: "unsafe", line: 4, calls: 2 },
      { file: "good", verdict: "conforms" },
    ]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/^error: broken:1: /)]);
    expect(readFileSync(join(cwd, "all.html"), "utf8")).toContain("3 files: 1 conforming, 1 unsafe and 1 unreadable");
    expect(quorate("history objects/register -", { input: FILES.bad }).stdout).toContain("could only have returned 1");
  });

  test("the object must be clear", async () => {
    const source = "protocol T  object A { operation f { return 1 } }  object B { operation f { return 2 } }";
    const events = ["invoke", "ok"].map((type) => ({ process: 0, type, f: "f", value: 2 }));
    const verdictBy = async (object) => (await history({ source }, [{ name: "h", events }], { object }))[0].verdict;
    expect([await verdictBy("A"), await verdictBy("B")]).toEqual(["unsafe", "conforms"]);
    await expect(verdictBy()).rejects.toThrow(/has the objects A and B/);
    await expect(history("paxos", [])).rejects.toThrow(/declares no "object"/);
  });

  test("the function rejects a bad line with its position", async () => {
    const path = join(folderWith(FILES), "broken");
    const error = await history("objects/register", [path]).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.position).toMatchObject({ file: path, line: 1 });
  });
});
