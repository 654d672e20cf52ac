/** Renames the elements of symmetric sorts in the states of the saturated search. */
import { productOf } from "../../model/domains.js";
import { pool } from "../../model/pool.js";
import type { Sort, Table, Type } from "../../model/protocol.js";
import { pack } from "../../model/values.js";
import { sortIn } from "../symmetry/cells.js";
import { type Elements, Mover, mix } from "../symmetry/movers.js";
import { Memo } from "./memo.js";
import { type Cell, FIRST_CELL, type Parts } from "./parts.js";

/** Every renaming is listed, so sorts that would make more than this many are left as they are. */
const MOST_RENAMINGS = 5040;

const permutationsOf = (items: readonly number[]): number[][] =>
  items.length === 0
    ? [[]]
    : items.flatMap((first, at) => permutationsOf(items.toSpliced(at, 1)).map((rest) => [first, ...rest]));

/** A renaming is known by its position in a list of all, in which the first changes nothing. */
export class Renamings {
  readonly sorts: readonly Sort[];
  /** For each renaming, the process that each one becomes. */
  readonly targets: readonly Int32Array[];
  /** For each renaming, the process that becomes each one. */
  readonly sources: readonly Int32Array[];
  private readonly parts: Parts;
  private readonly elements: Elements;
  /** For each renaming, the handle of each element's new number. */
  private readonly handles: readonly number[];
  private readonly movers = new Map<Type | Table, Mover | undefined>();
  private readonly data = pool().data;
  private readonly locals = new Memo();
  private readonly letters = new Memo();
  private readonly tables = new Memo();
  private readonly signatures = new Memo();
  private readonly sorters = new Map<number, number[]>();

  constructor(parts: Parts, symmetric: readonly Sort[]) {
    const { instance, processes } = parts;
    const bases = new Map<Sort | undefined, number>();
    const orders: number[][][] = [];
    let [count, total] = [0, 1];
    for (const sort of symmetric.toSorted((a, b) => instance.size(b) - instance.size(a))) {
      const own = Array.from({ length: instance.size(sort) }, (_, at) => count + at);
      if (own.reduce((product, _, at) => product * (at + 1), total) > MOST_RENAMINGS) continue;
      orders.push(permutationsOf(own));
      bases.set(sort, count - 1);
      count += own.length;
      total *= orders[orders.length - 1].length;
    }
    this.parts = parts;
    this.sorts = symmetric.filter((sort) => bases.has(sort));
    this.elements = { count, bases };
    this.handles = productOf(orders.map((each) => [...each.keys()])).map((picks) =>
      pack(picks.flatMap((pick, at) => orders[at][pick])),
    );
    this.targets = this.handles.map((_, renaming) =>
      Int32Array.from(
        processes,
        ({ index, role, member }) => index - member + this.element(role?.sort, member, renaming),
      ),
    );
    this.sources = this.targets.map((targets) => targets.map((_, process) => targets.indexOf(process)));
  }

  private element(sort: Sort | undefined, value: number, renaming: number): number {
    const base = this.elements.bases.get(sort);
    return base === undefined || value === 0 ? value : this.data[this.handles[renaming] + 1 + base + value] - base;
  }

  private moverFor(type: Type): Mover | undefined {
    if (!this.movers.has(type)) this.movers.set(type, Mover.forType(type, this.elements));
    return this.movers.get(type);
  }

  private value(type: Type, value: number, renaming: number): number {
    return this.moverFor(type)?.rename(value, this.handles[renaming]) ?? this.element(sortIn(type), value, renaming);
  }

  /** The values of cells that lie at `start`, as those of the `targets` that they become. */
  private cells(cells: readonly Cell[], start: number, targets: readonly Cell[], renaming: number): number[] {
    const { instance, layout } = this.parts;
    const values = new Array<number>(cells.length);
    for (const [at, { variable, keys }] of cells.entries()) {
      const moved = keys.map((key, position) => this.element(sortIn(variable.keys[position].type), key, renaming));
      const bit = layout.fields[variable.id].positions[instance.cellOf(variable, moved)];
      values[targets.findIndex((cell) => cell.bit === bit)] = this.value(
        variable.type,
        this.data[start + at],
        renaming,
      );
    }
    return values;
  }

  local(local: number, renaming: number): number {
    if (renaming === 0) return local;
    const known = this.locals.get(local, renaming, 0);
    if (known >= 0) return known;
    const { index, cells } = this.parts.processOf(local);
    const target = this.parts.processes[this.targets[renaming][index]];
    const values = this.cells(cells, local + FIRST_CELL, target.cells, renaming);
    return this.locals.set(local, renaming, 0, pack([target.index + 1, ...values]));
  }

  letter(letter: number, renaming: number): number {
    const known = this.letters.get(letter, renaming, 0);
    if (known >= 0) return known;
    const channel = this.parts.channelOf(letter);
    const keys = this.parts.keysOf(letter).map((key, at) => this.value(channel.keys[at].type, key, renaming));
    return this.letters.set(letter, renaming, 0, pack([channel.id, pack(keys)]));
  }

  /** The value of the table at this position of `Parts.shared`. */
  shared(position: number, value: number, renaming: number): number {
    if (renaming === 0) return value;
    const known = this.tables.get(position, value, renaming);
    if (known >= 0) return known;
    const { table, cells } = this.parts.shared[position];
    if (table.kind === "variable")
      return this.tables.set(position, value, renaming, pack(this.cells(cells, value + 1, cells, renaming)));
    if (!this.movers.has(table)) this.movers.set(table, Mover.forChannel(table, this.elements));
    return this.movers.get(table)?.rename(value, this.handles[renaming]) ?? value;
  }

  /** A hash of a local state that no renaming changes. */
  signatureOf(local: number): number {
    const known = this.signatures.get(local, 0, 0);
    if (known >= 0) return known;
    const { cells, role, member } = this.parts.processOf(local);
    const shapeOf = (type: Type, value: number): number => {
      const [sort, mover] = [sortIn(type), this.moverFor(type)];
      if (value === 0 || !(mover || this.elements.bases.has(sort))) return value;
      return mover ? mover.profiles[mover.profile(value)] : sort === role?.sort && value === member ? -1 : -2;
    };
    const shapes = cells.map(({ variable, keys }, at) =>
      keys.reduce(
        (hash, key, position) => mix(hash, shapeOf(variable.keys[position].type, key)),
        mix(variable.id, shapeOf(variable.type, this.data[local + FIRST_CELL + at])),
      ),
    );
    return this.signatures.set(local, 0, 0, shapes.reduce((total, shape) => (total + shape) | 0, 0) >>> 2);
  }

  /** The renamings that put the members of each sort's first role in the order of their ranks. */
  sorting(ranks: Int32Array): readonly number[] {
    const key = pack(ranks);
    let found = this.sorters.get(key);
    if (found) return found;
    const { roles } = this.parts.instance.protocol;
    const leading = this.sorts.map((sort) => roles.find((role) => role.sort === sort) ?? null);
    const isOrdered = (sources: Int32Array): boolean =>
      this.parts.processes.every(
        ({ index, member, role }) =>
          member === 1 || !leading.some((each) => each === role) || ranks[sources[index - 1]] <= ranks[sources[index]],
      );
    found = [...this.sources.keys()].filter((renaming) => isOrdered(this.sources[renaming]));
    this.sorters.set(key, found);
    return found;
  }
}
