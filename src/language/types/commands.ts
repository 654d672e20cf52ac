/** Checks the commands of a rule's body. */
import type { Place } from "../../model/protocol.js";
import { isBare } from "../names/lookup.js";
import { mistake, required } from "../problems.js";
import { type Command, type CommandOf, ofKind, type Term } from "../syntax/tree.js";
import { checkRespond, operationNamed } from "./calls.js";
import { heldBy, isOptionalNumber } from "./optional-numbers.js";
import { checkPattern, checkSigned, keyTerms, matchType, messageOf } from "./patterns.js";
import { checkRanging } from "./quantifiers.js";
import { anyValue, argumentsOf, condition, declare, number, requireOrdered, type Scope, valueLike } from "./scope.js";
import { keyNamed, pickedField } from "./selectors.js";
import {
  type Bound,
  type RoleInfo,
  Stage,
  type StaticType,
  type Typed,
  type TypedCommand,
  type ValueType,
  type VariableInfo,
} from "./tree.js";
import {
  BOOL,
  cellType,
  compatible,
  describe,
  isOptional,
  isScalar,
  mayBeNobody,
  mismatch,
  NUMBER,
  partsOf,
  setOf,
  typed,
} from "./types.js";

export const checkBlock = (commands: readonly Command[], scope: Scope): TypedCommand[] =>
  scope.checker.problems.all(commands, (command) => checkCommand(command, scope));

const IN_OPERATIONS: readonly Command["kind"][] = ["assign", "let", "choose", "if", "for", "return"];

function checkCommand(command: Command, scope: Scope): TypedCommand {
  const { checker } = scope;
  const { place } = command;
  if (!scope.owner && !IN_OPERATIONS.includes(command.kind))
    throw mistake(
      place,
      "an operation acts alone and at once, so it has no messages, timers, disk or calls of its own",
    );
  switch (command.kind) {
    case "assign":
      return checkAssignment(command, scope);
    case "invoke":
      return checkInvoke(command, scope);
    case "respond":
      return checkRespond(command, scope);
    case "return":
      return { kind: "return", place };
    case "start":
    case "stop":
      return checkTimerCommand(command, scope);
    case "sync":
      return checkSync(command, scope);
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
    case "choose":
      return { kind: "choose", ...checkRanging(command, scope), place };
    case "for": {
      const ranging = checker.problems.attempt(() => checkRanging(command, scope));
      const body = checkBlock(command.body, scope);
      return { kind: "for", ...required(ranging), body, place };
    }
    case "let": {
      const value = anyValue(command.value, scope);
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

function checkExtreme({ kind, by: measure, place, ...command }: CommandOf<"max" | "min">, scope: Scope): TypedCommand {
  const pattern = checkPattern(command.pattern, scope);
  const name = declare<Bound>(scope, command.name, { name: command.name.text, type: matchType(pattern) });
  scope.picked?.set(name, new Set());
  const field = (key: number, at: Place): Typed => pickedField(name, key, at, scope);
  const fields = scope.checker.program.fieldNames.get(command.name) ?? [];
  for (const [key, each] of fields.slice(0, pattern.message.fieldCount).entries())
    scope.bound.set(each, { name, stage: Stage.locals, field: key });
  const isField = measure.kind === "reference" && isBare(measure);
  const by = isField
    ? field(keyNamed(pattern.message, measure.name), measure.place)
    : scope.checker.term(measure, scope);
  requireOrdered(by);
  return { kind, name, pattern, by, place };
}

/** Whether the value has a single one for each cell of the variable, as when a set stands for a map of maps. */
function coversCells(target: ValueType, value: StaticType): boolean {
  if (target.kind !== "collection" || !isScalar(target.key)) return compatible(target, value);
  if (value.kind === "collection") return compatible(target.key, value.key) && coversCells(target.value, value.value);
  return !target.isSet && coversCells(target.value, value);
}

/** One value may fill a whole map. `isCells` says that the target is a variable, or some of its cells. */
export function checkStored(term: Term, scope: Scope, target: ValueType, isCells: boolean): Typed<ValueType> {
  const value = anyValue(term, scope, target);
  const filling = (type: ValueType): Typed<ValueType> => {
    if (compatible(type, value.type) || (isCells && coversCells(type, value.type))) return value;
    if (type.kind !== "collection" || type.isSet) throw mismatch(value, describe(target));
    const inner = filling(type.value);
    return typed(
      { kind: "fill", key: type.key, value: inner },
      { ...type, value: inner.type },
      value.place,
      [value],
      Stage.locals,
    );
  };
  return filling(target);
}

/** An optional number may go where a plain one is kept. Lowering checks that it is not `none`. */
function checkStoredNumber(term: Term, scope: Scope, type: ValueType): Typed<ValueType> {
  const value = anyValue(term, scope, type);
  if (value.type.kind === "number") return value;
  if (isOptionalNumber(value.type)) return heldBy(value);
  throw mismatch(value, describe(type));
}

function refuseNone(value: Typed, type: ValueType, what: string): void {
  if (value.kind === "literal" && isOptional(value.type) && !isOptional(type))
    throw mistake(value.place, `${what} cannot be none`);
}

interface Storage {
  variable: VariableInfo;
  isOwn: boolean;
  keys: Typed[];
  /** The declared type of the part that the term names. */
  type: ValueType;
  /** It names whole cells, and not a part of the value in one. */
  isCells: boolean;
}

/** The part of a variable that a term names. `selves` are the parameters of definitions that stand for the acting member. */
function storageOf(term: Typed, selves: ReadonlySet<Bound>): Storage | undefined {
  const selvesIn = ({ parameters, args }: Typed & { kind: "call" }, outer: ReadonlySet<Bound>): Set<Bound> =>
    new Set(parameters.filter((_, at) => isSelf(args[at], outer)));
  const isSelf = (owner: Typed | undefined, known: ReadonlySet<Bound>): boolean => {
    if (owner?.kind === "process") return isSelf(owner.member, known);
    if (owner?.kind === "call") return isSelf(owner.owner, known) && isSelf(owner.body, selvesIn(owner, known));
    return !owner || owner.kind === "self" || (owner.kind === "bound" && known.has(owner.name));
  };
  if (term.kind === "variable" && !term.isSynced) {
    const { variable, owner } = term;
    return { variable, isOwn: isSelf(owner, selves), keys: [], type: variable.type, isCells: !variable.object };
  }
  if (term.kind === "call") {
    const inner = storageOf(term.body, selvesIn(term, selves));
    if (!inner?.isCells || (term.owner && mayBeNobody(term.owner))) return undefined;
    return { ...inner, isOwn: inner.isOwn && isSelf(term.owner, selves) };
  }
  if (term.kind !== "lookup" && term.kind !== "part" && term.kind !== "item") return undefined;
  const outer = storageOf(
    term.kind === "lookup" ? term.collection : term.kind === "part" ? term.record : term.list,
    selves,
  );
  if (!outer) return undefined;
  const parts = partsOf(outer.type);
  if (term.kind !== "lookup") return { ...outer, type: parts[term.kind === "part" ? term.at : 0], isCells: false };
  return { ...outer, keys: [...outer.keys, term.key], type: parts[1], isCells: outer.isCells && isScalar(parts[0]) };
}

function checkAssignment(command: CommandOf<"assign">, scope: Scope): TypedCommand {
  const target = scope.checker.term(command.target, scope);
  const storage = storageOf(target, new Set());
  if (!storage) throw mistake(target.place, "only a variable can be assigned");
  const { variable, isOwn, keys, type, isCells } = storage;
  if (!scope.owner && !variable.object)
    throw mistake(target.place, "an operation can assign only the variables of its object");
  if (variable.role && !variable.isGhost && (variable.role !== scope.owner || !isOwn))
    throw mistake(target.place, "a process can assign only its own variables");
  if (variable.isTimer)
    throw mistake(
      target.place,
      `${variable.name} is a timer; write "start ${variable.name} for ..." or "stop ${variable.name}"`,
    );
  const value = (type.kind === "number" ? checkStoredNumber : checkStored)(command.value, scope, type, isCells);
  refuseNone(value, cellType(type), variable.name);
  for (const key of keys) refuseNone(key, NUMBER, `the key of ${variable.name}`);
  return { kind: "assign", variable, target, keys, value, place: command.place };
}

/** `stop t` stops the timer under every key. */
function checkTimerCommand(command: CommandOf<"start" | "stop">, scope: Scope): TypedCommand {
  const { kind, place } = command;
  const target = scope.checker.term(command.timer, scope);
  const storage = storageOf(target, new Set());
  if (!storage?.variable.isTimer)
    throw mistake(target.place, `only a timer can ${kind}; declare one with "timer name"`);
  const { variable, isOwn, keys, type } = storage;
  if (variable.role !== scope.owner || !isOwn) throw mistake(target.place, `a process can ${kind} only its own timers`);
  if (kind === "start" && type.kind === "collection")
    throw mistake(target.place, `say which ${variable.name} starts, as in "start ${variable.name}[key] for ..."`);
  for (const key of keys) refuseNone(key, NUMBER, `the key of ${variable.name}`);
  const value = typed({ kind: "literal", value: Number(kind === "start") }, BOOL, place);
  const duration = command.kind === "start" ? number(command.duration, scope) : undefined;
  if (duration && duration.stage !== Stage.parameters)
    throw mistake(
      duration.place,
      'a duration may depend on parameters only; for a choice of durations, write "start" in each branch of an "if"',
    );
  return { kind: "assign", variable, target, keys, value, duration, place };
}

function checkSync({ variables: named, place }: CommandOf<"sync">, scope: Scope): TypedCommand {
  const { declared, problems } = scope.checker;
  const owner = scope.owner as RoleInfo;
  const all = ofKind(declared.declarationOf(owner).members, "var").filter(({ buffered }) => buffered);
  if (all.length === 0)
    throw mistake(place, `${owner.name} has nothing to sync; declare what it keeps on disk with "buffered var"`);
  const variables = named
    ? problems.all(named, (reference) => {
        const term = scope.checker.term(reference, scope);
        if (term.kind === "variable" && term.variable.isBuffered) return term.variable;
        throw mistake(reference.place, `${reference.name.text} is not a buffered variable of ${owner.name}`);
      })
    : all.map((each) => declared.variable(each));
  return { kind: "sync", variables, place };
}

function checkInvoke({ operation: name, args, place }: CommandOf<"invoke">, scope: Scope): TypedCommand {
  const operation = operationNamed(name, scope);
  const typedArgs = scope.checker.problems.all(
    argumentsOf({ name, args, place }, operation.parameters.length),
    (term, at) => checkSent(term, scope, operation.parameters[at], operation.name),
  );
  return { kind: "invoke", operation, args: typedArgs, place };
}

/** A value for a field of a message, or for a parameter of an operation. */
function checkSent(term: Term, scope: Scope, { name, type }: Bound<ValueType>, holder: string): Typed {
  const value = (type.kind === "number" ? checkStoredNumber : valueLike)(term, scope, type);
  refuseNone(value, type, `the ${name} of ${holder}`);
  return value;
}

function checkSend({ kind, message: reference, place }: CommandOf<"send" | "broadcast">, scope: Scope): TypedCommand {
  const message = messageOf(reference, scope);
  if (message.from && message.from !== scope.owner)
    throw mistake(reference.name.place, `only ${message.from.name} sends ${message.name}`);
  if (reference.from) throw mistake(reference.from.place, "a process always sends in its own name");
  if (reference.to && kind === "broadcast")
    throw mistake(reference.to.place, 'a broadcast goes to everyone; use "send"');
  const keys = scope.checker.problems.all(keyTerms(message, reference), (term, at) => {
    if (!term && at === message.receiverKey && kind === "send")
      throw mistake(reference.place, `say which ${message.to?.name} gets it with "to", or use "broadcast"`);
    return term && checkSent(term, scope, message.keys[at], message.name);
  });
  return { kind: "send", message, keys, place };
}
