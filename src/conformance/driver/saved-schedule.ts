/** Checks the form of a schedule that was saved. */

import { z } from "zod";
import { InputError, printable } from "../../model/errors.js";
import type { Schedule } from "../../model/result.js";
import { isObject } from "../logs/fields.js";
import { SCHEDULE_VERSION } from "./schedule.js";

const actor = z.string();
const schema = z.object({
  formatVersion: z.literal(
    SCHEDULE_VERSION,
    `this Quorate reads version ${SCHEDULE_VERSION}; a later one may have written the file`,
  ),
  parameters: z.record(z.string(), z.union([z.number(), z.boolean(), z.string()])),
  requests: z.array(
    z.discriminatedUnion("do", [
      z.strictObject({
        do: z.enum(["fire", "fault"]),
        actor,
        action: z.string(),
        arguments: z.unknown().optional(),
        forced: z.boolean().optional(),
      }),
      z.strictObject({
        do: z.enum(["deliver", "duplicate", "drop"]),
        actor,
        id: z.unknown().optional(),
        message: z.looseObject({ name: z.string() }),
      }),
      z.strictObject({ do: z.literal("restart"), actor, kept: z.array(z.int().min(0)).optional() }),
    ]),
    "missing; a schedule is what drive saves with --out",
  ),
});

/** It may also be the result that holds one. */
export function requireSchedule(json: unknown, name: string): Schedule {
  const candidate = (json as { schedule?: unknown } | null)?.schedule ?? json;
  if (isObject(candidate) && ("#meta" in candidate || "trace" in candidate))
    throw new InputError(printable(`${name}: this is a trace, and not a schedule; run it with --follow`));
  const [issue] = schema.safeParse(candidate).error?.issues ?? [];
  if (!issue) return candidate as Schedule;
  const where = issue.path.map(String).join(".") || "the file";
  throw new InputError(printable(`${name}: not a usable schedule: ${where}: ${issue.message}`));
}
