/** What the page can ask of the server. None of it reads or writes a file but the model's own. */
import { InputError } from "../model/errors.js";
import { basisLines } from "../report/basis.js";
import { html } from "../report/html/markup.js";
import { checkInstance } from "../workflows/check.js";
import { WorkerPool } from "../workflows/processes/pool.js";
import { requestOf } from "./request.js";
import { instanceOf, walkAlong, walkSchema } from "./walk.js";
import { type Job, Walker } from "./walker.js";
import type { WatchedModel } from "./watched.js";

type Call = (model: WatchedModel, request: unknown, signal: AbortSignal) => object | Promise<object>;

const walker = new Walker();

const inThread =
  (call: Job["call"]): Call =>
  ({ protocol: { sources } }, request, signal) =>
    walker.run({ call, sources, request: JSON.stringify(request) }, signal);

const check: Call = async (model, request, signal) => {
  const { walk } = requestOf({ walk: walkSchema }, request);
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
};

const poll: Call = (model, request) => {
  requestOf({}, request);
  model.refresh();
  return { revision: model.revision, problem: model.error ?? "" };
};

export const CALLS: ReadonlyMap<string, Call> = new Map(
  Object.entries({ view: inThread("view"), load: inThread("load"), save: inThread("save"), check, poll }),
);
