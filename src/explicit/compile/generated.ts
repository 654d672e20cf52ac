/** Helps to write out loops over a state's words, which otherwise take several times as long as their bodies. */

export const unrolled = (count: number, code: (at: number) => string, glue = ""): string =>
  Array.from({ length: count }, (_, at) => code(at)).join(glue);

/** Runs code that sees these values by their names, and returns what it returns. */
export const generated = <Result>(values: Record<string, unknown>, code: string): Result =>
  new Function("$", `"use strict";const {${Object.keys(values)}}=$;${code}`)(values);
