/** Reads a trace back: an ITF file from `--trace`, the output of `--json`, or the file of a failed audit. */

import { z } from "zod";
import { parseJson } from "../language/files/decode.js";
import { InputError, printable } from "../model/errors.js";
import type { Parameters } from "../model/instance.js";
import type { Counterexample, Value } from "../model/trace.js";
import type { SavedPath } from "../semantics/replay.js";
import { TRACE_VERSION } from "./itf.js";

export interface SavedTrace extends SavedPath, Partial<Pick<Counterexample, "property" | "stuckAfter" | "loopStart">> {
  parameters: Parameters;
  /** The parameters that the user set, as opposed to defaults. */
  given: string[];
}

/** Zod's own records drop a key named `__proto__`, which is a plain name here. */
export function recordOf<Item>(item: z.ZodType<Item>, what: string): z.ZodType<Record<string, Item>> {
  const isRecord = (value: unknown): boolean =>
    typeof value === "object" &&
    value !== null &&
    !Array.isArray(value) &&
    Object.values(value).every((each) => item.safeParse(each).success);
  return z.custom<Record<string, Item>>(isRecord, `expected an object of ${what}`);
}

/** Any JSON is a value. Whether it is one of the right type shows when the trace is rerun. */
export const valuesSchema = recordOf(z.custom<Value>(), "values");
export const stepSchema = z.object({ action: z.string(), arguments: valuesSchema, choices: valuesSchema });
/** It keeps what the step sent and changed, which only `drive --follow` reads. */
const describedStep = stepSchema.loose();
export const parametersSchema = recordOf(z.union([z.number(), z.boolean(), z.string()]), "numbers and switches");
const formatVersion = z.literal(
  TRACE_VERSION,
  `this Quorate reads version ${TRACE_VERSION}; a later one may have written the file`,
);

export const claimFields = {
  property: z.string().optional(),
  stuckAfter: z.int().min(0).optional(),
  loopStart: z.int().min(1).optional(),
};
const itf = z.object({
  "#meta": z.object({
    quorate: z.object(
      {
        formatVersion,
        parameters: parametersSchema,
        given: z.array(z.string()),
        initial: valuesSchema.optional(),
        ...claimFields,
      },
      "missing; replay needs a trace that Quorate saved with --trace",
    ),
  }),
  states: z.tuple([z.object({})], z.object({ "#meta": z.object({ quorate: describedStep }) })),
});

const result = z.object({
  formatVersion,
  parameters: parametersSchema,
  initial: valuesSchema.optional(),
  ...claimFields,
  omittedSteps: z.undefined("the trace lacks its first steps").optional(),
  trace: z.array(describedStep, "missing; only an unsafe result has one"),
});

export const parseTrace = (text: string, path: string): SavedTrace => requireTrace(parseJson(text, path), path);

export function requireTrace(json: unknown, path: string): SavedTrace {
  const refuse = (problem: string): InputError => new InputError(printable(`${path}: ${problem}`));
  const checked = <Shape>(schema: z.ZodType<Shape>, value: unknown): Shape => {
    const parsed = schema.safeParse(value);
    if (parsed.success) return parsed.data;
    const [issue] = parsed.error.issues;
    throw refuse(`not a usable trace: ${issue.path.map(String).join(".") || "the file"}: ${issue.message}`);
  };
  if (typeof json === "object" && json !== null && "requests" in json)
    throw refuse("this is a schedule, and not a trace; run it with drive --schedule");
  if (typeof json === "object" && json !== null && ("verdict" in json || "trace" in json)) {
    const saved = checked(result, json);
    return { ...saved, given: Object.keys(saved.parameters) };
  }
  const saved = checked(itf, json);
  const [, ...later] = saved.states;
  return { ...saved["#meta"].quorate, trace: later.map((state) => state["#meta"].quorate) };
}
