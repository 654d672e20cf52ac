/** `quorate conform` */
import type { ActorNames } from "../../conformance/logs/actors.js";
import { conform } from "../../conformance/validation/conform.js";
import { InputError, printable } from "../../model/errors.js";
import { completed } from "../../workflows/results.js";
import { logAt, readLogArguments } from "../log-arguments.js";
import { type OutputFlags, present } from "../present.js";
import type { Request } from "../request.js";
import type { Context } from "../terminal.js";

function actorNames(words: string[]): ActorNames {
  const pairs = words.filter((word) => word.includes("="));
  if (pairs.length === 0) return words;
  if (pairs.length < words.length) throw new InputError('give --actors either as "a,b,c", or as "a=Node 1,b=Node 2"');
  const named = words.map((word) => word.split(/ *= *(?=[^=]*$)/));
  const [repeated] = named.find(([own], at) => named.findIndex(([other]) => other === own) < at) ?? [];
  if (repeated !== undefined) throw new InputError(printable(`two actors are named "${repeated}"`));
  return Object.fromEntries(named);
}

export async function runConform(
  request: Request<OutputFlags & { hidden?: string[]; actors?: string[]; map?: string }>,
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
  const { hidden, map, timeout: seconds } = flags;
  const actors = flags.actors && actorNames(flags.actors);
  const { outcome, warnings, states } = await conform(instance, {
    logs,
    hidden,
    actors,
    map,
    signal: session.signal,
    seconds,
  });
  await present(context, completed(instance, outcome, started, warnings), { instance, given, flags, states });
}
