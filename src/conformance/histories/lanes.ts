/** The calls of one key, laid out for the search. */
import { Memo } from "../../explicit/saturated/memo.js";
import { groupBy } from "../../model/collections.js";
import { isReadOnly, type ObjectRunner, type Outcomes } from "../../model/objects/operations.js";
import type { Operation } from "../../model/protocol.js";
import type { BoundCall } from "./binding.js";

/** An operation with its arguments. */
export interface Invocation {
  readonly id: number;
  readonly operation: Operation;
  readonly args: readonly number[];
  readonly isReadOnly: boolean;
}

/** One that took effect. `start` and `end` are positions among the entries. */
export interface CompletedCall {
  readonly call: BoundCall;
  readonly invocation: Invocation;
  readonly result: number;
  readonly start: number;
  readonly end: number;
  /** If a later call returns its last argument, and no other call was given that, the end of the first that does. */
  readonly returnedAt: number | undefined;
}

/** The calls with one invocation that may have taken effect. Once they have started, any can stand for any other. */
export interface OptionalCalls {
  readonly invocation: Invocation;
  readonly starts: readonly number[];
  /** For each, its process's lane and how many calls of that lane it follows. Only sequential consistency needs those. */
  readonly after: readonly (readonly [lane: number, calls: number])[];
}

function returnsOf(calls: readonly BoundCall[]): Map<BoundCall, number> {
  const writes = calls.filter(({ operation }) => !isReadOnly(operation));
  const [byArgument, returns] = [groupBy(writes, ({ written }) => written.args.at(-1)), new Map<BoundCall, number>()];
  for (const { written, recorded } of calls) {
    const givers = written.response === undefined ? undefined : byArgument.get(written.response);
    if (givers?.length === 1 && recorded.end && !returns.has(givers[0])) returns.set(givers[0], recorded.end.position);
  }
  return returns;
}

const BYTES_PER_OUTCOME = 200;

export class Lanes {
  /** The calls of one lane take effect in its order. Under linearizability, it holds any that do not overlap. */
  readonly lanes: CompletedCall[][] = [];
  /** In the order of their first starts. */
  readonly optional: readonly OptionalCalls[];
  readonly keepsRealTime: boolean;
  readonly runner: ObjectRunner;
  private readonly known = new Memo();
  private readonly outcomes: Outcomes[] = [];

  /** `operationOf` gives a call's operation in the runner's object. */
  constructor(
    runner: ObjectRunner,
    calls: readonly BoundCall[],
    keepsRealTime: boolean,
    operationOf: (call: BoundCall) => Operation,
  ) {
    this.runner = runner;
    this.keepsRealTime = keepsRealTime;
    const [invocations, lanesOf] = [new Map<string, Invocation>(), new Map<string, number>()];
    const unanswered: { invocation: Invocation; start: number; after: [number, number] }[] = [];
    const returns = returnsOf(calls);
    for (const call of calls) {
      const [
        {
          process,
          start: { position: start },
          end,
        },
        { args, result },
        operation,
      ] = [call.recorded, call, operationOf(call)];
      const key = `${operation.name} ${args}`;
      const invocation = invocations.get(key) ?? {
        id: invocations.size,
        operation,
        args,
        isReadOnly: isReadOnly(operation),
      };
      invocations.set(key, invocation);
      if (!end) {
        const lane = lanesOf.get(process) ?? 0;
        if (!invocation.isReadOnly)
          unanswered.push({ invocation, start, after: [lane, lanesOf.has(process) ? this.lanes[lane].length : 0] });
        continue;
      }
      let lane = keepsRealTime
        ? this.lanes.findIndex((each) => each[each.length - 1].end < start)
        : (lanesOf.get(process) ?? -1);
      if (lane < 0) lane = this.lanes.push([]) - 1;
      lanesOf.set(process, lane);
      this.lanes[lane].push({ call, invocation, result, start, end: end.position, returnedAt: returns.get(call) });
    }
    this.optional = Array.from(
      groupBy(unanswered, ({ invocation }) => invocation),
      ([invocation, all]) => ({
        invocation,
        starts: all.map(({ start }) => start),
        after: all.map(({ after }) => after),
      }),
    );
  }

  get bytes(): number {
    return this.known.bytes + BYTES_PER_OUTCOME * this.outcomes.length;
  }

  outcomesOf(state: number, { id, operation, args }: Invocation): Outcomes {
    const known = this.known.get(state, id, 0);
    if (known >= 0) return this.outcomes[known];
    const outcomes = this.runner.outcomesOf(state, operation, args);
    this.known.set(state, id, 0, this.outcomes.push(outcomes) - 1);
    return outcomes;
  }
}
