/** Adds lists, records, tuples, sets and maps as values, loops, queues, shared variables and free initial values. */
import { Writer } from "./writer.js";

const COMPOUNDS = {
  Log: "[]",
  "Rec?": "none",
  Pair: "(none, 0)",
  Group: "{}",
  Table: "none",
  Recs: "{}",
  Journal: "[]",
  Numbers: "{}",
};

const DECLARATIONS = [
  "record Rec(o: Ord, v: Val)",
  "type Log = list[2] of Val",
  "type Pair = (Ord?, 0..1)",
  "type Group = set of Node",
  "type Table = map Val to Ord?",
  "type Recs = set of Rec",
  "type Journal = list[1] of Rec",
  "type Numbers = set of 0..2",
  "var shared: Log = []",
  "ghost var ghostly: Group = {}",
  // These give an empty value its type.
  ...["Log", "Group", "Recs", "Journal", "Numbers", "Pair"].map((type) => `def as${type}(a: ${type}) = a`),
];

const ELEMENTS = { Log: "Val", Journal: "Rec", Group: "Node", Recs: "Rec", Numbers: "0..2" };
const isCompound = (type) => Object.hasOwn(COMPOUNDS, type) || type === "Rec";

/** An engine may meet these values in the list's order, and must still keep each choice with its own. */
const CHOOSING_LOOP = "for listed: Val where listed in shared { choose same: Val where same == listed }";

export class RichWriter extends Writer {
  types = [
    "bool",
    "0..2",
    "Ord?",
    "Val",
    "Val",
    "Val?",
    "Node",
    ...this.some(3, 3, () => this.pick(Object.keys(COMPOUNDS))),
  ];

  variables(scope) {
    const ghosts = scope.inProperty ? [{ text: "ghostly", shape: { type: "Group" } }] : [];
    return [...super.variables(scope), { text: "shared", shape: { type: "Log" } }, ...ghosts];
  }

  widest(type) {
    return isCompound(type) && type !== "Rec" ? type : super.widest(type);
  }

  initial(type) {
    return this.chance(0.06) && !["Recs", "Table", "Log"].includes(type)
      ? "any"
      : (COMPOUNDS[type] ?? super.initial(type));
  }

  proper(type, scope, depth = 0) {
    return type === "Ord" && this.chance(0.3)
      ? this.pick(["first(Ord)", "last(Ord)"])
      : super.proper(type, scope, depth);
  }

  /** A name that ranges over something, as `[text, scope]`. */
  ranger(scope, depth) {
    const holder = this.pick(Object.keys(ELEMENTS));
    const message = this.pick(this.messages);
    const over = (type, source) => {
      const [name, within] = this.bind(scope, type);
      return [`${name}${source}`, within];
    };
    return this.pick([
      () => over(ELEMENTS[holder], ` in ${this.compound(holder, scope, depth - 1)}`),
      () => over("0..2", ` in 1..length(${this.compound("Log", scope, 0)})`),
      () => over("Node", ": Node"),
      () => over("Val", ": Val"),
      this.chance(0.3) && (() => over("Group", ": set of Node")),
      () => {
        const name = `x${this.names++}`;
        const fields = message.fields.map((type, at) => ({ text: `${name}.f${at}`, type }));
        return [`${name} in ${this.pattern(message, scope)}`, { ...scope, locals: [...scope.locals, ...fields] }];
      },
    ])();
  }

  compound(type, scope, depth) {
    const held = this.known(type, scope);
    if (held && (depth <= 0 || this.chance(0.3))) return held;
    const same = () => this.compound(type, scope, depth - 1);
    const element = ELEMENTS[type] && this.value(ELEMENTS[type], scope, 0);
    const empty = () => `as${type}(${COMPOUNDS[type]})`;
    const nested = (options) => (depth > 0 ? options : []);
    const either = () => `(if ${this.test(scope, 0)} then ${same()} else ${same()})`;
    const bound = (over, write) => write(...this.bind(scope, over));
    if (type.startsWith("Rec") && type !== "Recs") {
      const [o, v] = [this.proper("Ord", scope) ?? "first(Ord)", this.proper("Val", scope)];
      if (type === "Rec") return v && `Rec(${o}, ${v})`;
      return v && this.chance(0.6)
        ? `Rec(${o}, ${v})`
        : `${this.compound("Journal", scope, depth - 1)}[${this.number(scope, 0)}]`;
    }
    if (type === "Pair") return `asPair((${this.value("Ord?", scope, 0)}, min(${this.number(scope, 0)}, 1)))`;
    if (type === "Table")
      return bound("Val", (name, within) => `map(${name}: Val | ${this.known("Ord?", within) ?? "prev(first(Ord))"})`);
    if (type === "Log" || type === "Journal")
      return this.pick([
        empty,
        element && (() => `[${element}]`),
        ...nested([
          either,
          element && (() => `append(${same()}[..${type === "Log" ? this.pick([1, 1, 1, 2]) : 0}], ${element})`),
          element && (() => `append(${same()}[..${type === "Log" ? 1 : 0}], ${element})`),
          () => `${same()}[${this.number(scope, 0)}..]`,
          () => `(${same()} + ${same()})[${type === "Log" ? "..2" : "2..2"}]`,
        ]),
      ])();
    return this.pick([
      empty,
      element && (() => `{${element}}`),
      ...nested([
        either,
        () => `(${same()} ${this.pick(["+", "+", "-", "*"])} ${same()})`,
        element && (() => `(${same()} + {${element}})`),
        () => bound(ELEMENTS[type], (name, within) => `{${name} in ${same()} | ${this.test(within, 0)}}`),
        type === "Recs" && (() => bound("Rec", (name) => `{${name} in ${this.compound("Journal", scope, 0)} | true}`)),
      ]),
    ])();
  }

  value(type, scope, depth) {
    if (isCompound(type)) return this.compound(type, scope, depth + 1);
    if (depth < 1 || this.chance(0.6) || !["Val?", "Ord?", "Node"].includes(type))
      return super.value(type, scope, depth);
    if (type === "Node")
      return this.usesPositions ? `cycle(Node, ${this.number(scope, 0)})` : super.value(type, scope, depth);
    const of = (holder) => this.compound(holder, scope, 0);
    if (type === "Val?")
      return this.pick([`${of("Log")}[${this.number(scope, 0)}]`, `last(${of("Log")})`, `${of("Rec?")}.v`]);
    const [binder, within] = this.ranger(scope, 0);
    const key = this.known("Val", scope);
    return this.pick([
      `${of("Pair")}[1]`,
      `prev(${of("Rec?")}.o)`,
      key && `${of("Table")}[${key}]`,
      `${this.pick(["max", "min"])}(${binder} | ${this.known("Ord?", within) ?? "last(Ord)"})`,
    ]);
  }

  number(scope, depth) {
    if (depth < 1 || this.chance(0.6)) return super.number(scope, depth);
    const [binder, within] = this.ranger(scope, 0);
    return this.pick([
      `length(${this.compound("Log", scope, 1)})`,
      `${this.pick(["max", "min", "sum"])}(${binder} where ${this.test(within, 0)} | ${this.number(within, 0)})`,
      `min(count(${binder} | ${this.test(within, 0)}), 2)`,
    ]);
  }

  test(scope, depth) {
    if (depth < 1 || this.chance(0.5)) return super.test(scope, depth);
    const holder = this.pick(Object.keys(ELEMENTS));
    const [a, b] = [0, 1].map((at) => this.compound(holder, scope, at));
    const element = this.value(ELEMENTS[holder], scope, 0);
    const [binder, within] = this.ranger(scope, depth);
    return `(${this.pick([
      () => `${this.pick(["forall", "exists"])} ${binder}. ${this.test(within, depth - 1)}`,
      () => (["Log", "Journal"].includes(holder) ? `prefix(${a}, ${b})` : `${a} ${this.pick(["<=", ">", "=="])} ${b}`),
      element && (() => `${element} in ${b}`),
      () => `${this.compound("Pair", scope, 0)} ${this.pick(["<", ">="])} ${this.compound("Pair", scope, 1)}`,
    ])()})`;
  }

  command(scope, depth) {
    if (this.chance(0.55)) return super.command(scope, depth);
    const [binder, within] = this.ranger(scope, 1);
    const message = this.pick(this.messages);
    const own = (type) => scope.role.variables.find((each) => each.type === type && !each.key)?.name;
    const [node, val, ord] = ["Node", "Val", "Ord"].map((type) => this.proper(type, scope));
    const plain = (text) => () => [text, scope];
    const type = this.pick(Object.keys(COMPOUNDS));
    const [name, after] = this.bind(scope, type);
    const measured = message.fields
      .map((each, at) => ({ Log: `length(f${at})`, Pair: `f${at}`, "Ord?": `f${at}` })[each])
      .find(Boolean);
    const isFlat = !scope.inLoop;
    return this.pick([
      depth > 0 && isFlat && (() => [`for ${binder} ${this.block({ ...within, inLoop: true }, 0)}`, scope]),
      isFlat && (() => [`choose ${binder}`, within]),
      () => [`let ${name} = ${this.compound(type, scope, 1)}`, after],
      plain(`shared := ${this.compound("Log", scope, 2)}${isFlat ? `; ${CHOOSING_LOOP}` : ""}`),
      node && plain(`ghostly := ghostly + {${node}}`),
      val && plain(`if length(shared) > 0 { shared[${this.pick(["1", "1", "2"])}] := ${val} }`),
      own("Journal") && ord && plain(`if ${own("Journal")} != [] { ${own("Journal")}[1].o := ${ord} }`),
      measured &&
        (() => {
          const fields = message.fields.map((each, at) => ({ text: `${name}.f${at}`, type: each }));
          return [
            `let ${name} = max ${this.pattern(message, scope)} by (${measured}, 1)`,
            { ...scope, locals: [...scope.locals, ...fields] },
          ];
        }),
    ])();
  }

  design() {
    const design = super.design();
    const isForged = ({ from }) => design.roles.some(({ name, byzantine }) => byzantine && name === from.name);
    const messages = design.messages.map((message) =>
      message.from && this.chance(0.35)
        ? { ...message, fifo: true, persistent: false, capacity: message.capacity || (isForged(message) && 2) }
        : message,
    );
    return { ...design, messages, declarations: DECLARATIONS };
  }
}
