/** Lowers a rule to an action. */
import { lineOf, textAt } from "../../model/errors.js";
import {
  ANY_NUMBER,
  and,
  atMost,
  count,
  equal,
  implies,
  isOptional,
  none,
  not,
  quantify,
  ref,
  TRUE,
} from "../../model/expressions.js";
import type { Action, Expr, Local, Place, Statement, Type } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import type { Bound, RoleInfo, Rule, Typed, TypedCommand, TypedCommandOf, ValueType } from "../types/tree.js";
import { cellType, isOptional as mayBeNone } from "../types/types.js";
import { isCorrect, selfOf } from "./faults.js";
import {
  bind,
  bindLocals,
  cellAt,
  type Lowerer,
  localFor,
  lowerScalar,
  lowerValue,
  type Scope,
  type Storage,
  scalar,
  setOf,
} from "./meanings.js";
import { isPresent, lowerPattern, matches, openSender } from "./patterns.js";

/** Saved traces refer to parameters and choices by name, so a name that is taken gets a number. */
function uniqueNames(): (name: string) => string {
  const uses = new Map<string, number>();
  return (name) => {
    const seen = (uses.get(name) ?? 0) + 1;
    uses.set(name, seen);
    return seen > 1 ? `${name}#${seen}` : name;
  };
}

export function lowerRule(rule: Rule, info: RoleInfo, lowerer: Lowerer): Action {
  const role = lowerer.role(info);
  const self = selfOf(role);
  const unique = uniqueNames();
  if (self) unique(self.name);
  const outer: Scope = { lowerer, self: self && ref(self) };
  const match = rule.receives && lowerPattern(rule.receives, outer, ({ name }) => unique(name));
  const declared =
    match?.open ?? rule.parameters.map((each) => ({ ...localFor(each, outer), name: unique(each.name) }));
  const scope = match?.scope ?? bindLocals(outer, rule.parameters, declared);
  const restriction =
    match && match.restriction !== TRUE ? { ...match.restriction, place: rule.receives?.place } : TRUE;
  return {
    name: `${role.name}.${rule.name}`,
    rule: rule.name,
    role,
    self,
    parameters: [...(self ? [self] : []), ...declared],
    receives: match && { message: match.message, keys: match.keys, consumes: !match.message.persistent },
    guard: and(
      isCorrect(lowerer.corruption(info), self),
      restriction,
      rule.guard ? lowerScalar(rule.guard, scope) : TRUE,
    ),
    body: new Body(rule).block(rule.body, scope),
    place: rule.place,
  };
}

/** The statements for a command, and the scope that follows it. */
type Lowered = [Statement[], Scope];

class Body {
  private readonly picked: Rule["picked"];
  private readonly unique = uniqueNames();

  constructor({ picked }: Rule) {
    this.picked = picked;
  }

  block(commands: readonly TypedCommand[], outer: Scope): Statement[] {
    let scope = outer;
    return commands.flatMap((command) => {
      const [statements, after] = this.command(command, scope);
      scope = after;
      return statements;
    });
  }

  private command(command: TypedCommand, scope: Scope): Lowered {
    switch (command.kind) {
      case "assign":
        return [lowerAssignment(command, scope), scope];
      case "send":
        return [lowerSend(command, scope), scope];
      case "if": {
        const condition = lowerScalar(command.condition, scope);
        return [
          [
            {
              kind: "if",
              condition,
              ifTrue: this.block(command.ifTrue, scope),
              ifFalse: this.block(command.ifFalse, scope),
            },
          ],
          scope,
        ];
      }
      case "choose": {
        const locals = command.binders.map((each) => ({ ...localFor(each, scope), name: this.unique(each.name) }));
        const inner = bindLocals(scope, command.binders, locals);
        return [
          [{ kind: "choose", locals, condition: command.condition ? lowerScalar(command.condition, inner) : TRUE }],
          inner,
        ];
      }
      case "let": {
        const local = localFor(command.name, scope);
        return [
          [{ kind: "let", local, value: lowerScalar(command.value, scope) }],
          bind(scope, command.name, scalar(ref(local))),
        ];
      }
      case "quorum":
        return this.quorum(command, scope);
      case "max":
      case "min":
        return this.extreme(command, scope);
    }
  }

  private quorum({ name, size, pattern, place }: TypedCommandOf<"quorum">, scope: Scope): Lowered {
    const match = lowerPattern(pattern, scope);
    const [sender] = openSender(match);
    const set: Local = { name: this.unique(name.name), type: sender.type, isSet: true };
    const has = (element: Expr): Expr => ({ kind: "member", set, element });
    const allSent = quantify("forall", [sender], implies(has(ref(sender)), isPresent(match, [sender])));
    const largeEnough = atMost(lowerScalar(size, scope), { ...count([sender], has(ref(sender))), place });
    const condition = { ...and(allSent, largeEnough), place };
    return [[{ kind: "choose", locals: [set], condition }], bind(scope, name, setOf(sender.type, has))];
  }

  /** Only the fields that the rule goes on to read are chosen, so a tie in the others is not a separate step. */
  private extreme({ kind, name, pattern, by, place }: TypedCommandOf<"max" | "min">, scope: Scope): Lowered {
    const read = [...(this.picked.get(name) ?? [])];
    const fieldName = (at: number): string => `${name.name}.${pattern.message.keys[at].name}`;
    const rename = (key: Bound, at: number): string => (read.includes(at) ? this.unique(fieldName(at)) : key.name);
    const [picked, rival] = [lowerPattern(pattern, scope, rename), lowerPattern(pattern, scope)];
    const [low, high] = kind === "max" ? [rival, picked] : [picked, rival];
    const unbeaten = quantify("forall", rival.open, implies(matches(rival), atMost(low.keys[by], high.keys[by])));
    const locals = read.flatMap((at) => picked.locals[at] ?? []);
    const condition = { ...and(isPresent(picked, locals), unbeaten), place };
    // A field that the pattern fixes keeps the value that it had here, whatever is assigned later.
    const keys = picked.locals.map((local, at) => local ?? { name: fieldName(at), type: picked.message.keys[at].type });
    const fixed = keys.flatMap((local, at): Statement[] =>
      picked.locals[at] ? [] : [{ kind: "let", local, value: picked.keys[at] }],
    );
    return [
      [{ kind: "choose", locals, condition, extreme: true }, ...fixed],
      bind(scope, name, { kind: "message", keys }),
    ];
  }
}

function isKnownToFit(value: Expr, type: Type): boolean {
  const own = value.kind === "local" ? value.local.type : value.kind === "read" ? value.variable.type : ANY_NUMBER;
  return own !== ANY_NUMBER && sameType(own, type);
}

/** Checks that a value fits the type that is to hold it, unless it always does. */
function rangeCheck(value: Expr, term: Typed, type: Type, what: string, binders: readonly Local[] = []): Statement[] {
  const check = (holds: Expr, fault: string): Statement[] => [
    {
      kind: "check",
      condition: quantify("forall", binders, holds),
      problem: `${what} ${fault} (line ${lineOf(term.place)})`,
    },
  ];
  if (type.kind !== "int")
    return mayBeNone(cellType(term.type as ValueType)) && !isOptional(type)
      ? check(not(equal(value, none(type))), "is none")
      : [];
  if (isKnownToFit(value, type)) return [];
  return check(
    and(atMost(type.low, value), atMost(value, type.high)),
    `leaves its range ${textAt(type.place as Place)}`,
  );
}

function lowerAssignment(command: TypedCommandOf<"assign">, scope: Scope): Statement[] {
  const { variable, keys } = lowerValue(command.target, scope).storage as Storage;
  const binders = variable.keys.slice(keys.length).map(({ type }) => ({ name: "key", type }));
  const value = cellAt(lowerValue(command.value, scope), binders.map(ref));
  const first = keys.length - command.keys.length;
  return [
    ...command.keys.flatMap((key, at) =>
      rangeCheck(keys[first + at], key, variable.keys[first + at].type, `the key of ${variable.name}`),
    ),
    ...rangeCheck(value, command.value, variable.type, variable.name, binders),
    { kind: "assign", variable, binders, keys: [...keys, ...binders.map(ref)], value },
  ];
}

function lowerSend(command: TypedCommandOf<"send">, scope: Scope): Statement[] {
  const message = scope.lowerer.message(command.message);
  const isBroadcast = message.receiverKey !== undefined && !command.keys[message.receiverKey];
  const binders = isBroadcast ? [{ ...message.keys[message.receiverKey as number] }] : [];
  const keys = command.keys.map((term, at) =>
    term ? lowerScalar(term, scope) : at === message.senderKey ? (scope.self as Expr) : ref(binders[0]),
  );
  const checks = command.keys.flatMap((term, at) => {
    const { name, type } = message.keys[at];
    return term ? rangeCheck(keys[at], term, type, `the ${name} of ${message.name}`) : [];
  });
  return [...checks, { kind: "send", message, binders, keys, place: command.place }];
}
