// Runs one search on every core, and prints what only the search itself can measure.
import { availableParallelism } from "node:os";
import { searchOptions } from "../dist/explicit/explore.js";
import type { Team } from "../dist/explicit/parallel/team.js";
import { Refinement } from "../dist/explicit/saturated/refine.js";
import { search } from "../dist/explicit/search/search.js";
import { instanceOf } from "./tlc-runs.js";

interface Probed {
  states: number;
  bytes: number;
  words?: number;
  team: Team | undefined;
}

const [kind, subject, maxStates] = process.argv.slice(2);
const instance = instanceOf(subject);
const jobs = availableParallelism();

function packed(): Probed {
  const { store, rounds, system } = search(instance, searchOptions(instance, { jobs, maxStates: Number(maxStates) }));
  return { states: store.size, bytes: store.bytes, words: system.layout.words, team: rounds.team };
}

function saturated(): Probed {
  const refinement = new Refinement(instance, instance.protocol.invariants, true);
  for (const _ of refinement.run({ jobs })) if (refinement.search.store.size > Number(maxStates)) break;
  const { store, bytes, batches } = refinement.search;
  return { states: store.kept, bytes, team: batches?.team };
}

const started = performance.now();
const { team, ...sizes } = kind === "packed" ? packed() : saturated();
const { sharedMilliseconds: shared = 0, waitingMilliseconds: waiting = 0 } = team ?? {};
const alone = performance.now() - started - shared;
console.log(JSON.stringify({ ...sizes, serialShare: alone / (alone + jobs * (shared - waiting)) }));
