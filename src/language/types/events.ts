/** Checks the rules that react to something other than a message: `on expired`, `on restart` and `on reset`. */
import type { Place } from "../../model/protocol.js";
import { listed } from "../../model/wording.js";
import { mistake } from "../problems.js";
import { type DeclarationOf, type EventSyntax, ofKind } from "../syntax/tree.js";
import { queuePosition } from "./declared.js";
import { declare, type Scope } from "./scope.js";
import {
  type Bound,
  type ConnectionInfo,
  type MessageInfo,
  type PatternKey,
  type Quantified,
  type RoleInfo,
  type Rule,
  Stage,
  type TypedCommand,
  type ValueType,
} from "./tree.js";
import { elementOf, literalNumber, typed } from "./types.js";

export type Head = Pick<Rule, "parameters" | "receives" | "trigger">;

export function checkExpiry({ timer, key }: EventSyntax & { kind: "expired" }, scope: Scope): Head {
  const term = scope.checker.term({ kind: "reference", name: timer, place: timer.place }, scope);
  if (term.kind !== "variable" || !term.variable.isTimer)
    throw mistake(timer.place, `${timer.text} is not a timer; declare it with "timer ${timer.text}"`);
  const { type } = term.variable;
  if (type.kind !== "collection") {
    if (key) throw mistake(key.place, `${timer.text} has no key`);
    return { parameters: [], trigger: term.variable };
  }
  const parameter: Quantified = { name: key?.text ?? "key", type: type.key, over: { kind: "type" } };
  return { parameters: [key ? declare(scope, key, parameter) : parameter], trigger: term.variable };
}

/** The message that tells `to` of a broken connection. */
function noticeOf(connection: ConnectionInfo, from: RoleInfo, to: RoleInfo, place: Place): MessageInfo {
  const keys: Bound<ValueType>[] = [];
  const addParty = (name: string, { sort }: RoleInfo): number | undefined =>
    sort && keys.push({ name, type: elementOf(sort) }) - 1;
  return {
    name: from === to ? `(reset ${connection.name})` : `(reset ${connection.name} from ${from.name} to ${to.name})`,
    keys,
    fieldCount: 0,
    senderKey: addParty("sender", from),
    receiverKey: addParty("receiver", to),
    positionKey: keys.push(queuePosition(undefined, place)) - 1,
    from,
    to,
    persistent: false,
    delivery: "reliable",
    connection,
    isNotice: true,
    place,
  };
}

/** The roles that exchange messages with `owner` over a connection. */
function peersOf(owner: RoleInfo, connection: ConnectionInfo, { checker: { declared, program } }: Scope): RoleInfo[] {
  const ends = ofKind(program.declarations, "message")
    .map((each) => declared.message(each))
    .filter((message) => message.connection === connection)
    .flatMap(({ from, to }) => (from === owner ? [to] : to === owner ? [from] : []));
  return [...new Set(ends as RoleInfo[])];
}

/** `messages` gets the notice that the rule receives, unless an earlier rule has added it. */
export function checkReset(event: EventSyntax & { kind: "reset" }, scope: Scope, messages: MessageInfo[]): Head {
  const { declared, program } = scope.checker;
  const { place } = event;
  const owner = scope.owner as RoleInfo;
  const connection = declared.connection(declared.global(event.connection) as DeclarationOf<"connection">);
  const binder = event.peer && program.bindings.get(event.peer)?.kind === "binder" ? event.peer : undefined;
  const roleName = event.role ?? (binder ? undefined : event.peer);
  const named = roleName && declared.role(declared.global(roleName) as DeclarationOf<"role">);
  const peers = peersOf(owner, connection, scope).filter((peer) => !named || peer === named);
  if (peers.length === 0)
    throw mistake(
      place,
      `no message goes over ${connection.name} between ${owner.name} and ${named?.name ?? "anyone"}`,
    );
  const [peer] = peers;
  if (peers.length > 1)
    throw mistake(
      place,
      `${connection.name} joins ${owner.name} to ${listed(peers.map(({ name }) => name))}; say which, as in "from ${peer.sort ? "p: " : ""}${peer.name}"`,
    );
  if (binder && !peer.sort) throw mistake(binder.place, `${peer.name} has a single member; write "from ${peer.name}"`);
  const known = messages.find(
    (each) => each.isNotice && each.connection === connection && each.from === peer && each.to === owner,
  );
  const message = known ?? noticeOf(connection, peer, owner, place);
  if (!known) messages.push(message);
  const keys = message.keys.map((key, at): PatternKey => {
    if (at === message.positionKey) return { kind: "equals", value: literalNumber(1, place) };
    if (at === message.receiverKey)
      return { kind: "equals", value: typed({ kind: "self" }, key.type, place, [], Stage.locals) };
    return { kind: "open", name: binder ? declare(scope, binder, { ...key, name: binder.text }) : { ...key } };
  });
  return { parameters: [], receives: { message, keys, place } };
}

function mayWait(command: TypedCommand): boolean {
  switch (command.kind) {
    case "choose":
      return Boolean(command.filter) || command.binders.some(({ over }) => over.kind !== "type");
    case "quorum":
    case "max":
    case "min":
      return true;
    case "send":
      return command.message.capacity !== undefined;
    case "assign":
    case "sync":
    case "invoke":
    case "respond":
    case "return":
    case "let":
    case "if":
    case "for":
      return false;
  }
}

function whyRefused(command: TypedCommand, rule: string): string {
  if (command.kind !== "send")
    return `this command can wait, and "${rule}" cannot; test with "if", or set a variable here that lets an action fire`;
  const { name, fieldCount } = command.message;
  const pattern = fieldCount > 0 ? `${name}(${Array(fieldCount).fill("_").join(", ")})` : name;
  return `${name} has a capacity, so sending it can wait, and "${rule}" cannot; leave out the capacity, and bound the channel with "if not ${pattern} ... { send ... }"`;
}

/** A timer runs out, and a process restarts, whether or not a rule is ready for it. */
export function refuseWaiting(commands: readonly TypedCommand[], rule: string): void {
  for (const command of commands) {
    if (mayWait(command)) throw mistake(command.place, whyRefused(command, rule));
    if (command.kind === "if") refuseWaiting([...command.ifTrue, ...command.ifFalse], rule);
    if (command.kind === "for") refuseWaiting(command.body, rule);
  }
}
