/**
 * What a restart can give a buffered variable back.
 *
 * The set of all the values that it has held since its last sync is not kept. One of them is, `older`: before a write
 * would lose a third value, the step picks which of the two earlier ones stays on offer. Every value can so be the one that
 * comes back, and each engine needs only one more variable of a type that it already has. A list also keeps how much all of
 * its values share. Most variables are synced by each rule that writes them. They need none of this: a restart inside the
 * rule picks among the values that the rule has named on its way.
 */
import { sum } from "../../model/collections.js";
import {
  and,
  blocksOf,
  equal,
  FALSE,
  flattenStatements,
  hasMemberKey,
  integer,
  not,
  or,
  quantify,
  ref,
  TRUE,
} from "../../model/expressions.js";
import { mapBlocks } from "../../model/ghosts.js";
import type { Expr, Local, Statement, Variable } from "../../model/protocol.js";
import { isSame, rangeType } from "../../model/types.js";
import { isPrefix, lengthOf } from "./compounds.js";
import { copyOf, type Declarations } from "./declarations.js";
import { initialise } from "./faults.js";
import type { Setting } from "./settings.js";
import { naming, onlyIf, perhaps, read, when, write } from "./statements.js";
import { isSync, syncsIn, unsyncedWrites, type Write } from "./syncs.js";
import { TornList } from "./torn-lists.js";

const isList = (variable: Variable): boolean =>
  variable.type.kind === "list" && variable.keys.length === Number(hasMemberKey(variable));

/** A number where it can be, since what an initial value needs of the parameters is shown with a proof. */
function firstLength({ isFree, initial }: Variable): Expr {
  if (isFree || initial.kind === "constant") return integer(0);
  return initial.kind === "operation" && initial.operator === "pack"
    ? integer(initial.operands.length)
    : lengthOf(initial);
}

const isAppend = ({ variable, keys, value }: Write): boolean =>
  isList(variable) &&
  value.kind === "operation" &&
  value.operator === "concat" &&
  isSame(value.operands[0], { kind: "read", variable, keys });

/** The keys of one member's cells, and the binders that range over them. */
function cellsOf(variable: Variable, own: readonly Expr[]): { binders: Local[]; keys: Expr[] } {
  const binders = variable.keys.slice(own.length).map((key) => ({ ...key }));
  return { binders, keys: [...own, ...binders.map(ref)] };
}

function copy(variable: Variable, source: Variable, own: readonly Expr[]): Statement {
  const { binders, keys } = cellsOf(variable, own);
  return { kind: "assign", variable, binders, keys, value: read(source, keys) };
}

function differ(a: Variable, b: Variable, own: readonly Expr[]): Expr {
  const { binders, keys } = cellsOf(a, own);
  return quantify("exists", binders, not(equal(read(a, keys), read(b, keys))));
}

/** The most writes of the variable on one path through the block. */
function mostWrites(block: readonly Statement[], variable: Variable): number {
  return sum(
    block.map((statement) => {
      if (statement.kind === "assign") return Number(statement.variable === variable);
      const inner = Math.max(0, ...blocksOf(statement).map((each) => mostWrites(each, variable)));
      return statement.kind === "for" && inner > 0 ? Infinity : inner;
    }),
  );
}

/** What a step can leave unsynced: nothing, items at the end of a list, or anything. */
type Backlog = "none" | "appends" | "any";

/** One buffered variable. `own` is always the key of the member that acts. */
export class Disk {
  readonly variable: Variable;
  private readonly declarations: Declarations;
  private readonly backlogs: ReadonlyMap<Setting, Backlog>;
  /** Whether the parameters are such that `older` is kept from step to step. */
  private readonly keepsHistory: Expr;
  private readonly synced: Variable | undefined;
  private readonly list: TornList | undefined;
  private history?: { older: Variable; shared?: Variable };

  /** `bodies` has all that may write it, for each setting. Without restarts, none is of interest. */
  constructor(variable: Variable, bodies: ReadonlyMap<Setting, readonly Statement[][]>, declarations: Declarations) {
    this.variable = variable;
    this.declarations = declarations;
    this.list = isList(variable) ? new TornList(variable) : undefined;
    this.backlogs = new Map(
      Array.from(bodies, ([setting, blocks]): [Setting, Backlog] => {
        const writes = blocks.flatMap((block) => [...unsyncedWrites(block, variable)]);
        return [setting, writes.length === 0 ? "none" : writes.every(isAppend) ? "appends" : "any"];
      }),
    );
    const lagging = [...bodies.keys()].filter((setting) => this.backlog(setting) === "any");
    this.keepsHistory = lagging.length === bodies.size ? TRUE : or(...lagging.map(({ holds }) => holds));
    const appends = [...this.backlogs.values()].includes("appends");
    this.synced = appends ? declarations.synced(variable) : declarations.syncedCopies.get(variable);
  }

  backlog(setting: Setting): Backlog {
    return this.backlogs.get(setting) as Backlog;
  }

  private declareHistory(): { older: Variable; shared?: Variable } {
    const { variable, declarations, list } = this;
    const like = { ...copyOf(variable), isInternal: true };
    const holding = (holds: "value" | "sharedLength"): Pick<Variable, "history"> =>
      this.keepsHistory === FALSE ? {} : { history: { of: variable, holds } };
    this.history ??= {
      older: declarations.internal({ ...like, ...holding("value"), name: `(older ${variable.name})` }),
      shared: list
        ? declarations.internal({
            ...like,
            ...holding("sharedLength"),
            name: `(shared ${variable.name})`,
            type: list.lengths,
            isFree: false,
            initial: firstLength(variable),
          })
        : undefined,
    };
    return this.history;
  }

  /** Whether a restart at the end of the block needs an `older` that the steps before it did not keep. */
  private needsOwnHistory(block: readonly Statement[], backlog: Backlog): boolean {
    const writes = [...unsyncedWrites(block, this.variable)];
    return backlog === "none" ? writes.length > 0 : backlog === "appends" && !writes.every(isAppend);
  }

  private startHistory(own: readonly Expr[], base = this.variable): Statement[] {
    const { older, shared } = this.declareHistory();
    return [copy(older, this.variable, own), ...(shared ? [write(shared, own, lengthOf(read(base, own)))] : [])];
  }

  private sync(own: readonly Expr[], hasHistory: Expr): Statement[] {
    return [
      ...(this.synced ? [copy(this.synced, this.variable, own)] : []),
      ...onlyIf(hasHistory, () => this.startHistory(own)),
    ];
  }

  /** A copy cannot start out equal to a free choice, so it takes that value when it is first needed. */
  adopt(own: readonly Expr[]): Statement[] {
    const copies = this.variable.isFree ? this.sync(own, this.keepsHistory) : [];
    if (copies.length === 0) return [];
    const isAdopted = this.declarations.adopted(this.variable);
    return [when(not(read(isAdopted, own)), ...copies, write(isAdopted, own, TRUE))];
  }

  private overwrite(statement: Write, own: readonly Expr[]): Statement[] {
    const { variable, list } = this;
    const { older, shared } = this.declareHistory();
    const keep = copy(older, variable, own);
    const mayKeep = perhaps(`(${variable.name} reaches the disk)`, keep);
    if (!list || !shared) return [when(differ(older, variable, own), ...mayKeep), statement];
    // Its prefixes are on offer anyway, so a list that another one continues need not be kept.
    if (isAppend(statement)) return [statement];
    const [now, kept, soFar] = [variable, older, shared].map((each) => read(each, own));
    const [name, before] = naming(`(earlier ${variable.name})`, now);
    const choice = when(not(isPrefix(now, kept)), ...mayKeep);
    return [
      name,
      { kind: "if", condition: isPrefix(kept, now), ifTrue: [keep], ifFalse: [choice] },
      statement,
      write(shared, own, list.stillShared(soFar, before, now, statement)),
    ];
  }

  /**
   * As `interrupted`, with a name for the value before each statement that writes the variable. Analyses can follow a name,
   * where they lose track of `older`. `undefined` if those are not just the values that it holds after its last sync.
   */
  private withNamedValues(
    block: readonly Statement[],
    own: readonly Expr[],
    backlog: Backlog,
  ): [Statement[], Statement[]] | undefined {
    const { variable, synced, list } = this;
    const unsynced = unsyncedWrites(block, variable);
    const first = block.findIndex((each) => flattenStatements([each]).some((part) => unsynced.has(part as Write)));
    const rest = block.slice(first);
    const isPlain =
      variable.keys.length === own.length &&
      rest.every((each) => mostWrites([each], variable) <= 1 && !list?.isMixed(each)) &&
      !syncsIn(rest).some(({ syncs }) => syncs.includes(variable));
    if (!isPlain) return undefined;

    const now = read(variable, own);
    const held: Expr[] = [];
    const writers = rest.filter((statement) => mostWrites([statement], variable) > 0);
    const named = rest.flatMap((statement) => {
      if (!writers.includes(statement)) return [statement];
      const [name, value] = naming(`(earlier ${variable.name})`, now);
      held.push(value);
      return [name, statement];
    });
    const back: Local = { name: `(${variable.name} goes back by)`, type: rangeType(integer(0), integer(held.length)) };
    const isPicked = (at: number): Expr => equal(ref(back), integer(held.length - at));
    const options = held.map((value, at) => and(isPicked(at), not(equal(value, now))));
    const undo: Statement[] = [
      { kind: "choose", locals: [back], condition: or(isPicked(held.length), ...options) },
      ...held.map((value, at) => when(isPicked(at), write(variable, own, value))),
    ];
    const body = [...this.rewritten(block.slice(0, first), own, FALSE), ...named];
    if (!list) return [body, [...undo, ...this.sync(own, FALSE)]];
    let shared = lengthOf(backlog === "appends" ? read(synced as Variable, own) : held[0]);
    const narrowings = held.map((before, at) => {
      const [name, length] = naming("(shared)", list.stillShared(shared, before, held[at + 1] ?? now, writers[at]));
      shared = length;
      return name;
    });
    return [body, [...narrowings, ...undo, list.tear(shared, own), ...this.sync(own, FALSE)]];
  }

  private rewritten(block: readonly Statement[], own: readonly Expr[], hasHistory: Expr): Statement[] {
    const unsynced = hasHistory === FALSE ? new Set() : unsyncedWrites(block, this.variable);
    const rewrite = (statements: readonly Statement[]): Statement[] =>
      statements.flatMap((each): Statement[] => {
        if (isSync(each)) return each.syncs.includes(this.variable) ? [...this.sync(own, hasHistory), each] : [each];
        if (each.kind !== "assign" || !unsynced.has(each)) return [mapBlocks(each, rewrite)];
        const commands = this.overwrite(each, own);
        return hasHistory === TRUE
          ? commands
          : [{ kind: "if", condition: hasHistory, ifTrue: commands, ifFalse: [each] }];
      });
    return rewrite(block);
  }

  /** For a block that runs to its end. */
  tracked(block: readonly Statement[], own: readonly Expr[]): Statement[] {
    return this.rewritten(block, own, this.keepsHistory);
  }

  /** For a block that a restart follows: the block, and the commands that give the variable its value back. */
  interrupted(block: readonly Statement[], own: readonly Expr[], setting: Setting): [Statement[], Statement[]] {
    const { variable, synced, list } = this;
    const backlog = this.backlog(setting);
    const isOwn = this.needsOwnHistory(block, backlog);
    const named = isOwn ? this.withNamedValues(block, own, backlog) : undefined;
    if (named) return named;
    const hasHistory = isOwn || backlog === "any";
    const opening = isOwn ? this.startHistory(own, backlog === "appends" ? synced : variable) : [];
    const body = [...opening, ...this.rewritten(block, own, hasHistory ? TRUE : FALSE)];
    if (!hasHistory)
      return [
        body,
        backlog === "none" || !list
          ? []
          : [list.tear(lengthOf(read(synced as Variable, own)), own), ...this.sync(own, FALSE)],
      ];
    const { older, shared } = this.declareHistory();
    const undo = when(
      differ(older, variable, own),
      ...perhaps(`(${variable.name} goes back)`, copy(variable, older, own)),
    );
    const closing = isOwn
      ? [older, shared].flatMap((each) => (each && !each.isFree ? [initialise(each, own)] : []))
      : [];
    return [
      body,
      [
        undo,
        ...(list && shared ? [list.tear(read(shared, own), own)] : []),
        ...this.sync(own, isOwn ? FALSE : TRUE),
        ...closing,
      ],
    ];
  }
}
