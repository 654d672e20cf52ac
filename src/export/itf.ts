/** Writes traces in the Informal Trace Format of Apalache and Quint (Apalache's ADR-015). */

import { isOptional, qualifiedName } from "../model/expressions.js";
import type { Instance, Parameters } from "../model/instance.js";
import { decodeNumber, firstNumberOf } from "../model/optional-numbers.js";
import type { Local, Message, Table, Type, Variable } from "../model/protocol.js";
import type { Counterexample, State, Trace } from "../model/trace.js";
import { OPERATIONS, sortedEntries, unpack } from "../model/values.js";
import { contentsOf } from "../semantics/channels.js";
import { statesAlong } from "../semantics/replay.js";

/** The version of what Quorate adds under `#meta.quorate`. */
export const TRACE_VERSION = 1;

const integer = (value: number): object => ({ "#bigint": String(value) });
const tuple = (items: unknown[]): object => ({ "#tup": items });

function bareTypeName(type: Type): string {
  switch (type.kind) {
    case "bool":
      return "Bool";
    case "int":
    case "sort":
      return "Int";
    case "enum":
      return "Str";
    case "list":
      return `Seq(${typeName(type.element)})`;
    case "map":
      return type.isSet ? `Set(${typeName(type.key)})` : `(${typeName(type.key)} -> ${typeName(type.value)})`;
    case "record": {
      const parts = type.fields.map((field) => (type.name ? `${field.name}: ` : "") + typeName(field.type)).join(", ");
      return type.name ? `{ ${parts} }` : `<<${parts}>>`;
    }
  }
}

const hasNone = (type: Type): boolean => isOptional(type) || firstNumberOf(type) !== undefined;

const typeName = (type: Type): string =>
  hasNone(type) ? `(None(UNIT) | Some(${bareTypeName(type)}))` : bareTypeName(type);

function encodeBare(instance: Instance, type: Type, raw: number): unknown {
  const inner = (own: Type, value: number): unknown => encode(instance, own, value);
  switch (type.kind) {
    case "bool":
      return raw === 1;
    case "int":
      return integer(type.first === undefined ? raw : (decodeNumber(raw, type.first) as number));
    case "sort":
      return integer(raw);
    case "enum":
      return type.names[raw - 1];
    case "list":
      return unpack(raw).map((item) => inner(type.element, item));
    case "map": {
      if (type.isSet) return { "#set": sortedEntries(type.key, raw).map(([key]) => inner(type.key, key)) };
      return {
        "#map": instance
          .domain(type.key)
          .map((key) => [inner(type.key, key), inner(type.value, OPERATIONS.lookup(raw, key))]),
      };
    }
    case "record": {
      const parts = unpack(raw).map((item, at) => inner(type.fields[at].type, item));
      return type.name ? Object.fromEntries(type.fields.map(({ name }, at) => [name, parts[at]])) : tuple(parts);
    }
  }
}

function encode(instance: Instance, type: Type, raw: number): unknown {
  if (!hasNone(type)) return encodeBare(instance, type, raw);
  return raw === 0 ? { tag: "None", value: "U_OF_UNIT" } : { tag: "Some", value: encodeBare(instance, type, raw) };
}

const nameOf = (table: Table): string => (table.kind === "message" ? `network::${table.name}` : qualifiedName(table));

function tableType(table: Table): string {
  const keys = table.keys.map(({ type }) => typeName(type));
  if (table.kind === "message") return keys.length > 0 ? `<<${keys.join(", ")}>> -> Int` : "Int";
  return keys.reduceRight((value, key, at) => {
    return table.isSet && at === keys.length - 1 ? `Set(${key})` : `(${key} -> ${value})`;
  }, typeName(table.type));
}

/** A channel maps each message in it, as a tuple of its fields, sender, receiver and any place in a queue, to its number of copies. */
function encodeChannel(instance: Instance, message: Message, state: State): unknown {
  if (message.keys.length === 0) return integer(state[message.id][0]);
  const entries = contentsOf(instance, state, message).map(({ keys, copies }) => [
    tuple(keys.map((raw, at) => encode(instance, message.keys[at].type, raw))),
    integer(copies),
  ]);
  return { "#map": entries };
}

function encodeVariable(instance: Instance, variable: Variable, cells: Int32Array, keys: number[] = []): unknown {
  const next: Local | undefined = variable.keys[keys.length];
  if (!next) return encode(instance, variable.type, cells[instance.cellOf(variable, keys)]);
  const entries = instance
    .domain(next.type)
    .map((key) => [encode(instance, next.type, key), encodeVariable(instance, variable, cells, [...keys, key])]);
  const isSet = variable.isSet && keys.length === variable.keys.length - 1;
  return isSet
    ? { "#set": entries.filter(([, isMember]) => isMember).map(([element]) => element) }
    : { "#map": entries };
}

/** `given` names the parameters that the user set, as opposed to defaults. */
export function toItf(
  instance: Instance,
  { property, initial, trace, stuckAfter, loopStart }: Trace & Partial<Counterexample>,
  given: Parameters,
): string {
  const { protocol, parameters } = instance;
  // The monitor's value means nothing to a reader, and follows from the steps.
  const tables = protocol.tables.filter((table) => table.kind === "message" || !table.monitors);
  const variables = (state: State): [string, unknown][] =>
    tables.map((table) => [
      nameOf(table),
      table.kind === "message"
        ? encodeChannel(instance, table, state)
        : encodeVariable(instance, table, state[table.id]),
    ]);
  const states = statesAlong(instance, { initial, trace }).map((state, index) => {
    const step = trace[index - 1];
    const meta = {
      index,
      ...(step && {
        quorate: {
          actor: step.actor,
          action: step.action,
          arguments: step.arguments,
          choices: step.choices,
          time: step.time,
          received: step.received,
          counted: step.counted,
          sent: step.sent,
          changes: step.changes,
        },
      }),
    };
    return JSON.stringify(Object.fromEntries([["#meta", meta], ...variables(state)]));
  });
  const meta = {
    format: "ITF",
    description: property === undefined ? `A run of ${protocol.name}` : `${protocol.name} breaks ${property}`,
    varTypes: Object.fromEntries(tables.map((table) => [nameOf(table), tableType(table)])),
    quorate: {
      formatVersion: TRACE_VERSION,
      protocol: protocol.name,
      property,
      parameters,
      given: Object.keys(given),
      initial,
      stuckAfter,
      loopStart,
    },
  };
  const vars = JSON.stringify(tables.map(nameOf));
  // The last state is the one at this index again, as in Apalache's own traces.
  const loop = loopStart === undefined ? "" : `\n"loop": ${loopStart - 1},`;
  return `{\n"#meta": ${JSON.stringify(meta, null, 2)},\n"vars": ${vars},${loop}\n"states": [\n${states.join(",\n")}\n]\n}\n`;
}
