/** Lowers the commands of a rule's body to statements. */
import { errorAt, lineOf } from "../model/errors.js";
import {
  and,
  atMost,
  count,
  equal,
  implies,
  integer,
  isOptional,
  none,
  not,
  quantify,
  ref,
  TRUE,
} from "../model/expressions.js";
import { LIMITS } from "../model/limits.js";
import { printType } from "../model/print.js";
import type { Expr, Local, Place, Statement, StatementOf, Type } from "../model/protocol.js";
import { didYouMean } from "../model/suggest.js";
import {
  type Collection,
  compatible,
  describe,
  localMeaning,
  type Meaning,
  mismatch,
  type Scalar,
  scalar,
  setOf,
} from "./meanings.js";
import { bySender, isPresent, keyTerms, matches, readPattern } from "./patterns.js";
import { bind, type Scope } from "./symbols.js";
import type { Command, CommandOf } from "./syntax/tree.js";
import { bindLocals, condition, elaborate, number, requireOrdered, scalarOf } from "./terms.js";

export function lowerBlock(commands: Command[], outer: Scope): Statement[] {
  const statements: Statement[] = [];
  let scope = outer;
  for (const command of commands) {
    scope = lower(command, scope, statements) ?? scope;
    if ((scope.binding?.depth ?? 0) > LIMITS.names)
      throw errorAt(command.place, `a rule may bind at most ${LIMITS.names} names`);
  }
  return statements;
}

/** Returns the scope of the commands that follow, if this one changes it. */
function lower(command: Command, scope: Scope, statements: Statement[]): Scope | undefined {
  switch (command.kind) {
    case "assign":
      statements.push(...lowerAssignment(command, scope));
      return undefined;
    case "send":
    case "broadcast":
      statements.push(...lowerSend(command, scope));
      return undefined;
    case "if": {
      const [ifTrue, ifFalse] = [lowerBlock(command.ifTrue, scope), lowerBlock(command.ifFalse, scope)];
      statements.push({ kind: "if", condition: condition(command.condition, scope), ifTrue, ifFalse });
      return undefined;
    }
    case "choose": {
      const locals = scope.symbols.locals(command.binders);
      const inner = bindLocals(scope, locals);
      statements.push({
        kind: "choose",
        locals,
        condition: command.condition ? condition(command.condition, inner) : TRUE,
      });
      return inner;
    }
    case "let":
      return bind(scope, command.name.text, lowerLet(command, scope, statements));
    case "quorum":
      return bind(scope, command.name.text, lowerQuorum(command, scope, statements));
    default:
      return bind(scope, command.name.text, lowerExtreme(command, scope, statements));
  }
}

/** Engines take a number's bounds from its value, so a `let` needs no range of its own. */
const ANY_NUMBER: Type = { kind: "int", low: integer(0), high: integer(0) };

function lowerLet({ name, value }: CommandOf<"let">, scope: Scope, statements: Statement[]): Meaning {
  const meaning = elaborate(value, scope);
  if (meaning.kind !== "scalar") throw mismatch(value.place, 'a single value (name a set with "def")', meaning);
  const type = meaning.type?.kind === "int" ? undefined : meaning.type;
  const local = { name: name.text, type: type ?? ANY_NUMBER };
  statements.push({ kind: "let", local, value: meaning.expr });
  return scalar(ref(local), type);
}

function lowerQuorum({ name, size, pattern }: CommandOf<"quorum">, scope: Scope, statements: Statement[]): Meaning {
  const { sender, sent } = bySender(pattern, scope);
  if (!sender) throw errorAt(pattern.place, "a quorum needs a pattern that several senders can match");
  const set: Local = { name: name.text, type: sender.type, isSet: true };
  const has = (element: Expr): Expr => ({ kind: "member", set, element });
  const allSent = quantify("forall", [sender], implies(has(ref(sender)), sent));
  const largeEnough = atMost(number(size, scope), count([sender], has(ref(sender))));
  statements.push({ kind: "choose", locals: [set], condition: and(allSent, largeEnough) });
  return setOf(sender.type, has);
}

/** Only the fields that the rule goes on to read are chosen, so a tie in the others is not a separate step. */
function lowerExtreme(command: CommandOf<"max" | "min">, scope: Scope, statements: Statement[]): Meaning {
  const [picked, rival] = [readPattern(command.pattern, scope), readPattern(command.pattern, scope)];
  const { message } = picked;
  const names = message.keys.map((key) => key.name);
  const by = names.indexOf(command.field.text);
  if (by < 0) {
    const { text, place } = command.field;
    throw errorAt(place, `${message.name} has no field "${text}".${didYouMean(text, names)}`);
  }
  requireOrdered(localMeaning(message.keys[by]), command.field.place);
  const [low, high] = command.kind === "max" ? [rival, picked] : [picked, rival];
  const unbeaten = quantify("forall", rival.open, implies(matches(rival), atMost(low.keys[by], high.keys[by])));
  const choice: StatementOf<"choose"> = { kind: "choose", locals: [], condition: TRUE };
  const fixed = new Map<number, Local>();
  const field = (at: number): Scalar => {
    const key = picked.keys[at];
    const local = picked.open.find((open) => key.kind === "local" && key.local === open);
    if (!local) return localMeaning(fixed.get(at) as Local);
    local.name = `${command.name.text}.${names[at]}`;
    if (!choice.locals.includes(local)) choice.locals.push(local);
    const open = picked.open.filter((other) => !choice.locals.includes(other));
    choice.condition = and(isPresent({ ...picked, open }), unbeaten);
    return localMeaning(local);
  };
  choice.condition = and(isPresent(picked), unbeaten);
  statements.push(choice);
  // A field that the pattern fixes keeps the value that it had here, whatever is assigned later.
  for (const [at, key] of picked.keys.entries()) {
    if (key.kind === "local" && picked.open.includes(key.local)) continue;
    const local = { name: `${command.name.text}.${names[at]}`, type: message.keys[at].type };
    fixed.set(at, local);
    statements.push({ kind: "let", local, value: key });
  }
  field(by);
  return { kind: "message", name: message.name, fields: new Map(names.map((name, at) => [name, () => field(at)])) };
}

/** The condition under which a value fits a type, unless it always does. */
export function fits(value: Scalar, type: Type): Expr | undefined {
  if (type.kind === "int") {
    return value.type === type ? undefined : and(atMost(type.low, value.expr), atMost(value.expr, type.high));
  }
  return value.type && isOptional(value.type) && !isOptional(type) ? not(equal(value.expr, none(type))) : undefined;
}

function rangeCheck(value: Scalar, type: Type, binders: Local[], what: string, place: Place): Statement[] {
  const holds = fits(value, type);
  if (!holds) return [];
  if (value.expr.kind === "constant" && type.kind !== "int") throw errorAt(place, `${what} cannot be none`);
  const fault = type.kind === "int" ? `leaves its range ${printType(type)}` : "is none";
  return [
    {
      kind: "check",
      condition: quantify("forall", binders, holds),
      problem: `${what} ${fault} (line ${lineOf(place)})`,
    },
  ];
}

/** Pairs each cell of `target` with its new value. One scalar may fill a whole map. */
export function spread(target: Scalar | Collection, value: Meaning, place: Place, keyAt: (type: Type) => Expr): Scalar {
  if (target.kind === "scalar" && value.kind === "scalar" && compatible(target.type, value.type)) return value;
  if (target.kind === "collection") {
    const key = keyAt(target.key);
    if (value.kind === "collection" && compatible(target.key, value.key))
      return spread(target.at(key), value.at(key), place, keyAt);
    if (value.kind === "scalar" && !target.isSet) return spread(target.at(key), value, place, keyAt);
  }
  throw mismatch(place, describe(target), value);
}

function lowerAssignment({ target, value }: CommandOf<"assign">, scope: Scope): Statement[] {
  const cells = elaborate(target, scope);
  if (!("storage" in cells) || !cells.storage) throw errorAt(target.place, "only a variable can be assigned");
  const { variable, keys } = cells.storage;
  if (variable.role !== scope.owner?.role || (scope.self && keys[0] !== scope.self)) {
    throw errorAt(target.place, "a process can assign only its own variables");
  }
  const binders: Local[] = [];
  const hint =
    variable.isSet && cells.kind === "collection" ? variable.keys[variable.keys.length - 1].type : variable.type;
  const newValue = spread(cells, elaborate(value, scope, hint), value.place, (type) => {
    binders.push({ name: "key", type });
    return ref(binders[binders.length - 1]);
  });
  const keyChecks = keys.flatMap((key, at) => {
    const { type } = variable.keys[at];
    const certain =
      key.kind === "local"
        ? !isOptional(key.local.type)
        : key.kind === "read"
          ? isCertain(key)
          : key.kind === "constant" && key.value > 0;
    return certain || !("optional" in type)
      ? []
      : rangeCheck(scalar(key, { ...type, optional: true }), type, [], `the key of ${variable.name}`, target.place);
  });
  return [
    ...keyChecks,
    ...rangeCheck(newValue, variable.type, binders, variable.name, value.place),
    { kind: "assign", variable, binders, keys: [...keys, ...binders.map(ref)], value: newValue.expr },
  ];
}

/** Whether a read can never give `none`. */
function isCertain(read: Expr & { kind: "read" }): boolean {
  return (
    !isOptional(read.variable.type) && read.keys.every((key) => key.kind === "local" && !isOptional(key.local.type))
  );
}

function lowerSend({ kind, message: reference }: CommandOf<"send" | "broadcast">, scope: Scope): Statement[] {
  const message = scope.symbols.message(reference.name);
  if (message.from && message.from !== scope.owner?.role) {
    throw errorAt(reference.name.place, `only ${message.from.name} sends ${message.name}`);
  }
  if (reference.from) throw errorAt(reference.from.place, "a process always sends in its own name");
  if (reference.to && kind === "broadcast")
    throw errorAt(reference.to.place, 'a broadcast goes to everyone; use "send"');
  const checks: Statement[] = [];
  const binders: Local[] = [];
  const keys = keyTerms(message, reference).map((term, at) => {
    const { name, type } = message.keys[at];
    if (at === message.senderKey) return scope.self as Expr;
    if (term) {
      const value = scalarOf(term, scope, type);
      checks.push(...rangeCheck(value, type, [], `the ${name} of ${message.name}`, term.place));
      return value.expr;
    }
    if (kind === "send")
      throw errorAt(reference.place, `say which ${message.to?.name} gets it with "to", or use "broadcast"`);
    binders.push({ name, type });
    return ref(binders[0]);
  });
  return [...checks, { kind: "send", message, binders, keys }];
}
