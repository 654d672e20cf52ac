/** The declarations in force once some of a protocol's files have been read. */

import { groupBy } from "../../model/collections.js";
import { LIMITS } from "../../model/limits.js";
import { type Declaration, type DeclarationOf, type Name, ofKind, type TypeSyntax } from "../syntax/tree.js";
import { spaceOf } from "./merge.js";

/** One list of enum values. `site` names what declares it, and stays the same when a later file replaces that. */
export interface Enumeration {
  readonly site: string;
  readonly names: readonly Name[];
}

function inlineEnums(type: TypeSyntax, site: string): Enumeration[] {
  switch (type.kind) {
    case "enum":
      return [{ site, names: type.names }];
    case "tuple":
      return type.parts.flatMap((part, at) => inlineEnums(part, `${site} ${at}`));
    case "list":
    case "set":
      return inlineEnums(type.element, `${site} element`);
    case "map":
      return [...inlineEnums(type.key, `${site} key`), ...inlineEnums(type.value, `${site} value`)];
    case "timer":
      return type.key ? inlineEnums(type.key, `${site} key`) : [];
    case "named":
    case "range":
      return [];
  }
}

function enumerationsOf(declaration: Declaration, prefix = ""): Enumeration[] {
  const site = prefix + declaration.name.text;
  if (declaration.kind === "enum") return [{ site, names: declaration.names }];
  if (declaration.kind === "var" || declaration.kind === "type") return inlineEnums(declaration.type, site);
  if ("members" in declaration) return declaration.members.flatMap((member) => enumerationsOf(member, `${site}.`));
  if (declaration.kind !== "message" && declaration.kind !== "record" && declaration.kind !== "operation") return [];
  return (declaration.kind === "operation" ? declaration.parameters : declaration.fields).flatMap(({ type }, at) =>
    inlineEnums(type, `${site} ${at}`),
  );
}

const symbolsOf = (declarations: readonly Declaration[]): Map<string, Declaration> =>
  new Map(declarations.filter((each) => spaceOf(each) === "symbol").map((each) => [each.name.text, each]));

export class Edition {
  readonly declarations: readonly Declaration[];
  readonly globals: ReadonlyMap<string, Declaration>;
  readonly roles: readonly DeclarationOf<"role">[];
  readonly roleNames: ReadonlySet<string>;
  private readonly members = new Map<string, ReadonlyMap<string, Declaration>>();
  private readonly enumerations: Map<string, readonly Enumeration[]>;
  private readonly holders = new Map<string, Set<string>>();
  private readonly definers = new Map<string, Set<string>>();

  constructor(declarations: readonly Declaration[]) {
    this.declarations = declarations;
    this.globals = symbolsOf(declarations);
    this.roles = ofKind(declarations, "role");
    for (const role of this.roles) this.members.set(role.name.text, symbolsOf(role.members));
    this.roleNames = new Set(this.members.keys());
    for (const [role, members] of this.members)
      for (const [name, { kind }] of members) {
        const index = kind === "def" ? this.definers : kind === "var" ? this.holders : undefined;
        index?.set(name, (index.get(name) ?? new Set<string>()).add(role));
      }
    for (const { name, members } of ofKind(declarations, "object")) this.members.set(name.text, symbolsOf(members));
    const values = declarations
      .flatMap((declaration) => enumerationsOf(declaration))
      .flatMap((enumeration) => enumeration.names.map(({ text }) => ({ value: text, enumeration })));
    this.enumerations = new Map(
      Array.from(
        groupBy(values, ({ value }) => value),
        ([value, all]) => [value, all.map(({ enumeration }) => enumeration)],
      ),
    );
  }

  global<Kind extends Declaration["kind"]>(name: string, kind: Kind): DeclarationOf<Kind> | undefined {
    const found = this.globals.get(name);
    return found?.kind === kind ? (found as DeclarationOf<Kind>) : undefined;
  }

  /** The variables and definitions of a role or an object. */
  membersOf(role: string | undefined): ReadonlyMap<string, Declaration> {
    return (role !== undefined && this.members.get(role)) || NO_MEMBERS;
  }

  /** The roles that have a variable of this name. */
  holdersOf(variable: string): ReadonlySet<string> {
    return this.holders.get(variable) ?? new Set();
  }

  /** The roles that have a definition of this name. */
  definersOf(definition: string): ReadonlySet<string> {
    return this.definers.get(definition) ?? new Set();
  }

  enumerationsWith(value: string): readonly Enumeration[] {
    return this.enumerations.get(value) ?? [];
  }

  get enumValues(): Iterable<string> {
    return this.enumerations.keys();
  }

  /** Whether the type is an enum with this value. */
  hasValue(type: TypeSyntax | undefined, value: string, depth = 0): boolean {
    const alias = type?.kind === "named" ? this.global(type.name.text, "type") : undefined;
    if (alias) return depth < LIMITS.nesting && this.hasValue(alias.type, value, depth + 1);
    const owner =
      type?.kind === "named" ? this.global(type.name.text, "enum") : type?.kind === "enum" ? type : undefined;
    return owner?.names.some(({ text }) => text === value) ?? false;
  }

  /** The role at one end of a message. */
  party(message: DeclarationOf<"message">, end: "from" | "to"): DeclarationOf<"role"> | undefined {
    const option = message.options.find(({ kind }) => kind === end);
    return option && "role" in option ? this.global(option.role.text, "role") : undefined;
  }
}

const NO_MEMBERS = new Map<string, Declaration>();
