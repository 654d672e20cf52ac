/** The edges between stored states, in the order of the states that they leave. */
import { allocate } from "./store.js";

/** A growing array of integers. What lies past its end is 0. */
export class Integers {
  data: Int32Array = new Int32Array(64);
  length = 0;

  get items(): Int32Array {
    return this.data.subarray(0, this.length);
  }

  adopt(items: Int32Array): void {
    this.data = items;
    this.length = items.length;
  }

  reserve(length: number): void {
    if (length <= this.data.length) return;
    const old = this.data;
    this.data = allocate(Math.max(length, 2 * old.length));
    this.data.set(old);
  }

  push(value: number): void {
    if (this.length === this.data.length) this.reserve(this.length + 1);
    this.data[this.length++] = value;
  }
}

export class Edges {
  /** For each state, where its edges start. */
  readonly starts = new Integers();
  /** The state that each leads to, or its complement for a fault. */
  readonly targets = new Integers();
  /** For each, its renaming's position in `renamings`. Empty if no sort is followed. */
  readonly labels = new Integers();
  /** Their handles, each with its position. */
  readonly renamings = new Map([[0, 0]]);
  private readonly isLabelled: boolean;

  constructor(isLabelled: boolean) {
    this.isLabelled = isLabelled;
  }

  get bytes(): number {
    return 4 * (this.starts.data.length + this.targets.data.length + this.labels.data.length);
  }

  /** Where a state's edges start, or would. */
  firstOf(state: number): number {
    return state < this.starts.length ? this.starts.data[state] : this.targets.length;
  }

  /** Notes that the states before this one have all their edges. */
  open(state: number): void {
    while (this.starts.length <= state) this.starts.push(this.targets.length);
  }

  /** `mark` is the renaming's handle, or its complement for a fault. */
  add(from: number, to: number, mark: number): void {
    this.open(from);
    this.targets.push(mark < 0 ? ~to : to);
    if (!this.isLabelled) return;
    const handle = mark < 0 ? ~mark : mark;
    const label = handle === 0 ? 0 : (this.renamings.get(handle) ?? this.renamings.size);
    if (label === this.renamings.size) this.renamings.set(handle, label);
    this.labels.push(label);
  }
}
