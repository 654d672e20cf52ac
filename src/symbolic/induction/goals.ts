/** What a proof must establish, and how its attempts are summed up. Shared by both kinds of proof. */
import { atMost, canOverflow, corruptionOf, count, ref } from "../../model/expressions.js";
import { type Property, type Protocol, RANGE_PROPERTY } from "../../model/protocol.js";
import type { ProofRow } from "../../model/result.js";

export const INITIAL = "initial";
export const COPIES_GOAL = "bounded-copies";

export interface Goal {
  name: string;
  kind: ProofRow["kind"];
  /** Absent for the goals that no value leaves its range, and that no message has too many copies. */
  property?: Property;
}

export function goalsOf(protocol: Protocol, lemmas: readonly Property[]): Goal[] {
  const goal =
    (kind: Goal["kind"]) =>
    (property: Property): Goal => ({ name: property.name, kind, property });
  const range: Goal[] = protocol.actions.some(canOverflow) ? [{ name: RANGE_PROPERTY, kind: "invariant" }] : [];
  return [...protocol.invariants.map(goal("invariant")), ...range, ...lemmas.map(goal("lemma"))];
}

/** For each goal that was dropped, the actions that broke it. Root causes come first. */
export type Failures = Map<Goal, string[]>;

/**
 * Houdini: drops the goals that do not follow from the rest, until those that remain support one another.
 * `breaks` names those of `active` that an action can break. With `untilHopeless`, losing an invariant ends it.
 */
export function largestInductiveSubset(
  goals: Goal[],
  failures: Failures,
  actions: string[],
  breaks: (action: string, active: Goal[]) => Goal[],
  untilHopeless: boolean,
): void {
  const isHopeless = (): boolean => untilHopeless && !isProved(failures);
  for (let dropped = -1; dropped < failures.size && !isHopeless(); ) {
    dropped = failures.size;
    const active = goals.filter((goal) => !failures.has(goal));
    for (const action of actions) {
      for (const goal of breaks(action, active)) failures.set(goal, [...(failures.get(goal) ?? []), action]);
      if (isHopeless()) return;
    }
  }
}

export const isProved = (failures: Failures): boolean => [...failures.keys()].every((goal) => goal.kind === "lemma");

export const provedLemmas = (goals: Goal[], failures: Failures): Property[] =>
  goals.flatMap((goal) => (goal.kind === "lemma" && goal.property && !failures.has(goal) ? [goal.property] : []));

export function proofRows(goals: Goal[], failures: Failures): ProofRow[] {
  return goals.map((goal) => ({
    name: goal.name,
    kind: goal.kind,
    status: failures.has(goal) ? "not-inductive" : "proved",
    brokenBy: failures.get(goal) ?? [],
  }));
}

export const namesOf = (rows: ProofRow[], kind: ProofRow["kind"]): string =>
  rows
    .filter((row) => row.kind === kind && row.status !== "proved")
    .map(({ name }) => name)
    .join(", ");

export function droppedNote(rows: ProofRow[]): string {
  const dropped = namesOf(rows, "lemma");
  return dropped && `; dropped ${dropped}`;
}

/** One proof obligation, as a file. */
export interface Certificate {
  name: string;
  text: string;
}

/** That no more members are Byzantine than their role allows. A proof for all sizes knows this, and one at a size must be told. */
export const faultBudgets = (protocol: Protocol): Property[] =>
  protocol.actions.flatMap(({ fault, role, allowance, place }) => {
    const variable = fault === "corrupt" && role && corruptionOf(protocol, role);
    if (!variable || !allowance || variable.keys.length === 0) return [];
    const members = variable.keys.map((key) => ({ ...key, name: "m" }));
    return [
      {
        name: "faults",
        formula: atMost(count(members, { kind: "read", variable, keys: members.map(ref) }), allowance),
        place,
      },
    ];
  });
