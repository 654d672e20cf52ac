/** An array of integers that only the leading thread may lengthen, and only while the others wait. */
import { allocate } from "../store/store.js";
import { newRegion, viewOf, wordsIn } from "../tree-store/region.js";

const GROWTH = 1.5;

export class SharedWords {
  data: Int32Array;
  /** Most searches never get a second thread, and an ordinary array is cheaper to make. */
  private region: SharedArrayBuffer | undefined = undefined;

  constructor(length: number) {
    this.data = new Int32Array(length);
  }

  /** Makes it at least this long. */
  reserve(length: number): void {
    const { data, region } = this;
    if (length <= data.length) return;
    const wanted = Math.max(length, Math.min(Math.ceil(GROWTH * data.length), region ? wordsIn(region) : Infinity));
    this.data = region ? viewOf(region, wanted) : allocate(wanted);
    if (!region) this.data.set(data);
  }

  /** Makes it so many zeros, and returns what it held. */
  renew(length: number): Int32Array {
    const { data, region } = this;
    const old = region ? allocate(data.length) : data;
    this.data = region ? viewOf(region, length) : allocate(length);
    if (region) {
      old.set(data);
      data.fill(0);
    }
    return old;
  }

  /** For the leading thread. Returns what another passes to `follow`. */
  share(): SharedArrayBuffer {
    if (this.region) return this.region;
    const region = newRegion(Infinity);
    const view = viewOf(region, this.data.length);
    view.set(this.data);
    [this.region, this.data] = [region, view];
    return region;
  }

  /** For another thread, before each task. */
  follow(region: SharedArrayBuffer): void {
    const length = region.byteLength / 4;
    if (this.region === region && this.data.length === length) return;
    this.region = region;
    this.data = viewOf(region, length);
  }
}
