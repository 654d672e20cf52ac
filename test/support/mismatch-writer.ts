/**
 * Protocols in which the type that holds a value is seldom the type that made it: ranges, keys, bounds and "?" are
 * drawn anew wherever a type is written. A family is what stays the same, and all that the types pass compares.
 */
import { Writer } from "./writer.js";

const RANGES = ["0..1", "0..2", "1..2", "0..0", "1..n", "0..q", "-1..1"];

const list = (element) => ({ kind: "list", element });
const set = (key) => ({ kind: "set", key });
const map = (key, value) => ({ kind: "map", key, value });
const tuple = (...parts) => ({ kind: "tuple", parts });
const [NUMBER, VAL, COLOR, BOOL, KEY] = ["number", "Val", "Color", "bool", "Key"].map((kind) => ({ kind }));
const [TABLE, PAIR] = [map(NUMBER, VAL), tuple(NUMBER, VAL)];
const BOX = { kind: "Box" };

const FAMILIES = [
  ...[NUMBER, VAL, VAL, COLOR, KEY, PAIR, BOX, TABLE, TABLE],
  ...[
    map(NUMBER, NUMBER),
    map(NUMBER, COLOR),
    map(KEY, VAL),
    map(VAL, TABLE),
    map(NUMBER, PAIR),
    map(NUMBER, set(NUMBER)),
  ],
  ...[set(NUMBER), set(KEY), set(PAIR), list(NUMBER), list(VAL), list(TABLE), list(set(NUMBER))],
];

const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const canBeNone = ({ kind }) => ["Val", "Color", "Key", "Box", "tuple"].includes(kind);

export class MismatchWriter extends Writer {
  definitions = [];

  /** A type of the family, and a value that it has. */
  declared(family, mayBeOptional = true) {
    const [type, initial] = this.required(family);
    return mayBeOptional && canBeNone(family) && this.chance(0.25) ? [`${type}?`, initial] : [type, initial];
  }

  required({ kind, element, key, value, parts }) {
    if (kind === "number") {
      const range = this.pick(RANGES);
      return [range, range.split("..")[0]];
    }
    if (kind === "list") return [`list[${1 + this.below(2)}] of ${this.declared(element)[0]}`, "[]"];
    if (kind === "set") return [`set of ${this.declared(key, false)[0]}`, "{}"];
    if (kind === "map") {
      const [[keys], [values, initial]] = [this.declared(key, false), this.declared(value)];
      return [`map ${keys} to ${values}`, value.kind === "set" ? "{}" : initial];
    }
    if (kind === "tuple") {
      const all = parts.map((part) => this.declared(part));
      return [0, 1].map((at) => `(${all.map((each) => each[at]).join(", ")})`);
    }
    return [
      kind,
      { Val: "Val(1)", Color: "red", bool: "false", Key: "Key(0, false)", Box: "Box(map(k: 0..1 | Val(1)))" }[kind],
    ];
  }

  name(scope, family) {
    const name = `x${this.names++}`;
    return [name, [...scope, { text: name, family }]];
  }

  /** A key that the types pass holds to be no `none`. */
  key(family, scope, depth) {
    const text = this.term(family, scope, depth);
    return canBeNone(family) ? `(${text} ?? ${this.required(family)[1]})` : text;
  }

  /** A value that is written out, from parts that need not be. */
  built(family, scope, depth) {
    const { kind, element, key, value, parts } = family;
    const of = (part) => this.term(part, scope, depth - 1);
    const items = (part) => this.some(1, 2, () => of(part)).join(", ");
    if (kind === "list") return `[${items(element)}]`;
    if (kind === "set") return `{${items(key)}}`;
    if (kind === "tuple") return `(${parts.map(of).join(", ")})`;
    if (kind === "Key") return `Key(${of(NUMBER)}, ${of(BOOL)})`;
    if (kind === "Box") return `Box(${of(TABLE)})`;
    if (kind !== "map")
      return this.pick(
        {
          number: ["0", "1", "1", "2", "q"],
          Val: ["Val(1)", "Val(2)"],
          Color: ["red", "green"],
          bool: ["true", "false"],
        }[kind],
      );
    const [name, within] = this.name(scope, key);
    return `map(${name}: ${this.declared(key, false)[0]} | ${this.term(value, within, depth - 1)})`;
  }

  /** A call of a new definition, whose parameter is declared with other ranges than its argument has. */
  call(family, scope, depth) {
    const given = this.pick([family, KEY, NUMBER, TABLE]);
    const [parameter, within] = this.name(
      scope.filter(({ isGlobal }) => isGlobal),
      given,
    );
    const body = this.term(family, within, depth - 1);
    const name = `d${this.definitions.length}`;
    this.definitions.push(`def ${name}(${parameter}: ${this.declared(given)[0]}) = ${body}`);
    return `${name}(${this.term(given, scope, depth - 1)})`;
  }

  term(family, scope, depth) {
    const held = this.pick(scope.filter((each) => isSame(each.family, family)))?.text;
    if (depth <= 0) return (this.chance(0.7) && held) || this.built(family, scope, 0);
    const of = (other) => this.term(other, scope, depth - 1);
    const same = () => of(family);
    const holder = this.pick(FAMILIES.filter(({ value }) => isSame(value, family)));
    const over = (other, source, write) => {
      const [name, within] = this.name(scope, other);
      return write(`${name} in ${source}`, (part) => this.term(part, within, depth - 1));
    };
    const numbers = () =>
      this.pick([() => `${of(NUMBER)}..${of(NUMBER)}`, () => of(set(NUMBER)), () => of(list(NUMBER))])();
    const lookup = () => {
      const key = this.pick(scope.filter((each) => each.isKey && isSame(each.family, holder.key)))?.text;
      return `${of(holder)}[${key ?? this.key(holder.key, scope, depth - 1)}]`;
    };
    const own = {
      number: [
        () => `(${same()} ${this.pick(["+", "-", "*"])} ${same()})`,
        () => `(${same()} ${this.pick(["/", "%"])} 2)`,
        () => `count(${of(set(this.pick([NUMBER, KEY])))})`,
        () => `length(${of(list(VAL))})`,
        () => `${of(PAIR)}[1]`,
        () => `${of(KEY)}.a`,
        () => `index(${of(VAL)})`,
        () =>
          over(
            NUMBER,
            numbers(),
            (binder, inner) => `${this.pick(["sum", "max", "min"])}(${binder} | ${inner(NUMBER)})`,
          ),
      ],
      Val: [() => `${of(PAIR)}[2]`, () => `cycle(Val, ${of(NUMBER)})`, () => `Val(length([true]) * ${of(NUMBER)})`],
      bool: [
        () => `(${of(NUMBER)} < ${of(NUMBER)})`,
        () => this.pick(FAMILIES.map((each) => () => `(${of(each)} == ${of(each)})`))(),
      ],
      list: [
        () => `(${same()} + ${same()})`,
        () => `${same()}[${of(NUMBER)}..${of(NUMBER)}]`,
        () => `(${same()} + [])`,
      ],
      set: [
        () => `(${same()} ${this.pick(["+", "-", "*"])} ${same()})`,
        () => `(if ${of(BOOL)} then {} else ${same()})`,
        () =>
          over(
            family.key,
            this.pick([same, () => of(list(family.key))])(),
            (binder, inner) => `{${binder} | ${inner(BOOL)}}`,
          ),
      ],
    };
    return this.pick([
      held && (() => held),
      () => this.built(family, scope, depth),
      () => `(if ${of(BOOL)} then ${same()} else ${same()})`,
      () => this.call(family, scope, depth),
      () => `${of(list(family))}[${this.pick(["1", "1", `0 + ${of(NUMBER)}`])}]`,
      canBeNone(family) && (() => `(${same()} ?? ${same()})`),
      holder && lookup,
      holder && lookup,
      isSame(family, TABLE) && (() => `${of(BOX)}.table`),
      ...(own[family.kind] ?? []),
    ])();
  }

  /** The whole of a variable or a part of it, and its family. */
  target(scope) {
    let { name: text, family } = this.pick(this.held);
    while (this.chance(0.4)) {
      const { kind, key, value, element, parts } = family;
      if (kind === "map") [text, family] = [`${text}[${this.key(key, scope, 0)}]`, value];
      else if (kind === "list") [text, family] = [`${text}[1]`, element];
      else if (kind === "tuple") [text, family] = [`${text}[2]`, parts[1]];
      else if (kind === "Box") [text, family] = [`${text}.table`, TABLE];
    }
    return [text, family];
  }

  store(scope, depth = 2) {
    const [target, family] = this.target(scope);
    const bound = (other, write) => {
      const [name, within] = this.name(scope, other);
      return write(name, () => this.store(within, 0));
    };
    const value = (other) => (this.chance(0.3) ? this.built(other, scope, 0) : this.term(other, scope, this.below(3)));
    return this.pick([
      () => `${target} := ${value(family)}`,
      () => `${target} := ${value(family)}`,
      depth > 0 && (() => `send m0(${value(this.carried)})`),
      depth > 0 && (() => bound(family, (name) => `let ${name} = ${value(family)}; ${target} := ${name}`)),
      depth > 0 && (() => bound(family, (name, rest) => `for ${name} in ${value(list(family))} { ${rest()} }`)),
      depth > 0 && (() => bound(NUMBER, (name, rest) => `choose ${name} in ${value(set(NUMBER))}; ${rest()}`)),
    ])();
  }

  rule(globals, at) {
    const receives = this.chance(0.25);
    const family = receives ? this.carried : this.pick([NUMBER, VAL, KEY]);
    const name = `x${this.names++}`;
    const head = receives
      ? `on m0(${name}) as rule${at}`
      : `action rule${at}(${name}: ${this.declared(family, false)[0]})`;
    const body = `{ fired${at} := true; ${this.store([...globals, { text: name, family, isKey: !receives }])} }`;
    return { name: `rule${at}`, head, guards: [`not fired${at}`], body };
  }

  /** It is true exactly if the type that is worked out for a term holds the term's value. */
  truth(globals) {
    const [name] = this.name([], BOOL);
    return `exists ${name} in {(${this.term(this.pick(FAMILIES), globals, 2)}, true)}. true`;
  }

  design() {
    this.held = this.some(2, 3, (at) => ({ name: `v${at}`, family: this.pick(FAMILIES) }));
    this.carried = this.pick([NUMBER, VAL, KEY, PAIR, TABLE]);
    const globals = this.held.map(({ name, family }) => ({ text: `Hub.${name}`, family, isGlobal: true }));
    const variables = this.held.map(({ name, family }) => {
      const [type, initial] = this.declared(family);
      return { name, type, initial };
    });
    const rules = this.some(2, 3, (at) => this.rule(globals, at));
    const flags = rules.map((_, at) => ({ name: `fired${at}`, type: "bool", initial: "false" }));
    const truths = this.some(3, 3, () => this.truth(globals));
    const formulas = [...truths, ...this.some(2, 2, () => this.term(BOOL, globals, 2))];
    const started = this.pick(FAMILIES);
    const start = { name: "started", type: this.declared(started)[0], initial: this.term(started, [], this.below(3)) };
    return {
      n: 2,
      q: this.below(3),
      messages: [{ name: "m0", fields: [this.declared(this.carried)[0]] }],
      helper: "true",
      roles: [
        { name: "Node", sort: "Node", header: "Node[n]", variables: [], rules: [] },
        { name: "Hub", header: "Hub", variables: [...variables, ...flags], rules },
      ],
      formulas,
      goal: "Hub.fired0",
      declarations: ["record Key(a: 0..1, b: bool)", "record Box(table: map 0..1 to Val)", ...this.definitions],
      dice: this.some(40, 40, () => this.below(1000)),
      /** The formulas that hold in every state. */
      truths,
      /** One more variable, whose initial value may well be refused. */
      start,
    };
  }
}
