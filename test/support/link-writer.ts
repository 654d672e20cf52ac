/**
 * Small protocols over connections. Each comes with a twin that has no connection: its links are lists in shared
 * variables, and its faults are rules. The two have the same states, so they must have as many.
 */
import { designsBy } from "./generator.js";
import { Writer } from "./writer.js";

const LONGEST_QUEUE = 12;
const NOTICE = "notice";

const TOPOLOGIES = [
  { Node: 2 },
  { Node: 2 },
  { Node: 3 },
  { Hub: 0, Node: 2 },
  { Hub: 0, Node: 2 },
  { Hub: 0, Solo: 0 },
  { Node: 2, Peer: 1 },
  { Hub: 0, Solo: 0, Node: 1 },
];

/** `members` is 0 for a role of one, which has no sort. */
const ifMany = ({ members }, text) => (members > 0 ? text : "");
const words = (...parts) => parts.flat().filter(Boolean).join(" ");
const guarded = (...tests) => (tests.some(Boolean) ? `when ${tests.filter(Boolean).join(" and ")}` : "");
const listOf = (...parameters) => (parameters.some(Boolean) ? `(${parameters.filter(Boolean).join(", ")})` : "");
const forAll = (role, name, body) => (role.members > 0 ? `for ${name}: ${role.name} { ${body} }` : body);

class LinkWriter extends Writer {
  design() {
    this.roles = Object.entries(this.pick(TOPOLOGIES)).map(([name, members]) => ({
      name,
      members,
      fuel: members > 1 ? 1 : 2,
      isVolatile: this.chance(0.5),
      restarts: this.chance(0.4) ? this.pick([1, 1, 2]) : 0,
      crashes: this.chance(0.2) ? 1 : 0,
    }));
    this.connections = this.some(1, this.chance(0.2) ? 2 : 1, (at) => ({
      name: `c${at}`,
      resets: this.pick([-1, 1, 1, 2]),
    }));
    this.messages = this.some(2, 3, (at) => ({
      name: `m${at}`,
      connection: this.pick(this.connections),
      from: this.pick(this.roles),
      to: this.pick(this.roles),
      hasField: this.chance(0.4),
      capacity: this.chance(0.35) ? { most: 1 + this.below(2), isPerLink: this.chance(0.7) } : undefined,
    }));
    // Messages that share a queue are what is new here.
    if (this.chance(0.7)) Object.assign(this.messages[1], { from: this.messages[0].from, to: this.messages[0].to });
    this.liar = this.chance(0.2) ? this.pick(this.roles) : undefined;
    for (const message of this.messages)
      if (message.from === this.liar) message.capacity = { most: 1, isPerLink: true };
    const peersOf = (role, connection) =>
      this.roles.filter((peer) => this.isJoined(connection, role, peer) || this.isJoined(connection, peer, role));
    this.notices = this.connections.flatMap((connection) =>
      this.roles.flatMap((to) =>
        peersOf(to, connection).flatMap((from) => (this.chance(0.4) ? { name: NOTICE, connection, from, to } : [])),
      ),
    );
    // A handler sends at most one message, so no queue grows without bound.
    this.rules = [
      ...this.roles.map((role) => ({ role, sends: this.some(1, 2, () => this.send(role, true)).flat() })),
      ...[...this.messages.filter(() => this.chance(0.9)), ...this.notices].map((received) => ({
        role: received.to,
        received,
        test: this.chance(0.2) ? `x != ${this.below(3)}` : "",
        update: `x := (${this.pick(["2 * x", "x", "0"])} + ${this.below(3)}${received.hasField ? " + v" : ""}) % 3`,
        sends: this.chance(0.35) ? this.send(received.to, false, received.from) : [],
      })),
    ];
    const watched = this.pick(this.messages).to;
    const onAll = (test) => (watched.members ? `forall w: ${watched.name}. w.x ${test}` : `${watched.name}.x ${test}`);
    const one = watched.members ? "w" : watched.name;
    return {
      text: this.withConnections(),
      twin: this.byHand(),
      invariants: [1, 2].map((value) => `invariant not${value}: ${onAll(`!= ${value}`)}`),
      // The twin does not say that what a Byzantine member sent may never arrive.
      progress: (this.liar ? [] : ["eventually", "recoverable"]).map(
        (kind) =>
          `${kind} moves${ifMany(watched, `(w: ${watched.name})`)} when ${one}.fuel == 0: ${one}.x ${this.pick(["!= 0", "!= 1", "== 0"])}`,
      ),
    };
  }

  isJoined(connection, from, to) {
    return this.messages.some((each) => each.connection === connection && each.from === from && each.to === to);
  }

  /** `target` is "all", a member that the rule picks, or one that it knows. */
  send(role, mayBroadcast, sender) {
    const message = this.pick(this.messages.filter(({ from }) => from === role));
    if (!message) return [];
    const targets = [mayBroadcast && "all", "picked", message.to === sender && "p", message.to === role && "self"];
    return [{ message, value: this.pick(["0", "1", "x % 2"]), target: message.to.members && this.pick(targets) }];
  }

  rolesWith(faultsOf, ruleOf) {
    return this.roles.map((role) =>
      [
        `role ${role.name}${ifMany(role, `[${role.members}]`)} {`,
        `var fuel: 0..${role.fuel} = ${role.fuel}`,
        `${role.isVolatile && role.restarts ? "volatile " : ""}var x: 0..2 = 0`,
        role.crashes && "crashes 1",
        role === this.liar && "byzantine 1",
        faultsOf(role),
        ...this.rules.map((rule, at) => rule.role === role && ruleOf(rule, `r${at}`)),
        "}",
      ]
        .filter(Boolean)
        .join("\n  "),
    );
  }

  bodyOf({ received, update, sends }, sendOf) {
    const commands = sends.map((send, at) =>
      send.target === "picked"
        ? `choose t${at}: ${send.message.to.name}  ${sendOf(send, `t${at}`)}`
        : sendOf(send, send.target),
    );
    return words(received ? update : "fuel := fuel - 1", commands);
  }

  withConnections() {
    const sendOf = ({ message: { name, hasField }, value }, target) =>
      words(
        target === "all" ? "broadcast" : "send",
        name + (hasField ? `(${value})` : ""),
        target && target !== "all" && `to ${target}`,
      );
    const ruleOf = (rule, name) => {
      const { received, test } = rule;
      const body = `{ ${this.bodyOf(rule, sendOf)} }`;
      if (!received) return `action ${name} when fuel > 0 ${body}`;
      const { from, connection } = received;
      const head =
        received.name === NOTICE
          ? `reset ${connection.name} from ${ifMany(from, "p: ")}${from.name}`
          : words(received.name + (received.hasField ? "(v)" : ""), ifMany(from, "from p"));
      return words("on", head, "as", name, guarded(test), body);
    };
    return [
      "protocol Linked",
      ...this.connections.map(({ name, resets }) => words("connection", name, resets > 0 && `resets ${resets}`)),
      ...this.messages.map(({ name, hasField, from, to, connection, capacity }) =>
        words(
          `message ${name}${hasField ? "(v: 0..1)" : ""} from ${from.name} to ${to.name} over ${connection.name}`,
          capacity && `capacity ${capacity.most}${capacity.isPerLink ? " per link" : ""}`,
        ),
      ),
      ...this.rolesWith(({ restarts }) => restarts && `restarts ${restarts}`, ruleOf),
      "",
    ].join("\n");
  }

  isNoticed(connection, from, to) {
    return this.notices.some((each) => each.connection === connection && each.from === from && each.to === to);
  }

  /** The list for one link, whose ends are each a role and the name of a member. */
  queue(connection, [from, sender], [to, receiver]) {
    return `${connection.name}${from.name}${to.name}${ifMany(from, `[${sender}]`)}${ifMany(to, `[${receiver}]`)}`;
  }

  sendByHand({ message, value }, target) {
    const { name, connection, from, to, capacity, hasField } = message;
    if (target === "all") return forAll(to, "each", this.sendByHand({ message, value }, "each"));
    const [own, peer] = [
      [from, "self"],
      [to, target],
    ];
    const [out, back] = [this.queue(connection, own, peer), this.queue(connection, peer, own)];
    const held = (queue) => `count(i in 1..length(${queue}) | ${queue}[i].tag == ${name})`;
    const total = (role, member, inner) => (role.members ? `sum(${member}: ${role.name} | ${inner})` : inner);
    const everywhere = total(from, "a", total(to, "b", held(this.queue(connection, [from, "a"], [to, "b"]))));
    return `if not (exists item in ${back}. item.tag == ${NOTICE}) { ${words(
      capacity && `require ${capacity.isPerLink ? held(out) : everywhere} < ${capacity.most}`,
      `${out} := append(${out}, Item(${name}, ${hasField ? value : 0}))`,
    )} }`;
  }

  ruleByHand(rule, name) {
    const { role, received, test } = rule;
    const body = this.bodyOf(rule, (send, target) => this.sendByHand(send, target));
    if (!received) return `action ${name} when fuel > 0 { ${body} }`;
    const { from, connection, hasField } = received;
    const queue = this.queue(connection, [from, "p"], [role, "self"]);
    const isNext = `length(${queue}) > 0 and ${queue}[1] == Item(${received.name}, ${hasField ? "v" : 0})`;
    const action = (suffix, extra) =>
      `action ${name}${suffix}${listOf(ifMany(from, `p: ${from.name}`), hasField && "v: 0..1")} ${guarded(isNext, test, extra)} { ${queue} := ${queue}[2..]  ${body} }`;
    const hasCrashed = `crashed(${from.members ? "p" : from.name})`;
    // What a crashed process sent may never arrive.
    return from.crashes ? `${action("", `not ${hasCrashed}`)}\n  optional ${action("late", hasCrashed)}` : action("");
  }

  /** A notice right behind another says nothing new. */
  breakByHand(connection, from, to, kept) {
    const queue = this.queue(connection, from, to);
    const notice = `if last(${queue}).tag != ${NOTICE} { ${queue} := append(${queue}, Item(${NOTICE}, 0)) }`;
    return words(`${queue} := ${queue}[..${kept}]`, this.isNoticed(connection, from[0], to[0]) && notice);
  }

  restartByHand(role) {
    const links = this.connections.flatMap((connection) =>
      this.roles.map((peer) => {
        const [own, other] = [
          [role, "self"],
          [peer, "p"],
        ];
        const outgoing = `choose kept in 0..length(${this.queue(connection, own, other)})  ${this.breakByHand(connection, own, other, "kept")}`;
        const onward = peer !== role ? `if true { ${outgoing} }` : ifMany(role, `if p != self { ${outgoing} }`);
        return forAll(peer, "p", `${this.queue(connection, other, own)} := []  ${onward}`);
      }),
    );
    const used = `restarted${role.name}`;
    return `optional action reboot when ${used} < ${role.restarts} { ${words(`${used} := ${used} + 1`, role.isVolatile && "x := 0", links)} }`;
  }

  resetsByHand(connection) {
    const used = `broken${connection.name}`;
    return this.roles.flatMap((a) =>
      this.roles.flatMap((b) => {
        if (connection.resets < 0 || !this.isJoined(connection, a, b)) return [];
        const [one, other] = [
          [a, "a"],
          [b, "b"],
        ];
        const isBusy = `(exists item in ${this.queue(connection, one, other)}. item.tag != ${NOTICE})`;
        const isConnected = a === b && `(${ifMany(a, "a != b or ")}${isBusy})`;
        const body = words(
          `${used} := ${used} + 1`,
          this.breakByHand(connection, one, other, 0),
          this.breakByHand(connection, other, one, 0),
        );
        const parameters = listOf(ifMany(a, `a: ${a.name}`), ifMany(b, `b: ${b.name}`));
        return `  optional action cut${connection.name}${a.name}${b.name}${parameters} ${guarded(`${used} < ${connection.resets}`, isConnected)} { ${body} }`;
      }),
    );
  }

  /** A Byzantine member forges what it likes, and takes from its queues without acting on it. */
  liesByHand(liar) {
    const lie = (name, peer, more, test, body) =>
      `  optional action ${name}${listOf(ifMany(liar, `a: ${liar.name}`), ifMany(peer, `b: ${peer.name}`), more)} when byzantine(${liar.members ? "a" : liar.name}) and ${test} { ${body} }`;
    const forgeries = this.messages.flatMap(({ name, connection, from, to, hasField }) => {
      const queue = this.queue(connection, [liar, "a"], [to, "b"]);
      const body = `${queue} := append(${queue}, Item(${name}, ${hasField ? "v" : 0}))`;
      return from === liar
        ? lie(`forge${name}`, to, hasField && "v: 0..1", `(forall item in ${queue}. item.tag != ${name})`, body)
        : [];
    });
    const discards = this.connections.flatMap((connection) =>
      this.roles.map((peer) => {
        const queue = this.queue(connection, [peer, "b"], [liar, "a"]);
        return lie(`discard${connection.name}${peer.name}`, peer, "", `${queue} != []`, `${queue} := ${queue}[2..]`);
      }),
    );
    return [...forgeries, ...discards];
  }

  byHand() {
    const keyed = (role) => ifMany(role, `map ${role.name} to `);
    return [
      "protocol ByHand",
      `enum Tag {${this.messages.map(({ name }) => name).join(", ")}, ${NOTICE}}`,
      "record Item(tag: Tag, v: 0..1)",
      ...this.connections.flatMap(({ name }) => [
        `var broken${name}: 0..2 = 0`,
        ...this.roles.flatMap((from) =>
          this.roles.map(
            (to) => `var ${name}${from.name}${to.name}: ${keyed(from)}${keyed(to)}list[${LONGEST_QUEUE}] of Item = []`,
          ),
        ),
      ]),
      ...this.roles.map(({ name }) => `var restarted${name}: 0..2 = 0`),
      ...this.rolesWith(
        (role) => role.restarts && this.restartByHand(role),
        (rule, name) => this.ruleByHand(rule, name),
      ),
      "role Cable {",
      ...this.connections.flatMap((connection) => this.resetsByHand(connection)),
      ...(this.liar ? this.liesByHand(this.liar) : []),
      "}",
      "",
    ].join("\n");
  }
}

export const linkDesigns = designsBy(LinkWriter);
