/** The names that a protocol declares. Each is resolved when first needed, so their order does not matter. */
import { errorAt } from "../model/errors.js";
import { atMost, BOOL, integer, sortType, withOptional } from "../model/expressions.js";
import { LIMITS } from "../model/limits.js";
import type { Assumption, Expr, Local, Message, Place, Role, Sort, Table, Type, Variable } from "../model/protocol.js";
import { didYouMean } from "../model/suggest.js";
import type { Meaning, Shape } from "./meanings.js";
import type { Binder, Declaration, DeclarationOf, Name, Term, TypeSyntax } from "./syntax/tree.js";

export interface RoleSymbols {
  role: Role;
  declaration: DeclarationOf<"role">;
  variables: Map<string, Variable>;
  definitions: Map<string, DeclarationOf<"def">>;
}

/** What is visible at one point of a rule or a formula. */
export interface Scope {
  symbols: Symbols;
  /** The innermost bound name; the others are behind `outer`. */
  binding?: { name: string; meaning: Meaning; depth: number; outer: Scope["binding"] };
  /** The role whose rule this is, and the member that acts. */
  owner?: RoleSymbols;
  self?: Expr;
  /** In a property, quantifiers skip Byzantine members. */
  inProperty?: boolean;
}

export const bind = (scope: Scope, name: string, meaning: Meaning): Scope => ({
  ...scope,
  binding: { name, meaning, depth: (scope.binding?.depth ?? 0) + 1, outer: scope.binding },
});

const UNNAMED = new Set(["assume", "invariant", "lemma", "reachable"]);

export class Symbols {
  readonly declared = new Map<string, Declaration>();
  readonly assumptions: Assumption[] = [];
  readonly sorts: Sort[] = [];
  readonly tables: Table[] = [];
  readonly roles = new Map<string, RoleSymbols>();
  readonly messages = new Map<string, Message>();
  /** Each enum value's name, with the types that have it. */
  readonly enumValues = new Map<string, Type[]>();
  /** Messages whose copies some formula counts. */
  readonly copiesCounted = new Set<Message>();
  /** Guards against definitions that multiply one another. */
  readonly effort = { depth: 0, nodes: 0 };
  private readonly resolved = new Map<Declaration, unknown>();
  private readonly pending = new Set<Declaration>();
  private readonly constant: (term: Term, scope: Scope) => Expr;

  constructor(declarations: Declaration[], constant: (term: Term, scope: Scope) => Expr) {
    this.constant = constant;
    for (const each of declarations) if (!UNNAMED.has(each.kind)) this.declared.set(each.name.text, each);
  }

  /** A number that depends on parameters alone. */
  amount(term: Term): Expr {
    return this.constant(term, { symbols: this });
  }

  assume(condition: Expr, problem: string, place: Place): void {
    this.assumptions.push({ condition, problem, place });
  }

  /** Runs `work`, and refuses a declaration that needs itself. */
  within<Result>(declaration: Declaration, work: () => Result): Result {
    const { name } = declaration;
    if (this.pending.has(declaration)) throw errorAt(name.place, `"${name.text}" is defined in terms of itself`);
    if (this.pending.size >= LIMITS.nesting) {
      throw errorAt(name.place, `more than ${LIMITS.nesting} declarations depend on one another in a chain`);
    }
    this.pending.add(declaration);
    const result = work();
    this.pending.delete(declaration);
    return result;
  }

  private once<Result>(declaration: Declaration, work: () => Result): Result {
    if (!this.resolved.has(declaration)) this.resolved.set(declaration, this.within(declaration, work));
    return this.resolved.get(declaration) as Result;
  }

  parameterDefault(declaration: DeclarationOf<"param">): Expr {
    return this.once(declaration, () => this.amount(declaration.value));
  }

  /** The sort that a `sort` or `role` declaration stands for. A role with one member has none. */
  sortOf(declaration: DeclarationOf<"sort" | "role">): Sort | undefined {
    return this.once(declaration, () => {
      if (declaration.kind === "role" && declaration.per) {
        const type = this.scalarType(declaration.per.type);
        if (type.kind === "sort" && !type.optional) return type.sort;
        throw errorAt(declaration.per.type.place, '"per" needs a sort');
      }
      if (!declaration.size) return undefined;
      const { text: name, place } = declaration.name;
      const ordered = declaration.kind === "sort" && declaration.ordered;
      const sort = { name, size: this.amount(declaration.size), ordered, symmetric: !ordered, place };
      this.assume(atMost(integer(1), sort.size), `${name} needs at least one member`, declaration.size.place);
      this.sorts.push(sort);
      return sort;
    });
  }

  role(name: Name): RoleSymbols {
    const found = this.roles.get(name.text);
    if (found) return found;
    throw errorAt(name.place, `there is no role "${name.text}".${didYouMean(name.text, this.roles.keys())}`);
  }

  message(name: Name): Message {
    const found = this.messages.get(name.text);
    if (found) return found;
    throw errorAt(name.place, `there is no message "${name.text}".${didYouMean(name.text, this.messages.keys())}`);
  }

  enumType(names: Name[]): Type {
    requireDistinct(names);
    if (names.length > LIMITS.names)
      throw errorAt(names[LIMITS.names].place, `an enum may have at most ${LIMITS.names} values`);
    const type: Type = { kind: "enum", names: names.map((name) => name.text), optional: false };
    for (const name of type.names) {
      const owners = this.enumValues.get(name) ?? [];
      // Two types are enough to know that a name is ambiguous.
      const isNew =
        owners.length < 2 && !owners.some((other) => other.kind === "enum" && `${other.names}` === `${type.names}`);
      if (isNew) this.enumValues.set(name, [...owners, type]);
    }
    return type;
  }

  namedType(name: Name): Type {
    const declaration = this.declared.get(name.text);
    if (declaration?.kind === "enum") return this.once(declaration, () => this.enumType(declaration.names));
    if (declaration?.kind === "sort" || declaration?.kind === "role") {
      const sort = this.sortOf(declaration);
      if (sort) return sortType(sort);
      throw errorAt(name.place, `${name.text} has a single member, so it is not a type`);
    }
    if (name.text === "bool") return BOOL;
    if (/^(int|integer|nat|byte)$/i.test(name.text))
      throw errorAt(name.place, 'a number needs a range, such as "0..5"');
    const types = [...this.declared.values()].filter(({ kind }) => ["sort", "role", "enum"].includes(kind));
    const known = ["bool", ...types.map((type) => type.name.text)];
    throw errorAt(name.place, `there is no type "${name.text}".${didYouMean(name.text, known)}`);
  }

  scalarType(syntax: TypeSyntax): Type {
    if (syntax.kind === "set" || syntax.kind === "map")
      throw errorAt(syntax.place, `only a variable can be a ${syntax.kind}`);
    if (syntax.kind === "range") {
      const [low, high] = [this.amount(syntax.low), this.amount(syntax.high)];
      this.assume(atMost(low, high), "this range is empty", syntax.place);
      return { kind: "int", low, high };
    }
    const type = syntax.kind === "enum" ? this.enumType(syntax.names) : this.namedType(syntax.name);
    if (syntax.optional && type.kind === "bool") throw errorAt(syntax.place, "only a sort or an enum can be optional");
    return withOptional(type, syntax.optional);
  }

  keyType(syntax: TypeSyntax): Type {
    const type = this.scalarType(syntax);
    if (type.kind === "bool" || (type.kind !== "int" && !type.optional)) return type;
    throw errorAt(syntax.place, "keys and set elements are sorts, roles, enums or bool, and never optional");
  }

  shape(syntax: TypeSyntax): Shape {
    if (syntax.kind === "set") return { keys: [this.keyType(syntax.element)], isSet: true, value: BOOL };
    if (syntax.kind !== "map") return { keys: [], isSet: false, value: this.scalarType(syntax) };
    const inner = this.shape(syntax.value);
    return { ...inner, keys: [this.keyType(syntax.key), ...inner.keys] };
  }

  locals(binders: Binder[]): Local[] {
    requireDistinct(binders.map((binder) => binder.name));
    if (binders.length > LIMITS.nesting) {
      throw errorAt(binders[0].name.place, `more than ${LIMITS.nesting} names are declared together`);
    }
    return binders.map(({ name, type }) => ({ name: name.text, type: this.scalarType(type) }));
  }

  addTable<Kind extends Table>(table: Omit<Kind, "id">): Kind {
    const added = { ...table, id: this.tables.length } as Kind;
    this.tables.push(added);
    return added;
  }
}

export function requireDistinct(names: Name[]): void {
  const seen = new Set<string>();
  for (const { text, place } of names) {
    if (seen.has(text)) throw errorAt(place, `"${text}" appears twice`);
    seen.add(text);
  }
}
