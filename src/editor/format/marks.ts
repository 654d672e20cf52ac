/** What the tree says about tokens that look alike: a name or a keyword, a block or a set. Tokens are known by their offsets. */
import { type FileSyntax, nodesOf, type SyntaxNode } from "../../language/syntax/tree.js";

export interface Marks {
  readonly names: ReadonlySet<number>;
  /** The names after the dot of a field or an operation. */
  readonly fields: ReadonlySet<number>;
  /** The words of `count(x: T | ...)`, `sync(x)` and their like. */
  readonly calls: ReadonlySet<number>;
  /** The opening braces of sets and of enums that have no name. */
  readonly sets: ReadonlySet<number>;
  /** The first token of each declaration and command. */
  readonly statements: ReadonlySet<number>;
}

const CALLED = ["count", "sum", "max", "min", "map"];

/** The commands or members that a node holds. */
function statementsIn(node: SyntaxNode): SyntaxNode[] {
  const { members, body, ifTrue, ifFalse } = node as Partial<Record<string, unknown>>;
  return [members, body, ifTrue, ifFalse].flatMap((part) => (Array.isArray(part) ? part : []));
}

export function marksOf(syntax: FileSyntax): Marks {
  const nodes = [...nodesOf(syntax)];
  const starts = (some: readonly SyntaxNode[]): Set<number> => new Set(some.map(({ place }) => place.start));
  const parts = nodes.filter((node) => "kind" in node);
  // An assumption and a fault clause have names that nobody wrote.
  const isWritten = (node: SyntaxNode): boolean =>
    "text" in node && node.text.length === node.place.end - node.place.start && node.text !== "";
  const statements = [...syntax.declarations, ...nodes.flatMap(statementsIn)];
  return {
    names: starts(nodes.filter(isWritten)),
    fields: starts(
      parts.flatMap((node) => (node.kind === "field" ? [node.name] : node.kind === "invoke" ? [node.operation] : [])),
    ),
    calls: starts(
      parts.filter(
        (node) => node.kind === "sync" || node.kind === "respond" || (CALLED.includes(node.kind) && "binders" in node),
      ),
    ),
    sets: starts(parts.filter((node) => ["set", "comprehension", "enum"].includes(node.kind))),
    statements: starts(statements),
  };
}
