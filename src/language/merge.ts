/** Applies `extends`: a later file replaces what an earlier one declared under the same name. */
import { errorAt, positionOf } from "../model/errors.js";
import { closestName, didYouMean } from "../model/suggest.js";
import type { Declaration } from "./syntax/tree.js";

/** Rules, properties and fault clauses are never referred to, so they may share a name with something that is. */
function keyOf({ kind, name }: Declaration): string {
  if (kind === "assume") return `assume ${name.place.file.path} ${name.place.start}`;
  if (kind === "invariant" || kind === "lemma" || kind === "reachable") return `property ${name.text}`;
  if (kind === "restarts" || kind === "byzantine") return `fault ${name.text}`;
  return `${kind === "rule" ? "rule" : "symbol"} ${name.text}`;
}

export function mergeDeclarations(base: Declaration[], changes: Declaration[], warnings: string[]): Declaration[] {
  const merged = new Map(base.map((declaration) => [keyOf(declaration), declaration]));
  const own = new Map<string, Declaration>();
  for (const change of changes) {
    if (change.kind === "remove") {
      remove(merged, base, change);
      continue;
    }
    const key = keyOf(change);
    const twin = own.get(key);
    if (twin) throw declaredTwice(change, twin);
    own.set(key, change);
    const replaced = merged.get(key);
    if (replaced?.kind === "invariant" && change.kind !== "invariant") {
      throw errorAt(change.name.place, `"${change.name.text}" is an invariant of the base protocol; pick another name`);
    }
    if (!replaced) warnOfNearMiss(change, base, warnings);
    merged.set(key, change.kind === "role" ? mergeRole(replaced, change, warnings) : change);
  }
  return [...merged.values()];
}

function mergeRole(
  base: Declaration | undefined,
  role: Declaration & { kind: "role" },
  warnings: string[],
): Declaration {
  if (role.size && role.per) throw errorAt(role.name.place, 'a role has a size or a "per", not both');
  if (base?.kind !== "role") return { ...role, members: mergeDeclarations([], role.members, warnings) };
  const header = role.size || role.per ? role : base;
  return { ...header, members: mergeDeclarations(base.members, role.members, warnings) };
}

function remove(merged: Map<string, Declaration>, base: Declaration[], { name }: Declaration): void {
  const keys = ["symbol", "rule", "property", "fault"].map((space) => `${space} ${name.text}`);
  if (keys.filter((key) => merged.delete(key)).length > 0) return;
  const known = base.map((declaration) => declaration.name.text);
  throw errorAt(name.place, `there is no "${name.text}" to remove.${didYouMean(name.text, known)}`);
}

function declaredTwice(second: Declaration, first: Declaration): Error {
  const advice = second.kind === "rule" && second.receives ? ' Name one of them: "on message(...) as otherName".' : "";
  const { line } = positionOf(first.name.place);
  return errorAt(second.name.place, `"${second.name.text}" is already declared on line ${line}.${advice}`);
}

const NEAR_MISS_LIMIT = 200;

/** A misspelt override silently leaves the old rule in force, and the user would trust a verdict on the wrong model. */
function warnOfNearMiss({ kind, name }: Declaration, base: Declaration[], warnings: string[]): void {
  if (!["rule", "role", "var", "def", "param"].includes(kind) || base.length > NEAR_MISS_LIMIT) return;
  const stem = (text: string): string => text.replace(/\d+$/, "");
  const peers = base.filter((other) => other.kind === kind && stem(other.name.text) !== stem(name.text));
  const closest = closestName(
    name.text,
    peers.map((other) => other.name.text),
  );
  if (closest === undefined) return;
  const { file, line } = positionOf(name.place);
  warnings.push(`${file}:${line}: "${name.text}" is added beside "${closest}"; to replace it, use the same name`);
}
