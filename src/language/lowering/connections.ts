/**
 * Lowers what breaks a connection: its resets, and the restarts of the members at its ends.
 *
 * Whatever drops a notice either puts a new one in its place or restarts its receiver, so no process misses a break.
 */
import { uniqueBy } from "../../model/collections.js";
import { and, arithmetic, equal, FALSE, integer, less, not, or, ref, sortType, TRUE } from "../../model/expressions.js";
import { LIMITS } from "../../model/limits.js";
import { isOnLink, KEPT } from "../../model/links.js";
import type { Action, Connection, Expr, Local, Message, Role, Statement } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import type { TypedProtocol } from "../types/tree.js";
import type { Declarations } from "./declarations.js";
import { forEach, onlyIf, read, write } from "./statements.js";

/** One end of a link. A role of one has no member to name. */
interface End {
  readonly role: Role;
  readonly member: Local | undefined;
}

/** The queue from one end to the other. */
class Queue {
  private readonly channels: readonly Message[];
  private readonly link: Expr[];

  constructor({ messages }: Connection, from: End, to: End) {
    this.channels = messages.filter((each) => each.from === from.role && each.to === to.role);
    this.link = membersOf(from, to).map(ref);
  }

  /** For each message but the notice, whether one is in the queue, or at that place in it. */
  holds(position?: Expr): Expr[] {
    return this.channels.flatMap((each) => (each.isNotice ? [] : isOnLink(each, this.link, position)));
  }

  cut(keep = integer(0)): Statement[] {
    return this.channels.map((message) => ({ kind: "cut", message, link: this.link, keep }));
  }

  /** What is kept never ends in a notice, since the one that follows says the same. */
  cutAnywhere(): Statement[] {
    // Engines take its values from the queue, and in a log that may be longer than any search allows.
    const kept: Local = { name: KEPT, type: rangeType(integer(0), integer(LIMITS.integerMagnitude)) };
    const ends = this.holds(ref(kept));
    if (ends.length === 0) return this.cut();
    const condition = or(equal(ref(kept), integer(0)), ...ends);
    return [{ kind: "choose", locals: [kept], condition }, ...this.cut(ref(kept))];
  }

  notify(): Statement[] {
    return this.channels.flatMap((message) =>
      message.isNotice
        ? { kind: "send", message, binders: [], keys: [...this.link, integer(0)], place: message.place }
        : [],
    );
  }
}

const membersOf = (...ends: End[]): Local[] => ends.flatMap(({ member }) => member ?? []);

const endOf = (role: Role, name: string): End => ({ role, member: role.sort && { name, type: sortType(role.sort) } });

/** When two ends are different processes. */
function differ(a: End, b: End): Expr {
  if (a.role !== b.role) return TRUE;
  return a.member && b.member ? not(equal(ref(a.member), ref(b.member))) : FALSE;
}

/** The pairs of roles that the connection joins, each in one order. */
const pairsOf = ({ messages }: Connection): [Role, Role][] =>
  uniqueBy(
    messages.map(({ from, to }) => [from, to] as [Role, Role]),
    (pair) => `${pair.map(({ name }) => name).sort()}`,
  );

export function resetActions({ connections }: TypedProtocol, declarations: Declarations): Action[] {
  return connections.flatMap((info) => {
    const connection = declarations.connection(info);
    const pairs = pairsOf(connection);
    if (!info.resets || pairs.length === 0) return [];
    const [allowance, { place }] = [declarations.constant(info.resets.allowance), info.resets];
    const used = declarations.internal({
      name: `(resets of ${connection.name})`,
      keys: [],
      type: rangeType(integer(0), allowance),
      initial: integer(0),
      isSet: false,
      isInternal: true,
      place,
    });
    const soFar = read(used, []);
    return pairs.map(([a, b]): Action => {
      const [one, other] = a === b ? [endOf(a, "one"), endOf(b, "other")] : [endOf(a, a.name), endOf(b, b.name)];
      const [there, back] = [new Queue(connection, one, other), new Queue(connection, other, one)];
      const areTwo = differ(one, other);
      // A process has a connection to itself only while it has something in flight there.
      const isConnected = areTwo === TRUE ? TRUE : or(areTwo, ...there.holds());
      const rule = `(reset ${connection.name})`;
      return {
        name:
          pairs.length > 1 ? `network.(reset ${connection.name} between ${a.name} and ${b.name})` : `network.${rule}`,
        rule,
        parameters: membersOf(one, other),
        guard: and({ ...less(soFar, allowance), place }, isConnected),
        body: [
          ...there.cut(),
          ...there.notify(),
          ...onlyIf(areTwo, () => [...back.cut(), ...back.notify()]),
          write(used, [], arithmetic("+", soFar, integer(1))),
        ],
        fault: "reset",
        allowance,
        connection,
        between: [a, b],
        place,
      };
    });
  });
}

/** What a restart does to the member's connections. It is called once for each use, so that each has locals of its own. */
export function disconnect(role: Role, self: Local | undefined, { tables }: Declarations): Statement[] {
  const own: End = { role, member: self };
  const connections = new Set(tables.flatMap((table) => (table.kind === "message" && table.connection) || []));
  return [...connections].flatMap((connection) =>
    pairsOf(connection)
      .filter((pair) => pair.includes(role))
      .flatMap(([a, b]) => {
        const [sender, receiver] = ["sender", "receiver"].map((name) => endOf(a === role ? b : a, name));
        const [incoming, outgoing] = [new Queue(connection, sender, own), new Queue(connection, own, receiver)];
        return [
          ...forEach(membersOf(sender), incoming.cut()),
          ...forEach(
            membersOf(receiver),
            onlyIf(differ(own, receiver), () => [...outgoing.cutAnywhere(), ...outgoing.notify()]),
          ),
        ];
      }),
  );
}
