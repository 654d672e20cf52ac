/** The points that a search for an order has been to. A point is a row of integers, and a visit also has the optional calls that it used. */
import { Integers } from "../../explicit/store/edges.js";

const NONE = -1;

export class Visits {
  private readonly width: number;
  private readonly rows = new Integers();
  /** By open addressing: one more than a point's number, or 0. */
  private slots = new Int32Array(1 << 8);
  /** For each point, its latest visit. */
  private readonly latest = new Integers();
  /** For each visit: its point, the visit there before it, and where its used calls are. */
  private readonly records = new Integers();
  /** Sorted lists of used calls, each after its length. The first is empty. */
  private readonly lists = new Integers();

  constructor(width: number) {
    this.width = width;
    this.lists.push(0);
  }

  get bytes(): number {
    return [this.rows.data, this.slots, this.latest.data, this.records.data, this.lists.data].reduce(
      (total, { byteLength }) => total + byteLength,
      0,
    );
  }

  /** Copies the visit's point, and returns its list. */
  read(visit: number, into: Int32Array): number {
    const [{ data }, start] = [this.rows, this.records.data[3 * visit] * this.width];
    for (let at = 0; at < into.length; at++) into[at] = data[start + at];
    return this.records.data[3 * visit + 2];
  }

  timesUsed(list: number, call: number): number {
    const { data } = this.lists;
    let times = 0;
    for (let at = list + 1; at <= list + data[list]; at++) if (data[at] === call) times++;
    return times;
  }

  /** The new visit, or -1 if an earlier one got to the point with no more calls. With `call`, it uses that as well as the list's. */
  add(row: Int32Array, used: number, call = NONE): number {
    const { records, latest, lists } = this;
    const [point, end] = [this.pointOf(row), lists.length];
    const list = call === NONE ? used : this.withCall(used, call);
    for (let visit = latest.data[point]; visit !== NONE; visit = records.data[3 * visit + 1]) {
      if (!this.isWithin(records.data[3 * visit + 2], list)) continue;
      lists.length = end;
      return NONE;
    }
    records.push(point);
    records.push(latest.data[point]);
    records.push(list);
    latest.data[point] = records.length / 3 - 1;
    return latest.data[point];
  }

  private withCall(list: number, call: number): number {
    const { lists } = this;
    const [start, length] = [lists.length, lists.data[list]];
    lists.push(length + 1);
    let at = 1;
    for (; at <= length && lists.data[list + at] < call; at++) lists.push(lists.data[list + at]);
    lists.push(call);
    for (; at <= length; at++) lists.push(lists.data[list + at]);
    return start;
  }

  private isWithin(small: number, large: number): boolean {
    const { data } = this.lists;
    if (small === large) return true;
    let [at, spare] = [large + 1, data[large] - data[small]];
    for (let next = small + 1; spare >= 0 && next <= small + data[small]; next++, at++) {
      for (; spare >= 0 && data[at] < data[next]; at++) spare--;
      if (data[at] !== data[next]) return false;
    }
    return spare >= 0;
  }

  private pointOf(row: Int32Array): number {
    const { rows, latest, width } = this;
    const slot = this.slotOf(row, 0);
    if (this.slots[slot] > 0) return this.slots[slot] - 1;
    for (let at = 0; at < width; at++) rows.push(row[at]);
    latest.push(NONE);
    this.slots[slot] = latest.length;
    if (2 * latest.length > this.slots.length) {
      this.slots = new Int32Array(4 * this.slots.length);
      for (let point = 0; point < latest.length; point++) this.slots[this.slotOf(rows.data, point * width)] = point + 1;
    }
    return latest.length - 1;
  }

  private slotOf(items: Int32Array, start: number): number {
    const [{ slots, width }, { data }] = [this, this.rows];
    let hash = 0;
    for (let at = 0; at < width; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ items[start + at], 0x9e3779b1) + at;
    for (let slot = (hash ^ (hash >>> 15)) & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      let at = 0;
      while (slots[slot] > 0 && at < width && data[(slots[slot] - 1) * width + at] === items[start + at]) at++;
      if (slots[slot] === 0 || at === width) return slot;
    }
  }
}
