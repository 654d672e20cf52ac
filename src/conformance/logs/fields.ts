/** What the readers of a line's parts share. */
import type { Value } from "../../model/trace.js";

export type Fields = Record<string, Value>;

/** What is wrong with the line that is being read. */
export class BadLine extends Error {}

const SHOWN_CHARACTERS = 60;

export function shown(value: unknown): string {
  const text =
    JSON.stringify(value, (_, part) => (typeof part === "object" && part !== value && part ? "…" : part)) ?? "missing";
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
}

export const isObject = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** A set or a map is written as a line has it, where JSON alone would make it an empty object. */
export const toJson = (data: unknown): string =>
  JSON.stringify(data, (_, part) => (part instanceof Set || part instanceof Map ? [...part] : part)) ?? "null";

export function fieldsAt(json: Fields, name: string): Fields {
  const fields = json[name] ?? {};
  if (isObject(fields)) return fields;
  throw new BadLine(`"${name}" must be an object, but is ${shown(fields)}`);
}
