/** Runs the reduced search for a short while, to see what makes it slow. */
import { located } from "../analysis/obstacle.js";
import { messagesOf } from "../model/expressions.js";
import type { Instance } from "../model/instance.js";
import type { Details } from "../model/result.js";
import { obstacleToHistories } from "../symbolic/histories/processes.js";
import type { Control, Workers } from "./control.js";
import { jobFor } from "./results.js";

const SECONDS = 3;
/** Of the time limit, if that is less. */
const SHARE = 1 / 4;

export async function measureCost(
  workers: Workers,
  instance: Instance,
  control: Control,
  limit = Infinity,
): Promise<Pick<Details, "whySlow">> {
  const maxMilliseconds = 1000 * Math.min(SECONDS, SHARE * limit);
  const job = jobFor(instance, {
    kind: "explore",
    reduce: true,
    skipsProgress: true,
    measuresCost: true,
    maxMilliseconds,
  });
  const { whySlow } = (await workers.run(job, control)).outcome;
  if (!whySlow) return {};
  const tie = messagesOf(instance.protocol).length > 0 ? obstacleToHistories(instance) : undefined;
  return { whySlow: { ...whySlow, obstacles: [...whySlow.obstacles, ...(tie ? [located(tie)] : [])] } };
}
