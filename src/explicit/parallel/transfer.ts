/**
 * Carries a model to another thread. Analyses recognise a few constants by their identity, which a copy does not have, and
 * a thread that analysed the model in its own way would not store the states that the others do.
 */
import { ANY_NUMBER, BOOL, FALSE, MOST_COPIES, TRUE } from "../../model/expressions.js";

const CONSTANTS: readonly object[] = [BOOL, TRUE, FALSE, ANY_NUMBER, MOST_COPIES];

export interface Transfer<Contents> {
  readonly constants: readonly object[];
  readonly contents: Contents;
}

export const transferOf = <Contents>(contents: Contents): Transfer<Contents> => ({ constants: CONSTANTS, contents });

/** Puts this thread's constants in the place of the copies, which are only ever the values of fields, items or entries. */
export function received<Contents>({ constants, contents }: Transfer<Contents>): Contents {
  const own = new Map<unknown, object>(constants.map((copy, at) => [copy, CONSTANTS[at]]));
  const found = new Set<unknown>([contents]);
  for (const each of found) {
    if (typeof each !== "object" || each === null || ArrayBuffer.isView(each)) continue;
    if (each instanceof Set) for (const item of each) found.add(item);
    const isMap = each instanceof Map;
    for (const [key, value] of isMap ? each : Object.entries(each)) {
      if (!own.has(value)) found.add(key).add(value);
      else if (isMap) each.set(key, own.get(value));
      else Reflect.set(each, key, own.get(value));
    }
  }
  return contents;
}
