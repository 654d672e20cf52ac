/** Lowers a role's restarts, those between rules and those inside one, and what its rules do to its disk. */
import { groupBy } from "../../model/collections.js";
import {
  and,
  arithmetic,
  BOOL,
  chosenLocals,
  FALSE,
  flattenStatements,
  integer,
  less,
  or,
  ref,
  TRUE,
} from "../../model/expressions.js";
import type { Action, Expr, Local, Role, Statement, Variable } from "../../model/protocol.js";
import { rangeType } from "../../model/types.js";
import type { TypedRole } from "../types/tree.js";
import { abandonCall } from "./calls.js";
import { disconnect } from "./connections.js";
import type { Declarations } from "./declarations.js";
import { Disk } from "./disks.js";
import { faultOf, initialise, isUnmarked, memberKeys, selfOf } from "./faults.js";
import { isLast, mayLoseMessage, upTo, withLastingEffect } from "./interruptions.js";
import { nameChoices, uniqueNames, withFreshLocals } from "./locals.js";
import { type Setting, settingsOf, switchesIn, under, valueIn } from "./settings.js";
import { perhaps, read, waitFor, when, write } from "./statements.js";
import { endsSynced, type Sync, syncsIn, withoutSyncs } from "./syncs.js";

/** A role's restarts so far, how many it may have, and whether one more is allowed. */
interface Budget {
  readonly used: Variable;
  readonly allowance: Expr;
  readonly isLeft: Expr;
}

type Context = Budget & { readonly self: Local | undefined; readonly setting: Setting };

export class Restarts {
  private readonly role: Role;
  private readonly typed: TypedRole;
  private readonly declarations: Declarations;
  private readonly settings: Setting[];
  private readonly disks: Disk[];
  private readonly volatiles: Variable[];
  private readonly recovery: Action | undefined;
  private readonly hasProgress: boolean;
  private flag?: Variable;

  /** The bodies of `rules` and of `recovery`, the role's `on restart`, still hold their syncs. */
  constructor(
    typed: TypedRole,
    rules: readonly Action[],
    recovery: Action | undefined,
    declarations: Declarations,
    hasProgress: boolean,
  ) {
    this.hasProgress = hasProgress;
    this.role = declarations.role(typed.info);
    this.typed = typed;
    this.declarations = declarations;
    this.recovery = recovery;
    this.volatiles = typed.variables.flatMap(({ info, isVolatile }) =>
      isVolatile ? [declarations.variable(info)] : [],
    );
    const bodies = typed.restarts ? [...rules, ...(recovery ? [recovery] : [])].map(({ body }) => body) : [];
    this.settings = settingsOf(bodies);
    const settled = new Map(this.settings.map((setting) => [setting, bodies.map((body) => under(setting, body))]));
    this.disks = typed.variables.flatMap(({ info }) =>
      info.isBuffered ? [new Disk(declarations.variable(info), settled, declarations)] : [],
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
    const budget = { used, allowance, isLeft: { ...less(read(used, []), allowance), place: used.place } };
    const plain = faultOf(this.role, "restart", "(restart)", used.place);
    const guard = and(budget.isLeft, isUnmarked(this.declarations.failed(info), plain.self));
    const commands = this.bySetting([], (setting) => {
      const context = { self: plain.self, setting, ...budget };
      return [...this.restartAfter([], context), ...this.recoveries(context)];
    });
    return [
      this.withBody({ ...plain, allowance, guard }, commands ?? []),
      ...rules.flatMap((rule) => this.inside(rule, budget)),
    ];
  }

  private inside(rule: Action, budget: Budget): Action[] {
    const { self } = rule;
    const isLost = (variable: Variable): boolean => variable === this.flag || this.volatiles.includes(variable);
    const unique = uniqueNames();
    return syncsIn(rule.body).flatMap((sync) => {
      const name = `(restart in ${unique(rule.rule)})`;
      const commands = this.bySetting(rule.body, (setting) => {
        const body = under(setting, rule.body);
        if (!syncsIn(body).includes(sync)) return undefined;
        const done = withFreshLocals(this.upTo(sync, body, self));
        const [before, lasts] = mayLoseMessage(rule, this.hasProgress)
          ? withLastingEffect(done, memberKeys(self), isLost)
          : [done, TRUE];
        if (lasts === FALSE) return undefined;
        const context = { self, setting, ...budget };
        return [
          ...this.restartAfter(before, context),
          ...(lasts === TRUE ? [] : [waitFor(lasts)]),
          ...this.recoveries(context),
        ];
      });
      const action: Action = {
        ...rule,
        name: `${this.role.name}.${name}`,
        rule: name,
        guard: and(budget.isLeft, rule.guard),
        fault: "restart",
        allowance: budget.allowance,
        isOptional: undefined,
        interrupts: { rule: rule.rule, place: sync.place, addsNoState: this.whereIdle(sync, rule) },
        place: budget.used.place,
      };
      return commands ? [this.withBody(action, commands)] : [];
    });
  }

  /** The settings in which the sync ends its rule and has nothing to do. */
  private whereIdle(sync: Sync, rule: Action): Expr {
    const idle = this.settings.filter((setting) => {
      const body = under(setting, rule.body);
      if (rule.expires || !isLast(sync, body)) return false;
      const done = this.upTo(sync, body, rule.self);
      return this.disks.every(
        (disk) =>
          !sync.syncs.includes(disk.variable) || endsSynced(done, disk.variable, disk.backlog(setting) === "none"),
      );
    });
    return or(...idle.map(({ holds }) => holds));
  }

  /** One branch for the settings that agree on all that matters to `block`. `undefined` stands for a step that cannot happen. */
  private bySetting(
    block: readonly Statement[],
    commands: (setting: Setting) => Statement[] | undefined,
  ): Statement[] | undefined {
    const switches = switchesIn([...block, ...(this.recovery?.body ?? [])]);
    const groups = groupBy(this.settings, (setting) =>
      [...switches.map((each) => valueIn(setting, each)), ...this.disks.map((disk) => disk.backlog(setting))].join(),
    );
    const branches = [...groups.values()].flatMap((group) => {
      const body = commands(group[0]);
      return body ? [{ holds: or(...group.map(({ holds }) => holds)), body }] : [];
    });
    if (branches.length === 0 || groups.size === 1) return branches[0]?.body;
    const isPossible = branches.length < groups.size ? [waitFor(or(...branches.map(({ holds }) => holds)))] : [];
    return [...isPossible, ...branches.map(({ holds, body }) => when(holds, ...body))];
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
  private restartAfter(before: readonly Statement[], { self, setting, used }: Context): Statement[] {
    const own = memberKeys(self);
    let block = before;
    const comebacks = this.disks.flatMap((disk) => {
      const [rewritten, comeback] = disk.interrupted(block, own, setting);
      block = rewritten;
      return comeback;
    });
    return [
      ...block,
      ...comebacks,
      ...this.volatiles.map((variable) => initialise(variable, own)),
      ...abandonCall(this.role, self && ref(self), this.declarations.monitor),
      ...disconnect(this.role, self, this.declarations),
      write(used, [], arithmetic("+", read(used, []), integer(1))),
    ];
  }

  /** Further restarts can come at the syncs of `on restart`, in the same step, until one recovery runs to its end. */
  private recoveries(context: Context): Statement[] {
    const { recovery } = this;
    if (!recovery) return [];
    const { self, setting, allowance, isLeft } = context;
    const body = under(setting, recovery.body);
    const commands = (): Statement[] =>
      withFreshLocals(body, new Map(recovery.self && self ? [[recovery.self, self]] : []));
    const attempts = (): Statement[] =>
      syncsIn(body).map((_, at) => {
        const block = commands();
        const interrupted = this.restartAfter(this.upTo(syncsIn(block)[at], block, self), context);
        return when(isLeft, ...perhaps("(recovery is interrupted)", ...interrupted));
      });
    const interruptions = syncsIn(body).length > 0 ? afterTheFirst(allowance, attempts) : [];
    return [...interruptions, ...this.tracked(commands(), self)];
  }
}

/** A proof for all sizes cannot follow a loop that makes choices, so one with up to this many rounds is written out. */
const FEW_RESTARTS = 3;

/** Runs the commands once for each restart that is allowed after the first. */
function afterTheFirst(allowance: Expr, commands: () => Statement[]): Statement[] {
  if (allowance.kind === "constant" && allowance.value <= FEW_RESTARTS)
    return Array.from({ length: allowance.value - 1 }, commands).flat();
  const restart: Local = { name: "restart", type: rangeType(integer(0), allowance) };
  return [{ kind: "for", binders: [restart], condition: less(integer(1), ref(restart)), body: commands() }];
}
