/**
 * Small protocols with a disk. Each comes with a twin that has none: it keeps every value since the last sync in a set, and
 * each of its rules has a parameter that says at which sync, if any, a restart cuts it off.
 */
import { designsBy } from "./generator.js";
import { Writer } from "./writer.js";

const KINDS = {
  a: { type: "0..2", first: "0", values: ["0", "1", "2", "min(a + 1, 2)"], tests: ["a == 1", "a > 0"] },
  o: { type: "Ord?", first: "none", values: ["next(o) ?? o", "none", "last(Ord)"], tests: ["o == none"] },
  n: { type: "Node?", first: "none", values: ["self", "none", "peer"], tests: ["n == self", "n == none"] },
  l: {
    type: "list[2] of bool",
    first: "[]",
    values: ["[x]", "l[..1]", "l[2..]", "[true, x]", "[]"],
    tests: ["length(l) == 1", "l[1]"],
  },
  c: {
    type: "list[2] of Ord?",
    first: "[]",
    values: ["(c + [none])[..2]", "(c + [last(Ord)])[..2]", "[none, last(Ord)]", "c[..1] + compact([], 1)"],
    tests: ["length(c) == 1", "c[1] == none"],
  },
  m: { type: "map bool to bool", first: "false", values: ["map(k: bool | m[not k])"], tests: ["m[x]"] },
};

const MOST_CUTS = 8;

class DiskWriter extends Writer {
  design() {
    this.members = this.pick([1, 1, 2]);
    this.restarts = this.pick([1, 1, 2]);
    this.names = [...new Set(this.some(1, 3 - this.members + 1, () => this.pick(["a", "o", "n", "l", "l", "c", "m"])))];
    this.free = this.members === 1 && this.chance(0.15) ? this.names.find((name) => name !== "m") : undefined;
    // A plain number of restarts is lowered in another way.
    this.isSum = this.chance(0.5);
    this.readsSynced = this.chance(0.5);
    this.onlyAppends = this.chance(0.3);
    this.channel = this.pick(["persistent", "persistent", "lossy capacity 1", "capacity 1"]);
    this.switches = [this.chance(0.5), this.chance(0.5)];
    const endsWithSync = this.pick([0.2, 0.9, 1]);
    this.rules = this.some(2, 3, (at) => ({
      head:
        at === 0 ? "on ping(x) from peer" : `action r${at}(x: bool${this.names.includes("n") ? ", peer: Node" : ""})`,
      guard: this.chance(0.5) ? this.test() : "true",
      body: [...this.block(2, true), ...(this.chance(endsWithSync) ? [{ sync: [] }] : [])],
    }));
    this.rules[1].body.splice(this.below(3), 0, { text: "send ping(x)" });
    this.recovery = this.chance(0.35)
      ? [{ text: "let x = d let peer = self" }, ...this.block(1, false), ...(this.chance(0.7) ? [{ sync: [] }] : [])]
      : undefined;
    const shown = ["d", "v", ...this.names];
    return { text: this.withDisk(), twin: this.byHand(), shown };
  }

  test() {
    const name = this.pick(this.names);
    const own = this.pick(KINDS[name].tests);
    return this.pick([own, own, "x", "not v", "d", this.readsSynced && `SYNCED(${name}) != ${name}`]);
  }

  write() {
    const name = this.pick(this.names);
    if (name === "m" && this.chance(0.7)) return { writes: name, text: `m[x] := ${this.pick(["true", "not m[x]"])}` };
    if (name === "l" && (this.onlyAppends || this.chance(0.5)))
      return { test: "length(l) < 2", taken: [{ writes: name, text: "l := append(l, x)" }], otherwise: [] };
    return { writes: name, text: `${name} := ${this.pick(KINDS[name].values)}` };
  }

  block(depth, mayWait) {
    return this.some(1, 3, () => {
      const inner = () => this.block(depth - 1, mayWait);
      const kind = this.below(depth > 0 ? 15 : 10);
      if (kind < 5) return this.write();
      if (kind < 7) return { sync: this.chance(0.4) ? [this.pick(this.names)] : [] };
      if (kind === 7) return { text: this.pick(["v := true", `d := ${this.test()}`]) };
      if (kind === 8) return { test: `s${this.below(2)}`, taken: [{ sync: [] }], otherwise: [] };
      if (kind === 9) return mayWait ? { text: this.pick([`require ${this.test()}`, "send ping(d)"]) } : this.write();
      if (kind === 10 && depth === 1 + Number(mayWait)) return { loop: inner() };
      return {
        test: this.chance(0.2) ? `s${this.below(2)}` : this.test(),
        taken: inner(),
        otherwise: this.chance(0.3) ? inner() : [],
      };
    });
  }

  protocol(declarations, members) {
    return [
      "protocol Disk",
      ...this.switches.map((value, at) => `param s${at} = ${value}`),
      "ordered sort Ord[2]",
      `message ping(x: bool) from Node ${this.channel}`,
      ...declarations,
      `role Node[${this.members}] {`,
      "var d: bool = false",
      ...members,
      "}",
      "",
    ].join("\n");
  }

  declared(name) {
    return `var ${name}: ${KINDS[name].type} = ${name === this.free ? "any" : KINDS[name].first}`;
  }

  withDisk() {
    const block = (commands) => `{ ${commands.map(command).join("\n  ")} }`;
    const command = ({ text, sync, loop, test, taken, otherwise }) => {
      if (sync) return sync.length > 0 ? `sync(${sync})` : "sync";
      if (loop) return `for x: bool ${block(loop)}`;
      return text ?? `if ${test} ${block(taken)} else ${block(otherwise)}`;
    };
    const members = [
      `restarts ${this.restarts}${this.isSum ? " + 0" : ""}`,
      "volatile var v: bool = false",
      ...this.names.map((name) => `buffered ${this.declared(name)}`),
      ...this.rules.map(({ head, guard, body }) => `${head} when ${guard} ${block(body)}`),
      ...(this.recovery ? [`on restart ${block(this.recovery)}`] : []),
    ];
    return this.protocol([], members).replaceAll("SYNCED", "synced");
  }

  /** `held` is empty while a variable is as it was synced, so that a free first value needs no copy. */
  byHand() {
    const { names } = this;
    const clear = (each) => each.map((name) => `held${name} := {} base${name} := none`).join(" ");
    const point = "if not down { passed := min(passed + 1, mostCuts + 1)  down := passed == cut }";
    const block = (commands) => commands.map(command).join("\n  ");
    const command = ({ text, writes: name, sync, loop, test, taken, otherwise }) => {
      if (sync) return `${point} if not down { ${clear(sync.length > 0 ? sync : names)} } ${point}`;
      if (loop) return `for x: bool { ${block(loop)} }`;
      if (test) return `if ${test} { ${block(taken)} } else { ${block(otherwise)} }`;
      if (text.startsWith("let")) return text;
      const before = `held${name} := held${name} + {(${name}, true)} base${name} := base${name} ?? (${name}, true)`;
      return `if not down { ${name ? before : ""} ${text} }`;
    };
    const comeBack = (name) => {
      const pick = `let all = held${name} + {(${name}, true)} choose h in all`;
      if (!KINDS[name].type.startsWith("list")) return `if true { ${pick} ${name} := h[1] }`;
      const isShared = "(forall g in all. k <= length(g[1]) and g[1][..k] == h[1][..k])";
      return `if true { ${pick} choose j: 0..2 where forall k: 0..2. ${isShared} implies k <= j  ${name} := h[1][..j] }`;
    };
    const run = (commands) =>
      `if true { choose cut: 0..mostCuts where cut == 0 or used < ${this.restarts}  ${block(commands)}  require cut == 0 or down  passed := 0 }`;
    const restart = (left) =>
      `down := false used := used + 1 ${names.map(comeBack).join(" ")} ${clear(names)} v := false ` +
      (this.recovery ? `${run(this.recovery)} ${left > 1 ? `if down { ${restart(left - 1)} }` : ""}` : "");
    const syncCount = (commands) =>
      commands.reduce(
        (total, { sync, loop = [], taken = [], otherwise = [] }) =>
          total + (sync ? 2 : 2 * syncCount(loop) + Math.max(syncCount(taken), syncCount(otherwise))),
        0,
      );
    const cuts = Math.max(...[this.recovery ?? [], ...this.rules.map(({ body }) => body)].map(syncCount));
    if (cuts > MOST_CUTS) return undefined;
    const members = [
      "var v: bool = false var down: bool = false var passed: 0..mostCuts + 1 = 0",
      ...names.map((name) => {
        const boxed = `(${KINDS[name].type}, bool)`;
        return `${this.declared(name)} var held${name}: set of ${boxed} var base${name}: ${boxed}?`;
      }),
      ...this.rules.map(
        ({ head, guard, body }) => `${head} when ${guard} { ${run(body)} if down { ${restart(this.restarts)} } }`,
      ),
      `action reboot when used < ${this.restarts} { ${restart(this.restarts)} }`,
    ];
    return this.protocol([`param mostCuts = ${cuts}`, `var used: 0..${this.restarts} = 0`], members).replaceAll(
      /SYNCED\((\w)\)/g,
      "(base$1 ?? ($1, true))[1]",
    );
  }
}

export const diskDesigns = designsBy(DiskWriter).filter(({ twin }) => twin !== undefined);
