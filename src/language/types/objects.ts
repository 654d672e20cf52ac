/** Checks an object's operations, and finds the type of what each returns. */
import type { Program } from "../names/program.js";
import { mistake } from "../problems.js";
import {
  type Command,
  commandsIn,
  type Declaration,
  type DeclarationOf,
  nodesOf,
  ofKind,
  type SyntaxNode,
  type Term,
} from "../syntax/tree.js";
import { checkBlock } from "./commands.js";
import { ANY_OPTIONAL_NUMBER } from "./optional-numbers.js";
import { anyValue, declare, needsHint, type Scope, valueLike } from "./scope.js";
import type { Typed, TypedOperation, TypedVariable, ValueType } from "./tree.js";
import { either } from "./types.js";

const alwaysReturns = (block: readonly Command[]): boolean =>
  block.some(
    (each) =>
      each.kind === "return" || (each.kind === "if" && alwaysReturns(each.ifTrue) && alwaysReturns(each.ifFalse)),
  );

/** A number is taken as an optional one, so that `none` can be another `return`'s value, or a wrong response. */
function resultsOf(terms: readonly Term[], scope: Scope): Typed<ValueType>[] {
  const { type } = anyValue(terms.find((term) => !needsHint(term, scope)) ?? terms[0], scope);
  return scope.checker.problems.all(terms, (term) =>
    valueLike(term, scope, type.kind === "number" ? ANY_OPTIONAL_NUMBER : type),
  );
}

export function checkOperation(
  { name, parameters: binders, body: commands, place }: DeclarationOf<"operation">,
  scope: Scope,
): TypedOperation {
  const parameters = scope.checker.declared.binders(binders).map((each, at) => declare(scope, binders[at].name, each));
  const operation = { name: name.text, parameters, body: checkBlock(commands, scope), place };
  const returns = commandsIn(commands).flatMap((each) => (each.kind === "return" ? [each] : []));
  const terms = returns.flatMap(({ value }) => value ?? []);
  if (terms.length === 0) return { ...operation, returned: new Map() };
  const bare = returns.find(({ value }) => !value);
  if (bare) throw mistake(bare.place, `${name.text} returns a value elsewhere, so it needs one here too`);
  if (!alwaysReturns(commands))
    throw mistake(name.place, `${name.text} returns a value, but can reach its end without one; add a last "return"`);
  const results = resultsOf(terms, scope);
  return {
    ...operation,
    result: results.map(({ type }) => type).reduce(either),
    returned: new Map(returns.map((command, at) => [command.place, results[at]])),
  };
}

/** See `TypedObject`. The variables must also start alike under every key. */
export function usesOneKey(
  { members }: DeclarationOf<"object">,
  variables: readonly TypedVariable[],
  { bindings }: Program,
): boolean {
  const isUniform = ({ info, initial }: TypedVariable): boolean =>
    info.type.kind === "collection" && (typeof initial !== "object" || initial.kind === "fill");
  const keepsToKey = (operation: DeclarationOf<"operation">): boolean => {
    const meaningOf = (node: SyntaxNode): Declaration | "key" | undefined => {
      const binding = "kind" in node && node.kind === "reference" ? bindings.get(node.name) : undefined;
      if (binding?.kind === "local") return binding.binder === operation.parameters[0].name ? "key" : undefined;
      return binding?.kind === "member" ? binding.declaration : undefined;
    };
    const nodes = [...nodesOf({ declarations: [operation] })];
    const atKey = nodes.flatMap((node): SyntaxNode[] => {
      if (!("kind" in node) || node.kind !== "lookup" || meaningOf(node.key) !== "key") return [];
      const owner = meaningOf(node.owner);
      return typeof owner === "object" && owner.kind === "var" ? [node.owner, node.key] : [];
    });
    return nodes.every((node) => meaningOf(node) === undefined || atKey.includes(node));
  };
  const operations = ofKind(members, "operation");
  return (
    variables.length > 0 &&
    variables.every(isUniform) &&
    operations.every((each) => each.parameters.length > 0 && keepsToKey(each))
  );
}
