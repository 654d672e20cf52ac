/** The places in a protocol's rules and definitions at which an edit can be made, each with the names in scope there. */
import {
  type Command,
  type DeclarationOf,
  type Name,
  ofKind,
  partsOf,
  type Ranging,
  type Reference,
  type Term,
} from "../../language/syntax/tree.js";
import { memoize } from "../../model/collections.js";
import { blocksIn, type Definition, type RuleSyntax, type Source } from "./source.js";
import { capturedIn } from "./variant.js";

export interface Scope {
  readonly declaration: RuleSyntax | Definition;
  readonly locals: readonly Name[];
}

export interface TermSite extends Scope {
  readonly term: Term;
  /** The term that it is a part of. */
  readonly parent: Term | undefined;
  /** Under a `not`, or before an `implies`. */
  readonly isNegated: boolean;
  /** The rule waits for it, or for the condition that it is a part of. */
  readonly isInGuard: boolean;
  /** It decides something, and is not a part of a larger condition with the same names in scope. */
  readonly isCondition: boolean;
}

export interface CommandSite extends Scope {
  readonly declaration: RuleSyntax;
  readonly command: Command;
  readonly block: readonly Command[];
}

export interface RuleSite extends Scope {
  readonly declaration: RuleSyntax;
}

export interface Sites {
  readonly rules: RuleSite[];
  readonly commands: CommandSite[];
  readonly terms: TermSite[];
  /** Those of a role, without ghosts and timers. */
  readonly variables: DeclarationOf<"var">[];
}

type Position = Omit<TermSite, "term" | "isCondition">;

export const isConnective = (term: Term | undefined): boolean =>
  term?.kind === "and" ||
  term?.kind === "or" ||
  term?.kind === "not" ||
  (term?.kind === "binary" && term.operator === "implies");

export const positionsOf = ({ args = [], from, to }: Reference): Term[] => [...args, ...[from ?? [], to ?? []].flat()];

class Walk implements Sites {
  readonly rules: RuleSite[] = [];
  readonly commands: CommandSite[] = [];
  readonly terms: TermSite[] = [];
  readonly variables: DeclarationOf<"var">[];
  private readonly source: Source;

  constructor(source: Source) {
    this.source = source;
    const captured = capturedIn(source);
    this.variables = source.roles
      .flatMap(({ members }) => ofKind(members, "var"))
      .filter((each) => !each.ghost && each.type.kind !== "timer" && !captured.includes(each));
    for (const declaration of source.calls.keys()) {
      if (captured.includes(declaration)) continue;
      if (declaration.kind === "rule") this.rule(declaration);
      else this.top(declaration.body, { declaration, locals: declaration.parameters.map(({ name }) => name) });
    }
  }

  private rule(declaration: RuleSyntax): void {
    const { parameters, receives, event, guard, body } = declaration;
    const named = [
      ...(receives ? positionsOf(receives) : []).flatMap((term) => (term.kind === "reference" ? term.name : [])),
      ...[(event?.kind === "expired" ? event.key : event?.peer) ?? []].flat(),
    ];
    const binders = named.filter((name) => this.source.bindingOf(name)?.kind === "binder");
    const scope = { declaration, locals: [...parameters.map(({ name }) => name), ...binders] };
    this.rules.push(scope);
    this.top(guard, scope, true);
    this.block(body, scope);
  }

  private block(block: readonly Command[], outer: RuleSite): void {
    let scope = outer;
    const within = (names: Name[]): RuleSite => ({ ...scope, locals: [...scope.locals, ...names] });
    for (const command of block) {
      if (this.source.judgingCommands.has(command)) continue;
      this.commands.push({ ...scope, command, block });
      const inner = "binders" in command ? within(command.binders.map(({ name }) => name)) : scope;
      if ("binders" in command) this.top(command.filter, inner, command.kind === "choose");
      for (const term of operandsOf(command)) this.top(term, scope);
      for (const commands of blocksIn(command)) this.block(commands, inner);
      scope = "name" in command ? within([command.name]) : command.kind === "choose" ? inner : scope;
    }
  }

  private top(term: Term | undefined, { declaration, locals }: Scope, isInGuard = false): void {
    this.term(term, { declaration, locals, parent: undefined, isNegated: false, isInGuard });
  }

  private term(term: Term | undefined, position: Position): void {
    if (!term) return;
    const { parent, isNegated, locals } = position;
    const isDecisive = !parent || "binders" in parent || (parent.kind === "if" && parent.condition === term);
    const isCondition = this.source.typeOf(term)?.kind === "bool" && isDecisive;
    this.terms.push({ ...position, term, isCondition });
    const ranging: Partial<Ranging> = "binders" in term ? term : {};
    const inner = {
      ...position,
      parent: term,
      locals: [...locals, ...(ranging.binders ?? []).map(({ name }) => name)],
    };
    this.term(ranging.filter, { ...inner, isNegated: isNegated !== (term.kind === "forall") });
    const negated = term.kind === "not" ? term.operand : isConnective(term) && term.kind === "binary" && term.left;
    for (const part of term.kind === "reference" ? positionsOf(term) : partsOf(term))
      this.term(part, { ...inner, isNegated: isNegated !== (part === negated) });
  }
}

/** The terms that a command computes, apart from the filter of its binders. */
function operandsOf(command: Command): Term[] {
  switch (command.kind) {
    case "assign":
    case "let":
      return [command.value];
    case "start":
      return [command.duration];
    case "send":
    case "broadcast":
      return positionsOf(command.message);
    case "quorum":
      return [command.size, command.pattern];
    case "max":
    case "min":
      return [command.pattern];
    case "if":
      return [command.condition];
    case "stop":
    case "sync":
    case "invoke":
    case "respond":
    case "return":
    case "choose":
    case "for":
      return [];
  }
}

export const sitesOf = memoize((source: Source): Sites => new Walk(source));
