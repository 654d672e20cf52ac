/**
 * Keeps a ghost that many processes write from holding their steps in one order.
 *
 * If the writes in an execution commute, the ghost ends with one value however they are ordered. Whether they do may
 * depend on the protocol being right: "keep the longest committed log" commutes only while those logs agree. So each
 * write also sends a note of its inputs, and the search tests the notes of every state that it reaches.
 */
import { additionsOf } from "../analysis/commutation.js";
import { sharingOf } from "../analysis/effects/sharing.js";
import {
  flattenStatements,
  freeLocals,
  isConstant,
  mapChildren,
  mapExpressions,
  presence,
  quantify,
  ref,
  statementExpressions,
  statementLocals,
  subexpressions,
  TRUE,
  tableOf,
} from "../model/expressions.js";
import { ghostsIn, mapBlocks } from "../model/ghosts.js";
import type { Action, Expr, Local, Message, Property, Protocol, Statement, Variable } from "../model/protocol.js";
import { spanOf } from "../model/types.js";
import { rewriting, type Transform } from "./transform.js";

export interface CommutingGhosts extends Transform {
  readonly ghosts: ReadonlySet<Variable>;
  /** For each channel of notes, the write as an action whose parameters are the note's keys. */
  readonly writes: ReadonlyMap<Message, Action>;
  /** They read every note, so that none counts as dead. */
  readonly readers: readonly Property[];
  /** For each action, the same with the notes and without the writes: what an order has to respect. */
  readonly blind: ReadonlyMap<Action, Action>;
}

/** A write cannot be set apart from its rule. */
class Entangled extends Error {}

const ghostsOf = (statements: readonly Statement[]): Variable[] =>
  flattenStatements(statements)
    .flatMap((each) => [
      ...(each.kind === "assign" && each.variable.isGhost ? [each.variable] : []),
      ...ghostsIn(statementExpressions(each)),
    ])
    .filter(({ monitors }) => !monitors);

/** The shared ghosts that a rule overwrites, and all others that the same rules touch. The order of calls always matters. */
function orderedGhosts(protocol: Protocol): Set<Variable> {
  const { owned } = sharingOf(protocol, protocol.actions);
  const overwrites = (each: Statement): boolean =>
    each.kind === "assign" && Boolean(each.variable.isGhost) && !owned.has(each.variable) && !additionsOf(each);
  const ghosts = new Set(ghostsOf(protocol.actions.flatMap(({ body }) => flattenStatements(body).filter(overwrites))));
  for (const ghost of ghosts) {
    for (const { body } of protocol.actions) {
      const isRead = flattenStatements(body).some((each) => ghostsIn(statementExpressions(each)).includes(ghost));
      if (isRead) for (const other of ghostsOf(body)) ghosts.add(other);
    }
  }
  return ghosts;
}

const mayWait = (each: Statement): boolean =>
  each.kind === "choose" || (each.kind === "send" && Boolean(each.message.capacity));

class Notes {
  readonly writes = new Map<Message, Action>();
  private readonly protocol: Protocol;
  private readonly ghosts: ReadonlySet<Variable>;
  /** The names whose values depend on one of the ghosts. */
  private readonly tainted = new Set<Local>();

  constructor(protocol: Protocol, ghosts: ReadonlySet<Variable>) {
    this.protocol = protocol;
    this.ghosts = ghosts;
  }

  private isTainted(expr: Expr): boolean {
    return (
      ghostsIn([expr]).some((each) => this.ghosts.has(each)) || freeLocals(expr).some((each) => this.tainted.has(each))
    );
  }

  /** The block with a note before each run of writes, and the same without the writes. */
  block(action: Action, statements: readonly Statement[]): { noted: Statement[]; blind: Statement[] } {
    const [noted, blind, run]: Statement[][] = [[], [], []];
    const flush = (): void => {
      if (run.length === 0) return;
      const note = this.noteFor(action, [...run]);
      noted.push(note, ...run.splice(0));
      blind.push(note);
    };
    for (const each of statements) {
      if (
        (each.kind === "assign" && this.ghosts.has(each.variable)) ||
        statementExpressions(each).some((expr) => this.isTainted(expr))
      ) {
        if (each.kind === "let") this.tainted.add(each.local);
        run.push(each);
        continue;
      }
      flush();
      const inner = new Map<readonly Statement[], Statement[]>();
      const withNotes = mapBlocks(each, (block) => {
        const both = this.block(action, block);
        inner.set(block, both.blind);
        return both.noted;
      });
      noted.push(withNotes);
      blind.push(mapBlocks(each, (block) => inner.get(block) as Statement[]));
    }
    flush();
    return { noted, blind };
  }

  private noteFor(action: Action, run: readonly Statement[]): Statement {
    const statements = flattenStatements(run);
    const all = flattenStatements(action.body);
    // A write that overflows ends an execution even if its rule then waits, and a rule that waits has no place in an order.
    const later = [...all.slice(all.indexOf(run[0])), ...flattenStatements(all.filter(({ kind }) => kind === "for"))];
    if (statements.some(({ kind }) => kind === "check") && later.some(mayWait)) throw new Entangled();
    const exprs = subexpressions(statements.flatMap(statementExpressions));
    const bound = new Set([
      ...statements.flatMap(statementLocals),
      ...exprs.flatMap((each) => ("binders" in each ? each.binders : [])),
    ]);
    const inputs = new Map<Expr, Local>();
    const closed = (expr: Expr): Expr => {
      if (isConstant(expr)) return expr;
      if (!this.isTainted(expr) && !freeLocals(expr).some((each) => bound.has(each))) {
        if (!inputs.has(expr)) inputs.set(expr, { name: "input", type: spanOf(expr) });
        return ref(inputs.get(expr) as Local);
      }
      const table = tableOf(expr);
      const isOutside = expr.kind === "member" || (expr.kind === "local" && !bound.has(expr.local));
      if (isOutside || (table && !this.ghosts.has(table as Variable))) throw new Entangled();
      return mapChildren(expr, closed);
    };
    const close = (block: readonly Statement[]): Statement[] =>
      block.map((each) => mapBlocks(mapExpressions(each, closed), close));
    const body = close(run);
    const { name, place } = action;
    const keys = [...inputs.values()];
    const id = this.protocol.tables.length + this.writes.size;
    const message: Message = {
      kind: "message",
      id,
      name: `(note of ${name})`,
      keys,
      fieldCount: keys.length,
      persistent: true,
      place,
    };
    this.writes.set(message, { name, rule: action.rule, parameters: keys, guard: TRUE, body, place });
    return { kind: "send", message, binders: [], keys: [...inputs.keys()], place };
  }
}

/** `undefined` if there is no such ghost, or its writes cannot be set apart. */
export function commutingGhosts(protocol: Protocol): CommutingGhosts | undefined {
  const ghosts = orderedGhosts(protocol);
  if (ghosts.size === 0 || [...ghosts].some(({ isFree }) => isFree)) return undefined;
  const notes = new Notes(protocol, ghosts);
  const blind = new Map<Action, Action>();
  try {
    const { protocol: noted, origins } = rewriting(protocol, (action) => {
      const bodies = notes.block(action, action.body);
      const changed = { ...action, body: bodies.noted };
      blind.set(changed, { ...action, body: bodies.blind });
      return changed;
    });
    const { writes } = notes;
    const readers = Array.from(writes.keys(), (message) => ({
      name: message.name,
      formula: quantify("exists", message.keys, presence({ message, keys: message.keys.map(ref) })),
      place: message.place,
    }));
    return {
      protocol: { ...noted, tables: [...noted.tables, ...writes.keys()] },
      origins,
      ghosts,
      writes,
      readers,
      blind,
    };
  } catch (error) {
    if (error instanceof Entangled) return undefined;
    throw error;
  }
}
