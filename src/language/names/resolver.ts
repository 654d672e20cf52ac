/** Walks the declarations, and records what each name stands for. */

import { unhandled } from "../../model/collections.js";
import { LIMITS } from "../../model/limits.js";
import type { SourceFile } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import { mistake, type Problems } from "../problems.js";
import type {
  Command,
  CommandOf,
  Declaration,
  DeclarationOf,
  Name,
  Ranger,
  Ranging,
  Reference,
  Term,
  TypeSyntax,
} from "../syntax/tree.js";
import { membersIn, ofKind, partsOf } from "../syntax/tree.js";
import type { Edition } from "./edition.js";
import {
  bind,
  boundNames,
  eventAdvice,
  isBare,
  isKnownAtHome,
  isRecovery,
  isValue,
  lookUp,
  lookUpGlobal,
  lookUpType,
  namesMessage,
  namesOfKind,
  type Scope,
  whyUnknown,
} from "./lookup.js";
import type { Binding, EnumValues } from "./program.js";
import { warnOfShadowing } from "./shadowing.js";

export class Resolver {
  readonly bindings = new Map<Name, Binding>();
  readonly candidates = new Map<Name, ReadonlySet<string>>();
  readonly definers = new Map<Name, ReadonlySet<string>>();
  readonly fieldNames = new Map<Name, Name[]>();
  readonly localsAt = new Map<Name, Name[]>();
  /** The declared names and the fields that anything refers to. */
  readonly used = new Set<string>();
  private readonly problems: Problems;
  private readonly sources: readonly SourceFile[];
  /** The values of enums that are written out in a binder's type, each with those enums in the order of the walk. */
  private readonly inlineValues = new Map<string, EnumValues[]>();
  /** Names that their own file does not declare, each with the number of such enums that the walk had met. */
  private readonly postponed: [Reference, Scope, met: number][] = [];
  private depth = 0;

  constructor(problems: Problems, sources: readonly SourceFile[]) {
    this.sources = sources;
    this.problems = problems;
  }

  declaration(declaration: Declaration, scope: Scope): void {
    this.problems.attempt(() => {
      this.depth = 0;
      this.declarationByKind(declaration, scope);
    });
  }

  /** An enum in a binder's type is known throughout its file, so only now is it clear which names that leaves open. */
  finish(): void {
    const rank = ({ place }: Name): number => this.sources.indexOf(place.file);
    for (const [reference, scope, met] of this.postponed) {
      const { name } = reference;
      const all = (isBare(reference) && this.inlineValues.get(name.text)) || [];
      const inline = (fits: (value: Name) => boolean): Binding | undefined => {
        let at = Math.min(met, all.length) - 1;
        while (at >= 0 && !fits(all[at][0])) at--;
        const values = all[at] ?? all.findLast(([first]) => fits(first));
        return values && { kind: "enumValue", enums: [values] };
      };
      this.problems.attempt(() => {
        const binding =
          inline((value) => rank(value) <= rank(name)) ??
          lookUp(reference, scope) ??
          inline(({ place }) => !place.file.holdsLemmas);
        if (binding) return this.accept(reference, binding, scope);
        this.localsAt.set(name, boundNames(scope));
        throw mistake(name.place, whyUnknown(reference, scope, this.inlineValues.keys()));
      });
    }
  }

  private declarationByKind(declaration: Declaration, scope: Scope): void {
    switch (declaration.kind) {
      case "param":
        this.term(declaration.value, scope);
        return;
      case "assume":
        this.term(declaration.condition, scope);
        return;
      case "connection":
        this.term(declaration.resets, scope);
        return;
      case "sort":
        this.term(declaration.size, scope);
        return;
      case "restarts":
      case "crashes":
      case "byzantine":
      case "drift":
        this.term(declaration.amount, { editions: scope.editions });
        return;
      case "invariant":
      case "lemma":
      case "reachable":
        this.term(declaration.formula, scope);
        return;
      case "recoverable":
      case "eventually": {
        const inner = this.binders(declaration.parameters, scope);
        this.term(declaration.premise, inner);
        this.term(declaration.goal, inner);
        return;
      }
      case "def":
        this.term(declaration.body, this.binders(declaration.parameters, scope));
        return;
      case "var": {
        const { type, initial } = declaration;
        this.type(type, scope);
        if (
          initial?.kind === "reference" &&
          initial.name.text === "any" &&
          isBare(initial) &&
          !isKnownAtHome(initial, scope)
        )
          this.record(initial.name, { kind: "free" });
        else this.term(initial, scope);
        return;
      }
      case "type":
        this.type(declaration.type, scope);
        return;
      case "record":
        for (const { type } of declaration.fields) this.type(type, scope);
        return;
      case "role":
        if (declaration.per) this.type(declaration.per.type, scope);
        this.term(declaration.size, scope);
        return;
      case "message":
        for (const { type } of declaration.fields) this.type(type, scope);
        for (const option of declaration.options) {
          if ("role" in option) this.global(option.role, scope, "role");
          if (option.kind === "over") this.global(option.connection, scope, "connection");
          if ("amount" in option) this.term(option.amount, scope);
        }
        return;
      case "rule": {
        const { guard, body } = declaration;
        const inner = this.head(declaration, scope);
        this.term(guard, inner);
        this.block(body, inner);
        return;
      }
      case "operation":
        this.block(declaration.body, this.binders(declaration.parameters, scope));
        return;
      case "linearizable":
      case "sequential":
        this.global(declaration.object, scope, "object");
        return;
      case "object":
      case "enum":
      case "remove":
        return;
      default:
        unhandled(declaration);
    }
  }

  /** Returns the scope of the rule's guard and body. */
  private head({ receives, event, parameters }: DeclarationOf<"rule">, scope: Scope): Scope {
    if (receives && isRecovery(receives, scope)) {
      this.record(receives.name, { kind: "recovery" });
      return scope;
    }
    if (receives) return this.pattern(receives, scope, true);
    if (!event) return this.binders(parameters, scope);
    if (event.kind === "expired") {
      this.term({ kind: "reference", name: event.timer, place: event.timer.place }, scope);
      const isEnumValue = scope.editions[0].enumerationsWith(event.key?.text ?? "").length > 0;
      return this.eventBinder(event.key, scope, isEnumValue);
    }
    const { connection, peer, role } = event;
    this.global(connection, scope, "connection");
    const named = role ?? (peer && scope.editions[0].global(peer.text, "role") && peer);
    if (named) this.global(named, scope, "role");
    return this.eventBinder(peer === named ? undefined : peer, scope);
  }

  /** An event cannot be put off until it matches, so the name is always a new one. */
  private eventBinder(name: Name | undefined, scope: Scope, isTaken = false): Scope {
    if (!name) return scope;
    if (isTaken || isValue(name.text, scope))
      throw mistake(name.place, `"${name.text}" is taken; write a new name here, and compare it in an "if"`);
    this.record(name, { kind: "binder" });
    return bind(scope, name);
  }

  private record(name: Name, binding: Binding): void {
    this.bindings.set(name, binding);
    if ("declaration" in binding) this.used.add(name.text);
  }

  /** Returns the edition that declares the name. */
  private global(name: Name, scope: Scope, kind: "role" | "message" | "connection" | "object"): Edition | undefined {
    return this.problems.attempt(() => {
      const found = lookUpGlobal(name, scope, [kind]);
      if (!found) {
        const event = kind === "message" ? eventAdvice(name.text, scope) : undefined;
        const advice = event ?? didYouMean(name.text, namesOfKind(scope, [kind]));
        throw mistake(name.place, `there is no ${kind} "${name.text}".${advice}`);
      }
      this.record(name, { kind: "global", declaration: found.declaration, enums: [] });
      return found.edition;
    });
  }

  /** A type's bounds see parameters and top-level definitions only. */
  private type(type: TypeSyntax, scope: Scope): void {
    const outer = { editions: scope.editions };
    switch (type.kind) {
      case "named":
        this.problems.attempt(() => this.record(type.name, lookUpType(type.name, outer)));
        return;
      case "enum":
        for (const { text } of type.names)
          if (!this.inlineValues.get(text)?.push(type.names)) this.inlineValues.set(text, [type.names]);
        return;
      case "range":
        this.term(type.low, outer);
        this.term(type.high, outer);
        return;
      case "timer":
        if (type.key) this.type(type.key, outer);
        return;
      case "set":
        this.type(type.element, outer);
        return;
      case "list":
        this.term(type.bound, outer);
        this.type(type.element, outer);
        return;
      case "tuple":
        for (const part of type.parts) this.type(part, outer);
        return;
      case "map":
        this.type(type.key, outer);
        this.type(type.value, outer);
        return;
      default:
        unhandled(type);
    }
  }

  private binders(binders: readonly Ranger[], scope: Scope): Scope {
    if (binders.length > LIMITS.nesting)
      throw mistake(binders[0].name.place, `more than ${LIMITS.nesting} names are declared together`);
    const resolved = new Set<TypeSyntax | Term>();
    return binders.reduce((inner, binder) => {
      // The names of a group share one source.
      const isNew = resolved.size < resolved.add("type" in binder ? binder.type : binder.over).size;
      if (isNew && "type" in binder) this.type(binder.type, scope);
      if (isNew && "over" in binder) for (const part of [binder.over, binder.upTo]) this.term(part, inner);
      return bind(inner, binder.name);
    }, scope);
  }

  private ranging({ binders, filter }: Ranging, scope: Scope): Scope {
    const inner = this.binders(binders, scope);
    this.term(filter, inner);
    return inner;
  }

  private block(commands: readonly Command[], outer: Scope): void {
    let scope = outer;
    for (const command of commands) {
      scope = this.command(command, scope);
      if ((scope.bound?.depth ?? 0) > LIMITS.names)
        throw mistake(command.place, `a rule may bind at most ${LIMITS.names} names`);
    }
  }

  /** Returns the scope of the commands that follow. */
  private command(command: Command, scope: Scope): Scope {
    switch (command.kind) {
      case "assign":
        this.term(command.target, scope);
        this.term(command.value, scope);
        return scope;
      case "start":
        this.term(command.timer, scope);
        this.term(command.duration, scope);
        return scope;
      case "stop":
        this.term(command.timer, scope);
        return scope;
      case "sync":
        for (const variable of command.variables ?? []) this.term(variable, scope);
        return scope;
      case "send":
      case "broadcast":
        return this.pattern(command.message, scope);
      case "invoke":
        if (this.global(command.object, scope, "object")) this.operation(command);
        for (const argument of command.args ?? []) this.term(argument, scope);
        return scope;
      case "respond":
      case "return":
        this.term(command.value, scope);
        return scope;
      case "let":
        this.term(command.value, scope);
        return bind(scope, command.name);
      case "quorum":
        this.term(command.size, scope);
        return bind(this.pattern(command.pattern, scope), command.name);
      case "max":
      case "min": {
        const { name, pattern, by } = command;
        const message = scope.editions.map((edition) => edition.global(pattern.name.text, "message")).find(Boolean);
        const fields = message?.fields.map((field) => ({ ...field.name })) ?? [];
        this.fieldNames.set(name, fields);
        if (message && !(by.kind === "reference" && isBare(by))) this.term(by, fields.reduce(bind, scope));
        return bind(this.pattern(pattern, scope), name);
      }
      case "choose":
        return this.ranging(command, scope);
      case "for":
        this.block(command.body, this.ranging(command, scope));
        return scope;
      case "if":
        this.term(command.condition, scope);
        this.block(command.ifTrue, scope);
        this.block(command.ifFalse, scope);
        return scope;
    }
  }

  private operation({ object, operation: name }: CommandOf<"invoke">): void {
    const binding = this.bindings.get(object) as Binding & { kind: "global" };
    const operations = ofKind(membersIn(binding.declaration), "operation");
    const declaration = operations.find((each) => each.name.text === name.text);
    const known = operations.map((each) => each.name.text);
    if (declaration) this.record(name, { kind: "member", declaration, enums: [] });
    else
      this.problems.error(name.place, `${object.text} has no operation "${name.text}".${didYouMean(name.text, known)}`);
  }

  private term(term: Term | undefined, scope: Scope): void {
    if (!term) return;
    if (++this.depth > LIMITS.nesting)
      throw mistake(term.place, `this is nested more than ${LIMITS.nesting} levels deep`);
    if (term.kind === "reference") this.reference(term, scope);
    else {
      if (term.kind === "field") this.field(term.name, scope);
      const inner = "binders" in term ? this.ranging(term, scope) : scope;
      for (const part of partsOf(term)) this.term(part, inner);
    }
    this.depth--;
  }

  private field(name: Name, { editions }: Scope): void {
    this.used.add(name.text);
    this.candidates.set(name, editions[0].holdersOf(name.text));
    this.definers.set(name, editions[0].definersOf(name.text));
  }

  private reference(reference: Reference, scope: Scope): void {
    const binding = this.problems.attempt(() => {
      const found = !isBare(reference) || isKnownAtHome(reference, scope) ? lookUp(reference, scope) : undefined;
      if (!found) this.postponed.push([reference, scope, this.inlineValues.get(reference.name.text)?.length ?? 0]);
      return found;
    });
    if (binding) this.accept(reference, binding, scope);
  }

  private accept(reference: Reference, binding: Binding, scope: Scope): void {
    const { name, args = [], from, to } = reference;
    this.record(name, binding);
    warnOfShadowing(name, binding, scope, this.problems);
    if (binding.kind === "global" && binding.declaration.kind === "message") return void this.pattern(reference, scope);
    if (binding.kind === "function") {
      if (binding.name === "byzantine" || binding.name === "crashed")
        this.candidates.set(name, scope.editions[0].roleNames);
      const [first] = args;
      const isCount = (binding.name === "count" || binding.name === "copies") && args.length === 1;
      if (isCount && first.kind === "reference" && namesMessage(first, scope)) return void this.pattern(first, scope);
    }
    for (const part of [...args, from, to]) this.term(part, scope);
  }

  /** With `binds`, a name that is not in scope takes the field's value. Returns the scope with those names. */
  private pattern(reference: Reference, outer: Scope, binds = false): Scope {
    const edition = this.global(reference.name, outer, "message");
    const message = edition?.global(reference.name.text, "message");
    let scope = outer;
    const position = (term: Term, type?: TypeSyntax, party?: DeclarationOf<"role">): void => {
      const name = term.kind === "reference" && !term.args ? term.name : undefined;
      const isFree = name && !isValue(name.text, scope) && !edition?.hasValue(type, name.text);
      if (name && party?.name.text === name.text && !party.size && !party.per)
        this.record(name, { kind: "onlyMember" });
      else if (name?.text === "_") this.record(name, { kind: "wildcard" });
      else if (isFree && name.text === "some") this.record(name, { kind: "some" });
      else if (isFree && binds) {
        this.record(name, { kind: "binder" });
        scope = bind(scope, name);
      } else if (message) this.term(term, scope);
    };
    for (const [at, term] of (reference.args ?? []).entries()) position(term, message?.fields[at]?.type);
    for (const end of ["from", "to"] as const) {
      const term = reference[end];
      if (term) position(term, undefined, message && edition?.party(message, end));
    }
    return scope;
  }
}
