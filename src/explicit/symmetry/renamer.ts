/** Orders the elements of sorts by a signature that no renaming changes, and tries every order of the ties. */
import { pool } from "../../model/pool.js";
import type { Sort } from "../../model/protocol.js";
import type { Layout } from "../compile/layout.js";
import { MovingCells } from "./cells.js";
import { Images } from "./images.js";
import { Signatures } from "./signatures.js";

export type Canonicalize = (state: Int32Array) => void;

export class Renamer {
  /** For each element, the number of its sort's first element. */
  private readonly firstOfSort: readonly number[];
  private readonly sortParts: Canonicalize;
  private readonly signatures: Signatures;
  private readonly images: Images;
  /** The elements in order of signature. */
  private readonly order: Int32Array;
  /** For each place in `order`, the nearest earlier place whose element can swap with it and change nothing. */
  private readonly twin: Int32Array;
  private readonly tieStart: Int32Array;
  private readonly placed: Uint8Array;
  private readonly renaming: Int32Array;
  private readonly source: Int32Array;
  private readonly image: Int32Array;
  private hasBest = false;
  /** Hears of the new number of each element, whenever a renaming gives the least image so far. */
  onBest: ((renaming: Int32Array) => void) | undefined;
  /** The same, whenever one gives that image again. */
  private onTie: ((renaming: Int32Array) => void) | undefined;

  constructor(layout: Layout, sorts: Sort[], sortParts: Canonicalize) {
    const cells = new MovingCells(layout, sorts);
    const elements = cells.firstOfSort.length;
    this.firstOfSort = cells.firstOfSort;
    this.sortParts = sortParts;
    this.signatures = new Signatures(cells);
    this.images = new Images(cells);
    this.order = new Int32Array(elements);
    this.twin = new Int32Array(elements);
    this.tieStart = new Int32Array(elements);
    this.placed = new Uint8Array(elements);
    this.renaming = new Int32Array(elements);
    this.source = this.signatures.state;
    this.image = new Int32Array(layout.words);
  }

  canonicalize(state: Int32Array): void {
    const { order, renaming } = this;
    if (this.orderElements(state)) {
      this.findTwins();
      this.hasBest = false;
      this.arrange(0, state);
      return;
    }
    let moves = false;
    for (let place = 0; place < order.length; place++) {
      renaming[order[place]] = place;
      if (order[place] !== place) moves = true;
    }
    if (moves) this.images.apply(renaming, this.source, state);
    this.sortParts(state);
    this.onBest?.(renaming);
  }

  /** Like `canonicalize`, and gives every renaming that leads there, as the handle of each element's new number. */
  everyRenaming(state: Int32Array): number[] {
    const found: number[] = [];
    this.onTie = (renaming) => found.push(pool().intern(renaming));
    this.onBest = (renaming) => found.splice(0, found.length, pool().intern(renaming));
    this.orderElements(state);
    this.twin.fill(-1);
    this.hasBest = false;
    this.arrange(0, state);
    return found;
  }

  /** Returns whether any are tied. */
  private orderElements(state: Int32Array): boolean {
    const { order, firstOfSort, tieStart } = this;
    const signatures = this.signatures.values;
    this.signatures.update(state);
    for (let element = 0; element < order.length; element++) {
      let place = element;
      for (; place > firstOfSort[element] && signatures[order[place - 1]] > signatures[element]; place--) {
        order[place] = order[place - 1];
      }
      order[place] = element;
    }
    let hasTies = false;
    for (let place = 0; place < order.length; place++) {
      const tied = place > firstOfSort[place] && signatures[order[place - 1]] === signatures[order[place]];
      tieStart[place] = tied ? tieStart[place - 1] : place;
      if (tied) hasTies = true;
    }
    return hasTies;
  }

  private findTwins(): void {
    const { order, renaming, twin, tieStart } = this;
    for (let element = 0; element < order.length; element++) renaming[element] = element;
    for (let place = 0; place < order.length; place++) {
      let other = place - 1;
      while (other >= tieStart[place] && !this.swapChangesNothing(order[other], order[place])) other--;
      twin[place] = other >= tieStart[place] ? other : -1;
    }
  }

  private swapChangesNothing(a: number, b: number): boolean {
    const { renaming, image, source } = this;
    renaming[a] = b;
    renaming[b] = a;
    this.rename();
    renaming[a] = a;
    renaming[b] = b;
    for (let word = 0; word < source.length; word++) if (image[word] !== source[word]) return false;
    return true;
  }

  /** Tries each tied element for `target`, taking twins in one order only, and keeps the least image in `best`. */
  private arrange(target: number, best: Int32Array): void {
    const { order, placed, twin, tieStart, image } = this;
    if (target === order.length) {
      this.rename();
      this.sortParts(image);
      let word = 0;
      while (word < image.length - 1 && image[word] === best[word]) word++;
      if (!this.hasBest || image[word] < best[word]) {
        for (let at = 0; at < image.length; at++) best[at] = image[at];
        this.onBest?.(this.renaming);
      } else if (image[word] === best[word]) this.onTie?.(this.renaming);
      this.hasBest = true;
      return;
    }
    for (let place = tieStart[target]; place < order.length && tieStart[place] === tieStart[target]; place++) {
      if (placed[place] || (twin[place] >= 0 && !placed[twin[place]])) continue;
      placed[place] = 1;
      this.renaming[order[place]] = target;
      this.arrange(target + 1, best);
      placed[place] = 0;
    }
  }

  private rename(): void {
    const { image, source, renaming } = this;
    let moves = false;
    for (let element = 0; element < renaming.length; element++) if (renaming[element] !== element) moves = true;
    if (moves) this.images.apply(renaming, source, image);
    else for (let word = 0; word < image.length; word++) image[word] = source[word];
  }
}
