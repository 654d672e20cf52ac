/** Extends orders of calls, one call at a time. Linearizability and sequential consistency differ only in which may come next. */
import { LimitError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { entriesOf, OPERATIONS, packMap } from "../values.js";
import { grouped } from "../wording.js";
import { type CallEncoding, TOO_MANY_ABANDONED } from "./encoding.js";
import type { ObjectRunner } from "./operations.js";

/** All that the future of an order depends on. */
export interface Order {
  /** The object's. */
  readonly state: number;
  /** Which of the other calls it has placed, as the property keeps that. */
  readonly placed: number;
  /** A map from each abandoned call that may still take effect to twice the number of those, plus 1 if some went uncounted. */
  readonly abandoned: number;
}

/** What may happen when a process responds. */
export interface Responses {
  /** For each response that some order explains, what the monitor keeps afterwards. */
  readonly kept: ReadonlyMap<number, number>;
  /** The first of the problems that cut an order short, which might have explained another. 0 if there is none. */
  readonly overflow: number;
}

/** Follows one property. What it keeps is a handle, and 0 at first. */
export interface Judge {
  /** The most calls that it remembers of one process, or of one order. */
  sizeOf(kept: number): number;
  abandoned(kept: number, process: number, call: number): number;
  /** `open` has the open calls on the property's object, by process. */
  responses(kept: number, process: number, open: ReadonlyMap<number, number>): Responses;
}

/** Hears of each way for the call to take effect in the order that is being extended. */
export type Place = (call: number, onEffect: (state: number, response: number) => void) => void;

export const withEntry = (map: number, key: number, value: number): number =>
  packMap([...entriesOf(map).filter(([other]) => other !== key), [key, value]]);

/** Past `most` alike, it notes only that there are more. A process that retries for ever would otherwise make no end of states. */
export function withAbandoned(abandoned: number, call: number, most = Infinity): number {
  const held = OPERATIONS.lookup(abandoned, call);
  return withEntry(abandoned, call, held >> 1 < most ? held + 2 : held | 1);
}

export const firstProblem = (a: number, b: number): number => (a && b ? Math.min(a, b) : a || b);

const hasAllOf = (larger: Order, smaller: Order): boolean =>
  larger.abandoned === smaller.abandoned ||
  entriesOf(smaller.abandoned).every(([call, held]) => {
    const own = OPERATIONS.lookup(larger.abandoned, call);
    return own >= held && (own & 1) >= (held & 1);
  });

/** An abandoned call need never take effect, so an order is dropped for one that is alike but has more of those left. */
export class OrderSet {
  private readonly alike = new Map<string, Order[]>();

  /** Returns whether it was kept. */
  add(order: Order): boolean {
    const key = `${order.state} ${order.placed}`;
    const others = this.alike.get(key) ?? [];
    if (others.some((other) => hasAllOf(other, order))) return false;
    this.alike.set(key, [...others.filter((other) => !hasAllOf(order, other)), order]);
    return true;
  }

  get orders(): Order[] {
    return [...this.alike.values()].flat();
  }
}

export class Orders {
  readonly runner: ObjectRunner;
  readonly encoding: CallEncoding;

  constructor(runner: ObjectRunner, encoding: CallEncoding) {
    this.runner = runner;
    this.encoding = encoding;
  }

  /** Every order that `extend` and the abandoned calls lead to, and the first problem that cuts one short. One that `isFinal` is left as it is. */
  closure(
    starts: readonly Order[],
    extend: (order: Order, place: Place, add: (next: Order) => void) => void,
    isFinal: (order: Order) => unknown = () => false,
  ): { orders: Order[]; overflow: number } {
    const { runner, encoding } = this;
    const [found, overflows] = [new OrderSet(), new Map<Order, number>()];
    const queue = starts.filter((order) => found.add(order));
    const add = (order: Order): void => {
      if (found.add(order) && queue.push(order) > LIMITS.callOrders)
        throw new LimitError(
          `the calls to ${runner.object.name} can be put in more than ${grouped(LIMITS.callOrders)} orders: let fewer overlap`,
        );
    };
    for (const order of queue) {
      if (isFinal(order)) continue;
      const lose = (problem: string): void =>
        void overflows.set(order, firstProblem(overflows.get(order) ?? 0, encoding.problems.indexOf(problem) + 1));
      const place: Place = (call, onEffect) => {
        const { effects, overflow } = runner.outcomesOf(
          order.state,
          encoding.operationOf(call),
          encoding.argumentsOf(call),
        );
        if (overflow !== undefined) lose(overflow);
        for (const { state, result } of effects) onEffect(state, encoding.response(call, result));
      };
      extend(order, place, add);
      for (const [call, held] of entriesOf(order.abandoned))
        place(call, (state) => {
          if (state === order.state) return;
          if (held === 1) lose(TOO_MANY_ABANDONED);
          else add({ ...order, state, abandoned: withEntry(order.abandoned, call, held - 2) });
        });
    }
    const { orders } = found;
    return { orders, overflow: orders.reduce((first, order) => firstProblem(first, overflows.get(order) ?? 0), 0) };
  }
}
