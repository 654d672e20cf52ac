/** Applies `extends`: a later file replaces what an earlier one declared under the same name. */
import { lineOf } from "../../model/errors.js";
import { didYouMean } from "../../model/suggest.js";
import { listed } from "../../model/wording.js";
import type { Problems } from "../problems.js";
import { type Declaration, type DeclarationOf, ofKind } from "../syntax/tree.js";

/** A declaration that replaces nothing, and the inherited ones that it stands beside. */
export interface Addition {
  readonly added: Declaration;
  readonly inherited: readonly Declaration[];
}

const isProgress = (kind: Declaration["kind"] | undefined): boolean => kind === "recoverable" || kind === "eventually";

const isConsistency = (kind: Declaration["kind"] | undefined): boolean =>
  kind === "linearizable" || kind === "sequential";

const SPACES = ["symbol", "rule", "property", "fault"] as const;

/** Rules, properties and fault clauses are never referred to, so they may share a name with something that is. */
export function spaceOf({ kind }: Declaration): (typeof SPACES)[number] | "assume" {
  if (kind === "invariant" || kind === "lemma" || kind === "reachable" || isProgress(kind)) return "property";
  if (isConsistency(kind)) return "property";
  if (kind === "operation") return "rule";
  if (kind === "restarts" || kind === "crashes" || kind === "byzantine" || kind === "drift") return "fault";
  return kind === "rule" || kind === "assume" ? kind : "symbol";
}

const keyOf = (declaration: Declaration): unknown =>
  declaration.kind === "assume" ? declaration : `${spaceOf(declaration)} ${declaration.name.text}`;

/** The word that starts such a declaration. */
export const keywordOf = ({ kind }: Pick<Declaration, "kind">): string => (kind === "rule" ? "action" : kind);

/** How to tell two handlers of one thing apart. */
function namingAdvice(declaration: Declaration): string {
  if (declaration.kind !== "rule") return "";
  const { receives, event, name } = declaration;
  if (name.text === "restart" && receives && !receives.args)
    return ' Join the two, or if they receive a message, name one: "on restart as otherName".';
  const head =
    event?.kind === "reset" ? `${name.text} from ...` : receives && (receives.args ? "message(...)" : name.text);
  return head ? ` Name one of them: "on ${head} as otherName".` : "";
}

export class Merger {
  readonly additions: Addition[] = [];
  private readonly problems: Problems;
  private readonly roleNames = new Set<string>();

  constructor(problems: Problems) {
    this.problems = problems;
  }

  merge(base: readonly Declaration[], changes: readonly Declaration[]): Declaration[] {
    const merged = new Map(base.map((declaration) => [keyOf(declaration), declaration]));
    const own = new Map<unknown, Declaration>();
    for (const { name } of ofKind([...base, ...changes], "role")) this.roleNames.add(name.text);
    for (const change of changes) {
      if (change.kind === "remove") {
        this.remove(merged, change);
        continue;
      }
      const { text, place } = change.name;
      const key = keyOf(change);
      const [twin, replaced] = [own.get(key), merged.get(key)];
      if (twin) {
        this.problems.error(
          place,
          `"${text}" is already declared on line ${lineOf(twin.name.place)}.${namingAdvice(change)}`,
        );
        continue;
      }
      own.set(key, change);
      if (replaced?.kind === "invariant" && change.kind !== "invariant")
        this.problems.error(place, `"${text}" is an invariant of the base protocol; pick another name`);
      if (isProgress(replaced?.kind) && !isProgress(change.kind))
        this.problems.error(place, `"${text}" is a progress property of the base protocol; pick another name`);
      if (replaced && isConsistency(replaced.kind) && !isConsistency(change.kind))
        this.problems.error(place, `"${text}" is a ${replaced.kind} property of the base protocol; pick another name`);
      if (replaced?.kind === "rule" && change.kind === "rule" && this.peerRoleOf(replaced) !== this.peerRoleOf(change))
        this.problems.error(
          place,
          `this would replace the base's "${text}", which may be about another peer; name the peer as the base does, or add this rule with "as otherName"`,
        );
      if (!replaced && base.length > 0) this.additions.push({ added: change, inherited: base });
      if (change.kind === "object")
        merged.set(key, {
          ...change,
          members: this.merge(replaced?.kind === "object" ? replaced.members : [], change.members),
        });
      else merged.set(key, change.kind === "role" ? this.mergeRole(replaced, change) : change);
    }
    return [...merged.values()];
  }

  /** Lemmas and new definitions only: anything else could change the protocol that the proof is said to be about. */
  addLemmas(base: readonly Declaration[], changes: readonly Declaration[]): Declaration[] {
    const taken = new Set(base.filter(({ kind }) => kind !== "lemma").map(({ name }) => name.text));
    const allowed = changes.filter(({ kind, name }) => {
      if (kind !== "lemma" && kind !== "def")
        this.problems.error(
          name.place,
          'a file of lemmas holds only "lemma" and "def"; to change the protocol, use "extends"',
        );
      else if (taken.has(name.text))
        this.problems.error(name.place, `the protocol already declares "${name.text}"; pick another name`);
      else return true;
      return false;
    });
    return new Merger(this.problems).merge(base, allowed);
  }

  /** The role that an `on reset` names, unless the rule has a name of its own. */
  private peerRoleOf({ event, name }: DeclarationOf<"rule">): string | undefined {
    if (event?.kind !== "reset" || name.place !== event.place) return undefined;
    const { text = "" } = event.role ?? event.peer ?? {};
    return this.roleNames.has(text) ? text : undefined;
  }

  private mergeRole(base: Declaration | undefined, role: DeclarationOf<"role">): Declaration {
    if (role.size && role.per) this.problems.error(role.name.place, 'a role has a size or a "per", not both');
    if (base?.kind !== "role") return { ...role, members: this.merge([], role.members) };
    const header = role.size || role.per ? role : base;
    return { ...header, members: this.merge(base.members, role.members) };
  }

  private remove(merged: Map<unknown, Declaration>, { name, only }: DeclarationOf<"remove">): void {
    const named = SPACES.flatMap((space) => merged.get(`${space} ${name.text}`) ?? []);
    const removed = named.filter(({ kind }) => !only || kind === only);
    for (const declaration of removed) merged.delete(keyOf(declaration));
    if (removed.length > 1) {
      const what = listed(removed.map((each) => `the ${keywordOf(each)}`));
      const choices = listed(
        removed.map((each) => `"remove ${keywordOf(each)} ${name.text}"`),
        "or",
      );
      this.problems.warn(name.place, `this removes ${what} named "${name.text}"; to say which, write ${choices}`);
    }
    if (removed.length > 0 || this.problems.isFull) return;
    const known = [...merged.values()].filter(({ kind }) => !only || kind === only).map((each) => each.name.text);
    const hint = named[0] ? ` Write "remove ${keywordOf(named[0])} ${name.text}".` : didYouMean(name.text, known);
    this.problems.error(
      name.place,
      `there is no ${only ? `${keywordOf({ kind: only })} ` : ""}"${name.text}" to remove.${hint}`,
    );
  }
}
