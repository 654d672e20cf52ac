/** The values of parameters, as users write them. A switch is a parameter that is true or false, or an enum's value. */
import { memoize } from "./collections.js";
import { InputError, printable } from "./errors.js";
import { LIMITS } from "./limits.js";
import type { Parameter, Protocol } from "./protocol.js";
import { listed } from "./wording.js";

export type ParameterValue = number | boolean | string;

/** The values that a switch can have, in order. A number has none. */
export const switchValues = ({ type }: Parameter): readonly ParameterValue[] =>
  !type ? [] : type.kind === "bool" ? [false, true] : type.names;

/** The model counts an enum's values from 1. */
const firstOf = ({ type }: Parameter): number => Number(type?.kind === "enum");

export const spellParameter = (parameter: Parameter, value: number): ParameterValue =>
  parameter.type ? switchValues(parameter)[value - firstOf(parameter)] : value;

export const isWholeParameter = (value: unknown): value is number =>
  typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= LIMITS.parameterValue;

function badParameterValue(parameter: Parameter, text: string): InputError {
  const { name, type } = parameter;
  const values = type?.kind === "bool" ? "true or false" : listed(switchValues(parameter).map(String), "or");
  const rule = type ? `${name} is ${values}` : `a parameter is a whole number from 0 to ${LIMITS.parameterValue}`;
  const advice = !type && /^(true|false)$/.test(text) ? `, unless its default is true or false` : "";
  return new InputError(printable(`${name}=${text}: ${rule}${advice}`));
}

/** The integer by which the model knows a value. Throws `InputError` if the parameter cannot have it. */
export function encodeParameter(parameter: Parameter, value: ParameterValue): number {
  if (!parameter.type && isWholeParameter(value)) return value;
  const at = switchValues(parameter).indexOf(value);
  if (at >= 0) return at + firstOf(parameter);
  const isQuoted = parameter.type?.kind === "bool" && (value === "true" || value === "false");
  throw badParameterValue(parameter, isQuoted ? JSON.stringify(value) : String(value));
}

export function parseParameter(parameter: Parameter, text: string): ParameterValue {
  if (!parameter.type && /^\d+$/.test(text)) return Number(text);
  const value = switchValues(parameter).find((each) => String(each) === text);
  if (value === undefined) throw badParameterValue(parameter, text);
  return value;
}

export const switchesOf = memoize(({ parameters }: Protocol): Parameter[] => parameters.filter(({ type }) => type));

/** A switch may choose between two sizes, but it is no size itself, and cannot be raised or lowered. */
export const withoutSwitches = (protocol: Protocol, names: readonly string[]): string[] =>
  names.filter((name) => !switchesOf(protocol).some((each) => each.name === name));
