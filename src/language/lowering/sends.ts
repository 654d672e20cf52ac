/** Lowers a send, with the checks that each value fits its field. */
import { integer, readsState, ref } from "../../model/expressions.js";
import { isOnLink } from "../../model/links.js";
import type { Expr, Statement, StatementOf } from "../../model/protocol.js";
import type { TypedCommandOf } from "../types/tree.js";
import { lowerExpr, type Scope } from "./meanings.js";
import { forEach, naming } from "./statements.js";
import { rangeCheck } from "./stores.js";

export function lowerSend(command: TypedCommandOf<"send">, scope: Scope): Statement[] {
  const message = scope.lowerer.message(command.message);
  const isBroadcast = message.receiverKey !== undefined && !command.keys[message.receiverKey];
  const binders = isBroadcast ? [{ ...message.keys[message.receiverKey as number] }] : [];
  const keys = command.keys.map((term, at) => {
    if (term) return lowerExpr(term, scope);
    return at === message.senderKey ? (scope.self as Expr) : at === message.positionKey ? integer(0) : ref(binders[0]);
  });
  const checks = command.keys.flatMap((term, at) => {
    const { name, type } = message.keys[at];
    return term ? rangeCheck(keys[at], term, type, `the ${name} of ${message.name}`) : [];
  });
  return [...checks, ...unlessBroken({ kind: "send", message, binders, keys, place: command.place })];
}

/** What a process sends to a peer is dropped until it has received the notice that their connection broke. */
function unlessBroken(send: StatementOf<"send">): Statement[] {
  const { message, binders } = send;
  const notice = message.connection?.messages.find(
    ({ isNotice, from, to }) => isNotice && from === message.to && to === message.from,
  );
  if (!notice) return [send];
  // A broadcast works out its fields before it sends to anyone.
  const fixed: Statement[] = [];
  const keys = send.keys.map((value) => {
    if (binders.length === 0 || !readsState(value)) return value;
    const [statement, name] = naming("(value)", value);
    fixed.push(statement);
    return name;
  });
  const back = [message.receiverKey, message.senderKey].flatMap((at) => (at === undefined ? [] : keys[at]));
  const single = { ...send, binders: [], keys };
  return [
    ...fixed,
    ...forEach(binders, [
      { kind: "if", condition: isOnLink(notice, back), ifTrue: [], ifFalse: [single], dropsSend: true },
    ]),
  ];
}
