/** The values that a process can work out at a site, from its own state and from the messages that it already reads. */
import { scaleParameters } from "../../analysis/scales.js";
import { type Declaration, type Name, nodesIn, ofKind, type SyntaxNode } from "../../language/syntax/tree.js";
import type { MessageInfo, StaticType, Typed, TypedRole, ValueType } from "../../language/types/tree.js";
import { BOOL, compatible, elementOf, isValue, NUMBER, orMissing } from "../../language/types/types.js";
import { memoize, uniqueBy } from "../../model/collections.js";
import { textAt } from "../../model/errors.js";
import type { Place } from "../../model/protocol.js";
import { isConnective, type Scope, sitesOf, type TermSite } from "./sites.js";
import { type Definition, isName, type Source } from "./source.js";

export interface Phrase {
  readonly text: string;
  readonly type: ValueType;
  /** How many names and numbers it has. */
  readonly size: number;
  /** It depends on what has been sent, so a process can know only that it is at least so large. */
  readonly readsMessages?: boolean;
  /** It depends on parameters alone. */
  readonly isConstant?: boolean;
}

/** The most ways in which to fill in the arguments of one definition, or the fields of one message. */
const MOST_FILLINGS = 24;
/** These tell where a sort ends. A condition that used them could be safe just because the model is bounded. */
const BOUNDED = ["next", "prev", "index", "byzantine", "crashed"];

const phrase = (text: string, type: ValueType, ...parts: Phrase[]): Phrase => ({
  text,
  type,
  size: text.match(/\w+/g)?.length ?? 1,
  readsMessages: parts.some((part) => part.readsMessages),
});

/** The parameter that bounds a number. It tells a term from an index or a count, which the types do not. */
const unitOf = (type: StaticType): string | undefined =>
  type.kind === "number" && type.range ? /[a-z_]\w*/i.exec(textAt(type.range.high.place))?.[0] : undefined;

export function areAlike(a: StaticType, b: StaticType): boolean {
  const [first, second] = [a, b].map(unitOf);
  return compatible(a, b) && (first === second || first === undefined || second === undefined);
}

export const alike = (phrases: readonly Phrase[], type: StaticType): Phrase[] =>
  phrases.filter((each) => areAlike(each.type, type));

const upTo = (high: Typed | undefined): ValueType => (high ? { kind: "number", range: { low: high, high } } : NUMBER);

/** Text on one line, unless it is too long to be quoted whole. */
export const oneLine = (place: Place): string[] => (textAt(place).endsWith("...") ? [] : [textAt(place)]);

function fillings(options: readonly (readonly string[])[]): string[] {
  const all = options.reduce<string[][]>(
    (earlier, next) => earlier.flatMap((row) => next.map((text) => [...row, text])).slice(0, MOST_FILLINGS),
    [[]],
  );
  return all.map((row) => (row.length > 0 ? `(${row.join(", ")})` : ""));
}

function withFields(whole: Phrase): Phrase[] {
  const { text, type } = whole;
  const fields = type.kind === "record" && type.name ? type.fields : [];
  return [whole, ...fields.map((field) => phrase(`${text}.${field.name}`, orMissing(field.type), whole))];
}

function derivedFrom(whole: Phrase, keys: readonly Phrase[]): Phrase[] {
  const { text, type } = whole;
  if (type.kind === "list") {
    const item = orMissing(type.element);
    return [
      phrase(`length(${text})`, upTo(type.bound)),
      phrase(`last(${text})`, item),
      ...alike(keys, upTo(type.bound)).map((key) => phrase(`${text}[${key.text}]`, item)),
      ...alike(keys, type.element).map((key) => phrase(`${key.text} in ${text}`, BOOL)),
    ];
  }
  if (type.kind !== "collection") return [];
  const matching = alike(keys, type.key);
  return type.isSet
    ? [
        phrase(`count(${text})`, upTo(type.key.kind === "sort" ? type.key.sort.size : undefined)),
        ...matching.map((key) => phrase(`${key.text} in ${text}`, BOOL)),
      ]
    : matching.map((key) => phrase(`${text}[${key.text}]`, orMissing(type.value)));
}

export class Vocabulary {
  /** Bound names, their fields, and the process's own variables. */
  readonly names: readonly Phrase[];
  /** Those, and what can be read from them without a definition. */
  readonly plain: readonly Phrase[];
  private readonly source: Source;
  private readonly scope: Scope;
  private readonly role: TypedRole | undefined;

  constructor(source: Source, scope: Scope) {
    this.source = source;
    this.scope = scope;
    this.role = source.typed.roles.find(({ info }) => info.name === source.roleOf(scope.declaration)?.name.text);
    const locals = uniqueBy(scope.locals.toReversed(), ({ text }) => text).reverse();
    const own = this.ownState().filter(({ text }) => !locals.some((local) => local.text === text));
    this.names = [...locals.flatMap((name) => this.bound(name)), ...own].flatMap(withFields);
    const synced = (this.role?.variables ?? []).flatMap(({ info }) =>
      info.isBuffered ? [phrase(`synced(${info.name})`, info.type)] : [],
    );
    const derived = [...this.names, ...synced].flatMap((whole) => derivedFrom(whole, this.names));
    this.plain = [...this.names, ...[...synced, ...derived].flatMap(withFields)];
  }

  /** With definitions, messages, and the terms that the role has elsewhere. */
  all(): Phrase[] {
    const all = [...this.plain, ...this.calls(), ...this.messages(), ...this.borrowed()];
    return uniqueBy(all, ({ text }) => text);
  }

  /** Whether text from elsewhere in the role means the same kind of thing here. */
  canBorrow(node: SyntaxNode, from: Declaration): boolean {
    const { source, scope } = this;
    const isBound = (name: Name): boolean => {
      const [theirs, ours] = [name, scope.locals.findLast(({ text }) => text === name.text)].map(
        (each) => each && source.typeOf(each),
      );
      return Boolean(theirs && ours && isValue(theirs) && compatible(theirs, ours));
    };
    const isAtHome =
      from === scope.declaration || (this.role && source.roleOf(from) === source.roleOf(scope.declaration));
    // Two definitions that borrowed from each other would be circular.
    const callsNone = scope.declaration.kind === "rule" || source.definitionsUnder(node).size === 0;
    return Boolean(isAtHome) && callsNone && source.freeLocalsOf(node).every(isBound);
  }

  private bound(name: Name): Phrase[] {
    const type = this.source.typeOf(name);
    if (type?.kind !== "message") return type && isValue(type) ? [phrase(name.text, type)] : [];
    const fields = type.message.keys.slice(0, type.message.fieldCount);
    return fields.map((field, at) => phrase(`${name.text}.${field.name}`, type.fields[at]));
  }

  private ownState(): Phrase[] {
    const { variables = [], info } = this.role ?? {};
    const self = this.source.roleOf(this.scope.declaration)?.per?.name.text ?? "self";
    return [
      ...variables.flatMap((each) => (each.info.isGhost ? [] : [phrase(each.info.name, each.info.type)])),
      ...(info?.sort ? [phrase(self, elementOf(info.sort))] : []),
    ];
  }

  /** The nodes of a term, with those of the definitions that it calls. */
  private expanded(node: SyntaxNode): SyntaxNode[] {
    return [
      ...nodesIn(
        node,
        [...this.source.definitionsUnder(node)].map(({ body }) => body),
      ),
    ];
  }

  private readsMessages(node: SyntaxNode): boolean {
    return this.expanded(node).some((part) => isName(part) && this.source.declarationOf(part)?.kind === "message");
  }

  private seesBounds(node: SyntaxNode): boolean {
    const { source } = this;
    return this.expanded(node).some((part) => {
      const binding = isName(part) ? source.bindingOf(part) : undefined;
      const isElement = "kind" in part && part.kind === "reference" && source.declarationOf(part.name)?.kind === "sort";
      return isElement || (binding?.kind === "function" && BOUNDED.includes(binding.name));
    });
  }

  /** A definition that no rule calls may be one for properties, which see every process. */
  private calls(): Phrase[] {
    const { source, scope } = this;
    const isOwn = (definition: Definition): boolean =>
      source.calls.has(definition) ||
      !(source.judgingDefinitions.has(definition) || source.mentionsGhost(definition) || this.readsOthers(definition));
    return ofKind(source.roleOf(scope.declaration)?.members ?? [], "def").flatMap((definition) => {
      const { name, parameters, body } = definition;
      const type = source.typeOf(body);
      const isUsable = scope.declaration.kind === "rule" && isOwn(definition);
      if (!type || !isValue(type) || !isUsable || this.seesBounds(body)) return [];
      const options = parameters.map((each) =>
        alike(this.names, source.typeOf(each.name) ?? BOOL).map(({ text }) => text),
      );
      const readsMessages = this.readsMessages(body);
      return fillings(options).map((args) => ({ ...phrase(name.text + args, type), readsMessages }));
    });
  }

  private readsOthers(definition: Definition): boolean {
    return this.expanded(definition.body).some(
      (part) => "kind" in part && part.kind === "field" && this.source.foreignMemberOf(part) !== undefined,
    );
  }

  /** Those that the role counts, or that nobody looks at. One that has a handler is an event, and is not there to be looked up. */
  private messages(): Phrase[] {
    const { source, scope, role } = this;
    const isRead = (message: MessageInfo): boolean => {
      const readers = sitesOf(source)
        .terms.filter(
          ({ term }) => term.kind === "reference" && source.declarationOf(term.name)?.name.text === message.name,
        )
        .map(({ declaration }) => source.roleOf(declaration));
      const isHandled = source.typed.roles.some(({ rules }) =>
        rules.some(({ receives }) => receives?.message === message),
      );
      const isSpare =
        readers.length === 0 && !isHandled && role !== undefined && (message.to ?? role.info) === role.info;
      return isSpare || readers.includes(source.roleOf(scope.declaration));
    };
    return source.typed.messages.filter(isRead).flatMap((message) => {
      const fields = message.keys.slice(0, message.fieldCount).reverse();
      const options = fields.map(({ type }) => ["_", ...alike(this.names, type).map(({ text }) => text)]);
      // The first field varies fastest, since it is usually the round.
      const patterns = fillings(options).map(
        (args) => args && `(${args.slice(1, -1).split(", ").reverse().join(", ")})`,
      );
      const asking = patterns.filter((args) => !/^\([_, ]*\)$/.test(args));
      return asking.flatMap((args) =>
        [
          phrase(message.name + args, BOOL),
          ...(message.senderKey === undefined ? [] : [phrase(`count(${message.name}${args})`, NUMBER)]),
        ].map((each) => ({ ...each, readsMessages: true })),
      );
    });
  }

  private borrowed(): Phrase[] {
    const { source } = this;
    const scales = scalesOf(source);
    const isWorthIt = ({ term, declaration }: TermSite): boolean =>
      !isConnective(term) &&
      !["number", "boolean", "none", "if", "tuple", "list", "set"].includes(term.kind) &&
      (term.kind !== "binary" || source.typeOf(term)?.kind === "number") &&
      (term.kind !== "reference" || term.args !== undefined || source.declarationOf(term.name) !== undefined) &&
      this.canBorrow(term, declaration) &&
      !this.seesBounds(term);
    return sitesOf(source)
      .terms.filter(isWorthIt)
      .flatMap(({ term }) => {
        const type = source.typeOf(term);
        const isConstant = source.isConstant(term);
        const isScale = term.kind === "reference" && scales.includes(term.name.text);
        if (!type || !isValue(type) || isScale || (isConstant && type.kind !== "number")) return [];
        const isLoose =
          term.kind === "forall" || term.kind === "exists" || (term.kind === "binary" && term.operator === "??");
        const readsMessages = this.readsMessages(term);
        return oneLine(term.place).map((text) => ({
          ...phrase(isLoose ? `(${text})` : text, type),
          readsMessages,
          isConstant,
        }));
      });
  }
}

const scalesOf = memoize((source: Source): string[] => scaleParameters(source.protocol, true));

/** Sites with the same names in scope share their list of locals. */
export const vocabularyOf = memoize((source: Source): ((scope: Scope) => Vocabulary) => {
  const known = new Map<Declaration, Map<Name | undefined, Vocabulary>>();
  return (scope) => {
    const own = known.get(scope.declaration) ?? new Map<Name | undefined, Vocabulary>();
    const vocabulary = own.get(scope.locals.at(-1)) ?? new Vocabulary(source, scope);
    known.set(scope.declaration, own.set(scope.locals.at(-1), vocabulary));
    return vocabulary;
  };
});
