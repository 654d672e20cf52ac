/** Every place where a protocol's files write a name, and which of them mean the same thing. */
import { spaceOf } from "../language/names/merge.js";
import type { Binding } from "../language/names/program.js";
import { readSyntax } from "../language/syntax/parse.js";
import { type Declaration, membersIn, type Name, nodesOf, type SyntaxNode } from "../language/syntax/tree.js";
import type { StaticType } from "../language/types/tree.js";
import { memoize } from "../model/collections.js";
import type { Place } from "../model/protocol.js";
import type { Analysis } from "./analysis.js";

/** A place that declares a name. A later file may declare the same symbol again. */
export interface Origin {
  /** The same in every protocol that inherits it. */
  readonly symbol: string;
  readonly name: Name;
  readonly kind: "declaration" | "field" | "value" | "self" | "local";
  /** The declaration itself, or the one that the name is part of. */
  readonly declaration?: Declaration;
  /** What it takes the place of. */
  readonly replaces?: Origin;
}

export interface Occurrence {
  readonly name: Name;
  /** The one in force. */
  readonly origin: Origin;
  readonly type?: StaticType;
}

export const placeKey = ({ file, start }: Place): string => `${start} ${file.path}`;
export const isOrigin = ({ name, origin }: Occurrence): boolean => name.place === origin.name.place;

/** In `on expired t`, the text that gives the rule its name stands for the timer. */
const isNamedByEvent = (declaration: Declaration): boolean =>
  declaration.kind === "rule" && declaration.event?.place === declaration.name.place;

class Indexer {
  readonly occurrences: Occurrence[] = [];
  private readonly analysis: Analysis;
  /** By a description such as "symbol Node.term". */
  private readonly latest = new Map<string, Origin>();
  private readonly byPlace = new Map<Place, Origin>();
  private readonly roleOf = new Map<SyntaxNode, string>();

  constructor(analysis: Analysis) {
    this.analysis = analysis;
    const files = analysis.sources.map((source) => readSyntax(source).syntax);
    const nodes = files.flatMap((syntax) => [...nodesOf(syntax)]).filter((node) => "kind" in node);
    for (const { declarations } of files) {
      // A rule may be named after a message that is declared further down.
      for (const declaration of declarations) this.declaration(declaration, "");
      for (const holder of declarations) this.members(membersIn(holder), holder.name.text);
    }
    for (const node of nodes)
      if (node.kind === "enum") for (const name of node.names) this.declare(`value ${name.text}`, name, "value");
    for (const [name, type] of analysis.notes.binders) this.occurrences.push({ name, origin: this.local(name), type });
    const seen = new Set<Name>();
    for (const node of nodes) for (const name of this.use(node)) seen.add(name);
    for (const [name, binding] of analysis.program.bindings)
      if (!seen.has(name)) this.add(name, this.originOf(name, binding));
  }

  private declare(what: string, name: Name, kind: Origin["kind"], declaration?: Declaration): void {
    const replaces = this.latest.get(what);
    const origin = { symbol: replaces?.symbol ?? `${what} ${name.place.file.path}`, name, kind, declaration, replaces };
    this.latest.set(what, origin);
    this.byPlace.set(name.place, origin);
    this.add(name, origin);
  }

  private add(name: Name, origin: Origin | undefined, type?: StaticType): void {
    if (origin) this.occurrences.push({ name, origin, type });
  }

  private members(members: readonly Declaration[], role: string): void {
    for (const member of members) this.declaration(member, `${role}.`);
    for (const node of nodesOf({ declarations: [...members] })) this.roleOf.set(node, role);
  }

  private declaration(declaration: Declaration, prefix: string): void {
    const { kind, name } = declaration;
    const space = spaceOf(declaration);
    const what = `${space} ${prefix}${name.text}`;
    if (kind === "remove") {
      for (const each of ["symbol", "rule", "property"]) {
        const origin = this.latest.get(`${each} ${prefix}${name.text}`);
        const removed = origin?.declaration?.kind;
        if (!declaration.only || declaration.only === removed) this.add(name, origin);
      }
    } else if (kind === "rule" && declaration.receives?.name === name) {
      // The rule has its message's name, so whatever replaces or removes it is renamed with the message.
      const message = this.latest.get(`symbol ${name.text}`);
      if (message) this.latest.set(what, { ...message, name, declaration });
    } else if (space !== "assume" && space !== "fault" && !isNamedByEvent(declaration))
      this.declare(what, name, "declaration", declaration);
    if (kind === "role" && declaration.per)
      this.declare(`self ${name.text}`, declaration.per.name, "self", declaration);
    for (const field of kind === "message" || kind === "record" ? declaration.fields : [])
      this.declare(`field ${name.text}.${field.name.text}`, field.name, "field", declaration);
  }

  /** The term after `by` sees a message's fields as bound names, which have the fields' places. */
  private local(name: Name): Origin {
    const origin = this.byPlace.get(name.place) ?? { symbol: placeKey(name.place), name, kind: "local" };
    this.byPlace.set(name.place, origin);
    return origin;
  }

  /** Adds the names that only their types explain, and returns them. */
  private use(node: Exclude<SyntaxNode, Name>): Name[] {
    const { notes, program } = this.analysis;
    if ("by" in node && node.by.kind === "reference" && !program.bindings.has(node.by.name))
      this.add(node.by.name, this.latest.get(`field ${node.pattern.name.text}.${node.by.name.text}`));
    if (node.kind !== "field" && node.kind !== "reference") return [];
    const [{ name }, typed] = [node, notes.terms.get(node)];
    if (node.kind === "reference") {
      const binding = program.bindings.get(name);
      const isValue = typed?.kind === "literal" && typed.type.kind === "enum";
      const origin = isValue ? this.latest.get(`value ${name.text}`) : binding && this.originOf(name, binding);
      this.add(name, origin, typed?.type);
      return [name];
    }
    const owner = notes.terms.get(node.owner)?.type;
    const holder = owner?.kind === "message" ? owner.message.name : owner?.kind === "record" ? owner.name : undefined;
    // A mistake nearby leaves a term without a type, but if one role has such a member, that is the one.
    const [only, other] = [...(program.candidates.get(name) ?? []), ...(program.definers.get(name) ?? [])];
    const known = typed?.kind === "variable" ? typed.variable.role : typed?.kind === "call" ? typed.role : undefined;
    const role = known?.name ?? (other === undefined ? only : undefined);
    this.add(
      name,
      this.latest.get(holder ? `field ${holder}.${name.text}` : `symbol ${role}.${name.text}`),
      typed?.type,
    );
    return [name];
  }

  private originOf(name: Name, binding: Binding): Origin | undefined {
    switch (binding.kind) {
      case "local":
        return this.local(binding.binder);
      case "binder":
        return this.local(name);
      case "member":
      case "global":
        return this.byPlace.get(binding.declaration.name.place);
      case "onlyMember":
        return this.latest.get(`symbol ${name.text}`);
      case "enumValue":
        return this.latest.get(`value ${name.text}`);
      case "self":
        return name.text === "self" ? undefined : this.latest.get(`self ${this.roleOf.get(name)}`);
      case "function":
      case "bool":
      case "free":
      case "recovery":
      case "wildcard":
      case "some":
        return undefined;
    }
  }
}

export const occurrencesIn = memoize((analysis: Analysis): readonly Occurrence[] => new Indexer(analysis).occurrences);

/** A cursor just after a name is on it too. */
export const touches = ({ start, end }: Place, offset: number): boolean => start <= offset && offset <= end;

export const occurrenceAt = (analysis: Analysis, offset: number): Occurrence | undefined =>
  occurrencesIn(analysis).find(({ name }) => name.place.file === analysis.file && touches(name.place, offset));
