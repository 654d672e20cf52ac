/** An adapter that is an object in this process. */

import { setImmediate } from "node:timers/promises";
import { toJson } from "../logs/fields.js";
import { AdapterFault, type AdapterLink, type AdapterRequest } from "./adapter.js";
import { Patience } from "./patience.js";

export type Handlers = Partial<Record<AdapterRequest["do"], (request: never) => unknown>>;

/** Promises alone would keep the caller's timers and signals waiting. */
const MILLISECONDS_BETWEEN_PAUSES = 30;

export function objectLink(adapter: Handlers, answerSeconds: number, signal: AbortSignal): AdapterLink {
  const patience = new Patience(answerSeconds, signal, "answerTimeoutSeconds allows longer");
  let paused = performance.now();
  const answer = async (request: AdapterRequest): Promise<string> => {
    if (typeof adapter[request.do] !== "function") throw new AdapterFault(`has no method "${request.do}"`);
    try {
      return toJson(await adapter[request.do]?.(JSON.parse(JSON.stringify(request)) as never));
    } catch (error) {
      throw new AdapterFault(`threw ${error}`, { cause: error });
    }
  };
  return {
    async ask(request) {
      if (performance.now() - paused > MILLISECONDS_BETWEEN_PAUSES) {
        await setImmediate();
        paused = performance.now();
      }
      return patience.wait((resolve, reject) => answer(request).then(resolve, reject));
    },
    errorOutput: () => "",
    finish: async () => undefined,
    close: async () => patience.close(),
  };
}
