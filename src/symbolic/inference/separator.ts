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

const MAX_LITERALS = 3;
const MAX_COST = 7;
const MAX_ATOM_COST = 5;

function rowOf(world: World, context: Context, model: Model, values: number[]): Row {
  const row = new Int32Array((context.atoms.length >> 5) + 1);
  for (let at = 0; at < context.atoms.length; at++)
    if (model(world.atom(context, context.atoms[at], values))) row[at >> 5] |= 1 << at;
  return row;
}

function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export class Separator {
  /** Small banks come first, because most guesses fail on them. */
  banks: Bank[] = [];
  private readonly contexts: Context[];
  private readonly sampledRows = new Map<Context, Row[]>();
  /** For a context and a row, the highest cost at which no clause excludes it. More samples cannot change that. */
  private readonly hopeless = new Map<string, number>();

  constructor(contexts: Context[]) {
    this.contexts = contexts;
    for (const context of contexts) this.sampledRows.set(context, []);
  }

  /** Whether the samples agree with the clause. If not, the row that refutes it is kept. */
  survives(clause: Clause): boolean {
    for (const bank of this.banks) {
      const found = bank.counterexample(clause);
      if (!found) continue;
      this.sampledRows.get(clause.context)?.push(rowOf(bank.world, clause.context, found.model, found.values));
      return false;
    }
    return true;
  }

  exclude(world: World, model: Model): Clause | undefined {
    const rows = new Map<Context, Map<string, Row>>();
    for (let cost = 1; cost <= MAX_COST; cost++) {
      for (const [index, context] of this.contexts.entries()) {
        const budget = cost - context.frames.length;
        if (budget < 0 || budget > MAX_ATOM_COST) continue;
        if (!rows.has(context)) {
          const all = world.bindings(context, model).map(({ values }) => rowOf(world, context, model, values));
          rows.set(context, new Map(all.map((row) => [`${index}:${row}`, row])));
        }
        for (const [key, row] of rows.get(context) ?? []) {
          if ((this.hopeless.get(key) ?? -1) >= budget) continue;
          const clause = this.excludeRow(context, row, budget);
          if (clause) return clause;
          this.hopeless.set(key, budget);
        }
      }
    }
    return undefined;
  }

  private excludeRow(context: Context, row: Row, budget: number): Clause | undefined {
    const sampled = this.sampledRows.get(context) as Row[];
    const differences: { atoms: Row; size: number }[] = [];
    const usable = new Int32Array(row.length);
    for (const [at, { only, cost }] of context.atoms.entries()) {
      if (cost <= budget && only !== (((row[at >> 5] >> at) & 1) === 1)) usable[at >> 5] |= 1 << at;
    }
    for (;;) {
      for (const other of sampled.slice(differences.length)) {
        const atoms = other.map((word, at) => (word ^ row[at]) & usable[at]);
        differences.push({ atoms, size: atoms.reduce((total, word) => total + bitCount(word), 0) });
      }
      differences.sort((a, b) => a.size - b.size);
      const sets = differences.map(({ atoms }) => atoms);
      const chosen = hittingSet(context, sets, MAX_LITERALS, budget);
      if (!chosen) return undefined;
      const literals = chosen.map((at) => ({ atom: context.atoms[at], positive: ((row[at >> 5] >> at) & 1) === 0 }));
      if (this.survives({ context, literals })) return { context, literals };
    }
  }
}

/** At most `size` atoms, costing at most `budget`, with one in each set. The smallest set comes first. */
function hittingSet(context: Context, sets: Row[], size: number, budget: number): number[] | undefined {
  if (sets.length === 0) return [];
  if (size === 0 || budget <= 0) return undefined;
  const isLast = size === 1 || budget === 1;
  for (let word = 0; word < sets[0].length; word++) {
    let options = sets[0][word];
    if (isLast) for (let at = 1; at < sets.length && options !== 0; at++) options &= sets[at][word];
    for (; options !== 0; options &= options - 1) {
      const bit = options & -options;
      const atom = 32 * word + 31 - Math.clz32(bit);
      const left = budget - context.atoms[atom].cost;
      if (left < 0) continue;
      const rest = isLast
        ? []
        : hittingSet(
            context,
            sets.filter((set) => (set[word] & bit) === 0),
            size - 1,
            left,
          );
      if (rest) return [atom, ...rest];
    }
  }
  return undefined;
}
