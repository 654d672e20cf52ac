/** Works out the steps of one rule from each state of a process, and keeps them until more messages turn up. */

import { tablesIn } from "../../analysis/influence.js";
import { conjunctsOf } from "../../model/enumeration.js";
import { actionExpressions, and, equal, freeLocals, presence, ref } from "../../model/expressions.js";
import type { Action, Expr, Local, Table } from "../../model/protocol.js";
import { type Literal, TRUE } from "../../smt/circuits/circuit.js";
import { constant, knownValue, type Value } from "../encoding/values.js";
import type { Branch, BranchingRunner, Solution } from "./branches.js";
import type { LocalState, Process } from "./processes.js";
import type { Sendable } from "./sendable.js";

export interface Step extends Pick<Branch, "when" | "writes" | "fails"> {
  readonly action: Action;
  readonly args: number[];
  /** The messages, as in `Sendable`. */
  readonly sends: readonly Literal[];
}

/** Results by a key, each good until one of the tables gains a message. */
class Cache<Result> {
  private readonly results = new Map<string, Result>();
  private readonly sendable: Sendable;
  private readonly tables: readonly Table[];
  private count = 0;

  constructor(sendable: Sendable, exprs: readonly Expr[]) {
    this.sendable = sendable;
    this.tables = [...new Set(tablesIn(exprs))].filter(({ kind }) => kind === "message");
  }

  /** Returns whether it had to forget. */
  refresh(): boolean {
    const before = this.count;
    this.count = this.sendable.countIn(this.tables);
    if (this.count > before) this.results.clear();
    return this.count > before;
  }

  get(key: string, compute: () => Result): Result {
    const result = this.results.get(key) ?? compute();
    this.results.set(key, result);
    return result;
  }
}

interface Stage {
  readonly locals: readonly Local[];
  readonly condition: Expr;
}

/**
 * A rule's guard in two stages. The first is the same for every member in every state, so a message that no state would
 * accept, as most forgeries are, is turned down only once.
 */
function stagesOf(action: Action, changing: readonly Table[]): [general: Stage, particular: Stage] {
  const { receives, self, guard } = action;
  const isGeneral = (expr: Expr): boolean =>
    !freeLocals(expr).some((local) => local === self) && !tablesIn([expr]).some((table) => changing.includes(table));
  const locals = action.parameters.filter((each) => each !== self);
  const conjuncts: Expr[] = [];
  if (receives) {
    const keys = receives.keys.map((key, at) => {
      if (isGeneral(key)) return key;
      const standIn = { ...receives.message.keys[at] };
      locals.push(standIn);
      conjuncts.push(equal(ref(standIn), key));
      return ref(standIn);
    });
    conjuncts.push(presence({ ...receives, keys }));
  }
  conjuncts.push(...conjunctsOf(guard));
  const general = and(...conjuncts.filter(isGeneral));
  const isEarly = (local: Local): boolean => freeLocals(general).includes(local);
  return [
    { locals: locals.filter(isEarly), condition: general },
    {
      locals: locals.filter((each) => !isEarly(each)),
      condition: and(...conjuncts.filter((each) => !isGeneral(each))),
    },
  ];
}

/** Serves every member of the rule's role. */
export class RuleSteps {
  private readonly action: Action;
  private readonly runner: BranchingRunner;
  private readonly sendable: Sendable;
  private readonly general: Stage;
  private readonly particular: Stage;
  /** The positions in a local state that the guard reads, and that the whole rule does. */
  private readonly guardReads: number[];
  private readonly ruleReads: number[];
  private readonly offered: Cache<Solution[]>;
  private readonly enabled: Cache<Solution[]>;
  private readonly bodies: Cache<Step[]>;
  private readonly steps: Cache<Step[]>;

  constructor(action: Action, anyMember: Process, runner: BranchingRunner, sendable: Sendable) {
    this.action = action;
    this.runner = runner;
    this.sendable = sendable;
    const changing = anyMember.cells.map(({ variable }) => variable);
    [this.general, this.particular] = stagesOf(action, changing);
    const [guard, ...body] = actionExpressions(action);
    this.guardReads = anyMember.positionsIn(tablesIn([guard]));
    this.ruleReads = anyMember.positionsIn(tablesIn([guard, ...body]));
    this.offered = new Cache(sendable, [this.general.condition]);
    this.enabled = new Cache(sendable, [guard]);
    // The keys say which message is taken, and may read a channel themselves.
    this.bodies = new Cache(sendable, [...body, ...(action.receives?.keys ?? [])]);
    this.steps = new Cache(sendable, [guard, ...body]);
  }

  /** Takes in the messages that have become sendable, and returns whether the rule reads any of them. */
  refresh(): boolean {
    for (const cache of [this.offered, this.enabled, this.bodies]) cache.refresh();
    return this.steps.refresh();
  }

  from(process: Process, local: LocalState): Step[] {
    const { runner, action } = this;
    const keyFor = (positions: number[]): string => `${process.member}:${positions.map((at) => local[at])}`;
    const key = keyFor(this.ruleReads);
    return this.steps.get(key, () => {
      runner.enter(process, local);
      return this.enabled
        .get(keyFor(this.guardReads), () => this.solutionsFor(process))
        .flatMap(({ environment, when }) => {
          const args = action.parameters.map((parameter) => knownValue(environment.get(parameter) as Value) as number);
          return this.bodies
            .get(`${key}:${args}`, () =>
              runner.branches(action, { environment, when: TRUE }).map((each) => this.stepOf(each, args)),
            )
            .map((step) => ({ ...step, when: runner.circuit.and(when, step.when) }));
        });
    });
  }

  private solutionsFor({ member }: Process): Solution[] {
    const { runner, general, particular, action } = this;
    const offers = this.offered.get("", () =>
      runner.solutions(general.locals, general.condition, { environment: new Map(), when: TRUE }),
    );
    return offers.flatMap((offer) => {
      if (action.self) offer.environment.set(action.self, constant(member as number));
      return runner.solutions(particular.locals, particular.condition, offer);
    });
  }

  private stepOf({ when, writes, changes, fails }: Branch, args: number[]): Step {
    const sent = fails ? [] : changes.filter(({ isPresent }) => isPresent === TRUE);
    const sends = [...new Set(sent.map((each) => this.sendable.add(each)))].sort((a, b) => a - b);
    return { action: this.action, args, when, writes, sends, fails };
  }
}
