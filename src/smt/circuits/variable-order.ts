/** A heap of a SAT solver's variables, with those of its latest conflicts on top. */

const DECAY = 0.95;
const TOO_LARGE = 1e100;

export class VariableOrder {
  private readonly heap: number[] = [];
  /** -1 for a variable that is not in the heap. */
  private readonly positions: number[] = [];
  private readonly activity: number[] = [];
  private step = 1;

  /** For each variable, the last scope that had it. */
  private readonly scopes: number[] = [];
  private scope = 0;

  /** Of variables that are equally active, the older comes first. */
  add(): void {
    this.activity.push(0.5 / this.positions.push(-1));
    this.scopes.push(-1);
  }

  /** From now on, only these variables are taken. */
  restrictTo(groups: readonly (readonly number[])[]): void {
    const scope = ++this.scope;
    for (const group of groups) {
      for (const variable of group) {
        this.scopes[variable] = scope;
        this.insert(variable);
      }
    }
  }

  isInScope(variable: number): boolean {
    return this.scopes[variable] === this.scope;
  }

  insert(variable: number): void {
    if (this.positions[variable] < 0 && this.isInScope(variable)) this.raise(variable, this.heap.length);
  }

  private raise(variable: number, from: number): void {
    const { heap, positions, activity } = this;
    let at = from;
    for (; at > 0 && activity[heap[(at - 1) >> 1]] < activity[variable]; at = (at - 1) >> 1) {
      heap[at] = heap[(at - 1) >> 1];
      positions[heap[at]] = at;
    }
    heap[at] = variable;
    positions[variable] = at;
  }

  /** -1 if none is left. */
  take(): number {
    let top = this.pop();
    while (top >= 0 && !this.isInScope(top)) top = this.pop();
    return top;
  }

  private pop(): number {
    const { heap, positions, activity } = this;
    if (heap.length === 0) return -1;
    const top = heap[0];
    const last = heap.pop() as number;
    positions[top] = -1;
    if (top === last) return top;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && activity[heap[child + 1]] > activity[heap[child]]) child++;
      if (activity[heap[child]] <= activity[last]) break;
      heap[at] = heap[child];
      positions[heap[at]] = at;
      at = child;
    }
    heap[at] = last;
    positions[last] = at;
    return top;
  }

  bump(variable: number): void {
    this.activity[variable] += this.step;
    if (this.positions[variable] >= 0) this.raise(variable, this.positions[variable]);
  }

  decay(): void {
    this.step /= DECAY;
    if (this.step < TOO_LARGE) return;
    this.step /= TOO_LARGE;
    for (const variable of this.activity.keys()) this.activity[variable] /= TOO_LARGE;
  }
}
