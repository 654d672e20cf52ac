/** Learns the conditions that could be added to a protocol, from the states in which good and bad executions test its own. */

import type { Term } from "../../language/syntax/tree.js";
import { groupBy, memoize } from "../../model/collections.js";
import type { State } from "../../model/trace.js";
import { withoutLeftBehind } from "../../semantics/arrivals.js";
import { stateKey } from "../../semantics/interpreter.js";
import {
  changing,
  type Edit,
  guarding,
  inserting,
  joining,
  openingOf,
  outerOf,
  quoted,
  replacing,
  rewritten,
} from "../edits/edit.js";
import { type Scope, sitesOf, type TermSite } from "../edits/sites.js";
import type { Source } from "../edits/source.js";
import { vocabularyOf } from "../edits/vocabulary.js";
import { type Atom, type Atoms, atomsOf } from "./atoms.js";
import type { Behaviour } from "./behaviours.js";
import { type Failure, follow, instanceFor, type SizedPath } from "./following.js";
import { type Observation, type Probe, Probes } from "./probes.js";
import { isOriginal, type Option } from "./trial.js";

/** A way to join a new condition to an old one. */
interface Joint {
  readonly word: "and" | "or";
  /** The old condition, as it would be if the new one decided the part that it is joined to. */
  readonly forced: string;
  readonly penalty: number;
  readonly edit: (text: string) => Edit;
}

interface Slot extends Pick<Probe, "wrap"> {
  readonly scope: Scope;
  readonly condition: string;
  readonly joints: readonly Joint[];
}

/**
 * For each name in a new condition, for joining it to a guard, to another condition, and for each level inside one.
 * A further condition on just one case often mends just the sizes that were tried, and an `or` should lift as little as it can.
 */
const [NAME_PENALTY, GUARD_PENALTY, INNER_PENALTY, DEPTH_PENALTY] = [0.005, 0.008, 0.012, 0.06];
/** The states after a stuck one in which every rule is looked at. */
const CONTINUATIONS = 40;
/** Of a behaviour in which a test comes out differently. */
const LIKELY_LOSS = 0.27;

function jointsOf(root: TermSite, term: Term, parent: Term | undefined, depth: number): Joint[] {
  const { declaration } = root;
  const whole = outerOf(root.term);
  const words = (["and", "or"] as const).filter((word) => parent?.kind !== word);
  const own = words.map(
    (word): Joint => ({
      word,
      forced: rewritten(whole, [replacing(outerOf(term), String(word === "or"))]),
      // A constant stands where its author left a condition out.
      penalty:
        term.kind === "boolean"
          ? 0
          : (root.isInGuard ? GUARD_PENALTY : INNER_PENALTY) +
            DEPTH_PENALTY * (word === "and" ? depth : Number(term.kind === "and")),
      edit: (text) => {
        const replacements = joining(term, parent, word, text);
        if (term.kind === "boolean") return changing(declaration, term.place, ...replacements);
        return {
          declaration,
          place: term.place,
          replacements,
          change: `add ${quoted(`${word} ${text}`)} to ${quoted(term.place)}`,
        };
      },
    }),
  );
  const operands = term.kind === "and" || term.kind === "or" ? term.operands : [];
  return [...own, ...operands.flatMap((operand) => jointsOf(root, operand, term, depth + 1))];
}

/** A place that has no condition yet. */
const emptySlot = (scope: Scope, edit: Joint["edit"]): Slot => ({
  scope,
  condition: "true",
  wrap: (before, after) => edit(`${before}true${after}`),
  joints: [{ word: "and", forced: "false", penalty: GUARD_PENALTY, edit }],
});

/** The conditions that the protocol has, and the guards that its rules lack. */
export function guardSlots(source: Source): Slot[] {
  const { terms, rules } = sitesOf(source);
  const written = terms
    .filter(({ isCondition }) => isCondition)
    .map((site): Slot => {
      const { start, end } = outerOf(site.term);
      return {
        scope: site,
        condition: rewritten(outerOf(site.term), []),
        wrap: (before, after) => ({
          declaration: site.declaration,
          replacements: [inserting(start, before), inserting(end, after)],
        }),
        joints: jointsOf(site, site.term, undefined, 0),
      };
    });
  const unguarded = rules.filter(
    ({ declaration: rule }) => !rule.guard && rule.event?.kind !== "expired" && !source.isRecovery(rule),
  );
  const guards = unguarded.map((site) => {
    const { declaration } = site;
    return emptySlot(site, (text) => ({
      declaration,
      place: declaration.name.place,
      change: `add ${quoted(`when ${text}`)} to ${declaration.name.text}`,
      replacements: [inserting(openingOf(declaration).head, ` when ${text}`)],
    }));
  });
  return [...written, ...guards];
}

/** An `if` around one command. */
export const commandSlots = (source: Source): Slot[] =>
  sitesOf(source)
    .commands.filter(({ command, block }) => block.length > 1 && ["assign", "send", "broadcast"].includes(command.kind))
    .map((site) => {
      const { declaration, command } = site;
      return emptySlot(site, (text) => changing(declaration, command.place, ...guarding(command, text)));
    });

/** The terms of a probe are those of its atoms, then the old condition, then what each joint could make of it. */
class Evidence {
  private readonly source: Source;
  private readonly probes: Probes;

  constructor(source: Source, probes: readonly Probe[]) {
    this.source = source;
    this.probes = new Probes(source, probes);
  }

  /** A stuck execution can also be mended by a step that it could not take. */
  readonly along = memoize((path: SizedPath | Failure): Map<Probe, Observation[]> => {
    const { probes } = this;
    const found: Observation[] = [];
    const instance = probes.protocol && instanceFor(probes.protocol, path);
    if (!instance) return new Map();
    let last: State | undefined;
    for (const { before, step } of follow(instance, path)) {
      if (step) probes.observeStep(instance, before, step, found);
      last = step?.state ?? before;
    }
    const isStuck = "stuckAfter" in path && path.stuckAfter !== undefined;
    const ends = last && isStuck ? [last, withoutLeftBehind(instance, last)] : [];
    const later = new Map(ends.map((state) => [stateKey(state), state]));
    for (const state of later.values())
      for (const next of probes.observeState(instance, state, found))
        if (later.size < CONTINUATIONS && next.problem === undefined) later.set(stateKey(next.state), next.state);
    return groupBy(found, ({ probe }) => probe);
  });

  isOriginal(failure: Failure): boolean {
    return isOriginal(this.source)(failure);
  }
}

/** The observations in which a joint's new condition could change the old one. */
class Pivots {
  readonly joint: Joint;
  readonly evidence: Evidence;
  readonly along: (path: SizedPath) => Observation[];
  /** By the observations that a condition changes. */
  readonly losses = memoize((_: Behaviour) => new Map<string, number>());

  constructor(evidence: Evidence, probe: Probe, joint: Joint, [condition, forced]: [number, number]) {
    this.joint = joint;
    this.evidence = evidence;
    this.along = memoize((path: SizedPath) =>
      (evidence.along(path).get(probe) ?? []).filter((each) => each.valueOf(condition) === 1 - each.valueOf(forced)),
    );
  }
}

export class LearntCondition implements Option {
  readonly penalty: number;
  readonly pivots: Pivots;
  private readonly atom: Atom;

  constructor(pivots: Pivots, atom: Atom, penalty: number) {
    this.pivots = pivots;
    this.atom = atom;
    this.penalty = penalty + pivots.joint.penalty + NAME_PENALTY * atom.size;
  }

  get edits(): Edit[] {
    return [this.pivots.joint.edit(this.atom.text)];
  }

  private readonly changes = (observation: Observation): boolean =>
    this.atom.holds(observation) === (this.pivots.joint.word === "or");

  /** Conditions that change the same tests of an execution have the same effect on it, at least up to the first. */
  changesAlong(path: SizedPath): string {
    return this.pivots
      .along(path)
      .map((each) => Number(this.changes(each)))
      .join("");
  }

  blocks(failure: Failure): boolean {
    return !this.pivots.evidence.isOriginal(failure) || this.pivots.along(failure).some(this.changes);
  }

  /** A guess, which is seldom too high. */
  lossOf(behaviour: Behaviour): number {
    return this.pivots.along(behaviour).some(this.changes) ? LIKELY_LOSS : 0;
  }

  /** The real loss, as the same edit compiled shows it. */
  measuredBy(trial: Option): Option["lossOf"] {
    return (behaviour) => {
      const [changes, known] = [this.changesAlong(behaviour), this.pivots.losses(behaviour)];
      if (!known.has(changes)) known.set(changes, changes.includes("1") ? trial.lossOf(behaviour) : 0);
      return known.get(changes) as number;
    };
  }
}

export function conditionsAt(source: Source, slots: readonly Slot[], penalty: number): LearntCondition[] {
  const all = slots.map((slot): [Slot, Atoms, Probe] => {
    const atoms = atomsOf(vocabularyOf(source)(slot.scope));
    const conditions = [slot.condition, ...slot.joints.map(({ forced }) => forced)];
    const terms = [...atoms.terms, ...conditions.map((text) => [text, "true"] as const)];
    return [slot, atoms, { wrap: slot.wrap, terms }];
  });
  const evidence = new Evidence(
    source,
    all.map(([, , probe]) => probe),
  );
  return all.flatMap(([{ joints }, { terms, atoms }, probe]) =>
    joints.flatMap((joint, at) => {
      const pivots = new Pivots(evidence, probe, joint, [terms.length, terms.length + 1 + at]);
      return atoms.map((atom) => new LearntCondition(pivots, atom, penalty));
    }),
  );
}
