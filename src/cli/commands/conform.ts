/** `quorate conform` */
import { conform } from "../../conformance/validation/conform.js";
import { completed } from "../../workflows/results.js";
import { logAt, readLogArguments } from "../log-arguments.js";
import { type OutputFlags, present } from "../present.js";
import type { Request } from "../request.js";
import type { Context } from "../terminal.js";

export async function runConform(
  request: Request<OutputFlags & { hidden?: string[] }>,
  context: Context,
): Promise<void> {
  const started = performance.now();
  const { flags } = request;
  const { instance, given, paths } = readLogArguments(
    request,
    "conform takes a model and then its logs: quorate conform MODEL LOG...",
  );
  const logs = paths.map((path) => logAt(path, context));
  const { session, terminal } = context;
  session.workOn(instance);
  terminal.status("looking for an execution that fits");
  const { hidden, timeout: seconds } = flags;
  const { outcome, warnings, states } = await conform(instance, { logs, hidden, signal: session.signal, seconds });
  await present(context, completed(instance, outcome, started, warnings), { instance, given, flags, states });
}
