/**
 * The monitor's value, and the processes, calls and responses in it. Each is a handle whose type says where it holds
 * the elements of sorts, so that symmetry reduction can rename them.
 */
import { memoize } from "../collections.js";
import { BOOL, integer, sortType } from "../expressions.js";
import { LIMITS } from "../limits.js";
import { pool } from "../pool.js";
import type {
  ConsistencyProperty,
  MonitorSpecification,
  Operation,
  Role,
  SequentialObject,
  Type,
} from "../protocol.js";
import { orZero, rangeType } from "../types.js";
import { pack, unpack } from "../values.js";
import { statementsOf } from "./operations.js";

export const TOO_MANY_ABANDONED = `more than ${LIMITS.abandonedCalls} abandoned calls that are alike would have to take effect`;

/** A field is known by its position, from 1. Each property has two after these: whether it is broken, and its orders. */
export const [OPEN_CALLS, OVERFLOW] = [1, 2];
export const brokenField = (property: number): number => OVERFLOW + 1 + 2 * property;

const COUNT = rangeType(integer(0), integer(LIMITS.integerMagnitude));

const tupleOf = (...parts: Type[]): Type => ({
  kind: "record",
  fields: parts.map((type, at) => ({ name: String(at + 1), type })),
  optional: true,
});
const mapOf = (key: Type, value: Type): Type => ({ kind: "map", key, value, isSet: value === BOOL });

/** A tuple of `length` parts, all 0 but one, after the `leading` ones. */
const oneOf = (leading: number[], length: number, at: number, value: number): number =>
  pack([...leading, ...new Array<number>(length).fill(0).with(at, value)]);

export class CallEncoding {
  readonly type: Type;
  /** Why an order can be lost. The monitor holds a position in this list, from 1. */
  readonly problems: readonly string[];
  private readonly roles: readonly Role[];
  private readonly operations: readonly Operation[];

  constructor({ roles, objects, properties }: MonitorSpecification) {
    this.roles = roles;
    this.operations = objects.flatMap(({ operations }) => operations);
    const checks = properties.flatMap(({ object }) => statementsOf(object)).filter((each) => each.kind === "check");
    this.problems = [...new Set(checks.map(({ problem }) => problem)), TOO_MANY_ABANDONED];
    const process = tupleOf(...roles.map(({ sort }) => (sort ? sortType(sort, true) : BOOL)));
    const call = tupleOf(
      COUNT,
      ...this.operations.map(({ parameters }) => tupleOf(...parameters.map(({ type }) => type))),
    );
    const response = tupleOf(...this.operations.map(({ result }) => (result ? orZero(result) : BOOL)));
    const stateOf = ({ variables }: SequentialObject): Type => tupleOf(...variables.map(({ type }) => type));
    const ordersOf = ({ kind, object }: ConsistencyProperty): Type =>
      kind === "linearizable"
        ? tupleOf(COUNT, mapOf(tupleOf(stateOf(object), mapOf(process, response), mapOf(call, COUNT)), BOOL))
        : mapOf(process, { kind: "list", element: tupleOf(call, response), bound: COUNT.high });
    this.type = tupleOf(mapOf(process, call), COUNT, ...properties.flatMap((each) => [BOOL, ordersOf(each)]));
  }

  /** `member` is 1 in a role of one. */
  process(role: Role, member: number): number {
    return oneOf([], this.roles.length, this.roles.indexOf(role), member);
  }

  call(operation: Operation, args: readonly number[]): number {
    const at = this.operations.indexOf(operation);
    return oneOf([at], this.operations.length, at, pack(args));
  }

  operationOf(call: number): Operation {
    return this.operations[pool().data[call + 1]];
  }

  argumentsOf(call: number): number[] {
    const [at, ...all] = unpack(call);
    return unpack(all[at]);
  }

  /** It is never 0, which stands for no response. */
  response(call: number, result: number): number {
    return oneOf([], this.operations.length, pool().data[call + 1], result);
  }

  resultOf(call: number, response: number): number {
    return unpack(response)[pool().data[call + 1]];
  }
}

export const encodingOf = memoize((specification: MonitorSpecification) => new CallEncoding(specification));
