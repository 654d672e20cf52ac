/**
 * Which variables of a process, and which messages, can still matter to it.
 *
 * Each process gets a small graph, whose nodes are values of its controls and whose edges are the paths of its rules.
 * Whatever no path from a node reads, on its way to changing something, is dead there.
 */

import { groupBy, memoize, uniqueBy } from "../../model/collections.js";
import { formulasOf, hasMemberKey, messagesOf, sameFamily, subexpressions } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Action, Expr, Message, Property, Role, Sort, Table, Variable } from "../../model/protocol.js";
import { partsOf, sortsIn } from "../../model/types.js";
import { Budget } from "../budget.js";
import { type Knowledge, type Known, knowing, PartialEvaluator } from "../effects/partial.js";
import { type Effect, effectsOn, PathWalker, type RulePath, TooManyCases } from "../effects/paths.js";
import { type Sharing, sharingOf } from "../effects/sharing.js";
import type { Split } from "../rounds/cases.js";
import { type StageOrder, stageOfCase } from "../rounds/order.js";
import { symmetricSorts } from "../symmetry.js";
import { type Controls, controlsOf } from "./controls.js";

/** What can still matter at one point. */
export interface Live {
  /** Each is overwritten before anything reads it. */
  readonly dead: readonly Variable[];
  needs(message: Message, keys: readonly number[]): boolean;
  /** What the process would answer to stale messages here, as far as it is taken to do so unasked. */
  readonly offers: readonly Effect[];
}

/** A rule with some of its arguments, from one node. Variables are bits. */
interface Case {
  readonly stage: number;
  readonly uses: bigint;
  readonly reads: readonly Effect[];
  /** If it only answers a message of an earlier round: what it may send. */
  readonly answers: readonly Effect[] | undefined;
  readonly ends: readonly { held: readonly Known[]; overwrites: bigint }[];
}

interface Node {
  readonly cases: readonly Case[];
  /** The variables that a property reads there. */
  readonly observed: bigint;
}

/** An answer with more possible values than this is not offered. */
const MOST_ANSWERS = 128;

const isMessageRead = ({ table, access }: Effect): boolean => table.kind === "message" && access !== "adds";

function needing(reads: () => readonly Effect[]): Live["needs"] {
  let patterns: Map<Table, Effect[]> | undefined;
  return (message, keys) => {
    patterns ??= groupBy(reads(), ({ table }) => table);
    return (patterns.get(message) ?? []).some((read) =>
      read.keys.every((key, at) => key === undefined || key === keys[at]),
    );
  };
}

/** What the setting of an analysis is: the rules that can still fire, and what judges the states. */
export interface Setting {
  readonly instance: Instance;
  readonly actions: readonly Action[];
  readonly properties: readonly Property[];
  /** Steps of an earlier stage than the present one are never taken. */
  readonly order?: StageOrder | undefined;
}

const unlimited = (): Budget => new Budget(Infinity);

/** The lifetimes within one process. Without a role, it is the network, and it reads the messages that properties do. */
export interface Lifetimes {
  readonly controls: Controls;
  /**
   * `values` are those of the controls. Answers in the `offered` channels are sent unasked, so a stale message that
   * only draws those is dead.
   */
  at(values: readonly number[], stage: number, offered: ReadonlySet<Table>): Live;
  /** The channels in which the process may answer stale messages. */
  answered(): Table[];
  /** The rules that, in some state asked about so far, may fire on what is dead. */
  readonly overlooked: ReadonlySet<Action>;
}

class ControlGraph implements Lifetimes {
  readonly overlooked = new Set<Action>();
  readonly controls: Controls;
  private readonly setting: Setting;
  private readonly member: number;
  private readonly role: Role | undefined;
  private readonly clearable: readonly Variable[];
  private readonly nodes = new Map<string, Node>();
  private readonly answers = new Map<string, Live>();

  constructor(setting: Setting, role: Role | undefined, member: number, controls: Controls, sharing: Sharing) {
    this.setting = setting;
    this.role = role;
    this.member = member;
    this.controls = controls;
    const kept = [...sharing.watched, ...controls.anchors, setting.order?.scheme.clocks.get(role)];
    this.clearable = [...sharing.owned].filter((each) => each.role === role && !each.tracks && !kept.includes(each));
  }

  /** A control that is dead tells nothing, since it may have been cleared. */
  at(values: readonly number[], stage: number, offered: ReadonlySet<Table>): Live {
    const { variables, anchors } = this.controls;
    let held: Known[] = values.map((value, at) => (anchors.includes(variables[at]) ? value : undefined));
    const dead = new Set<Variable>();
    for (const [at, variable] of variables.entries()) {
      if (held[at] !== undefined) continue;
      if (this.from(held, stage, offered, at).dead.includes(variable)) dead.add(variable);
      else held = held.with(at, values[at]);
    }
    const live = this.from(held, stage, offered, variables.length);
    return { ...live, dead: live.dead.filter((each) => dead.has(each) || !variables.includes(each)) };
  }

  answered(): Table[] {
    const { anchors, variables } = this.controls;
    const clock = anchors.find(({ tracks }) => !tracks);
    if (!clock) return [];
    const latest = variables.map((each) => (each === clock ? this.setting.instance.range(clock.type).high : undefined));
    return this.node(latest).cases.flatMap(({ answers = [] }) => answers.map(({ table }) => table));
  }

  /**
   * The walk knows only the first `known` controls, also where a rule sets a later one. Otherwise a control could be dead
   * here thanks to that later one, and live after the rule, where it is tested without it.
   */
  private from(start: readonly Known[], stage: number, offered: ReadonlySet<Table>, known: number): Live {
    const key = `${known} ${stage} ${start} ${[...offered].map(({ id }) => id)}`;
    const answer = this.answers.get(key) ?? this.search(start, stage, offered, known);
    this.answers.set(key, answer);
    return answer;
  }

  private search(start: readonly Known[], stage: number, offered: ReadonlySet<Table>, controls: number): Live {
    const isOffered = ({ answers }: Case): boolean => answers?.every(({ table }) => offered.has(table)) ?? false;
    const counts = (each: Case): boolean => each.stage >= stage && !isOffered(each);
    /** For each node that can be reached, the variables that may still hold their first values there. */
    const intact = new Map<Node, bigint>();
    const pending: [Node, bigint][] = [[this.node(start), this.bits(this.clearable)]];
    let used = 0n;
    for (let next = pending.pop(); next; next = pending.pop()) {
      const [node, kept] = next;
      const known = intact.get(node);
      if (known !== undefined && (kept & ~known) === 0n) continue;
      intact.set(node, kept | (known ?? 0n));
      used |= kept & node.observed;
      for (const { uses, ends } of node.cases.filter(counts)) {
        used |= kept & uses;
        for (const { held, overwrites } of ends)
          pending.push([this.node(held.map((value, at) => (at < controls ? value : undefined))), kept & ~overwrites]);
      }
    }
    const reads = (): Effect[] => [
      ...[...intact.keys()].flatMap(({ cases }) => cases.filter(counts).flatMap((each) => each.reads)),
      ...(this.role ? [] : this.propertyReads([]).filter(isMessageRead)),
    ];
    return {
      dead: this.clearable.filter((each) => (used & this.bits([each])) === 0n),
      offers: this.node(start).cases.flatMap((each) => (isOffered(each) ? (each.answers ?? []) : [])),
      needs: needing(reads),
    };
  }

  private bits(tables: Iterable<Table>): bigint {
    let bits = 0n;
    for (const table of tables) {
      const at = this.clearable.indexOf(table as Variable);
      if (at >= 0) bits |= 1n << BigInt(at);
    }
    return bits;
  }

  private node(held: readonly Known[]): Node {
    const key = held.join();
    let node = this.nodes.get(key);
    if (node) return node;
    const isMine = ({ table, keys }: Effect): boolean =>
      table.kind === "variable" && (!hasMemberKey(table) || (keys[0] ?? this.member) === this.member);
    const observed = this.clearable.length > 0 ? this.propertyReads(held).filter(isMine) : [];
    node = {
      cases: [...this.controls.spelt.keys()].flatMap((rule) => this.casesOf(rule, held)),
      observed: this.bits(observed.map(({ table }) => table)),
    };
    this.nodes.set(key, node);
    return node;
  }

  private propertyReads(held: readonly Known[]): Effect[] {
    const { instance, properties } = this.setting;
    const { member, role } = this;
    const tracked = this.controls.variables;
    const readsOf = (formula: Expr, isSpelt: boolean): Effect[] => {
      const binders = isSpelt ? subexpressions(formula).flatMap((expr) => ("binders" in expr ? expr.binders : [])) : [];
      const spelt = new Set(binders.filter(({ type }) => type.kind === "sort" && type.sort === role?.sort));
      const evaluator = new PartialEvaluator(instance, { tracked, member, spelt }, unlimited());
      return new PathWalker(evaluator).readsOf([formula], { locals: new Map(), held });
    };
    return formulasOf(properties).flatMap((formula) => {
      try {
        return readsOf(formula, true);
      } catch (error) {
        if (error instanceof TooManyCases) return readsOf(formula, false);
        throw error;
      }
    });
  }

  /** Whether the rule receives a message whose first field of the clock's kind is behind the clock. */
  private isStale({ receives }: Action, { locals, held }: Knowledge): boolean {
    const { anchors, variables } = this.controls;
    const clock = anchors.find(({ tracks }) => !tracks);
    const key =
      clock &&
      receives?.keys.find(
        (each) => each.kind === "local" && sameFamily(each.local.type, clock.type) && locals.has(each.local),
      );
    return key?.kind === "local" && Number(locals.get(key.local)) < Number(held[variables.indexOf(clock as Variable)]);
  }

  private answersOn(paths: readonly RulePath[], effects: readonly Effect[]): Effect[] | undefined {
    const onlyAdds = effects.every(({ table, access }) =>
      table.kind === "variable" ? access === "reads" : access === "adds" || access === "needs",
    );
    const sends = effects.filter(({ access }) => access === "adds");
    const isFew = ({ table, keys }: Effect): boolean =>
      this.setting.instance.combinationCount(table.keys.filter((_, at) => keys[at] === undefined)) <= MOST_ANSWERS;
    return onlyAdds && sends.every(isFew) && paths.every(({ ending }) => ending !== "fails") ? sends : undefined;
  }

  private casesOf(action: Action, held: readonly Known[]): Case[] {
    const { instance, order } = this.setting;
    const { variables: tracked, anchors: alwaysLive, spelt } = this.controls;
    const walker = new PathWalker(new PartialEvaluator(instance, { action, tracked }, unlimited()), { alwaysLive });
    const parameters = spelt.get(action) ?? [];
    const own = knowing({ locals: new Map(), held }, action.self ? [action.self] : [], [this.member]);
    const split = order && splitsOf(order).get(action);
    return instance.combinations(parameters).flatMap((values): Case[] => {
      const start = knowing(own, parameters, values);
      const all = walker.pathsOf(action, start);
      const paths = all.filter(({ isIdle }) => !isIdle);
      const effects = effectsOn(paths);
      const answers = paths.length > 0 && this.isStale(action, start) ? this.answersOn(paths, effects) : undefined;
      if (answers || all.some(({ isIdle, ending }) => isIdle && ending === "completes")) this.overlooked.add(action);
      if (paths.length === 0) return [];
      const args = action.parameters.map((each) => start.locals.get(each));
      const stage = split && stageOfCase(order, split, args, split.clock && held[tracked.indexOf(split.clock)]);
      const uses = effects.filter(({ access, isFresh }) => access === "reads" && !isFresh);
      return [
        {
          stage: stage ?? Infinity,
          uses: this.bits(uses.map(({ table }) => table)),
          reads: uniqueBy(effects.filter(isMessageRead), ({ table, keys }) => `${table.id} ${keys}`),
          answers,
          ends: paths.flatMap(({ ending, held, overwrites }) =>
            ending === "completes" ? [{ held, overwrites: this.bits(overwrites) }] : [],
          ),
        },
      ];
    });
  }
}

export const splitsOf = memoize(
  ({ splits }: StageOrder): ReadonlyMap<Action, Split> => new Map(splits.map((split) => [split.action, split])),
);

/** The same for a member that is like the first in all but its name. */
function renamed(first: Lifetimes, sort: Sort, member: number): Lifetimes {
  const swap = <Key extends Known>({ keys }: Table, values: readonly Key[]): (Key | number)[] =>
    values.map((value, at) => {
      const { type } = keys[at];
      if (type.kind !== "sort" || type.sort !== sort) return value;
      return value === 1 ? member : value === member ? 1 : value;
    });
  return {
    controls: first.controls,
    overlooked: first.overlooked,
    answered: () => first.answered(),
    at: (...question) => {
      const { dead, needs, offers } = first.at(...question);
      return {
        dead,
        needs: (message, keys) => needs(message, swap(message, keys)),
        offers: offers.map((offer) => ({ ...offer, keys: swap(offer.table, offer.keys) })),
      };
    },
  };
}

/** For each member of the role, from the first. A role of one has one, and so has the network. */
export function lifetimesOf(
  setting: Setting,
  role: Role | undefined,
  sharing = sharingOf(setting.instance.protocol, setting.actions),
): Lifetimes[] {
  const { instance, actions, properties, order } = setting;
  const { protocol } = instance;
  const sort = role?.sort;
  const members = sort ? instance.size(sort) : 1;
  const nested = messagesOf(protocol).flatMap(({ keys }) => keys.flatMap(({ type }) => partsOf(type).flatMap(sortsIn)));
  const areAlike = sort && symmetricSorts(protocol, properties).includes(sort) && !nested.includes(sort);
  const controls = controlsOf(instance, {
    rules: actions.filter((action) => action.role === role),
    variables: [...sharing.owned].filter((each) => each.role === role),
    members: areAlike ? 1 : members,
    clock: order?.scheme.clocks.get(role),
    staged: (rule) => (order && splitsOf(order).get(rule)?.parameters) ?? [],
  });
  const first = new ControlGraph(setting, role, 1, controls, sharing);
  const others = Array.from({ length: members - 1 }, (_, at) =>
    areAlike ? renamed(first, sort, at + 2) : new ControlGraph(setting, role, at + 2, controls, sharing),
  );
  return [first, ...others];
}
