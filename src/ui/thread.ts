/** The entry point of the thread that runs the interpreter for the page. */
import { parentPort } from "node:worker_threads";
import { z } from "zod";
import { compile } from "../language/compile.js";
import { InputError, LimitError } from "../model/errors.js";
import type { Protocol } from "../model/protocol.js";
import { html } from "../report/html/markup.js";
import { evaluated } from "./evaluation.js";
import { whyNot } from "./questions.js";
import { requestOf } from "./request.js";
import { loadWalk, saveWalk } from "./trace-files.js";
import { lemmasAt, viewOf } from "./view.js";
import { journeyOf, walkSchema } from "./walk.js";
import type { Job, Reply } from "./walker.js";

const isExpected = (error: unknown): error is Error => error instanceof InputError || error instanceof LimitError;

/** A bad question spoils its own answer, and not the page. */
function answered(isAsked: boolean, answer: () => { text: string }): string {
  try {
    return isAsked ? answer().text : "";
  } catch (error) {
    if (!isExpected(error)) throw error;
    return html`<pre class="false">${error.message}</pre>`.text;
  }
}

const CALLS: Record<Job["call"], (protocol: Protocol, request: unknown) => object> = {
  view(protocol, request) {
    const { walk, filter, rule, expression, showsLemmas } = requestOf(
      { walk: walkSchema, filter: z.string(), rule: z.string(), expression: z.string(), showsLemmas: z.boolean() },
      request,
    );
    const journey = journeyOf(protocol, walk);
    const { parts, ...position } = viewOf(journey, walk, filter);
    const reasons = answered(rule !== "", () => whyNot(rule, journey, walk));
    const value = answered(expression.trim() !== "", () => evaluated(expression, journey, walk));
    const lemmas = answered(showsLemmas, () => lemmasAt(journey, walk));
    return { ...position, parts: { ...parts, reasons, value, lemmas } };
  },
  load(protocol, request) {
    const { name, base64 } = requestOf({ name: z.string(), base64: z.string() }, request);
    return loadWalk(protocol, name, Buffer.from(base64, "base64"));
  },
  save: (protocol, request) => saveWalk(protocol, requestOf({ walk: walkSchema }, request).walk),
};

let protocol: Protocol | undefined;

function replyTo({ call, sources, request }: Job): Reply {
  try {
    if (!protocol || JSON.stringify(protocol.sources) !== JSON.stringify(sources)) protocol = compile(sources);
    return { answer: CALLS[call](protocol, JSON.parse(request)) };
  } catch (error) {
    return { problem: (error as Error).message, isExpected: isExpected(error) };
  }
}

parentPort?.on("message", (job: Job) => parentPort?.postMessage(replyTo(job)));
