/** The names that an action binds, when its body is put together from parts. */
import { blocksOf, freeLocals, mapChildren, mapExpressions, statementLocals } from "../../model/expressions.js";
import { mapBlocks } from "../../model/ghosts.js";
import type { Expr, Local, Statement } from "../../model/protocol.js";

/** Saved traces refer to parameters and choices by name, so a name that is taken gets a number. */
export function uniqueNames(): (name: string) => string {
  const uses = new Map<string, number>();
  return (name) => {
    const seen = (uses.get(name) ?? 0) + 1;
    uses.set(name, seen);
    return seen > 1 ? `${name}#${seen}` : name;
  };
}

function renamed(expr: Expr, locals: ReadonlyMap<Local, Local>): Expr {
  if (!freeLocals(expr).some((local) => locals.has(local))) return expr;
  if (expr.kind === "local") return { ...expr, local: locals.get(expr.local) as Local };
  const inner = mapChildren(expr, (child) => renamed(child, locals));
  return inner.kind === "member" ? { ...inner, set: locals.get(inner.set) ?? inner.set } : inner;
}

/** A copy that binds locals of its own, so that one action can hold the block twice. */
export function withFreshLocals(
  block: readonly Statement[],
  outer: ReadonlyMap<Local, Local> = new Map(),
): Statement[] {
  const locals = new Map(outer);
  return block.map((statement): Statement => {
    const fresh = statementLocals(statement).map((local) => {
      const copy = { ...local, ...(local.value && { value: renamed(local.value, locals) }) };
      locals.set(local, copy);
      return copy;
    });
    const own = mapExpressions(statement, (expr) => renamed(expr, locals));
    const copied = mapBlocks(own, (inner) => withFreshLocals(inner, locals));
    if (copied.kind === "let") return { ...copied, local: fresh[0] };
    if (copied.kind === "choose") return { ...copied, locals: fresh };
    return "binders" in copied ? { ...copied, binders: fresh } : copied;
  });
}

/** Gives the choices that are not `settled` distinct names, and marks those in loops. Nothing has seen them yet. */
export function nameChoices(body: readonly Statement[], settled: ReadonlySet<Local>): void {
  const taken = new Set(Array.from(settled, ({ name }) => name));
  const unique = uniqueNames();
  const visit = (block: readonly Statement[], repeats: boolean): void => {
    for (const statement of block) {
      for (const local of statement.kind === "choose" ? statement.locals : []) {
        if (settled.has(local)) continue;
        let name = unique(local.name);
        while (taken.has(name)) name = unique(local.name);
        taken.add(name);
        Object.assign(local, { name }, repeats && { repeats });
      }
      for (const inner of blocksOf(statement)) visit(inner, repeats || statement.kind === "for");
    }
  };
  visit(body, false);
}
