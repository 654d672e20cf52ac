/** The ghost that follows the calls. It holds each process's open call, and for each property what can still explain the responses. */

import { memoize } from "../collections.js";
import { namedValues } from "../expressions.js";
import type { Action, CallMark, ConsistencyProperty, MonitorSpecification, Protocol } from "../protocol.js";
import { entriesOf, OPERATIONS, pack, unpack } from "../values.js";
import { brokenField, type CallEncoding, encodingOf, OPEN_CALLS, OVERFLOW } from "./encoding.js";
import type { Constants } from "./expressions.js";
import { LinearizabilityJudge } from "./linearizable.js";
import { ObjectRunner } from "./operations.js";
import { type Judge, Orders, withEntry } from "./orders.js";
import { SequentialConsistencyJudge } from "./sequential.js";

/** What a mark does. */
export interface Marking {
  /** The monitor's next value. */
  readonly value: number;
  /** The call that was open before, or 0. */
  readonly ended: number;
  /** For each property that a response breaks, the results that it would have allowed. */
  readonly possible: ReadonlyMap<ConsistencyProperty, number[]>;
}

const MOST_REMEMBERED = 1 << 20;

export class Monitor {
  readonly encoding: CallEncoding;
  private readonly properties: readonly ConsistencyProperty[];
  private readonly judges: readonly Judge[];
  private readonly remembered = memoize((_: CallMark) => new Map<number, number>());

  constructor(constants: Constants, specification: MonitorSpecification) {
    this.encoding = encodingOf(specification);
    this.properties = specification.properties;
    this.judges = this.properties.map(({ kind, object }) => {
      const orders = new Orders(new ObjectRunner(constants, object), this.encoding);
      return kind === "linearizable"
        ? new LinearizabilityJudge(orders, constants.mostAbandoned)
        : new SequentialConsistencyJudge(orders);
    });
  }

  /** The monitor's next value. A search asks about few values, each very often. */
  after(mark: CallMark, operands: readonly number[]): number {
    const [known, key] = [this.remembered(mark), pack(operands)];
    let value = known.get(key);
    if (value !== undefined) return value;
    if (known.size === MOST_REMEMBERED) known.clear();
    value = this.marking(mark, operands).value;
    known.set(key, value);
    return value;
  }

  /** How many calls the value remembers. Without a limit on that, there is none on the values that rules seem able to give. */
  sizeOf(value: number): number {
    const fields = unpack(value);
    return Math.max(...this.judges.map((judge, at) => judge.sizeOf(fields[brokenField(at)] ?? 0)));
  }

  marking(mark: CallMark, [before, member, ...values]: readonly number[]): Marking {
    const { encoding, properties, judges } = this;
    // The first field is only there so that the others can go by their positions.
    const fields = [0, ...(before ? unpack(before) : new Array<number>(brokenField(properties.length) - 1).fill(0))];
    const process = encoding.process(mark.role, member);
    const [ended, possible] = [
      OPERATIONS.lookup(fields[OPEN_CALLS], process),
      new Map<ConsistencyProperty, number[]>(),
    ];
    for (const [at, property] of ended ? properties.entries() : []) {
      const [broken, kept] = [brokenField(at), brokenField(at) + 1];
      const isOnObject = (call: number): boolean => property.object.operations.includes(encoding.operationOf(call));
      if (fields[broken] || !isOnObject(ended)) continue;
      if (mark.kind !== "respond") {
        fields[kept] = judges[at].abandoned(fields[kept], process, ended);
        continue;
      }
      const open = new Map(entriesOf(fields[OPEN_CALLS]).filter(([, call]) => isOnObject(call)));
      const responses = judges[at].responses(fields[kept], process, open);
      const operation = encoding.operationOf(ended);
      const result: number | undefined = operation.result ? values[mark.operations.indexOf(operation)] : 0;
      const next = result === undefined ? undefined : responses.kept.get(encoding.response(ended, result));
      fields[kept] = next ?? 0;
      if (next !== undefined) continue;
      fields[broken] = 1;
      if (responses.overflow && result !== undefined) fields[OVERFLOW] ||= responses.overflow;
      else
        possible.set(
          property,
          Array.from(responses.kept.keys(), (response) => encoding.resultOf(ended, response)),
        );
    }
    const opened = mark.kind === "invoke" ? encoding.call(mark.operation, values) : 0;
    fields[OPEN_CALLS] = withEntry(fields[OPEN_CALLS], process, opened);
    return { value: fields.some(Boolean) ? pack(fields.slice(1)) : 0, ended, possible };
  }
}

/** For an engine that cannot follow the monitor: the first property that needs it, as its file starts it. */
export const monitoredProperty = ({ consistency: [first] }: Protocol): string | undefined =>
  first && `"${first.kind} ${first.name}"`;

const monitors = memoize((constants: Constants) =>
  memoize((specification: MonitorSpecification) => new Monitor(constants, specification)),
);

export const monitorOf = (constants: Constants, specification: MonitorSpecification): Monitor =>
  monitors(constants)(specification);

export const marksOf = (action: Action): CallMark[] =>
  [...namedValues([action]).values()].flatMap((value) => (value.kind === "operation" && value.mark) || []);
