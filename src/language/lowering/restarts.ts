/** Lowers a role's restarts, those between rules and those inside one, and what its rules do to its disk. */
import {
  and,
  arithmetic,
  BOOL,
  chosenLocals,
  FALSE,
  flattenStatements,
  integer,
  less,
  ref,
  TRUE,
} from "../../model/expressions.js";
import type { Action, Expr, Local, Role, Statement, Variable } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import type { TypedRole } from "../types/tree.js";
import { disconnect } from "./connections.js";
import type { Declarations } from "./declarations.js";
import { Disk } from "./disks.js";
import { faultOf, initialise, isUnmarked, memberKeys, selfOf } from "./faults.js";
import { mayLoseMessage, upTo, withLastingEffect } from "./interruptions.js";
import { nameChoices, uniqueNames, withFreshLocals } from "./locals.js";
import { perhaps, waitFor, when } from "./statements.js";
import { type Sync, syncsIn, withoutSyncs } from "./syncs.js";

export class Restarts {
  private readonly role: Role;
  private readonly typed: TypedRole;
  private readonly declarations: Declarations;
  private readonly disks: Disk[];
  private readonly volatiles: Variable[];
  private readonly recovery: Action | undefined;
  private flag?: Variable;

  /** The bodies of `rules` and of `recovery`, the role's `on restart`, still hold their syncs. */
  constructor(typed: TypedRole, rules: readonly Action[], recovery: Action | undefined, declarations: Declarations) {
    this.role = declarations.role(typed.info);
    this.typed = typed;
    this.declarations = declarations;
    this.recovery = recovery;
    this.volatiles = typed.variables.flatMap(({ info, isVolatile }) =>
      isVolatile ? [declarations.variable(info)] : [],
    );
    const bodies = typed.restarts ? [...rules, ...(recovery ? [recovery] : [])].map(({ body }) => body) : [];
    this.disks = typed.variables.flatMap(({ info }) =>
      info.isBuffered ? [new Disk(declarations.variable(info), bodies, declarations)] : [],
    );
  }

  /** The rule as it runs when no restart comes. */
  completed(rule: Action): Action {
    return this.disks.length === 0 ? rule : this.withBody(rule, this.tracked(rule.body, rule.self), rule);
  }

  /** The restart between two steps, and one at each sync of each rule. */
  actions(rules: readonly Action[]): Action[] {
    const { restarts, info } = this.typed;
    const used = this.declarations.restartCounters.get(info);
    if (!restarts || !used) return [];
    const allowance = this.declarations.constant(restarts.allowance);
    const isAllowed: Expr = { ...less({ kind: "read", variable: used, keys: [] }, allowance), place: used.place };
    const restarting = (before: readonly Statement[], self?: Local, condition = TRUE): Statement[] => [
      ...this.restartAfter(before, self, used),
      ...(condition === TRUE ? [] : [waitFor(condition)]),
      ...this.recoveries(self, used, allowance, isAllowed),
    ];
    const plain = faultOf(this.role, "restart", "(restart)", used.place);
    const guard = and(isAllowed, isUnmarked(this.declarations.failed(info), plain.self));
    const inside = rules.flatMap((rule) => {
      const unique = uniqueNames();
      return syncsIn(rule.body).flatMap((sync) => {
        const name = `(restart in ${unique(rule.rule)})`;
        const whole = this.upTo(sync, rule.body, rule.self);
        const isLost = (variable: Variable): boolean => variable === this.flag || this.volatiles.includes(variable);
        const [before, lasts] = mayLoseMessage(rule)
          ? withLastingEffect(whole, memberKeys(rule.self), isLost)
          : [whole, TRUE];
        if (lasts === FALSE) return [];
        const action: Action = {
          ...rule,
          name: `${this.role.name}.${name}`,
          rule: name,
          guard: and(isAllowed, rule.guard),
          fault: "restart",
          allowance,
          isOptional: undefined,
          interrupts: { rule: rule.rule, place: sync.place },
          place: used.place,
        };
        return [this.withBody(action, restarting(before, rule.self, lasts), rule)];
      });
    });
    return [this.withBody({ ...plain, allowance, guard }, restarting([], plain.self)), ...inside];
  }

  private withBody(action: Action, commands: readonly Statement[], rule?: Action): Action {
    const touched = new Set(
      flattenStatements(commands).flatMap((each) => (each.kind === "assign" ? [each.variable] : [])),
    );
    const adoptions = this.disks.flatMap((disk) =>
      action.fault || touched.has(disk.variable) || syncsIn(commands).length > 0
        ? disk.adopt(memberKeys(action.self))
        : [],
    );
    const body = [...adoptions, ...withoutSyncs(commands)];
    nameChoices(body, new Set(rule && chosenLocals(rule)));
    return { ...action, body };
  }

  private tracked(block: readonly Statement[], self?: Local): Statement[] {
    return this.disks.reduce((soFar, disk) => disk.tracked(soFar, memberKeys(self)), [...block]);
  }

  private upTo(sync: Sync, block: readonly Statement[], self?: Local): Statement[] {
    const flag = (): Variable => {
      this.flag ??= this.declarations.internal({
        name: "(restarting)",
        role: this.role,
        keys: [selfOf(this.role) ?? []].flat(),
        type: BOOL,
        initial: FALSE,
        isSet: false,
        isInternal: true,
        place: sync.place,
      });
      return this.flag;
    };
    return upTo(sync, block, flag, memberKeys(self));
  }

  /** The restart is counted last, and that tells the interpreter when the variables are as the disk gave them back. */
  private restartAfter(before: readonly Statement[], self: Local | undefined, used: Variable): Statement[] {
    const own = memberKeys(self);
    let block = before;
    const comebacks = this.disks.flatMap((disk) => {
      const [rewritten, comeback] = disk.interrupted(block, own);
      block = rewritten;
      return comeback;
    });
    const soFar: Expr = { kind: "read", variable: used, keys: [] };
    return [
      ...block,
      ...comebacks,
      ...this.volatiles.map((variable) => initialise(variable, own)),
      ...disconnect(this.role, self, this.declarations),
      { kind: "assign", variable: used, binders: [], keys: [], value: arithmetic("+", soFar, integer(1)) },
    ];
  }

  /** Further restarts can come at the syncs of `on restart`, in the same step, until one recovery runs to its end. */
  private recoveries(self: Local | undefined, used: Variable, allowance: Expr, isAllowed: Expr): Statement[] {
    const { recovery } = this;
    if (!recovery) return [];
    const commands = (): Statement[] =>
      withFreshLocals(recovery.body, new Map(recovery.self && self ? [[recovery.self, ref(self)]] : []));
    const attempts = syncsIn(recovery.body).map((_, at) => {
      const block = commands();
      const interrupted = this.restartAfter(this.upTo(syncsIn(block)[at], block, self), self, used);
      return when(isAllowed, ...perhaps("(recovery is interrupted)", ...interrupted));
    });
    const attempt: Local = { name: "attempt", type: rangeType(integer(0), allowance) };
    const loop: Statement = {
      kind: "for",
      binders: [attempt],
      condition: less(integer(1), ref(attempt)),
      body: attempts,
    };
    return [...(attempts.length > 0 ? [loop] : []), ...this.tracked(commands(), self)];
  }
}
