/** Decides one key's calls, and says what the first unexplained response could have been. */
import type { CompletedCall, Lanes } from "./lanes.js";
import { OrderSearch, type Question } from "./search.js";

export type KeyVerdict =
  | { readonly kind: "explained" }
  | { readonly kind: "overflow"; readonly problem: string }
  | {
      readonly kind: "unexplained";
      readonly call: CompletedCall;
      readonly results: readonly number[];
      readonly mayBeMore: boolean;
    };

const STEPS_PER_TURN = 100;
/** The verdict is known by then, so finding the very first call, and its other responses, get only this many turns more than it took. */
const TURNS_TO_EXPLAIN = 2000;
const MOST_RESULTS = 12;

export class KeyJudge {
  /** It may be set before `run` ends, and is then refined. */
  verdict: KeyVerdict | undefined;
  private readonly lanes: Lanes;
  private turns = 0;
  private searches: OrderSearch[] = [];

  constructor(lanes: Lanes) {
    this.lanes = lanes;
  }

  get bytes(): number {
    return this.searches.reduce((total, { bytes }) => total + bytes, this.lanes.bytes);
  }

  /** The exact search, and a relaxed one beside it if that differs. */
  private start(about?: Question["about"]): [exact: OrderSearch, relaxed: OrderSearch] {
    this.searches = (this.lanes.optional.length > 0 ? [false, true] : [false]).map(
      (isRelaxed) => new OrderSearch(this.lanes, { isRelaxed, about }),
    );
    return [this.searches[0], this.searches[this.searches.length - 1]];
  }

  /** Pauses after each turn. */
  *run(): Generator<void> {
    const [exact, relaxed] = this.start();
    const refutes = (search: OrderSearch): boolean =>
      search.isOver && !search.hasOrder && search.overflow === undefined;
    let turnsLeft = TURNS_TO_EXPLAIN;
    for (exact.run(STEPS_PER_TURN); !exact.isOver; exact.run(STEPS_PER_TURN)) {
      this.turns++;
      if (relaxed !== exact) relaxed.run(STEPS_PER_TURN);
      if (refutes(relaxed))
        this.verdict = { kind: "unexplained", call: relaxed.furthest as CompletedCall, results: [], mayBeMore: true };
      if (refutes(relaxed) && (exact.furthest === relaxed.furthest || turnsLeft-- === 0)) break;
      yield;
    }
    if (exact.hasOrder) this.verdict = { kind: "explained" };
    else if (refutes(exact) || refutes(relaxed))
      yield* this.explain((refutes(exact) ? exact : relaxed).furthest as CompletedCall);
    else this.verdict = { kind: "overflow", problem: exact.overflow as string };
  }

  private *explain(call: CompletedCall): Generator<void> {
    const [exact, relaxed] = this.start(call);
    const isWhole = (search: OrderSearch): boolean =>
      search.isOver && search.overflow === undefined && search.results.size === exact.results.size;
    for (let turn = 0; turn < this.turns + TURNS_TO_EXPLAIN; turn++) {
      for (const search of this.searches) search.run(STEPS_PER_TURN);
      const mayBeMore = exact.results.size > MOST_RESULTS || !(isWhole(exact) || isWhole(relaxed));
      this.verdict = { kind: "unexplained", call, results: [...exact.results].slice(0, MOST_RESULTS), mayBeMore };
      if (!mayBeMore || exact.isOver || exact.results.size > MOST_RESULTS) return;
      yield;
    }
  }
}
