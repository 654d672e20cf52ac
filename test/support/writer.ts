/** Small, well-typed protocols whose values are all single numbers. */

const SCALARS = ["bool", "0..2", "Color", "Color?", "Ord", "Ord?", "Val", "Val?", "Node", "Node?"];
const KEYS = ["bool", "Color", "Ord", "Val", "Node"];
const base = (type) => (type === "0..2" ? "number" : type.replace("?", ""));

export class Writer {
  types = SCALARS;

  constructor(draws) {
    this.draws = draws;
    this.used = 0;
    this.names = 0;
    /** Without these, a protocol stays symmetric and within the reach of an all-sizes proof. */
    this.usesPositions = this.chance(0.3);
    this.usesCopies = this.chance(0.4);
  }

  below(limit) {
    return (this.draws[this.used++] ?? 0) % limit;
  }

  chance(probability) {
    return this.below(100) >= 100 * (1 - probability);
  }

  pick(options) {
    const usable = options.filter(Boolean);
    return usable[this.below(usable.length)];
  }

  some(least, most, make) {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, at) => make(at));
  }

  bind(scope, type) {
    const name = `x${this.names++}`;
    return [name, { ...scope, locals: [...scope.locals, { text: name, type }] }];
  }

  /** The variables in reach, as `{ text, shape }`. */
  variables(scope) {
    return this.roles.flatMap((role) => {
      if (role === scope.role) return role.variables.map((shape) => ({ text: shape.name, shape }));
      if (scope.role) return [];
      const owners = role.sort
        ? scope.locals.filter(({ type }) => type === role.sort).map(({ text }) => `${role.name}[${text}]`)
        : [role.name];
      return owners.flatMap((owner) => role.variables.map((shape) => ({ text: `${owner}.${shape.name}`, shape })));
    });
  }

  /** A term of the type that needs no hint from its context, if the scope has one. */
  known(type, scope, depth = 0) {
    const fits = (other) =>
      other === type || (base(other) === base(type) && (type.endsWith("?") || base(type) === "number"));
    const options = [
      ...scope.locals
        .filter((local) => fits(local.type))
        .map(
          ({ text }) =>
            () =>
              text,
        ),
    ];
    for (const { text, shape } of this.variables(scope)) {
      if (shape.isSet || !fits(shape.type)) continue;
      const key = shape.key && depth < 2 && this.proper(shape.key, scope, depth + 1);
      if (!shape.key || key) options.push(() => (key ? `${text}[${key}]` : text));
    }
    return this.pick(options)?.();
  }

  /** A term that cannot be none. */
  proper(type, scope, depth = 0) {
    if (type === "bool") return this.pick(["true", "false"]);
    if (type === "Color") return (this.chance(0.4) && this.known(type, scope, depth)) || this.pick(["red", "green"]);
    return this.known(type, scope, depth) ?? (this.usesPositions ? `${type}(${1 + this.below(2)})` : undefined);
  }

  value(type, scope, depth) {
    if (type === "bool") return this.test(scope, depth);
    if (base(type) === "number") return this.number(scope, depth);
    const optional = `${base(type)}?`;
    const [maybe, certain] = [this.known(optional, scope), this.proper(base(type), scope)];
    const isOptional = type.endsWith("?") || this.chance(0.1);
    const ordinal = this.usesPositions && base(type) === "Val" && this.known("Ord", scope);
    return this.pick([
      certain && (() => certain),
      certain && (() => certain),
      isOptional && maybe && (() => maybe),
      type.endsWith("?") && (() => "none"),
      maybe && certain && (() => `(${maybe} ?? ${certain})`),
      depth > 0 &&
        certain &&
        (() => `(if ${this.test(scope, depth - 1)} then ${certain} else ${this.value(type, scope, depth - 1)})`),
      isOptional && maybe && base(type) === "Ord" && (() => `next(${maybe})`),
      maybe && base(type) === "Ord" && this.chance(0.5) && (() => `(next(${maybe}) ?? next(none))`),
      maybe && certain && base(type) === "Ord" && (() => `max(${maybe}, ${certain})`),
      ordinal && (() => `Val(${ordinal})`),
      isOptional &&
        this.usesPositions &&
        base(type) === "Val" &&
        (() =>
          `Val(count(y: Node | ${this.test({ ...scope, locals: [...scope.locals, { text: "y", type: "Node" }] }, 0)}))`),
    ])?.();
  }

  number(scope, depth) {
    const inner = () => this.number(scope, depth - 1);
    const member = this.usesPositions && this.known(this.pick(["Node?", "Ord?"]), scope);
    const quantified = (word, body) => {
      const [name, within] = this.bind(scope, "Node");
      return `${word}(${name}: Node | ${body(within)})`;
    };
    const variable = this.known("0..2", scope);
    return this.pick([
      () => this.pick(["1", "0", "2", "q"]),
      variable && (() => variable),
      variable && (() => `min(${variable} + 1, 2)`),
      depth > 0 && (() => `(${inner()} ${this.pick(["+", "-", "*"])} ${inner()})`),
      depth > 0 && (() => `(${inner()} - 1) ${this.pick(["/", "%"])} 2`),
      depth > 0 && (() => `(-${inner()} + 2)`),
      member && (() => `index(${member})`),
      this.usesCopies && (() => `copies(${this.pattern(this.pick(this.messages), scope)})`),
      this.usesPositions && depth > 0 && (() => quantified("sum", (within) => this.number(within, 0))),
      this.usesPositions && depth > 0 && (() => quantified("count", (within) => this.test(within, 0))),
    ])();
  }

  set(key, scope, depth) {
    const held = this.pick([
      ...this.variables(scope).filter(({ shape }) => shape.isSet && shape.key === key),
      ...scope.locals.filter(({ type }) => type === `set ${key}`),
    ]);
    const element = this.known(key, scope);
    const [name, within] = this.bind(scope, key);
    return this.pick([
      held && (() => held.text),
      held && element && (() => `(${held.text} ${this.pick(["+", "+", "-"])} {${element}})`),
      element && (() => `{${element}}`),
      () => `{${name}: ${key} | ${this.test(within, Math.max(0, depth - 1))}}`,
    ])();
  }

  pattern(message, scope, openSender = false) {
    const field = (type) =>
      (this.chance(0.5) && this.known(this.chance(0.2) && /^[A-Z]\w+$/.test(type) ? `${type}?` : type, scope)) ||
      (type.endsWith("?") ? this.pick(["_", "some", "none"]) : "_");
    const sender = !openSender && message.from?.sort && this.chance(0.4) && this.known(message.from.sort, scope);
    const receiver =
      message.to?.sort && (scope.namesReceiver || this.chance(0.2)) && (this.known(message.to.sort, scope) ?? "_");
    return `${message.name}(${message.fields.map(field).join(", ")})${sender ? ` from ${sender}` : ""}${receiver ? ` to ${receiver}` : ""}`;
  }

  /** The type of anything that can be compared with a value of `type`. */
  widest(type) {
    return base(type) === "number" ? type : `${base(type)}?`;
  }

  comparison(scope, depth) {
    const candidates = [...scope.locals, ...this.variables(scope).map(({ shape }) => shape)].filter(
      ({ type, isSet }) => !isSet && !type.startsWith("set"),
    );
    const type = this.pick(candidates)?.type ?? "0..2";
    const left = this.known(type, scope);
    if (!left) return `${this.number(scope, depth)} ${this.pick(["<", "==", ">="])} ${this.number(scope, 0)}`;
    if (type === "bool") return left;
    const operator = this.pick(["==", "!=", ...(["number", "Ord"].includes(base(type)) ? ["<", "<=", ">", ">="] : [])]);
    return `${left} ${operator} ${this.value(this.widest(type), scope, depth)}`;
  }

  test(scope, depth) {
    const inner = () => this.test(scope, depth - 1);
    const message = this.pick(this.messages);
    const key = this.pick(KEYS.slice(1));
    const element = this.known(this.pick([key, `${key}?`]), scope);
    const quantified = (type, write) => {
      const [name, within] = this.bind(scope, type);
      return write(`${name}: ${type}`, this.test(within, depth - 1));
    };
    const threshold = () => `${this.pick([">=", ">=", "<", ">"])} ${this.pick(["q", "q", "1"])}`;
    return `(${this.pick([
      () => this.comparison(scope, Math.max(0, depth - 1)),
      () => this.comparison(scope, 0),
      () => `${this.pick(["", "not "])}${this.pattern(message, scope)}`,
      message.from && (() => `count(${this.pattern(message, scope, true)}) ${threshold()}`),
      depth > 0 && (() => `not ${inner()}`),
      depth > 0 && (() => `${inner()} ${this.pick(["and", "or", "implies", "=="])} ${inner()}`),
      depth > 0 &&
        (() =>
          quantified(this.pick(this.types), (binder, body) => `${this.pick(["forall", "exists"])} ${binder}. ${body}`)),
      depth > 0 && (() => quantified("Node", (binder, body) => `count(${binder} | ${body}) ${threshold()}`)),
      depth > 0 && element && (() => `${element} ${this.pick(["in", "not in"])} ${this.set(key, scope, depth)}`),
      depth > 0 && this.chance(0.3) && (() => `${this.set(key, scope, depth)} == ${this.set(key, scope, depth)}`),
      depth > 0 && this.definition && this.known("Node", scope) && (() => `helper(${this.known("Node", scope)})`),
      scope.role?.hasDefinition && (() => "mine"),
      this.chance(0.3) && (() => `n ${this.pick(["<", "==", ">"])} ${this.pick([2, 3])}`),
      depth > 0 &&
        this.chance(0.2) &&
        (() => quantified("0..2", (binder, body) => `exists ${binder.replace("0..2", "2..n")}. ${body}`)),
      this.usesPositions &&
        this.chance(0.3) &&
        (() => `true in {b: bool | Val(if b then ${this.pick([2, 3])} else 1) != none}`),
    ])()})`;
  }

  /** Returns the text, and the scope that follows it. */
  command(scope, depth) {
    const { role } = scope;
    const message = this.pick(this.messages);
    const ordered = message.fields.findIndex((type) => ["number", "Ord"].includes(base(type)));
    const declare = (type, write) => {
      const [name, after] = this.bind(scope, type);
      return [write(name, after), after];
    };
    const type = this.pick(this.types);
    return this.pick([
      () => [this.assignment(scope), scope],
      () => [this.assignment(scope), scope],
      () => [this.send(this.pick(this.messages.filter(({ from }) => !from || from === role)), scope), scope],
      () => [this.send(this.pick(this.messages.filter(({ from }) => from === role)), scope), scope],
      depth > 0 &&
        (() => [
          `if ${this.test(scope, 1)} ${this.block(scope, depth - 1)}${this.chance(0.5) ? ` else ${this.block(scope, depth - 1)}` : ""}`,
          scope,
        ]),
      () =>
        declare(
          type,
          (name, after) => `choose ${name}: ${type}${this.chance(0.5) ? ` where ${this.test(after, 1)}` : ""}`,
        ),
      this.chance(0.4) && (() => [`require ${this.test(scope, 1)}`, scope]),
      this.chance(0.4) && (() => declare("0..2", (name) => `let ${name} = ${this.number(scope, 1)}`)),
      message.from?.sort &&
        !scope.inLoop &&
        (() =>
          declare(
            `set ${message.from.sort}`,
            (name) => `let ${name} = any q of ${this.pattern(message, scope, true)}`,
          )),
      ordered >= 0 &&
        (() => {
          const name = `x${this.names++}`;
          const fields = message.fields.map((each, at) => ({ text: `${name}.f${at}`, type: each }));
          return [
            `let ${name} = ${this.pick(["max", "min"])} ${this.pattern(message, scope)} by f${ordered}`,
            { ...scope, locals: [...scope.locals, ...fields] },
          ];
        }),
    ])();
  }

  assignment(scope) {
    const { name, type, key, isSet } = this.pick(scope.role.variables);
    if (isSet) return `${name} := ${this.chance(0.1) ? "{}" : this.set(key, scope, 1)}`;
    const index = key && this.chance(0.8) && this.proper(key, scope);
    const value = this.value(type, scope, 1);
    return value ? `${name}${index ? `[${index}]` : ""} := ${value}` : "";
  }

  send(message, scope) {
    const args = message?.fields.map((type) => this.value(type, scope, 0));
    if (!args?.every(Boolean)) return "";
    const receiver = message.to?.sort && this.chance(0.5) && this.proper(message.to.sort, scope);
    return `${message.to?.sort && !receiver ? "broadcast" : "send"} ${message.name}(${args.join(", ")})${receiver ? ` to ${receiver}` : ""}`;
  }

  block(outer, depth, opening = []) {
    let scope = outer;
    const commands = this.some(1, 3, () => {
      const [text, after] = this.command(scope, depth);
      scope = after;
      return text;
    });
    return `{ ${[...opening, ...commands].filter(Boolean).join("; ")} }`;
  }

  /** Most rules fire once, which keeps the states few and the executions long. */
  rule(role, at) {
    let scope = { role, locals: role.sort ? [{ text: role.name === "Node" ? "self" : "own", type: role.sort }] : [] };
    const declare = (type) => {
      const [name, after] = this.bind(scope, type);
      scope = after;
      return name;
    };
    const message = this.chance(0.5) && this.pick(this.messages.filter(({ to }) => !to || to === role));
    const head = message
      ? `on ${message.name}(${message.fields.map((type) => (this.chance(0.2) ? "_" : declare(type))).join(", ")})${message.from?.sort && this.chance(0.5) ? ` from ${declare(message.from.sort)}` : ""} as rule${at}`
      : `action rule${at}(${this.some(0, 1, () => this.pick(this.types)).map((type) => `${declare(type)}: ${type}`)})`;
    const once = this.chance(0.8);
    const guards = [once && `not fired${at}`, this.chance(0.4) && this.test(scope, 1)].filter(Boolean);
    const opening = once ? [`fired${at} := true`] : [];
    const rereads = message && this.chance(0.15);
    if (rereads) opening.push(`if ${this.pattern(message, scope)} { ${this.assignment(scope)} }`);
    return { name: `rule${at}`, head, guards, body: this.block(scope, 1, opening), flag: once && `fired${at}` };
  }

  variable(role, at) {
    const kind = this.pick(["plain", "plain", "plain", "map", "set"]);
    const type =
      kind === "set"
        ? "bool"
        : this.pick(this.types.filter((each) => !["Ord", "Val", "Node"].includes(each) || each === role.sort));
    return {
      name: `v${at}`,
      type,
      key: kind !== "plain" && this.pick(kind === "set" ? KEYS.slice(1) : KEYS),
      isSet: kind === "set",
    };
  }

  initial(type) {
    return type.endsWith("?") ? "none" : ({ bool: "false", "0..2": "0", Color: "red" }[type] ?? "self");
  }

  role(role) {
    const restarts = this.chance(0.15);
    const variables = role.variables.map(({ name, type, key, isSet }, at) => ({
      name,
      type: isSet ? `set of ${key}` : key ? `map ${key} to ${type}` : type,
      initial: isSet ? "{}" : this.initial(type),
      volatile: restarts && at === 0,
    }));
    const byzantine = this.chance(0.1);
    const definition = this.chance(0.3) && this.test({ role, locals: [] }, 1);
    role.hasDefinition = Boolean(definition);
    const rules = this.some(1, 2, (at) => this.rule(role, at));
    const flags = rules.flatMap(({ flag }) => (flag ? [{ name: flag, type: "bool", initial: "false" }] : []));
    const { name, sort, header } = role;
    return { name, sort, header, restarts, byzantine, definition, variables: [...variables, ...flags], rules };
  }

  /** Denying a few facts together tends to hold at first and to fail deep into an execution. */
  property() {
    let scope = { locals: [], inProperty: true };
    const binders = [this.pick(["Node", "Ord"]), ...this.some(0, 1, () => this.pick(this.types))].map((type) => {
      const [name, after] = this.bind(scope, type);
      scope = after;
      return `${name}: ${type}`;
    });
    return `forall ${binders.join(", ")}. not (${this.some(1, 3, () => this.test(scope, this.below(2))).join(" and ")})`;
  }

  design() {
    this.roles = [
      { name: "Node", sort: "Node", header: "Node[n]" },
      this.chance(0.5) && { name: "Owner", sort: "Ord", header: "Owner per own: Ord" },
      this.chance(0.5) && { name: "Hub", header: "Hub" },
    ].filter(Boolean);
    for (const role of this.roles) role.variables = this.some(1, 2, (at) => this.variable(role, at));
    this.messages = this.some(1, 3, (at) => ({
      name: `m${at}`,
      fields: this.some(0, 2, () => this.pick(this.types)),
      from: this.chance(0.7) && this.pick([this.roles[0], ...this.roles]),
      to: this.chance(0.4) && this.pick(this.roles),
    }));
    const messages = this.messages.map((message) => ({
      ...message,
      persistent: this.chance(0.25),
      capacity: this.chance(0.3) && 1 + this.below(3),
      duplicated: this.chance(0.12),
      delivery: this.chance(0.2) && this.pick(["lossy", "lossy", "reliable"]),
    }));
    const helper = this.test({ locals: [{ text: "z", type: "Node" }], namesReceiver: true }, 1);
    this.definition = true;
    return {
      n: 2 + this.below(2),
      q: this.pick([2, 1, 2, 0, 3]),
      assumes: this.chance(0.5),
      messages,
      helper,
      roles: this.roles.map((role) => this.role(role)),
      formulas: this.some(6, 6, () => this.property()),
      goal: `not (${this.property()})`,
      /** For the changes that tests make to it. */
      dice: this.some(40, 40, () => this.below(1000)),
    };
  }
}
