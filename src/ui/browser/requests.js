// Calls the server in turn, and says so when an answer takes a while.
import { element, say } from "./panels.js";

const PATIENCE_MILLISECONDS = 400;

let queue = Promise.resolve();
let stopper = new AbortController();

export async function call(name, request, signal) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`/${name}`, { method: "POST", headers, body: JSON.stringify(request), signal });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** For a call that the page has to wait for. */
export async function waitFor(name, request) {
  const timer = setTimeout(() => element("busy").toggleAttribute("hidden", false), PATIENCE_MILLISECONDS);
  try {
    return await call(name, request, stopper.signal);
  } finally {
    clearTimeout(timer);
    element("busy").hidden = true;
  }
}

/** Hangs up, which ends the server's work, and drops what was waiting behind it. */
export function stop() {
  stopper.abort(new Error("Stopped, and nothing was changed. Smaller parameters are quicker."));
  stopper = new AbortController();
}

/** Keys may come faster than answers, and each has to act on the walk that the one before it left. */
export function inTurn(work) {
  const { signal } = stopper;
  queue = queue.then(() => signal.aborted || work()).catch((error) => say("error", error.message));
  return queue;
}
