/** What the page can ask of the server. None of it reads or writes a file but the model's own. */
import { z } from "zod";
import { toItf } from "../export/itf.js";
import { parseTrace } from "../export/saved-trace.js";
import { textOf } from "../language/files/decode.js";
import { InputError, LimitError } from "../model/errors.js";
import { LIMITS } from "../model/limits.js";
import { basisLines } from "../report/basis.js";
import { html } from "../report/html/markup.js";
import { checkInstance } from "../workflows/check.js";
import { WorkerPool } from "../workflows/processes/pool.js";
import { replayInstance } from "../workflows/replay.js";
import { evaluated, whyNot } from "./questions.js";
import { lemmasAt, viewOf } from "./view.js";
import { instanceOf, journeyOf, walkAlong, walkSchema } from "./walk.js";
import type { WatchedModel } from "./watched.js";

type Call = (model: WatchedModel, request: unknown, signal: AbortSignal) => object | Promise<object>;

function call<Shape extends z.ZodRawShape>(
  shape: Shape,
  answer: (model: WatchedModel, request: z.infer<z.ZodObject<Shape>>, signal: AbortSignal) => ReturnType<Call>,
): Call {
  return (model, request, signal) => {
    const parsed = z.object(shape).safeParse(request);
    if (parsed.success) return answer(model, parsed.data, signal);
    throw new InputError(`not a usable request: ${z.prettifyError(parsed.error)}`);
  };
}

/** A bad question spoils its own answer, and not the page. */
function answered(isAsked: boolean, answer: () => { text: string }): string {
  try {
    return isAsked ? answer().text : "";
  } catch (error) {
    if (!(error instanceof InputError || error instanceof LimitError)) throw error;
    return html`<pre class="false">${error.message}</pre>`.text;
  }
}

const view = call(
  { walk: walkSchema, filter: z.string(), rule: z.string(), expression: z.string(), showsLemmas: z.boolean() },
  ({ protocol }, { walk, filter, rule, expression, showsLemmas }) => {
    const journey = journeyOf(protocol, walk);
    const { parts, ...position } = viewOf(journey, walk, filter);
    const reasons = answered(rule !== "", () => whyNot(rule, journey, walk));
    const value = answered(expression.trim() !== "", () => evaluated(expression, journey, walk));
    const lemmas = answered(showsLemmas, () => lemmasAt(journey, walk));
    return { ...position, parts: { ...parts, reasons, value, lemmas } };
  },
);

const load = call({ name: z.string(), base64: z.string() }, ({ protocol }, { name, base64 }) => {
  const saved = parseTrace(textOf(Buffer.from(base64, "base64"), name, LIMITS.traceBytes), name);
  return { walk: walkAlong(replayInstance(protocol, saved, {}), saved) };
});

const save = call({ walk: walkSchema }, ({ protocol }, { walk }) => {
  const { instance, result } = journeyOf(protocol, walk);
  return { name: `${protocol.name}.itf.json`, text: toItf(instance, result, walk.parameters) };
});

const check = call({ walk: walkSchema }, async (model, { walk }, signal) => {
  model.refresh();
  if (model.error) throw new InputError("the file has an error, so there is nothing to check");
  const { revision } = model;
  const instance = instanceOf(model.protocol, walk.parameters);
  const pool = new WorkerPool();
  const result = await checkInstance(pool, instance, { signal }).finally(() => pool.close());
  const { verdict, explanation, restsOn, engine, progress, warnings } = result;
  const basis = restsOn && basisLines(restsOn, engine === "all-sizes", Boolean(progress));
  const summary = html`<p class="summary"><span class="verdict ${verdict}">${verdict}</span> ${explanation}</p>
${basis && html`<p class="hint">It ${basis.join("; ")}.</p>`}${warnings.map((warning) => html`<p class="warning">Warning: ${warning}</p>`)}`;
  const found =
    result.verdict === "unsafe" ? { ...walkAlong(instance, result), parameters: walk.parameters } : undefined;
  return { revision, summary: summary.text, walk: found };
});

const poll = call({}, (model) => {
  model.refresh();
  return { revision: model.revision, problem: model.error ?? "" };
});

export const CALLS: ReadonlyMap<string, Call> = new Map(Object.entries({ view, load, save, check, poll }));
