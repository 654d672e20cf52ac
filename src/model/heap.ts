/** Gives back the item with the highest score, and of equals the latest. */
export class Heap<Item> {
  private entries: { item: Item; score: number; age: number }[] = [];
  private added = 0;

  private precedes(a: number, b: number): boolean {
    const first = this.entries[a];
    const second = this.entries[b];
    return first.score === second.score ? first.age > second.age : first.score > second.score;
  }

  private swap(a: number, b: number): void {
    [this.entries[a], this.entries[b]] = [this.entries[b], this.entries[a]];
  }

  push(item: Item, score: number): void {
    let at = this.entries.push({ item, score, age: this.added++ }) - 1;
    for (; at > 0 && this.precedes(at, (at - 1) >> 1); at = (at - 1) >> 1) this.swap(at, (at - 1) >> 1);
  }

  /** Drops the other items, and says whether there were any. */
  keep(isKept: (item: Item) => boolean): boolean {
    const { length } = this.entries;
    // A sorted array is a heap.
    this.entries = this.entries.filter(({ item }) => isKept(item)).sort((a, b) => b.score - a.score || b.age - a.age);
    return this.entries.length < length;
  }

  pop(): Item | undefined {
    const { entries } = this;
    if (entries.length > 1) this.swap(0, entries.length - 1);
    const top = entries.pop();
    for (let [at, child] = [0, 1]; child < entries.length; [at, child] = [child, 2 * child + 1]) {
      if (child + 1 < entries.length && this.precedes(child + 1, child)) child++;
      if (!this.precedes(child, at)) break;
      this.swap(at, child);
    }
    return top?.item;
  }
}
