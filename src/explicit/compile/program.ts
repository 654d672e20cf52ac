/**
 * The source of a compiled machine, as it is put together.
 * Only numbers and generated names reach the code, never a name from the protocol.
 */
import { memoize } from "../../model/collections.js";
import { cardinality, fits } from "../../model/domains.js";
import { isCompound } from "../../model/expressions.js";
import { rangeSize } from "../../model/instance.js";
import { pool } from "../../model/pool.js";
import type { Expr, Local, Message, Table, Type } from "../../model/protocol.js";
import { type Field, type Layout, maskOf } from "./layout.js";
import { channelOperations } from "./runtime.js";

/** A value that is known now, or the code that computes it. */
export type Code = number | string;

export interface Frame {
  /** The name of the array that holds the state. */
  array: string;
  locals: ReadonlyMap<Local, Code>;
  /** Expressions that have been evaluated since the last write, with these locals. */
  known?: ReadonlyMap<Expr, Code>;
}

export function withLocals(frame: Frame, locals: readonly Local[], values: readonly Code[]): Frame {
  return {
    array: frame.array,
    locals: new Map([...frame.locals, ...locals.map((local, at) => [local, values[at]] as const)]),
  };
}

const PRELUDE = `"use strict";
  const get = (array, bit, mask, offset) => bit < 0 ? 0 : ((array[bit >> 5] >>> bit) & mask) + offset;
  const put = (array, bit, mask, raw) => { array[bit >> 5] = (array[bit >> 5] & ~(mask << bit)) | (raw << bit); };
  const within = (value, size) => value >= 1 && value <= size ? value : 0;
  const modulo = (left, right) => left - Math.floor(left / right) * right;
`;

export class Program {
  readonly layout: Layout;
  private readonly declarations: string[] = [];
  private readonly imports = new Map<unknown, string>();
  private readonly helpers = new Map<unknown, string>();
  private names = 0;

  constructor(layout: Layout) {
    this.layout = layout;
  }

  /** Runs code that may use everything declared so far, and returns what it returns. */
  run<Result>(code: string): Result {
    const source = `${PRELUDE}const [${[...this.imports.values()]}]=imported;${this.declarations.join("\n")}\n${code}`;
    return new Function("imported", source)([...this.imports.keys()]);
  }

  freshName(): string {
    return `v${this.names++}`;
  }

  /** The name under which the code sees a value. */
  imported(value: unknown): string {
    const name = this.imports.get(value) ?? this.freshName();
    this.imports.set(value, name);
    return name;
  }

  /** The name of a function, which is written when `key` is first seen. `write` gives its parameters and body. */
  helper(key: unknown, write: () => string): string {
    let name = this.helpers.get(key);
    if (name) return name;
    name = this.freshName();
    this.helpers.set(key, name);
    const text = write();
    this.declarations.push(`function ${name}${text}`);
    return name;
  }

  /** The array in which a handle has its length, and then its items. */
  get data(): string {
    return this.imported(pool().data);
  }

  packed(items: readonly Code[]): Code {
    if (items.every((item) => typeof item === "number")) return pool().intern(items);
    const name = this.helper(`pack ${items.length}`, () => {
      const [names, buffer] = [items.map((_, at) => `k${at}`), this.imported(new Int32Array(items.length))];
      const fill = names.map((each, at) => `${buffer}[${at}]=${each};`).join("");
      return `(${names}){${fill}return ${this.imported(pool())}.intern(${buffer},${items.length});}`;
    });
    return `${name}(${items})`;
  }

  /** A JavaScript test of whether a value is of the type. It may evaluate `value` twice. */
  isOfType(type: Type, value: Code): string {
    const { instance } = this.layout;
    if (!isCompound(type)) return `(${value}>=${instance.range(type).low}&&${value}<=${instance.range(type).high})`;
    const name = this.helper(type, () => {
      const { data } = this;
      if (type.kind === "record") {
        const parts = type.fields.map((field, at) => this.isOfType(field.type, `${data}[h+${at + 1}]`));
        return `(h){return h===0?${type.optional}:${parts.join("&&")};}`;
      }
      const loop = (step: number, test: string): string =>
        `for(let i=h+1,e=i+${data}[h];i<e;i+=${step})if(!(${test}))return false;`;
      if (type.kind === "list")
        return `(h){${loop(1, this.isOfType(type.element, `${data}[i]`))}return ${data}[h]<=${instance.constant(type.bound)};}`;
      const isTotal = fits(instance, type.value, 0) || `${data}[h]===${2 * cardinality(instance, type.key)}`;
      return `(h){${loop(2, `${this.isOfType(type.key, `${data}[i]`)}&&${this.isOfType(type.value, `${data}[i+1]`)}`)}return ${isTotal};}`;
    });
    return `${name}(${value})`;
  }

  /** The bit at which a cell of a dense table starts; -1 if it does not exist. */
  position(table: Table, keys: readonly Code[]): Code {
    const { instance, fields } = this.layout;
    if (keys.every((key) => typeof key === "number"))
      return fields[table.id].positions[instance.cellOf(table, keys)] ?? -1;
    const locator = this.helper(table, () => {
      const ranges = table.keys.map(({ type }) => instance.range(type));
      const outside = ranges.map(({ low, high }, at) => `k${at}<${low}||k${at}>${high}`).join("||");
      const cell = ranges.reduce((sum, range, at) => `(${sum})*${rangeSize(range)}+k${at}-(${range.low})`, "0");
      return `(${ranges.map((_, at) => `k${at}`)}){return ${outside}?-1:${this.imported(fields[table.id].positions)}[${cell}];}`;
    });
    return `${locator}(${keys})`;
  }

  /** The word that holds a sparse channel. */
  channel(message: Message, array: string): string {
    return `${array}[${this.layout.fields[message.id].positions[0] >> 5}]`;
  }

  readonly operationsOn = memoize((message: Message) =>
    channelOperations(message, this.layout.instance.protocol.counted.has(message)),
  );

  /** The value of a cell, or the number of copies of a message. A key that is `undefined` matches anything. */
  read(table: Table, keys: readonly Code[], array: string): Code {
    if (table.kind === "variable" || !this.layout.isSparse(table))
      return load(this.layout.fields[table.id], this.position(table, keys), array);
    return this.matching(table, keys, array);
  }

  /** The number of messages in a sparse channel that have the keys which are given. */
  matching(message: Message, keys: readonly (Code | undefined)[], array: string): string {
    const given = keys.flatMap((key, at) => (key === undefined ? [] : [at]));
    const name = this.helper(`matching ${given}`, () => {
      const { data } = this;
      const matches = given.map((at) => `${data}[m+${at + 1}]===k${at}`).join("&&") || "true";
      return `(${["h", ...given.map((at) => `k${at}`)]}){let n=0;for(let i=h+1,e=i+${data}[h];i<e;i++){const m=${data}[i];if(${matches})n++;}return n;}`;
    });
    return `${name}(${[this.channel(message, array), ...given.map((at) => keys[at])]})`;
  }
}

export function load({ width, offset }: Field, bit: Code, array: string): Code {
  if (typeof bit === "string") return `get(${array},${bit},${maskOf(width)},${offset})`;
  if (bit < 0) return 0;
  if (width === 32) return `${array}[${bit >> 5}]`;
  const raw = `((${array}[${bit >> 5}]>>>${bit & 31})&${maskOf(width)})`;
  return offset === 0 ? raw : `(${raw}+(${offset}))`;
}

export function store({ width, offset }: Field, bit: Code, value: Code, array: string): string {
  const raw = offset === 0 ? `(${value})` : `(${value}-(${offset}))`;
  if (typeof bit === "string") return `put(${array},${bit},${maskOf(width)},${raw});`;
  // A failed range check always comes before a write to a cell that does not exist.
  if (bit < 0) return "";
  const word = `${array}[${bit >> 5}]`;
  return `${word}=(${word}&${~(maskOf(width) << bit)})|(${raw}<<${bit & 31});`;
}
