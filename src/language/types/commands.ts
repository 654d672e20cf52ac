/** Checks the commands of a rule's body. */
import { mistake, required } from "../problems.js";
import type { Command, CommandOf } from "../syntax/tree.js";
import { checkPattern, checkSigned, keyTerms, messageOf } from "./patterns.js";
import { keyNamed } from "./references.js";
import { condition, declare, number, type Scope, scalarOf } from "./scope.js";
import type { Bound, ScalarType, StaticType, Typed, TypedCommand, ValueType, VariableInfo } from "./tree.js";
import { cellType, compatible, describe, isOptional, isOrdered, isScalar, mismatch, NUMBER, setOf } from "./types.js";

export const checkBlock = (commands: readonly Command[], scope: Scope): TypedCommand[] =>
  scope.checker.problems.all(commands, (command) => checkCommand(command, scope));

function checkCommand(command: Command, scope: Scope): TypedCommand {
  const { checker } = scope;
  const { place } = command;
  switch (command.kind) {
    case "assign":
      return checkAssignment(command, scope);
    case "send":
    case "broadcast":
      return checkSend(command, scope);
    case "if": {
      const test = checker.problems.attempt(() => condition(command.condition, scope));
      const [ifTrue, ifFalse] = checker.problems.all([command.ifTrue, command.ifFalse], (block) =>
        checkBlock(block, scope),
      );
      return { kind: "if", condition: required(test), ifTrue, ifFalse, place };
    }
    case "choose": {
      const binders = checker.declared
        .scalars(command.binders)
        .map((bound, at) => declare(scope, command.binders[at].name, bound));
      return { kind: "choose", binders, condition: command.condition && condition(command.condition, scope), place };
    }
    case "let": {
      const value = checker.term(command.value, scope);
      if (!isScalar(value.type)) throw mismatch(value, 'a single value (name a set with "def")');
      const type = value.type.kind === "number" ? NUMBER : value.type;
      return { kind: "let", name: declare(scope, command.name, { name: command.name.text, type }), value, place };
    }
    case "quorum": {
      const pattern = checkSigned(command.pattern, scope);
      const sender = pattern.keys[pattern.message.senderKey ?? -1];
      if (!sender || sender.kind === "equals")
        throw mistake(pattern.place, "a quorum needs a pattern that several senders can match");
      const name = declare(scope, command.name, { name: command.name.text, type: setOf(sender.name.type) });
      return { kind: "quorum", name, size: number(command.size, scope), pattern, place };
    }
    case "max":
    case "min":
      return checkExtreme(command, scope);
  }
}

function checkExtreme({ kind, field, place, ...command }: CommandOf<"max" | "min">, scope: Scope): TypedCommand {
  const pattern = checkPattern(command.pattern, scope);
  const { message } = pattern;
  const by = keyNamed(message, field);
  const { type } = message.keys[by];
  if (!isOrdered(type))
    throw mistake(field.place, `expected a number or an element of an "ordered sort", but this is ${describe(type)}`);
  const fields = pattern.keys.map((key, at) => (key.kind === "equals" ? message.keys[at] : key.name).type);
  const name = declare<Bound>(scope, command.name, {
    name: command.name.text,
    type: { kind: "message", message, fields },
  });
  scope.picked?.set(name, new Set([by]));
  return { kind, name, pattern, by, place };
}

/** Whether a value can be stored in every cell of `target`. One scalar may fill a whole map. */
function fills(target: ValueType, value: StaticType): boolean {
  if (target.kind !== "collection") return compatible(target, value);
  if (value.kind === "collection") return compatible(target.key, value.key) && fills(target.value, value.value);
  return !target.isSet && fills(target.value, value);
}

export function checkStored(term: CommandOf<"assign">["value"], scope: Scope, target: ValueType): Typed<ValueType> {
  const value = scope.checker.term(term, scope, target);
  if (fills(target, value.type)) return value as Typed<ValueType>;
  throw mismatch(value, describe(target));
}

function refuseNone(value: Typed, type: ScalarType, what: string): void {
  if (value.kind === "literal" && isOptional(value.type) && !isOptional(type))
    throw mistake(value.place, `${what} cannot be none`);
}

interface Storage {
  variable: VariableInfo;
  isOwn: boolean;
  keys: Typed[];
}

/** The cells that a term names. `selves` are the parameters of definitions that stand for the acting member. */
function storageOf(term: Typed, selves: ReadonlySet<Bound>): Storage | undefined {
  const selvesIn = ({ parameters, args }: Typed & { kind: "call" }, outer: ReadonlySet<Bound>): Set<Bound> =>
    new Set(parameters.filter((_, at) => isSelf(args[at], outer)));
  const isSelf = (owner: Typed | undefined, known: ReadonlySet<Bound>): boolean => {
    if (owner?.kind === "process") return isSelf(owner.member, known);
    if (owner?.kind === "call") return isSelf(owner.body, selvesIn(owner, known));
    return !owner || owner.kind === "self" || (owner.kind === "bound" && known.has(owner.name));
  };
  if (term.kind === "variable") return { variable: term.variable, isOwn: isSelf(term.owner, selves), keys: [] };
  if (term.kind === "call") return storageOf(term.body, selvesIn(term, selves));
  if (term.kind !== "lookup") return undefined;
  const outer = storageOf(term.collection, selves);
  return outer && { ...outer, keys: [...outer.keys, term.key] };
}

function checkAssignment(command: CommandOf<"assign">, scope: Scope): TypedCommand {
  const target = scope.checker.term(command.target, scope);
  const storage = storageOf(target, new Set());
  if (!storage) throw mistake(target.place, "only a variable can be assigned");
  const { variable, isOwn, keys } = storage;
  if (variable.role !== scope.owner || !isOwn)
    throw mistake(target.place, "a process can assign only its own variables");
  const value = checkStored(command.value, scope, target.type as ValueType);
  refuseNone(value, cellType(variable.type), variable.name);
  for (const key of keys) refuseNone(key, NUMBER, `the key of ${variable.name}`);
  return { kind: "assign", variable, target, keys, value, place: command.place };
}

function checkSend({ kind, message: reference, place }: CommandOf<"send" | "broadcast">, scope: Scope): TypedCommand {
  const message = messageOf(reference, scope);
  if (message.from && message.from !== scope.owner)
    throw mistake(reference.name.place, `only ${message.from.name} sends ${message.name}`);
  if (reference.from) throw mistake(reference.from.place, "a process always sends in its own name");
  if (reference.to && kind === "broadcast")
    throw mistake(reference.to.place, 'a broadcast goes to everyone; use "send"');
  const keys = scope.checker.problems.all(keyTerms(message, reference), (term, at) => {
    const { name, type } = message.keys[at];
    if (!term && at === message.receiverKey && kind === "send")
      throw mistake(reference.place, `say which ${message.to?.name} gets it with "to", or use "broadcast"`);
    const value = term && scalarOf(term, scope, type);
    if (value) refuseNone(value, type, `the ${name} of ${message.name}`);
    return value;
  });
  return { kind: "send", message, keys, place };
}
