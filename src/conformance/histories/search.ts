/**
 * Looks for an order of one key's calls, depth first (Wing and Gong, 1993), and never goes to one point twice (Lowe, 2017).
 * A point is how many calls of each lane have taken effect, the object's state, and the response of the call in question.
 */
import { Integers } from "../../explicit/store/edges.js";
import type { CompletedCall, Lanes, OptionalCalls } from "./lanes.js";
import { Visits } from "./visits.js";

export interface Question {
  /** Each optional call may take effect any number of times. That allows too much, but has far fewer ways to fail. */
  readonly isRelaxed: boolean;
  /** Find the responses that this call could have had, in the orders that get past its end. */
  readonly about?: CompletedCall;
}

/** What is tried from a visit, in turn: the likeliest call, the others that may come next, and the optional ones. */
const [FIRST, OTHERS, OPTIONAL] = [0, 1, 2];

export class OrderSearch {
  /** The latest call up to which some order has got. No order has placed it along with all that end before it. */
  furthest: CompletedCall | undefined;
  /** Whether some order has placed every call. */
  hasOrder = false;
  /** For a question about a call. */
  readonly results = new Set<number>();
  /** Why some order was cut short. */
  overflow: string | undefined;
  private readonly lanes: Lanes;
  private readonly question: Question;
  private readonly visits: Visits;
  /** Visits, each followed by what to try from it. */
  private readonly stack = new Integers();
  private readonly point: Int32Array;
  private readonly stateAt: number;
  /** The results that the call in question has been given. A point holds a position in it, from 1. */
  private readonly answers: number[] = [];

  constructor(lanes: Lanes, question: Question) {
    this.lanes = lanes;
    this.question = question;
    this.stateAt = lanes.lanes.length;
    this.point = new Int32Array(this.stateAt + (question.about ? 2 : 1));
    this.visits = new Visits(this.point.length);
    for (const state of lanes.runner.initialStates) {
      this.point[this.stateAt] = state;
      this.push(this.visits.add(this.point, 0), FIRST);
    }
  }

  get bytes(): number {
    return this.visits.bytes + this.stack.data.byteLength;
  }

  get isOver(): boolean {
    return this.hasOrder || this.stack.length === 0;
  }

  run(steps: number): void {
    const { stack } = this;
    for (let left = steps; left > 0 && !this.isOver; left--) {
      stack.length -= 2;
      this.expand(stack.data[stack.length], stack.data[stack.length + 1]);
    }
  }

  private push(visit: number, phase: number): void {
    if (visit < 0) return;
    this.stack.push(visit);
    this.stack.push(phase);
  }

  private expand(visit: number, phase: number): void {
    const { point, stateAt } = this;
    const [{ lanes, optional, keepsRealTime }, { about }] = [this.lanes, this.question];
    const used = this.visits.read(visit, point);
    let [first, deadline] = [-1, Infinity];
    for (let lane = 0; lane < stateAt; lane++) {
      if (point[lane] === lanes[lane].length || lanes[lane][point[lane]].end > deadline) continue;
      first = lane;
      deadline = lanes[lane][point[lane]].end;
    }
    if (about && point[stateAt + 1] > 0) {
      const result = this.answers[point[stateAt + 1] - 1];
      if (deadline > about.end) this.results.add(result);
      if (this.results.has(result)) return;
    }
    if (first < 0) {
      this.hasOrder = true;
      return;
    }
    if (deadline > (this.furthest?.end ?? -1)) this.furthest = lanes[first][point[first]];
    const latestStart = keepsRealTime ? deadline : Infinity;
    if (phase === OPTIONAL) return void this.placeOptional(used, latestStart);
    if (phase === FIRST && this.placeRead(used, latestStart)) return;
    if (phase === FIRST || optional.length > 0) this.push(visit, phase === FIRST ? OTHERS : OPTIONAL);
    const likeliest = this.likeliestBefore(first, latestStart);
    for (let lane = 0; lane < stateAt; lane++)
      if ((lane === likeliest) === (phase === FIRST) && this.nextOn(lane, latestStart)) this.place(lane, used);
  }

  private nextOn(lane: number, latestStart: number): CompletedCall | undefined {
    const [calls, position] = [this.lanes.lanes[lane], this.point[lane]];
    return position < calls.length && calls[position].start < latestStart ? calls[position] : undefined;
  }

  /**
   * Of two calls that store a value, the one whose value comes back first probably went first. Without this guess, a wrong
   * order in a queue would show only when all before it have left, after a great many other choices.
   */
  private likeliestBefore(first: number, latestStart: number): number {
    let [likeliest, soonest] = [first, this.nextOn(first, latestStart)?.returnedAt];
    for (let lane = 0; soonest !== undefined && lane < this.stateAt; lane++) {
      const returnedAt = this.nextOn(lane, latestStart)?.returnedAt;
      if (returnedAt !== undefined && returnedAt < soonest) [likeliest, soonest] = [lane, returnedAt];
    }
    return likeliest;
  }

  /** A read that gets its response now loses nothing by taking effect now, so no other call need be tried. */
  private placeRead(used: number, latestStart: number): boolean {
    for (let lane = 0; lane < this.stateAt; lane++) {
      const call = this.nextOn(lane, latestStart);
      if (call?.invocation.isReadOnly && call !== this.question.about && this.place(lane, used)) return true;
    }
    return false;
  }

  /** Returns whether the lane's next call can take effect. */
  private place(lane: number, used: number): boolean {
    const { point, stateAt, answers } = this;
    const [call, state] = [this.lanes.lanes[lane][point[lane]], point[stateAt]];
    const { effects, overflow } = this.lanes.outcomesOf(state, call.invocation);
    const isAsked = call === this.question.about;
    this.overflow ??= overflow;
    let isPossible = false;
    point[lane]++;
    for (const { state: after, result } of effects) {
      if (result !== call.result && !isAsked) continue;
      isPossible = true;
      point[stateAt] = after;
      if (isAsked) point[stateAt + 1] = answers.indexOf(result) + 1 || answers.push(result);
      this.push(this.visits.add(point, used), FIRST);
    }
    point[lane]--;
    point[stateAt] = state;
    if (isAsked) point[stateAt + 1] = 0;
    return isPossible;
  }

  private hasStarted({ starts, after }: OptionalCalls, count: number, latestStart: number): boolean {
    if (this.lanes.keepsRealTime) return count <= starts.length && starts[count - 1] < latestStart;
    return after.filter(([lane, calls]) => this.point[lane] >= calls).length >= count;
  }

  private placeOptional(used: number, latestStart: number): void {
    const { point, stateAt, visits } = this;
    const [{ optional }, { isRelaxed }, state] = [this.lanes, this.question, point[stateAt]];
    for (let at = 0; at < optional.length && optional[at].starts[0] < latestStart; at++) {
      if (!this.hasStarted(optional[at], visits.timesUsed(used, at) + 1, latestStart)) continue;
      const { effects, overflow } = this.lanes.outcomesOf(state, optional[at].invocation);
      this.overflow ??= overflow;
      for (const { state: after } of effects) {
        point[stateAt] = after;
        if (after !== state) this.push(isRelaxed ? visits.add(point, used) : visits.add(point, used, at), FIRST);
      }
    }
  }
}
