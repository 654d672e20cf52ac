/** Lowers a rule, or an object's operation, to an action. */

import { lineAndFile } from "../../model/errors.js";
import {
  ANY_NUMBER,
  and,
  atMost,
  BOOL,
  count,
  FALSE,
  flattenStatements,
  freeLocals,
  implies,
  mapChildren,
  quantify,
  readsState,
  ref,
  TRUE,
  typeOf,
} from "../../model/expressions.js";
import type { Action, Expr, Local, Operation, Place, Role, Statement, Variable } from "../../model/protocol.js";
import { spanOf, unionOf } from "../../model/types.js";
import { mistake } from "../problems.js";
import type { Bound, RoleInfo, Rule, Typed, TypedCommand, TypedCommandOf, TypedOperation } from "../types/tree.js";
import { isOptional } from "../types/types.js";
import { lowerInvoke, lowerRespond } from "./calls.js";
import { precedes } from "./compounds.js";
import { isUnmarked, selfOf } from "./faults.js";
import { requireGhostsUnread } from "./ghosts.js";
import { uniqueNames } from "./locals.js";
import {
  bind,
  boundMeaning,
  type Lowerer,
  localFor,
  lowerExpr,
  type Meaning,
  packed,
  type Scope,
  setOf,
  unpacked,
  type Value,
} from "./meanings.js";
import { isNumber, spelledAs } from "./optional-numbers.js";
import { isPresent, lowerPattern, matches, openSender, rankingOf } from "./patterns.js";
import { lowerParameter, lowerRanging } from "./ranging.js";
import { lowerSend } from "./sends.js";
import { naming, onlyIf, read, write } from "./statements.js";
import { lowerAssignment } from "./stores.js";
import { syncOf } from "./syncs.js";

export function lowerRule(rule: Rule, info: RoleInfo, lowerer: Lowerer): Action {
  const role = lowerer.role(info);
  const self = selfOf(role);
  const unique = uniqueNames();
  if (self) unique(self.name);
  const outer: Scope = { lowerer, self: self && ref(self) };
  const named = (local: Local): Local => ({ ...local, name: unique(local.name) });
  const match = rule.receives && lowerPattern(rule.receives, outer, named);
  const { locals, condition, scope } = lowerRanging(
    { binders: rule.parameters },
    match?.scope ?? outer,
    named,
    lowerParameter,
  );
  const [fixed, inBody] = fixNames(
    rule.parameters.filter(({ over }) => over.kind === "messages"),
    scope,
  );
  const restriction =
    match && match.restriction !== TRUE ? { ...match.restriction, place: rule.receives?.place } : TRUE;
  const action: Action = {
    name: `${role.name}.${rule.name}`,
    rule: rule.name,
    role,
    self,
    parameters: [...(self ? [self] : []), ...(match?.open ?? locals)],
    receives: match && { message: match.message, keys: match.keys, consumes: !match.message.persistent },
    guard: and(
      isUnmarked(lowerer.failed(info), self),
      restriction,
      condition,
      rule.guard ? lowerExpr(rule.guard, scope) : TRUE,
    ),
    body: [...fixed, ...new Body(rule.picked, { role }).block(rule.body, inBody)],
    isOptional: rule.isOptional,
    place: rule.place,
  };
  requireGhostsUnread(action);
  return typeof rule.trigger === "object" ? expiry(action, lowerer.variable(rule.trigger)) : action;
}

export function lowerOperation(operation: TypedOperation, lowerer: Lowerer): Operation {
  const { name, place } = operation;
  const parameters = operation.parameters.map((each) => localFor(each, { lowerer }));
  const scope = operation.parameters.reduce<Scope>(
    (outer, each, at) => bind(outer, each, unpacked(ref(parameters[at]))),
    { lowerer },
  );
  const returned: Variable = {
    kind: "variable",
    id: -1,
    name: "(returned)",
    keys: [],
    type: BOOL,
    initial: FALSE,
    isSet: false,
    place,
  };
  const body = new Body(new Map(), { returned, values: operation.returned }).block(operation.body, scope);
  const spans = flattenStatements(body).flatMap((each) =>
    each.kind === "assign" && each.variable === returned ? [spanOf(each.value)] : [],
  );
  const result = operation.result && spelledAs(unionOf(spans), operation.result);
  return { name, rule: name, parameters, guard: TRUE, body, returned, result, place };
}

/** Time cannot pass a running timer, so that of a member that has failed runs out too, though no handler runs. */
function expiry(handler: Action, variable: Variable): Action {
  const { guard: isLive, body } = handler;
  const keys = handler.parameters.map(ref);
  return {
    ...handler,
    expires: { variable, keys },
    guard: read(variable, keys),
    body: [write(variable, keys, FALSE), ...onlyIf(isLive, () => [...body])],
  };
}

/** The check for an optional number that is stored as a plain one. */
function requireNumber(value: Typed | undefined, what: string, scope: Scope): Statement[] {
  if (value?.kind !== "recode" || value.type.kind !== "number" || !isOptional(value.operand.type)) return [];
  const condition = isNumber(lowerExpr(value.operand, scope));
  return [{ kind: "check", condition, problem: `${what} is none (${lineAndFile(value.place)})` }];
}

/** The statements for a command, and the scope that follows it. */
type Lowered = [Statement[], Scope];

/** The role of a rule; or for an operation, what its `return` commands assign. */
type Owner = { role: Role } | { returned: Variable; values: TypedOperation["returned"] };

class Body {
  private readonly picked: Rule["picked"];
  private readonly owner: Owner;
  private readonly unique = uniqueNames();
  private loops = 0;

  constructor(picked: Rule["picked"], owner: Owner) {
    this.owner = owner;
    this.picked = picked;
  }

  private readonly chosen = (local: Local): Local => ({
    ...local,
    name: this.unique(local.name),
    ...(this.loops > 0 && { repeats: true }),
  });

  block(commands: readonly TypedCommand[], outer: Scope): Statement[] {
    let scope = outer;
    return commands.flatMap((command) => {
      const [statements, after] = this.command(command, scope);
      scope.lowerer.onCommand?.(command, { statements, scope, after });
      scope = after;
      return statements;
    });
  }

  private command(command: TypedCommand, scope: Scope): Lowered {
    switch (command.kind) {
      case "assign": {
        const statements = [
          ...requireNumber(command.value, command.variable.name, scope),
          ...lowerAssignment(command, scope),
        ];
        if (!command.duration) return [statements, scope];
        const duration = { ...lowerExpr(command.duration, scope), place: command.duration.place };
        return [statements.map((each) => (each.kind === "assign" ? { ...each, duration } : each)), scope];
      }
      case "sync": {
        const variables = command.variables.map((each) => scope.lowerer.variable(each));
        return [[syncOf(variables, command.place)], scope];
      }
      case "send": {
        const { name, keys } = command.message;
        const checks = command.keys.flatMap((key, at) => requireNumber(key, `the ${keys[at].name} of ${name}`, scope));
        return [[...checks, ...lowerSend(command, scope)], scope];
      }
      case "invoke": {
        const { name, parameters } = command.operation;
        const checks = command.args.flatMap((each, at) =>
          requireNumber(each, `the ${parameters[at].name} of ${name}`, scope),
        );
        return [lowerInvoke(command, checks, (this.owner as { role: Role }).role, scope), scope];
      }
      case "respond":
        return [lowerRespond(command, (this.owner as { role: Role }).role, scope), scope];
      case "return": {
        const { returned, values } = this.owner as Exclude<Owner, { role: Role }>;
        const value = values.get(command.place);
        return [[write(returned, [], value ? lowerExpr(value, scope) : FALSE)], scope];
      }
      case "if": {
        const condition = lowerExpr(command.condition, scope);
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
        const { locals, condition, scope: inner } = lowerRanging(command, scope, this.chosen);
        const [fixed, after] = fixNames(command.binders, inner);
        return [[{ kind: "choose", locals, condition }, ...fixed], after];
      }
      case "for":
        return [this.loop(command, scope), scope];
      case "let": {
        const value = lowerExpr(command.value, scope);
        const isPlain = !typeOf(value) && command.name.type.kind !== "optionalNumber";
        const type = isPlain ? ANY_NUMBER : spelledAs(spanOf(value), command.name.type);
        const local = { name: command.name.name, type, value };
        return [[{ kind: "let", local, value }], bind(scope, command.name, unpacked(ref(local)))];
      }
      case "quorum":
        return this.quorum(command, scope);
      case "max":
      case "min":
        return this.extreme(command, scope);
    }
  }

  private quorum({ name, size, pattern, place }: TypedCommandOf<"quorum">, scope: Scope): Lowered {
    if (this.loops > 0)
      throw mistake(
        place,
        'a quorum cannot be picked inside "for"; pick it before the loop, or write "choose heard: set of ..."',
      );
    const match = lowerPattern(pattern, scope);
    const [sender] = openSender(match);
    const set: Local = { name: this.unique(name.name), type: sender.type, isSet: true };
    const has = (element: Expr): Expr => ({ kind: "member", set, element });
    const allSent = quantify("forall", [sender], implies(has(ref(sender)), isPresent(match, [sender])));
    const largeEnough = atMost(lowerExpr(size, scope), { ...count([sender], has(ref(sender))), place });
    const condition = { ...and(allSent, largeEnough), place };
    return [[{ kind: "choose", locals: [set], condition }], bind(scope, name, setOf(sender.type, has))];
  }

  /** Only the fields that the rule goes on to read are chosen, so a tie in the others is not a separate step. */
  private extreme({ kind, name, pattern, by, place }: TypedCommandOf<"max" | "min">, scope: Scope): Lowered {
    const used = [...(this.picked.get(name) ?? [])];
    const named = (local: Local, at: number): Local =>
      used.includes(at) ? this.chosen({ ...local, name: `${name.name}.${pattern.message.keys[at].name}` }) : local;
    const [picked, rival] = [lowerPattern(pattern, scope, named), lowerPattern(pattern, scope)];
    const withKeys = (keys: readonly Expr[]): Scope => bind(scope, name, { kind: "message", keys });
    const isAsGood = (own: readonly Expr[], other: readonly Expr[]): Expr => {
      const [low, high] = (kind === "max" ? [other, own] : [own, other]).map((keys) => lowerExpr(by, withKeys(keys)));
      return precedes(low, high, true, by.type);
    };
    const unbeaten = quantify("forall", rival.open, implies(matches(rival), isAsGood(picked.keys, rival.keys)));
    const locals = used.flatMap((at) => picked.locals[at] ?? []);
    const condition = { ...and(isPresent(picked, locals), unbeaten), place };
    const [fixed, after] = fixNames([name], withKeys(picked.keys));
    return [
      [{ kind: "choose", locals, condition, extreme: true, ranking: rankingOf(pattern, rival, isAsGood) }, ...fixed],
      after,
    ];
  }

  /** A loop has its values before it starts, so whatever the names are read from is copied first. */
  private loop(command: TypedCommandOf<"for">, outer: Scope): Statement[] {
    const { locals, condition, scope } = lowerRanging(command, outer);
    const [fixed, inner] = fixNames(command.binders, scope, { locals, place: command.place });
    this.loops++;
    const body = this.block(command.body, inner);
    this.loops--;
    return [...fixed, { kind: "for", binders: locals, condition, body }];
  }
}

/**
 * A name keeps the value that it had when it was bound, whatever is assigned later. So each part of it that reads the
 * state gets a `let`. In a loop those come first, and cannot depend on the locals that vary.
 */
function fixNames(names: readonly Bound[], outer: Scope, loop?: { locals: readonly Local[]; place: Place }): Lowered {
  const statements: Statement[] = [];
  const fix = (value: Expr): Expr => {
    if (!readsState(value)) return value;
    if (loop && freeLocals(value).some((local) => loop.locals.includes(local)))
      throw mistake(
        loop.place,
        'what a name ranges over cannot depend on another name of the same "for"; put one loop inside the other',
      );
    const [statement, name] = naming("(value)", value);
    statements.push(statement);
    return name;
  };
  const fixed = (meaning: Meaning): Meaning => {
    if (meaning.kind === "message") return { ...meaning, keys: meaning.keys.map(fix) };
    const value = packed(meaning as Value);
    return unpacked(value.kind === "operation" ? mapChildren(value, fix) : value);
  };
  const scope = names.reduce((inner, name) => bind(inner, name, fixed(boundMeaning(name, outer))), outer);
  return [statements, scope];
}
