import { z } from "zod";
import { InputError } from "../model/errors.js";

/** What the page sent, if it has this shape. */
export function requestOf<Shape extends z.ZodRawShape>(shape: Shape, request: unknown): z.infer<z.ZodObject<Shape>> {
  const parsed = z.object(shape).safeParse(request);
  if (parsed.success) return parsed.data;
  throw new InputError(`not a usable request: ${z.prettifyError(parsed.error)}`);
}
