/** Reads a history's calls as calls of an object's operations. */
import { isCompound, isOptional } from "../../model/expressions.js";
import type { Instance, Range } from "../../model/instance.js";
import { firstNumberOf } from "../../model/optional-numbers.js";
import { printType } from "../../model/print.js";
import type { Local, Operation, SequentialObject, Type } from "../../model/protocol.js";
import { didYouMean } from "../../model/suggest.js";
import type { Value } from "../../model/trace.js";
import { listed, plural } from "../../model/wording.js";
import type { RecordedCall } from "./calls.js";
import { BadLine } from "./entries.js";
import { identityOf, Spelling } from "./values.js";

export interface BoundCall {
  readonly recorded: RecordedCall;
  readonly operation: Operation;
  /** Calls with different keys do not affect one another. */
  readonly key: Value | undefined;
  /** The same for all the ways to write one key. */
  readonly part: string | number;
  /** As the history has them, and as the object does. */
  readonly written: { readonly args: Value[]; readonly response: Value | undefined };
  readonly args: readonly number[];
  /** 0 if the operation returns nothing, or the call has no end. */
  readonly result: number;
}

/**
 * A key is a line's `:key`, or else the first of a pair in its `:value`. It may be the operation's first argument, or name
 * one of many copies of the object.
 */
type KeyUse = "none" | "argument" | "copy";

const isPair = (value: Value | undefined): value is [Value, Value] => Array.isArray(value) && value.length === 2;
const simplified = (name: string): string => name.replace(/[-_?!]/g, "").toLowerCase();
const SHOWN_CHARACTERS = 60;

function shown(value: Value): string {
  const text = JSON.stringify(value).replaceAll("null", "nil");
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text;
}

function described(type: Type): string {
  if (type.kind === "sort") return `one ${type.sort.name}`;
  if (type.kind !== "int") return printType(type);
  return "a whole number that fits in 32 bits (for any other value, declare a sort)";
}

export class Binding {
  readonly object: SequentialObject;
  readonly spelling: Spelling;
  /** For each range and each sort that is not opaque, the least and the greatest argument. */
  readonly spans = new Map<Type, Range>();
  readonly calls: BoundCall[] = [];
  readonly keyUse: KeyUse;
  /** Some call has a value that this reading has no use for. */
  hasSpareValues = false;
  readonly warnings: string[] = [];
  /** If the object itself keeps keys apart, one key stands for each in turn. */
  private readonly onlyKey: number | undefined;

  constructor(instance: Instance, object: SequentialObject, keyUse: KeyUse, splitsKeys: boolean) {
    this.object = object;
    this.keyUse = keyUse;
    this.spelling = new Spelling(object);
    const keyType = object.operations[0]?.parameters[0]?.type;
    this.onlyKey =
      splitsKeys && object.isKeyed && keyUse !== "copy"
        ? instance.combination([{ name: "key", type: keyType }], 0)[0]
        : undefined;
  }

  private operationOf({ f, start }: RecordedCall): Operation {
    const { name, operations } = this.object;
    const alike = operations.filter((each) => simplified(each.name) === simplified(f));
    const operation = alike.length === 1 ? alike[0] : alike.find((each) => each.name === f);
    if (operation) return operation;
    const names = operations.map((each) => each.name);
    throw new BadLine(
      start.line,
      `${name} has no operation "${f}".${didYouMean(f, names)} It has ${listed(names) || "none"}.`,
    );
  }

  /** The call's key, its other arguments and its response. */
  private valuesOf({ key, start, end }: RecordedCall, returns: boolean): [Value | undefined, Value, Value | undefined] {
    const response = returns ? end?.value : undefined;
    if (key !== undefined || this.keyUse === "none") return [key, start.value, response];
    if (!Array.isArray(start.value) || (this.keyUse === "copy" && !isPair(start.value)))
      throw new BadLine(start.line, `expected a key and a value, but found ${shown(start.value)}`);
    const [first = null, ...others] = start.value;
    const rest = others.length > 1 ? others : (others[0] ?? null);
    if (!end || response === undefined) return [first, rest, undefined];
    if (isPair(start.value) && isPair(response) && identityOf(response[0]) === identityOf(first))
      return [first, rest, response[1]];
    if (this.keyUse === "argument") return [first, rest, response];
    throw new BadLine(end.line, `expected a pair with the key ${shown(first)}, but found ${shown(response)}`);
  }

  add(recorded: RecordedCall): void {
    const { start, end } = recorded;
    const operation = this.operationOf(recorded);
    const { name, parameters, result: resultType } = operation;
    const [key, value, response] = this.valuesOf(recorded, resultType !== undefined);
    const leading = this.keyUse === "argument" ? [key as Value] : [];
    const args = [
      ...leading,
      ...itemsOf(value, parameters.slice(leading.length), !leading.length || resultType !== undefined),
    ];
    if (args.length !== parameters.length)
      throw new BadLine(
        start.line,
        `${name} takes ${plural(parameters.length, "argument")}, which ${shown(start.value)} does not give`,
      );
    this.hasSpareValues ||= parameters.length === leading.length && value !== null;
    const ownKey = this.onlyKey !== undefined ? args[0] : this.keyUse === "copy" ? key : undefined;
    let part: string | number = ownKey === undefined ? "" : identityOf(ownKey);
    const raws = parameters.map(({ type, name: parameter }, at) => {
      const onlyKey = at === 0 && args[0] !== null ? this.onlyKey : undefined;
      if (onlyKey !== undefined && !isCompound(type)) return onlyKey;
      const raw = args[at] === null && !mayBeNone(type) ? undefined : this.spelling.parse(type, args[at], this.note);
      if (raw !== undefined && onlyKey !== undefined) part = raw;
      if (raw !== undefined) return onlyKey ?? raw;
      throw new BadLine(
        start.line,
        `the ${parameter} of ${name} must be ${described(type)}, and not ${shown(args[at])}`,
      );
    });
    const result = resultType && response !== undefined ? this.resultOf(resultType, response) : 0;
    if (result === undefined)
      throw new BadLine(
        end?.line ?? 0,
        `${name} returns ${described(resultType as Type)}, and not ${shown(response as Value)}`,
      );
    this.calls.push({ recorded, operation, key: ownKey, part, written: { args, response }, args: raws, result });
  }

  /** Jepsen reads an empty collection as nil. */
  private resultOf(type: Type, response: Value): number | undefined {
    return response === null && type.kind !== "bool" ? 0 : this.spelling.parse(type, response);
  }

  private readonly note = (type: Type, raw: number): void => {
    const { low = raw, high = raw } = this.spans.get(type) ?? {};
    this.spans.set(type, { low: Math.min(low, raw), high: Math.max(high, raw) });
  };
}

const mayBeNone = (type: Type): boolean => isOptional(type) || firstNumberOf(type) !== undefined;

/** A value is the one argument, or holds them all. Where none is needed, it `mayBeSpare`: some tools fill in a read's. */
function itemsOf(value: Value, parameters: readonly Local[], mayBeSpare: boolean): Value[] {
  if (parameters.length === 0) return value === null || mayBeSpare ? [] : [value];
  return Array.isArray(value) && (parameters.length > 1 || !isCompound(parameters[0].type)) ? value : [value];
}

/** The ways to read the keys. Copies come last, since that reading lets the most histories pass. */
function keyUsesFor(calls: readonly RecordedCall[]): KeyUse[] {
  if (calls.some(({ key }) => key !== undefined)) return ["argument", "copy"];
  return calls.some(({ start }) => Array.isArray(start.value)) ? ["none", "argument", "copy"] : ["none"];
}

/**
 * Takes the first reading that all the calls fit, and one that uses every value if it can. If none fits, the one that gets
 * furthest says what is wrong.
 */
export function bindCalls(
  instance: Instance,
  object: SequentialObject,
  calls: readonly RecordedCall[],
  splitsKeys: boolean,
): Binding {
  const fitting: Binding[] = [];
  let furthest: { binding: Binding; failure: BadLine } | undefined;
  for (const keyUse of keyUsesFor(calls)) {
    const binding = new Binding(instance, object, keyUse, splitsKeys);
    try {
      for (const call of calls) binding.add(call);
      fitting.push(binding);
      if (!binding.hasSpareValues) break;
    } catch (failure) {
      if (!(failure instanceof BadLine)) throw failure;
      const winsTie = furthest?.binding.keyUse === "argument" && !object.isKeyed;
      if (!furthest || binding.calls.length + Number(winsTie) > furthest.binding.calls.length)
        furthest = { binding, failure };
    }
  }
  if (fitting.length === 0) throw furthest?.failure;
  const [chosen, rival] = fitting.toReversed();
  if (chosen.keyUse === "copy" && rival && (rival.keyUse === "argument" || chosen.hasSpareValues))
    chosen.warnings.push(
      `each key was given a copy of ${object.name}; if ${rival.keyUse === "argument" ? "the key is meant as the first argument" : "the values hold no keys"}, make the value of each invoke nil`,
    );
  return chosen;
}
