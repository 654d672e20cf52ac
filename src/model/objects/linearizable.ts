/**
 * Keeps the orders that explain every response so far. A call is placed only when some response needs it, so an order's
 * `placed` maps just those open calls that have taken effect early to their responses.
 */
import { groupBy, sum } from "../collections.js";
import { type Entry, entriesOf, OPERATIONS, pack, packMap, unpack } from "../values.js";
import { isReadOnly } from "./operations.js";
import {
  firstProblem,
  type Judge,
  type Order,
  OrderSet,
  type Orders,
  type Responses,
  withAbandoned,
  withEntry,
} from "./orders.js";

const packed = (overflow: number, orders: readonly Order[]): number =>
  pack([overflow, packMap(orders.map(({ state, placed, abandoned }): Entry => [pack([state, placed, abandoned]), 1]))]);

export class LinearizabilityJudge implements Judge {
  private readonly orders: Orders;
  private readonly mostAbandoned: number;
  private readonly initial: number;

  constructor(orders: Orders, mostAbandoned: number) {
    this.mostAbandoned = mostAbandoned;
    this.orders = orders;
    this.initial = packed(
      0,
      orders.runner.initialStates.map((state) => ({ state, placed: 0, abandoned: 0 })),
    );
  }

  /** An order that left a range is gone, but might have explained any later response, so its problem is kept. */
  private read(kept: number): [overflow: number, orders: Order[]] {
    const [overflow, set] = unpack(kept || this.initial);
    const orders = entriesOf(set).map(([order]) => unpack(order));
    return [overflow, orders.map(([state, placed, abandoned]) => ({ state, placed, abandoned }))];
  }

  private written(overflow: number, orders: readonly Order[], process: number): number {
    const set = new OrderSet();
    for (const order of orders) set.add({ ...order, placed: withEntry(order.placed, process, 0) });
    const kept = packed(overflow, set.orders);
    return kept === this.initial ? 0 : kept;
  }

  sizeOf(kept: number): number {
    const counts = this.read(kept)[1].map(({ abandoned }) => sum(entriesOf(abandoned).map(([, held]) => held >> 1)));
    return Math.max(0, ...counts);
  }

  abandoned(kept: number, process: number, call: number): number {
    const [overflow, orders] = this.read(kept);
    const after = orders.map((order) =>
      OPERATIONS.lookup(order.placed, process) || isReadOnly(this.orders.encoding.operationOf(call))
        ? order
        : { ...order, abandoned: withAbandoned(order.abandoned, call, this.mostAbandoned) },
    );
    return this.written(overflow, after, process);
  }

  responses(kept: number, process: number, open: ReadonlyMap<number, number>): Responses {
    const [earlier, before] = this.read(kept);
    const responseIn = ({ placed }: Order): number => OPERATIONS.lookup(placed, process);
    const found = this.orders.closure(
      before,
      (order, place, add) => {
        for (const [caller, call] of open)
          if (!OPERATIONS.lookup(order.placed, caller))
            place(call, (state, response) =>
              add({ ...order, state, placed: withEntry(order.placed, caller, response) }),
            );
      },
      responseIn,
    );
    const overflow = firstProblem(earlier, found.overflow);
    const groups = [...groupBy(found.orders.filter(responseIn), responseIn)];
    return {
      kept: new Map(groups.map(([response, all]) => [response, this.written(overflow, all, process)])),
      overflow,
    };
  }
}
