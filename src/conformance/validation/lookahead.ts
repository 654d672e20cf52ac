/** Finds the next value that some lines give. It looks at each line once, and no further than it is asked to. */
export class Lookahead {
  private readonly given: (position: number) => number | undefined;
  /** For each position below `known`, the first from there on that gives a value, and that value. */
  private readonly places: Int32Array;
  private readonly values: Int32Array;
  private known = 0;

  constructor(length: number, given: (position: number) => number | undefined) {
    this.given = given;
    this.places = new Int32Array(length);
    this.values = new Int32Array(length);
  }

  valueFrom(position: number): number | undefined {
    return this.placeFrom(position) < this.places.length ? this.values[position] : undefined;
  }

  /** Whether the line gives a value itself. */
  isAt(position: number): boolean {
    return position < this.places.length && this.placeFrom(position) === position;
  }

  private placeFrom(position: number): number {
    const { places, values } = this;
    if (position >= places.length) return places.length;
    for (let at = this.known; this.known <= position; at++) {
      const value = at < places.length ? this.given(at) : 0;
      if (value === undefined) continue;
      for (; this.known <= at && this.known < places.length; this.known++) {
        places[this.known] = at;
        values[this.known] = value;
      }
    }
    return places[position];
  }
}
