/** Writes traces in the Informal Trace Format of Apalache and Quint (Apalache's ADR-015). */
import type { Instance, Parameters } from "../model/instance.js";
import type { Local, Message, Table, Type, Variable } from "../model/protocol.js";
import type { Counterexample, State } from "../model/trace.js";
import { initialState } from "../semantics/interpreter.js";
import { rerun } from "../semantics/replay.js";

/** The version of what Quorate adds under `#meta.quorate`. */
export const TRACE_VERSION = 1;

const integer = (value: number): object => ({ "#bigint": String(value) });
const tuple = (items: unknown[]): object => ({ "#tup": items });

function typeName(type: Type): string {
  const name = { bool: "Bool", int: "Int", sort: "Int", enum: "Str" }[type.kind];
  return "optional" in type && type.optional ? `(None(UNIT) | Some(${name}))` : name;
}

function encode(type: Type, raw: number): unknown {
  if (type.kind === "bool" || type.kind === "int") return type.kind === "bool" ? raw === 1 : integer(raw);
  const value = type.kind === "enum" ? type.names[raw - 1] : integer(raw);
  if (!type.optional) return value;
  return raw === 0 ? { tag: "None", value: "U_OF_UNIT" } : { tag: "Some", value };
}

const nameOf = (table: Table): string =>
  table.kind === "message" ? `network::${table.name}` : `${table.role.name}.${table.name}`;

function tableType(table: Table): string {
  const keys = table.keys.map(({ type }) => typeName(type));
  if (table.kind === "message") return keys.length > 0 ? `<<${keys.join(", ")}>> -> Int` : "Int";
  return keys.reduceRight((value, key, at) => {
    return table.isSet && at === keys.length - 1 ? `Set(${key})` : `(${key} -> ${value})`;
  }, typeName(table.type));
}

/** A channel maps each message in it, as a tuple of its fields, sender and receiver, to its number of copies. */
function encodeChannel(instance: Instance, message: Message, cells: Int32Array): unknown {
  if (message.keys.length === 0) return integer(cells[0]);
  const keyAt = (cell: number): object =>
    tuple(instance.combination(message.keys, cell).map((raw, at) => encode(message.keys[at].type, raw)));
  return { "#map": [...cells].flatMap((copies, cell) => (copies > 0 ? [[keyAt(cell), integer(copies)]] : [])) };
}

function encodeVariable(instance: Instance, variable: Variable, cells: Int32Array, keys: number[] = []): unknown {
  const next: Local | undefined = variable.keys[keys.length];
  if (!next) return encode(variable.type, cells[instance.cellOf(variable, keys)]);
  const entries = instance
    .domain(next.type)
    .map((key) => [encode(next.type, key), encodeVariable(instance, variable, cells, [...keys, key])]);
  const isSet = variable.isSet && keys.length === variable.keys.length - 1;
  return isSet
    ? { "#set": entries.filter(([, isMember]) => isMember).map(([element]) => element) }
    : { "#map": entries };
}

/** `given` names the parameters that the user set, as opposed to defaults. */
export function toItf(instance: Instance, { property, trace }: Counterexample, given: Parameters): string {
  const { protocol, parameters } = instance;
  const variables = (state: State): [string, unknown][] =>
    protocol.tables.map((table) => [
      nameOf(table),
      table.kind === "message"
        ? encodeChannel(instance, table, state[table.id])
        : encodeVariable(instance, table, state[table.id]),
    ]);
  const states = [initialState(instance), ...rerun(instance, trace).run.map(({ state }) => state)].map(
    (state, index) => {
      const step = trace[index - 1];
      const meta = {
        index,
        ...(step && { quorate: { action: step.action, arguments: step.arguments, choices: step.choices } }),
      };
      return JSON.stringify(Object.fromEntries([["#meta", meta], ...variables(state)]));
    },
  );
  const meta = {
    format: "ITF",
    description: `${protocol.name} breaks ${property}`,
    varTypes: Object.fromEntries(protocol.tables.map((table) => [nameOf(table), tableType(table)])),
    quorate: { formatVersion: TRACE_VERSION, protocol: protocol.name, property, parameters, given: Object.keys(given) },
  };
  const vars = JSON.stringify(protocol.tables.map(nameOf));
  return `{\n"#meta": ${JSON.stringify(meta, null, 2)},\n"vars": ${vars},\n"states": [\n${states.join(",\n")}\n]\n}\n`;
}
