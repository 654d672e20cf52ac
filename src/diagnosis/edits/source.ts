/** A protocol as it is written, and which of that text judges it. No edit may touch a part that does. */
import type { Binding, Program } from "../../language/names/program.js";
import { resolveNames } from "../../language/names/resolve.js";
import {
  type Command,
  commandsIn,
  type Declaration,
  type DeclarationOf,
  membersIn,
  type Name,
  nodesIn,
  ofKind,
  type SyntaxNode,
  type Term,
} from "../../language/syntax/tree.js";
import { checkTypes } from "../../language/types/check.js";
import type { TypeNotes } from "../../language/types/scope.js";
import { Stage, type StaticType, type TypedProtocol } from "../../language/types/tree.js";
import { memoize } from "../../model/collections.js";
import type { Protocol } from "../../model/protocol.js";

export type Definition = DeclarationOf<"def">;
export type RoleSyntax = DeclarationOf<"role">;
export type RuleSyntax = DeclarationOf<"rule">;

/** A use of a definition. */
export interface Call {
  readonly name: Name;
  readonly definition: Definition;
}

export const isName = (node: SyntaxNode): node is Name => "text" in node;

export const blocksIn = (command: Command): Command[][] =>
  command.kind === "if" ? [command.ifTrue, command.ifFalse] : command.kind === "for" ? [command.body] : [];

/** The command without the commands inside it. */
const headOf = (command: Command): SyntaxNode =>
  command.kind === "if" ? command.condition : command.kind === "for" ? { ...command, body: [] } : command;

export class Source {
  readonly protocol: Protocol;
  readonly program: Program;
  readonly typed: TypedProtocol;
  readonly roles: readonly RoleSyntax[];
  /** The commands that are there for a ghost or a call. */
  readonly judgingCommands = new Set<Command>();
  /** For each rule, and each definition that a rule depends on, the calls on which its behaviour depends. */
  readonly calls = new Map<RuleSyntax | Definition, Call[]>();
  /** The definitions that a property, a ghost, an object, a size or a fault budget depends on. */
  readonly judgingDefinitions = new Set<Definition>();
  private readonly notes: TypeNotes = { terms: new Map(), binders: new Map() };
  private readonly homes = new Map<Declaration, RoleSyntax>();

  constructor(protocol: Protocol) {
    this.protocol = protocol;
    this.program = resolveNames(protocol.sources);
    this.typed = checkTypes(this.program, this.notes).protocol;
    this.roles = ofKind(this.program.declarations, "role");
    for (const role of this.roles) for (const member of role.members) this.homes.set(member, role);
    for (const rule of this.roles.flatMap(({ members }) => ofKind(members, "rule"))) {
      this.markJudges(rule.body);
      this.calls.set(rule, this.callsIn({ ...rule, body: [] }, ...this.headsIn(rule.body)));
    }
    for (const calls of this.calls.values())
      for (const { definition } of calls) this.calls.set(definition, this.callsIn(definition.body));
    const declarations = this.program.declarations.flatMap((each) =>
      each.kind === "role" ? [{ ...each, members: [] }, ...each.members] : [each],
    );
    const judges = declarations.filter(({ kind }) => kind !== "rule" && kind !== "def");
    for (const definition of this.definitionsUnder(...judges, ...this.judgingCommands))
      this.judgingDefinitions.add(definition);
  }

  /** Absent for what belongs to no role. */
  roleOf(declaration: Declaration): RoleSyntax | undefined {
    return this.homes.get(declaration);
  }

  /** As traces and results name it. */
  actionName(rule: RuleSyntax): string {
    return `${this.roleOf(rule)?.name.text}.${rule.name.text}`;
  }

  /** Whether it is `on restart`. */
  isRecovery({ receives }: RuleSyntax): boolean {
    return receives !== undefined && this.bindingOf(receives.name)?.kind === "recovery";
  }

  bindingOf(name: Name): Binding | undefined {
    return this.program.bindings.get(name);
  }

  /** What a name refers to, if that is declared. */
  declarationOf(name: Name): Declaration | undefined {
    const binding = this.bindingOf(name);
    return binding && "declaration" in binding ? binding.declaration : undefined;
  }

  typeOf(node: Term | Name): StaticType | undefined {
    return isName(node) ? this.notes.binders.get(node) : this.notes.terms.get(node)?.type;
  }

  isConstant(term: Term): boolean {
    return this.notes.terms.get(term)?.stage === Stage.parameters;
  }

  /** Whether a command that judges would go with this one. */
  holdsJudge(command: Command): boolean {
    return commandsIn([command]).some((each) => this.judgingCommands.has(each));
  }

  /** For `x.name`, the variable or the definition of a process that it reads. A field of a record is neither. */
  foreignMemberOf(term: Term): Declaration | undefined {
    const typed = term.kind === "field" ? this.notes.terms.get(term) : undefined;
    const home = typed?.kind === "call" ? typed.role : typed?.kind === "variable" ? typed.variable.role : undefined;
    const members = this.roles.filter(({ name }) => name.text === home?.name).flatMap(membersIn);
    const isRead = ({ kind, name }: Declaration): boolean =>
      (kind === "def" || kind === "var") && term.kind === "field" && name.text === term.name.text;
    return members.find(isRead);
  }

  /** The declarations that the nodes name, each with the name. */
  private mentionsIn(nodes: SyntaxNode[]): [Name, Declaration][] {
    return [...nodesIn(nodes)].flatMap((node): [Name, Declaration][] => {
      const isField = "kind" in node && node.kind === "field";
      const declaration = isField ? this.foreignMemberOf(node) : isName(node) ? this.declarationOf(node) : undefined;
      return declaration ? [[isField ? node.name : (node as Name), declaration]] : [];
    });
  }

  private callsIn(...nodes: SyntaxNode[]): Call[] {
    return this.mentionsIn(nodes).flatMap(([name, definition]) =>
      definition.kind === "def" ? [{ name, definition }] : [],
    );
  }

  private readonly calledBy = memoize((definition: Definition): Definition[] =>
    this.callsIn(definition).map((call) => call.definition),
  );

  /** Those that the nodes call, directly or not. */
  definitionsUnder(...nodes: SyntaxNode[]): Set<Definition> {
    const found = new Set(this.callsIn(...nodes).map(({ definition }) => definition));
    for (const definition of found) for (const inner of this.calledBy(definition)) found.add(inner);
    return found;
  }

  mentionsGhost(node: SyntaxNode): boolean {
    return this.mentionsIn([node, ...this.definitionsUnder(node)]).some(
      ([, each]) => each.kind === "var" && each.ghost,
    );
  }

  /** The names that the node uses and does not bind, by the places where they were bound. */
  freeLocalsOf(node: SyntaxNode): Name[] {
    const inside = nodesIn(node);
    return [...inside].flatMap((part) => {
      const binding = isName(part) ? this.bindingOf(part) : undefined;
      return binding?.kind === "local" && !inside.has(binding.binder) ? [binding.binder] : [];
    });
  }

  private headsIn(block: readonly Command[]): SyntaxNode[] {
    return block
      .filter((command) => !this.judgingCommands.has(command))
      .flatMap((command) => [headOf(command), ...blocksIn(command).flatMap((inner) => this.headsIn(inner))]);
  }

  /** Goes backwards, since a named value judges if only judges use it. */
  private markJudges(block: readonly Command[]): void {
    const judges = this.judgingCommands;
    for (const command of block.toReversed()) {
      const inner = blocksIn(command);
      for (const each of inner) this.markJudges(each);
      const names =
        "name" in command ? [command.name] : command.kind === "choose" ? command.binders.map(({ name }) => name) : [];
      const isUsedIn = (nodes: SyntaxNode[]): boolean =>
        nodes.some((node) => this.freeLocalsOf(node).some((name) => names.includes(name)));
      // A choice whose names nobody uses is there to make the rule wait.
      const isForJudges = !isUsedIn(this.headsIn(block)) && (command.kind === "let" || isUsedIn([...block]));
      const isJudge =
        command.kind === "invoke" ||
        command.kind === "respond" ||
        this.mentionsGhost(headOf(command)) ||
        (inner.flat().length > 0 && inner.flat().every((each) => judges.has(each))) ||
        isForJudges;
      if (isJudge) judges.add(command);
    }
  }
}
