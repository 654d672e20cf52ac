/** The types pass: checks every declaration, and builds the typed tree. */

import { LIMITS } from "../../model/limits.js";
import type { Program } from "../names/program.js";
import { type Findings, mistake, Problems, requireDistinct, required } from "../problems.js";
import { type Declaration, type DeclarationOf, ofKind, type Term } from "../syntax/tree.js";
import { invocationsIn, operationsOf, warnIfUnjudged } from "./calls.js";
import { checkBlock, checkStored } from "./commands.js";
import { Declared } from "./declared.js";
import { checkDefinition } from "./definitions.js";
import { checkExpiry, checkReset, type Head, refuseWaiting } from "./events.js";
import { checkOperation, usesOneKey } from "./objects.js";
import { checkPattern } from "./patterns.js";
import { checkRanging } from "./quantifiers.js";
import { type Checker, condition, type Scope, type TypeNotes, topScope, valueLike } from "./scope.js";
import { checkTerm } from "./terms.js";
import type { TypedObject, TypedOperation, TypedProgress } from "./tree.js";
import {
  type Bound,
  type FaultClause,
  type MessageInfo,
  type Named,
  type RoleInfo,
  type Rule,
  Stage,
  type StaticType,
  type Typed,
  type TypedProtocol,
  type TypedRole,
  type TypedVariable,
} from "./tree.js";
import { BOOL, canStartEmpty, mayLackValue, typed } from "./types.js";

/** The tree is whole only if neither this pass nor the one before it has errors. */
export function checkTypes(program: Program, notes?: TypeNotes): Findings & { protocol: TypedProtocol } {
  const checker = new ProtocolChecker(program, notes);
  return { protocol: checker.protocol(), errors: checker.problems.errors, warnings: checker.problems.warnings };
}

class ProtocolChecker implements Checker {
  readonly program: Program;
  readonly problems = new Problems();
  readonly declared: Declared;
  readonly notes?: TypeNotes;
  /** The declared ones, and then those that `on reset` rules receive. */
  private readonly messages: MessageInfo[] = [];
  private depth = 0;

  constructor(program: Program, notes?: TypeNotes) {
    this.notes = notes;
    this.program = program;
    this.declared = new Declared(program, this.problems, (term, type) =>
      type ? valueLike(term, topScope(this), type) : this.term(term, topScope(this)),
    );
  }

  term(term: Term, scope: Scope, hint?: StaticType): Typed {
    if (this.depth >= LIMITS.nesting)
      throw mistake(term.place, `this is nested more than ${LIMITS.nesting} levels deep`);
    this.depth++;
    try {
      const typed = checkTerm(term, scope, hint);
      if (this.notes && !this.notes.terms.has(term)) this.notes.terms.set(term, typed);
      return typed;
    } finally {
      this.depth--;
    }
  }

  operation(declaration: DeclarationOf<"operation">): TypedOperation {
    return this.declared.once(declaration, () => checkOperation(declaration, topScope(this)));
  }

  /** Checks each declaration of a kind, and leaves out those with a mistake. */
  private each<Kind extends Declaration["kind"], Result>(
    kind: Kind,
    check: (declaration: DeclarationOf<Kind>) => Result | undefined,
    among = this.program.declarations,
  ): Result[] {
    return ofKind(among, kind).flatMap((declaration) => {
      const result = this.problems.attempt(() => check(declaration));
      return result === undefined ? [] : [result];
    });
  }

  protocol(): TypedProtocol {
    const { declared } = this;
    const named = ({ name }: Declaration, term: Typed): Named => ({ name: name.text, term, place: name.place });
    const properties = (kind: "invariant" | "lemma" | "reachable"): Named[] =>
      this.each(kind, (each) => named(each, condition(each.formula, { ...topScope(this), inProperty: "safety" })));
    const parameters = this.each("param", (each) => named(each, declared.defaultOf(each)));
    const sorts = [
      ...this.each("sort", (each) => declared.sortOf(each)),
      ...this.each("role", (each) => declared.sortOf(each)),
    ];
    this.each("enum", ({ names }) => declared.enumType(names));
    for (const kind of ["type", "record"] as const) this.each(kind, (each) => declared.typeNamedBy(each));
    this.each("def", (each) => checkDefinition(each, this));
    this.messages.push(...this.each("message", (each) => declared.message(each)));
    return {
      name: this.program.name,
      parameters,
      assumptions: this.each("assume", (each) => this.assumption(each.condition)),
      sorts: [...new Set(sorts)],
      variables: this.each("var", (each) => this.variable(each)),
      messages: this.messages,
      connections: this.each("connection", (each) => declared.connection(each)),
      objects: this.each("object", (each) => this.object(each)),
      roles: this.each("role", (each) => this.role(each)),
      consistency: (["linearizable", "sequential"] as const).flatMap((kind) =>
        this.each(kind, ({ name, object }) => ({
          kind,
          name: name.text,
          object: declared.global(object).name.text,
          place: name.place,
        })),
      ),
      invariants: properties("invariant"),
      lemmas: properties("lemma"),
      reachables: properties("reachable"),
      progress: (["recoverable", "eventually"] as const).flatMap((kind) =>
        this.each(kind, (each) => this.progress(each)),
      ),
    };
  }

  private progress({
    kind,
    name,
    parameters,
    premise,
    goal,
  }: DeclarationOf<"recoverable" | "eventually">): TypedProgress {
    const scope: Scope = { ...topScope(this), inProperty: "progress" };
    const ranging = checkRanging({ binders: parameters, filter: premise }, scope);
    return { kind, name: name.text, ...ranging, goal: condition(goal, scope), place: name.place };
  }

  private assumption(term: Term): Typed {
    const assumed = condition(term, topScope(this));
    if (assumed.stage === Stage.parameters) return assumed;
    throw mistake(term.place, "an assumption may speak of parameters only");
  }

  private object(declaration: DeclarationOf<"object">): TypedObject {
    const { name, members } = declaration;
    this.each("def", (each) => checkDefinition(each, this), members);
    const variable = (each: DeclarationOf<"var">): TypedVariable => {
      if (each.ghost || each.volatile || each.buffered || each.type.kind === "timer")
        throw mistake(each.name.place, 'an object is a specification, and no process; give it only plain "var"s');
      return this.variable(each);
    };
    const variables = this.each("var", variable, members);
    const operations = this.each("operation", (each) => this.operation(each), members);
    warnIfUnjudged(declaration, this.program.declarations, this.problems);
    return {
      name: name.text,
      variables,
      operations,
      usesOneKey: usesOneKey(declaration, variables, this.program),
      place: name.place,
    };
  }

  private role(declaration: DeclarationOf<"role">): TypedRole {
    const { members, per } = declaration;
    const info = this.declared.role(declaration);
    const symbols = members.filter(({ kind }) => kind === "var" || kind === "def");
    this.problems.attempt(() => requireDistinct([...(per ? [per] : []), ...symbols].map(({ name }) => name)));
    const clause = (kind: "restarts" | "crashes" | "byzantine"): FaultClause | undefined =>
      this.each(
        kind,
        ({ amount, name }) => ({ allowance: this.declared.amount(amount), place: name.place }),
        members,
      )[0];
    this.each("def", (each) => checkDefinition(each, this), members);
    this.warnOfIdleClauses(members, info);
    const rules = this.each("rule", (each) => this.rule(each, info), members);
    const triggered = rules.filter(({ trigger }) => trigger);
    const second = triggered.find((rule) => triggered.find(({ trigger }) => trigger === rule.trigger) !== rule);
    if (second)
      this.problems.error(second.place, `another rule of ${info.name} already runs at this event; join the two`);
    return {
      info,
      variables: this.each("var", (each) => this.variable(each, info), members),
      rules,
      operations: this.problems.attempt(() => operationsOf(info, topScope(this))) ?? [],
      restarts: clause("restarts"),
      crashes: clause("crashes"),
      byzantine: clause("byzantine"),
      drift: this.each("drift", ({ amount }) => this.declared.amount(amount), members)[0],
    };
  }

  /** A clause that nothing uses, or the other way round, checks less than its author thinks. */
  private warnOfIdleClauses(members: readonly Declaration[], role: RoleInfo): void {
    const warn = (about: Declaration | undefined, problem: string): void => {
      if (about) this.problems.warn(about.name.place, problem);
    };
    const [[restarts], [drift]] = [ofKind(members, "restarts"), ofKind(members, "drift")];
    const variables = ofKind(members, "var");
    const volatile = variables.find((each) => each.volatile);
    const buffered = variables.find((each) => each.buffered);
    const timer = variables.find(({ type }) => type.kind === "timer");
    const recovery = ofKind(members, "rule").find((rule) => this.isRecovery(rule));
    const isConnected = this.messages.some(({ connection, from, to }) => connection && (from === role || to === role));
    if (!timer) warn(drift, `${role.name} has no timer that could drift`);
    const losesNothing = `${role.name} loses nothing unless it has both "restarts N" and a volatile variable`;
    if (restarts && !(volatile ?? buffered ?? timer ?? recovery) && !isConnected && invocationsIn(members).length === 0)
      warn(restarts, losesNothing);
    if (restarts) return;
    if (volatile && !buffered) warn(volatile, losesNothing);
    else warn(buffered ?? recovery, `${role.name} never restarts unless it has "restarts N"`);
  }

  private isRecovery({ receives }: DeclarationOf<"rule">): boolean {
    return receives !== undefined && this.program.bindings.get(receives.name)?.kind === "recovery";
  }

  private variable(declaration: DeclarationOf<"var">, owner?: RoleInfo): TypedVariable {
    const info = this.declared.variable(declaration);
    const { name, initial: written, volatile: isVolatile } = declaration;
    if (isVolatile && !owner)
      throw mistake(name.place, `${name.text} belongs to no role, so nothing restarts it; leave out "volatile"`);
    if (!owner && (info.isTimer || info.isBuffered))
      throw mistake(
        name.place,
        `${info.isTimer ? "a timer" : "a disk"} belongs to a process; move ${name.text} into a role`,
      );
    if (info.isGhost && info.isBuffered)
      throw mistake(name.place, 'a ghost is on no disk; leave out "ghost" or "buffered"');
    if (info.isTimer)
      return { info, initial: typed({ kind: "literal", value: 0 }, BOOL, name.place), isVolatile: true };
    if (!written) {
      if (canStartEmpty(info.type)) return { info, isVolatile };
      throw mistake(name.place, `${name.text} needs an initial value after "=", or "= any" for a free choice`);
    }
    if (written.kind === "reference" && this.program.bindings.get(written.name)?.kind === "free")
      return { info, initial: "any", isVolatile };
    const initial = checkStored(written, { ...topScope(this), owner }, info.type, !info.object);
    if (initial.stage === Stage.state)
      throw mistake(initial.place, "an initial value cannot read variables or messages");
    if (mayLackValue(initial.type, info.type))
      throw mistake(initial.place, `${name.text} cannot be none; add "?" to its type`);
    return { info, initial, isVolatile };
  }

  private head(rule: DeclarationOf<"rule">, scope: Scope): Head {
    if (this.isRecovery(rule)) return { parameters: [], trigger: "restart" };
    if (rule.event?.kind === "expired") return checkExpiry(rule.event, scope);
    if (rule.event) return checkReset(rule.event, scope, this.messages);
    const receives = rule.receives && checkPattern(rule.receives, scope, true);
    const to = receives?.message.to;
    if (to && to !== scope.owner)
      throw mistake(rule.name.place, `${receives.message.name} goes to ${to.name}, not to ${scope.owner?.name}`);
    if (rule.receives?.to) throw mistake(rule.receives.to.place, "a process receives only its own messages");
    return { receives, parameters: checkRanging({ binders: rule.parameters }, scope).binders };
  }

  private rule(rule: DeclarationOf<"rule">, owner: RoleInfo): Rule {
    const picked = new Map<Bound, Set<number>>();
    const scope: Scope = { ...topScope(this), owner, picked };
    const head = this.problems.attempt(() => this.head(rule, scope));
    const guard = this.problems.attempt(() => ({ guard: rule.guard && condition(rule.guard, scope) }));
    const body = checkBlock(rule.body, scope);
    if (head?.trigger) {
      const words = head.trigger === "restart" ? "on restart" : "on expired";
      if (rule.guard) throw mistake(rule.guard.place, `"${words}" cannot wait; write "if" inside the rule`);
      if (rule.optional) throw mistake(rule.place, `"${words}" always runs, so it cannot be optional`);
      refuseWaiting(body, words);
    }
    return {
      name: rule.name.text,
      ...required(head),
      ...required(guard),
      body,
      isOptional: rule.optional,
      picked,
      place: rule.place,
    };
  }
}
