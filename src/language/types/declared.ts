/** The types of what a protocol declares. Each is worked out when first needed, so their order does not matter. */

import { groupBy, memoize, sum } from "../../model/collections.js";
import { LIMITS } from "../../model/limits.js";
import type { Place } from "../../model/protocol.js";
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
import { optionalRange } from "./optional-numbers.js";
import type { Failure } from "./tree.js";
import {
  type Bound,
  type ConnectionInfo,
  type MessageInfo,
  type RecordType,
  type RoleInfo,
  type ScalarType,
  type SortInfo,
  Stage,
  type Typed,
  type ValueType,
  type VariableInfo,
} from "./tree.js";
import {
  BOOL,
  elementOf,
  isOptional,
  isScalar,
  literalNumber,
  mismatch,
  NUMBER,
  partsOf,
  setOf,
  tupleOf,
  withOptional,
} from "./types.js";

export const queuePosition = (capacity: Typed | undefined, place: Place): Bound<ValueType> => ({
  name: "(position)",
  type: {
    kind: "number",
    range: { low: literalNumber(1, place), high: capacity ?? literalNumber(LIMITS.copies, place) },
  },
});

/** The number of types in a type once its names are written out. */
const sizeOf: (type: ValueType) => number = memoize(
  (type: ValueType) => 1 + sum(partsOf(type).map((part) => sizeOf(part))),
);

export const failuresOf = ({ members }: DeclarationOf<"role">): Failure[] =>
  members.flatMap(({ kind }): Failure[] => (kind === "byzantine" ? [kind] : kind === "crashes" ? ["crashed"] : []));

export class Declared {
  private readonly roles: ReadonlyMap<string, DeclarationOf<"role">>;
  private rolesBySort?: Map<SortInfo | undefined, DeclarationOf<"role">[]>;
  private readonly program: Program;
  private readonly problems: Problems;
  private readonly check: (term: Term, type?: ValueType) => Typed;
  /** `undefined` for one that has a mistake. */
  private readonly results = new Map<object, Map<string, unknown[] | undefined>>();
  private readonly pending = new Set<Declaration>();
  private readonly objectNames: ReadonlyMap<Declaration, string>;
  private readonly owners = new Map<Declaration, DeclarationOf<"role">>();

  /** `check` gives a term outside any rule its type, which must be like `type` if there is one. */
  constructor(program: Program, problems: Problems, check: (term: Term, type?: ValueType) => Typed) {
    this.program = program;
    this.problems = problems;
    this.check = check;
    this.roles = new Map(ofKind(program.declarations, "role").map((role) => [role.name.text, role]));
    for (const role of this.roles.values()) for (const member of role.members) this.owners.set(member, role);
    this.objectNames = new Map(
      ofKind(program.declarations, "object").flatMap(({ name, members }) => members.map((each) => [each, name.text])),
    );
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
    const value = this.check(term, NUMBER);
    if (value.stage === Stage.parameters) return value;
    throw mistake(term.place, "this number may depend on parameters only");
  }

  defaultOf(parameter: DeclarationOf<"param">): Typed {
    return this.once(parameter, () => {
      const value = this.check(parameter.value);
      const { type, place } = value;
      if (!["number", "bool", "enum"].includes(type.kind) || isOptional(type))
        throw mismatch(value, "a number, true, false or a value of an enum");
      if (value.stage === Stage.parameters) return value;
      throw mistake(place, `this ${type.kind === "number" ? "number" : "value"} may depend on parameters only`);
    });
  }

  /** The sort that a `sort` or `role` declaration stands for. A role with one member has none. */
  sortOf(declaration: DeclarationOf<"sort" | "role">): SortInfo | undefined {
    return this.once(declaration, () => {
      if (declaration.kind === "role" && declaration.per) {
        const type = this.valueType(declaration.per.type);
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
    return this.once(
      declaration,
      () => ({ name: declaration.name.text, sort, failures: failuresOf(declaration) }),
      "role",
    );
  }

  declarationOf({ name }: RoleInfo): DeclarationOf<"role"> {
    return this.roles.get(name) as DeclarationOf<"role">;
  }

  /** The roles whose members are the sort's elements. */
  rolesOver(sort: SortInfo): readonly DeclarationOf<"role">[] {
    this.rolesBySort ??= groupBy(this.roles.values(), (role) => this.sortOf(role));
    return this.rolesBySort.get(sort) ?? [];
  }

  /** The role that a type's name stands for, perhaps through other names. */
  roleNamed(name: Name, depth = 0): RoleInfo | undefined {
    const binding = this.program.bindings.get(name);
    const declaration = binding?.kind === "global" && depth < LIMITS.nesting ? binding.declaration : undefined;
    if (declaration?.kind === "role") return this.role(declaration);
    const alias = declaration?.kind === "type" ? declaration.type : undefined;
    return alias?.kind === "named" && !alias.includesByzantine ? this.roleNamed(alias.name, depth + 1) : undefined;
  }

  ownerOf(member: Declaration): RoleInfo | undefined {
    const role = this.owners.get(member);
    return role && this.role(role);
  }

  variable(declaration: DeclarationOf<"var">): VariableInfo {
    const { text: name, place } = declaration.name;
    const { ghost: isGhost, buffered: isBuffered, type } = declaration;
    return this.once(declaration, () => ({
      name,
      role: this.ownerOf(declaration),
      object: this.objectNames.get(declaration),
      isGhost,
      isBuffered,
      isTimer: type.kind === "timer",
      type: this.valueType(type),
      place,
    }));
  }

  /** The top-level declaration that a name stands for. */
  global(name: Name): Declaration {
    const binding = this.program.bindings.get(name);
    if (binding?.kind !== "global") throw new Abandoned();
    return binding.declaration;
  }

  connection(declaration: DeclarationOf<"connection">): ConnectionInfo {
    const { name, resets, place } = declaration;
    return this.once(declaration, () => ({
      name: name.text,
      resets: resets && { allowance: this.amount(resets), place },
      place: name.place,
    }));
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
      const [fifo, persistent] = [option("fifo"), option("persistent")];
      if (fifo && persistent)
        throw mistake(
          persistent.place,
          'receiving takes a message out of a "fifo" queue, so it cannot be "persistent"; write "duplicated"',
        );
      if (fifo && !from)
        throw mistake(fifo.place, 'a "fifo" channel keeps the order of each sender, so it needs "from Role"');
      const [over, room] = [option("over"), option("capacity")];
      const connection =
        over?.kind === "over"
          ? this.connection(this.global(over.connection) as DeclarationOf<"connection">)
          : undefined;
      if (over && !(from && to))
        throw mistake(over.place, 'a connection has two ends, so this message needs "from Role to Role"');
      const clash = over && [persistent, fifo, lossy, duplicated].find(Boolean);
      if (clash)
        throw mistake(
          clash.place,
          `a connection delivers each message once and in order, and loses some only when it breaks; leave out "${clash.kind}"`,
        );
      const isPerLink = room?.kind === "capacity" && room.perLink;
      if (isPerLink && !from && !to)
        throw mistake(room.place, 'a link leads from a sender to a receiver, so this message needs "from" or "to"');
      const queue = fifo ?? over;
      const keys = this.binders(fields);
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
        positionKey: queue && keys.push(queuePosition(over ? undefined : capacity, queue.place)) - 1,
        from,
        to,
        persistent: persistent !== undefined,
        delivery: lossy ? "lossy" : (reliable ?? over) && "reliable",
        lossPlace: lossy?.place,
        capacity,
        ...(isPerLink && { isPerLink }),
        ...(connection && { connection }),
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

  record(declaration: DeclarationOf<"record">): RecordType {
    const { name, fields } = declaration;
    return this.once(declaration, () => ({
      kind: "record",
      name: name.text,
      fields: this.binders(fields),
      optional: false,
    }));
  }

  /** The type that a declaration names, unless it is a role with a single member. */
  typeNamedBy(declaration: Declaration): ValueType | undefined {
    if (declaration.kind === "enum") return this.once(declaration, () => this.enumType(declaration.names));
    if (declaration.kind === "type") return this.once(declaration, () => this.valueType(declaration.type));
    if (declaration.kind === "record") return this.record(declaration);
    const sort = (declaration.kind === "sort" || declaration.kind === "role") && this.sortOf(declaration);
    return sort ? elementOf(sort) : undefined;
  }

  private namedType(name: Name): ValueType {
    const type = this.program.bindings.get(name)?.kind === "bool" ? BOOL : this.typeNamedBy(this.global(name));
    if (type) return type;
    throw mistake(name.place, `${name.text} has a single member, so it is not a type`);
  }

  private keyType(syntax: TypeSyntax): ValueType {
    const type = this.valueType(syntax);
    if (isOptional(type)) throw mistake(syntax.place, 'keys and set elements are never optional; leave out the "?"');
    return type;
  }

  private bareType(syntax: TypeSyntax): ValueType {
    const { place } = syntax;
    switch (syntax.kind) {
      case "named":
        return this.namedType(syntax.name);
      case "enum":
        return this.enumType(syntax.names);
      case "range":
        return { kind: "number", range: { low: this.amount(syntax.low), high: this.amount(syntax.high), place } };
      case "set":
        return setOf(this.keyType(syntax.element));
      case "map":
        return { kind: "collection", key: this.keyType(syntax.key), value: this.valueType(syntax.value), isSet: false };
      case "timer": {
        if (!syntax.key) return BOOL;
        const key = this.keyType(syntax.key);
        if (isScalar(key)) return { kind: "collection", key, value: BOOL, isSet: false };
        throw mistake(syntax.key.place, "a timer's key is a role, a sort, an enum or a range of numbers");
      }
      case "list":
        return { kind: "list", element: this.valueType(syntax.element), bound: this.amount(syntax.bound), place };
      case "tuple":
        return tupleOf(this.problems.all(syntax.parts, (part) => this.valueType(part)));
    }
  }

  valueType(syntax: TypeSyntax): ValueType {
    const type = this.bareType(syntax);
    if (sizeOf(type) > LIMITS.names) throw mistake(syntax.place, `a type may have at most ${LIMITS.names} parts`);
    if (!("optional" in syntax && syntax.optional)) return type;
    if ("optional" in type) return withOptional(type, true);
    if (type.kind === "number" && type.range) return optionalRange(type.range);
    throw mistake(
      syntax.place,
      "only a number, a sort, an enum, a record or a tuple can be optional; put anything else in a record",
    );
  }

  binders(binders: readonly Binder[]): Bound<ValueType>[] {
    requireDistinct(binders.map(({ name }) => name));
    return this.problems.all(binders, ({ name, type }) => ({ name: name.text, type: this.valueType(type) }));
  }
}
