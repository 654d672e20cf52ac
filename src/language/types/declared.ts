/** The types of what a protocol declares. Each is worked out when first needed, so their order does not matter. */
import { LIMITS } from "../../model/limits.js";
import type { Program } from "../names/program.js";
import { Abandoned, mistake, type Problems, requireDistinct } from "../problems.js";
import {
  type Binder,
  type Declaration,
  type DeclarationOf,
  type Name,
  ofKind,
  type Term,
  type TypeSyntax,
} from "../syntax/tree.js";
import {
  type Bound,
  type MessageInfo,
  type RoleInfo,
  type ScalarType,
  type SortInfo,
  Stage,
  type Typed,
  type ValueType,
  type VariableInfo,
} from "./tree.js";
import { BOOL, elementOf, setOf, withOptional } from "./types.js";

export class Declared {
  readonly roles: readonly DeclarationOf<"role">[];
  private readonly program: Program;
  private readonly problems: Problems;
  private readonly number: (term: Term) => Typed;
  /** `undefined` for one that has a mistake. */
  private readonly results = new Map<object, Map<string, unknown[] | undefined>>();
  private readonly pending = new Set<Declaration>();
  private readonly owners = new Map<Declaration, DeclarationOf<"role">>();

  constructor(program: Program, problems: Problems, number: (term: Term) => Typed) {
    this.program = program;
    this.problems = problems;
    this.number = number;
    this.roles = ofKind(program.declarations, "role");
    for (const role of this.roles) for (const member of role.members) this.owners.set(member, role);
  }

  /** Runs `work` once for each `variant`, and refuses a declaration that needs itself. */
  once<Result>(declaration: Declaration, work: () => Result, variant = ""): Result {
    const { text, place } = declaration.name;
    const results = this.results.get(declaration) ?? new Map<string, unknown[] | undefined>();
    this.results.set(declaration, results);
    if (!results.has(variant)) {
      if (this.pending.has(declaration)) throw mistake(place, `"${text}" is defined in terms of itself`);
      if (this.pending.size >= LIMITS.nesting)
        throw mistake(place, `more than ${LIMITS.nesting} declarations depend on one another in a chain`);
      this.pending.add(declaration);
      results.set(
        variant,
        this.problems.attempt(() => [work()]),
      );
      this.pending.delete(declaration);
    }
    const result = results.get(variant);
    if (!result) throw new Abandoned();
    return result[0] as Result;
  }

  /** A number that depends on parameters alone. */
  amount(term: Term): Typed {
    const value = this.number(term);
    if (value.stage === Stage.parameters) return value;
    throw mistake(term.place, "this number may depend on parameters only");
  }

  defaultOf(parameter: DeclarationOf<"param">): Typed {
    return this.once(parameter, () => this.amount(parameter.value));
  }

  /** The sort that a `sort` or `role` declaration stands for. A role with one member has none. */
  sortOf(declaration: DeclarationOf<"sort" | "role">): SortInfo | undefined {
    return this.once(declaration, () => {
      if (declaration.kind === "role" && declaration.per) {
        const type = this.scalarType(declaration.per.type);
        if (type.kind === "sort" && !type.optional) return type.sort;
        throw mistake(declaration.per.type.place, '"per" needs a sort');
      }
      const { text: name, place } = declaration.name;
      const ordered = declaration.kind === "sort" && declaration.ordered;
      return declaration.size && { name, size: this.amount(declaration.size), ordered, place };
    });
  }

  role(declaration: DeclarationOf<"role">): RoleInfo {
    const sort = this.sortOf(declaration);
    const isFallible = declaration.members.some(({ kind }) => kind === "byzantine");
    return this.once(declaration, () => ({ name: declaration.name.text, sort, isFallible }), "role");
  }

  ownerOf(member: Declaration): RoleInfo | undefined {
    const role = this.owners.get(member);
    return role && this.role(role);
  }

  variable(declaration: DeclarationOf<"var">): VariableInfo {
    const { text: name, place } = declaration.name;
    const role = (): RoleInfo => this.ownerOf(declaration) as RoleInfo;
    return this.once(declaration, () => ({ name, role: role(), type: this.valueType(declaration.type), place }));
  }

  /** The top-level declaration that a name stands for. */
  global(name: Name): Declaration {
    const binding = this.program.bindings.get(name);
    if (binding?.kind !== "global") throw new Abandoned();
    return binding.declaration;
  }

  message(declaration: DeclarationOf<"message">): MessageInfo {
    return this.once(declaration, () => {
      const { name, fields, options } = declaration;
      requireDistinct(options.map(({ kind, place }) => ({ text: kind, place })));
      const option = (wanted: string): (typeof options)[number] | undefined =>
        options.find(({ kind }) => kind === wanted);
      const [lossy, reliable, duplicated] = ["lossy", "reliable", "duplicated"].map(option);
      if (lossy && reliable) throw mistake(reliable.place, 'a message is "lossy" or "reliable", not both');
      const [from, to] = [option("from"), option("to")].map((end) =>
        end && "role" in end ? this.role(this.global(end.role) as DeclarationOf<"role">) : undefined,
      );
      const [capacity, upTo] = [option("capacity"), duplicated].map((each) =>
        each && "amount" in each && each.amount ? this.amount(each.amount) : undefined,
      );
      const keys = this.scalars(fields);
      const addParty = (label: string, role?: RoleInfo): number | undefined => {
        const taken = keys.some((key) => key.name === label);
        return role?.sort && keys.push({ name: taken ? `(${label})` : label, type: elementOf(role.sort) }) - 1;
      };
      return {
        name: name.text,
        keys,
        fieldCount: fields.length,
        senderKey: addParty("sender", from),
        receiverKey: addParty("receiver", to),
        from,
        to,
        persistent: option("persistent") !== undefined,
        delivery: lossy ? "lossy" : reliable && "reliable",
        lossPlace: lossy?.place,
        capacity,
        duplicated: duplicated && { upTo, place: duplicated.place },
        place: name.place,
      };
    });
  }

  enumType(names: readonly Name[]): ScalarType {
    requireDistinct(names);
    if (names.length > LIMITS.names)
      throw mistake(names[LIMITS.names].place, `an enum may have at most ${LIMITS.names} values`);
    return { kind: "enum", names: names.map(({ text }) => text), optional: false };
  }

  private namedType(name: Name): ScalarType {
    if (this.program.bindings.get(name)?.kind === "bool") return BOOL;
    const declaration = this.global(name) as DeclarationOf<"sort" | "role" | "enum">;
    if (declaration.kind === "enum") return this.once(declaration, () => this.enumType(declaration.names));
    const sort = this.sortOf(declaration);
    if (sort) return elementOf(sort);
    throw mistake(name.place, `${name.text} has a single member, so it is not a type`);
  }

  scalarType(syntax: TypeSyntax): ScalarType {
    const { place } = syntax;
    if (syntax.kind === "set" || syntax.kind === "map") throw mistake(place, `only a variable can be a ${syntax.kind}`);
    if (syntax.kind === "range")
      return { kind: "number", range: { low: this.amount(syntax.low), high: this.amount(syntax.high), place } };
    const type = syntax.kind === "enum" ? this.enumType(syntax.names) : this.namedType(syntax.name);
    if (syntax.optional && type.kind === "bool") throw mistake(place, "only a sort or an enum can be optional");
    return withOptional(type, syntax.optional);
  }

  keyType(syntax: TypeSyntax): ScalarType {
    const type = this.scalarType(syntax);
    if (type.kind === "bool" || (type.kind !== "number" && !type.optional)) return type;
    throw mistake(syntax.place, "keys and set elements are sorts, roles, enums or bool, and never optional");
  }

  valueType(syntax: TypeSyntax): ValueType {
    if (syntax.kind === "set") return setOf(this.keyType(syntax.element));
    if (syntax.kind !== "map") return this.scalarType(syntax);
    return { kind: "collection", key: this.keyType(syntax.key), value: this.valueType(syntax.value), isSet: false };
  }

  scalars(binders: readonly Binder[]): Bound<ScalarType>[] {
    requireDistinct(binders.map(({ name }) => name));
    return this.problems.all(binders, ({ name, type }) => ({ name: name.text, type: this.scalarType(type) }));
  }
}
