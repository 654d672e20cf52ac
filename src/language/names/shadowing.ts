import type { Problems } from "../problems.js";
import type { Name } from "../syntax/tree.js";
import type { Scope } from "./lookup.js";
import type { Binding } from "./program.js";

/** A new name in a role looks like a way to override a top-level one, and the other way round. Neither is. */
export function warnOfShadowing({ text }: Name, binding: Binding, { editions, role }: Scope, problems: Problems): void {
  const outer = editions[editions.length - 1].globals.get(text);
  if (binding.kind === "member" && outer?.kind === "def" && !editions[0].globals.has(text))
    problems.warn(
      outer.name.place,
      `${role} keeps using its own "${text}"; to replace it, write this inside "${editions[0].globals.get(role ?? "")?.kind} ${role}"`,
    );
  if (binding.kind !== "global" || (binding.declaration.kind !== "def" && binding.declaration.kind !== "param")) return;
  const later = editions[editions.length - 1].membersOf(role).get(text);
  if (!later || editions[0].membersOf(role).has(text)) return;
  const advice = "to change them, replace it at the top level, or replace the rules";
  problems.warn(later.name.place, `the inherited rules of ${role} keep using the top-level "${text}"; ${advice}`);
}
