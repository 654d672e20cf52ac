/**
 * Sequential consistency keeps only each process's own order, so a later call may go anywhere, even first. No order can be
 * settled for good, and what is kept is every process's calls with their responses. An abandoned call has the response 0.
 */
import { entriesOf, OPERATIONS, pack, unpack } from "../values.js";
import { isReadOnly } from "./operations.js";
import { type Judge, type Orders, type Responses, withAbandoned, withEntry } from "./orders.js";

export class SequentialConsistencyJudge implements Judge {
  private readonly orders: Orders;

  constructor(orders: Orders) {
    this.orders = orders;
  }

  /** A read that is abandoned, or that repeats the one before it, rules no order in or out. */
  private appended(kept: number, process: number, call: number, response: number): number {
    const [earlier, entry] = [unpack(OPERATIONS.lookup(kept, process)), pack([call, response])];
    const isIdle = isReadOnly(this.orders.encoding.operationOf(call)) && (!response || earlier.at(-1) === entry);
    return isIdle ? kept : withEntry(kept, process, pack([...earlier, entry]));
  }

  sizeOf(kept: number): number {
    return Math.max(0, ...entriesOf(kept).map(([, list]) => OPERATIONS.length(list)));
  }

  abandoned(kept: number, process: number, call: number): number {
    return this.appended(kept, process, call, 0);
  }

  /** An order's `placed` is the process's new response, once it has one, and how many calls of each process it has passed. */
  responses(kept: number, process: number, open: ReadonlyMap<number, number>): Responses {
    const own = open.get(process) as number;
    const others = [...open].filter(([caller]) => caller !== process);
    const all = others.reduce((soFar, [caller, call]) => this.abandoned(soFar, caller, call), kept);
    const lists = [OPERATIONS.lookup(all, process), ...entriesOf(withEntry(all, process, 0)).map(([, list]) => list)];
    const calls = lists.map((list) => unpack(list).map(unpack));
    const start = pack([0, ...calls.map(() => 0)]);
    const starts = this.orders.runner.initialStates.map((state) => ({ state, placed: start, abandoned: 0 }));
    const { orders, overflow } = this.orders.closure(starts, (order, place, add) => {
      const [given, ...passed] = unpack(order.placed);
      if (!given && passed[0] === calls[0].length)
        place(own, (state, response) => add({ ...order, state, placed: pack([response, ...passed]) }));
      for (const [at, count] of passed.entries()) {
        if (count === calls[at].length) continue;
        const [[call, expected], placed] = [calls[at][count], pack([given, ...passed.with(at, count + 1)])];
        if (expected) place(call, (state, response) => response === expected && add({ ...order, state, placed }));
        else add({ ...order, placed, abandoned: withAbandoned(order.abandoned, call) });
      }
    });
    const responses = orders.flatMap(({ placed }) => {
      const [given, ...passed] = unpack(placed);
      return given && passed.every((count, at) => count === calls[at].length) ? [given] : [];
    });
    return { kept: new Map(responses.map((each) => [each, this.appended(kept, process, own, each)])), overflow };
  }
}
