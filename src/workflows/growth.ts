/** The warning for a channel that gives a search endlessly many states. */

import { effectsOf } from "../analysis/effects/rules.js";
import { reducedSearchFor } from "../explicit/saturated/suitability.js";
import { inReadingOrder, showWarning } from "../model/errors.js";
import type { Instance } from "../model/instance.js";
import type { Action, Diagnostic, Message } from "../model/protocol.js";
import { hasTimers } from "../model/timers.js";
import { growingChannels } from "../semantics/growth.js";
import { grownFrom } from "../transforms/message-sets.js";

/** Most searches have ended by then, and pay nothing for the warning. */
const SLOW_MILLISECONDS = 1000;
/** Less than the time that a stopped command has left to answer. */
const MOST_MILLISECONDS = 400;
/** The interpreter is slow with more members or rounds than this, and a search hopeless even if it is finite. */
const LARGEST_SORT = 16;

/** `obstacle` is why the channel cannot be a set that only grows, in which case `persistent` would change the model. */
function diagnosis(channel: Message, rule: Action, obstacle: string | undefined, hint: string): Diagnostic {
  const { name, delivery, duplicates } = channel;
  const send = effectsOf(rule).find(({ kind, table }) => kind === "send" && table === channel)?.statement;
  const replaced = [...(delivery === "lossy" ? ['"lossy"'] : []), ...(duplicates ? ['"duplicated"'] : [])];
  const instead = replaced.length > 0 ? ` in place of ${replaced.join(" and ")}` : "";
  const capacity = `"capacity 3${channel.connection ? " per link" : ""}" or the like`;
  const unordered =
    channel.positionKey === undefined || channel.connection
      ? ""
      : ', or leave out "fifo" if safety does not depend on it';
  // A timer's handler cannot wait for room, so it may send nothing that has a capacity.
  const guard = rule.expires && `send it only when the last one has gone, with "if not ${name} ..."`;
  const advice = obstacle
    ? `${obstacle}, so bound it: ${guard ?? `write ${capacity} on the message`}${unordered}`
    : `write "persistent" on the message${instead}, or ${guard ?? `bound it with ${capacity}`}${hint}`;
  const problem = `${rule.name} can send ${name} again and again, so the channel grows without bound and no search can cover every state`;
  return { place: send?.kind === "send" ? send.place : rule.place, problem: `${problem}; ${advice}` };
}

export function growthWarnings(instance: Instance, isReduced: boolean, maxMilliseconds = MOST_MILLISECONDS): string[] {
  const { protocol } = instance;
  const unbounded = [...protocol.counted].filter(({ capacity, isNotice }) => !capacity && !isNotice);
  if (unbounded.length === 0 || protocol.sorts.some((sort) => instance.size(sort) > LARGEST_SORT)) return [];
  const { obstacles } = grownFrom(instance, protocol.invariants);
  // Progress needs the whole graph, so only a reduced search for safety can treat a channel as a set.
  const hasSets = (): boolean =>
    hasTimers(protocol) || (protocol.progress.length === 0 && reducedSearchFor(instance) !== "packed");
  const suspects = isReduced && hasSets() ? unbounded.filter((channel) => obstacles.has(channel)) : unbounded;
  const found = [...growingChannels(instance, suspects, maxMilliseconds)];
  const hint = found.length > 0 && !isReduced && hasSets() ? ", or use check, which needs neither" : "";
  const diagnostics = found.map(([channel, rule]) => diagnosis(channel, rule, obstacles.get(channel)?.problem, hint));
  return inReadingOrder(diagnostics, protocol.sources).map(showWarning);
}

const known = new WeakMap<Instance, string[]>();

/** Looks once for each instance, so that a search under way and its result give the same warnings. */
export function findGrowth(instance: Instance, isReduced: boolean): string[] {
  const warnings = known.get(instance) ?? growthWarnings(instance, isReduced);
  known.set(instance, warnings);
  return warnings;
}

/** Does no work, since a command that was stopped has only a moment to answer. */
export const growthFound = (instance: Instance): string[] => known.get(instance) ?? [];

/** Calls `look` if the search goes on for long, and well before its time limit. */
export const onceSlow = (look: () => void, seconds = Infinity): NodeJS.Timeout =>
  setTimeout(look, Math.min(SLOW_MILLISECONDS, (1000 * seconds) / 4)).unref();
