/**
 * Finds the cheapest clause that is false in a given state and true in every sample.
 *
 * A row says which of a context's atoms hold under one binding. A clause that fails on the state's row must, for each
 * sampled row, use an atom on which the two differ: a small hitting set. Rows are gathered lazily, from the samples
 * that refute each guess.
 */

import type { Model } from "../../smt/circuits/solver.js";
import type { Clause, Context } from "./vocabulary.js";
import type { Bank, World } from "./world.js";

type Row = Int32Array;

/** How large a clause may be. Its frames cost 1 each. */
export interface Reach {
  literals: number;
  cost: number;
}

/** What is known of one context. */
interface Ledger {
  sampled: Row[];
  /** For a row, the highest budget within which no clause excludes it. More samples cannot change that. */
  hopeless: Map<string, number>;
}

/** Sets the bits of the atoms whose cost is in the range. */
function fill(
  row: Row,
  world: World,
  context: Context,
  model: Model,
  values: number[],
  least = 0,
  most = Infinity,
): Row {
  const { atoms } = context;
  for (let at = 0; at < atoms.length && atoms[at].cost <= most; at++)
    if (atoms[at].cost >= least && model(world.atom(context, atoms[at], values))) row[at >> 5] |= 1 << at;
  return row;
}

const emptyRow = ({ atoms }: Context): Row => new Int32Array((atoms.length >> 5) + 1);

function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export class Separator {
  /** Small banks come first, because most guesses fail on them. */
  banks: Bank[] = [];
  readonly contexts: Context[];
  private readonly reach: Reach;
  private readonly ledgers: Map<Context, Ledger>;

  constructor(contexts: Context[], reach: Reach) {
    this.contexts = contexts;
    this.reach = reach;
    this.ledgers = new Map(contexts.map((context) => [context, { sampled: [], hopeless: new Map() }]));
  }

  /** Whether the samples agree with the clause. If not, the row that refutes it is kept. */
  survives(clause: Clause): boolean {
    const { context } = clause;
    for (const bank of this.banks) {
      const found = bank.counterexample(clause);
      if (!found) continue;
      this.ledgers.get(context)?.sampled.push(fill(emptyRow(context), bank.world, context, found.model, found.values));
      return false;
    }
    return true;
  }

  exclude(world: World, model: Model): Clause | undefined {
    const rows = new Map<Context, { values: number[]; row: Row; key: string }[]>();
    for (let cost = 1; cost <= this.reach.cost; cost++) {
      for (const [context, ledger] of this.ledgers) {
        const budget = cost - context.frames.length;
        if (budget < 0) continue;
        const own =
          rows.get(context) ??
          world.bindings(context, model).map(({ values }) => ({ values, row: emptyRow(context), key: "" }));
        const isGrowing = budget <= (context.atoms.at(-1)?.cost ?? 0);
        rows.set(context, own);
        for (const each of own) {
          if (isGrowing) each.key = fill(each.row, world, context, model, each.values, budget, budget).join();
          const key = isGrowing ? `${budget} ${each.key}` : each.key;
          if ((ledger.hopeless.get(key) ?? -1) >= budget) continue;
          const clause = this.excludeRow(context, ledger, each.row, budget);
          if (clause) return clause;
          ledger.hopeless.set(key, budget);
        }
      }
    }
    return undefined;
  }

  private excludeRow(context: Context, { sampled }: Ledger, row: Row, budget: number): Clause | undefined {
    const { atoms } = context;
    const usable = emptyRow(context);
    for (let at = 0; at < atoms.length && atoms[at].cost <= budget; at++)
      if (atoms[at].only !== (((row[at >> 5] >> at) & 1) === 1)) usable[at >> 5] |= 1 << at;
    const sizeOf = (other: Row): number => {
      let size = 0;
      for (let word = 0; word < row.length; word++) size += bitCount((other[word] ^ row[word]) & usable[word]);
      return size;
    };
    for (;;) {
      const sizes = sampled.map(sizeOf);
      if (sizes.includes(0)) return undefined;
      const others = Array.from(sizes.keys())
        .sort((a, b) => sizes[a] - sizes[b])
        .map((at) => sampled[at]);
      const chosen = hittingSet({ context, row, usable: usable.slice() }, others, this.reach.literals, budget);
      if (!chosen) return undefined;
      const literals = chosen.map((at) => ({ atom: atoms[at], positive: ((row[at >> 5] >> at) & 1) === 0 }));
      if (this.survives({ context, literals })) return { context, literals };
    }
  }
}

/** At most `size` usable atoms, costing at most `budget`, that tell the row from each of the others. The nearest comes first. */
function hittingSet(
  problem: { context: Context; row: Row; usable: Row },
  others: Row[],
  size: number,
  budget: number,
): number[] | undefined {
  if (others.length === 0) return [];
  if (size === 0 || budget <= 0) return undefined;
  const { context, row, usable } = problem;
  const isLast = size === 1 || budget === 1;
  const tried: number[] = [];
  for (let word = 0; word < row.length && context.atoms[32 * word]?.cost <= budget; word++) {
    let options = (others[0][word] ^ row[word]) & usable[word];
    if (isLast) for (let at = 1; at < others.length && options !== 0; at++) options &= others[at][word] ^ row[word];
    for (; options !== 0; options &= options - 1) {
      const bit = options & -options;
      const atom = 32 * word + 31 - Math.clz32(bit);
      const left = budget - context.atoms[atom].cost;
      if (left < 0) break;
      const rest = isLast
        ? []
        : hittingSet(
            problem,
            others.filter((other) => ((other[word] ^ row[word]) & bit) === 0),
            size - 1,
            left,
          );
      if (rest) return [atom, ...rest];
      // No set with this atom works, so the later branches need not try it again.
      usable[word] &= ~bit;
      tried.push(atom);
    }
  }
  for (const atom of tried) usable[atom >> 5] |= 1 << atom;
  return undefined;
}
