// Runs one unreduced search on every core, and prints what only the search itself can measure.
import { availableParallelism } from "node:os";
import { searchOptions } from "../dist/explicit/explore.js";
import { search } from "../dist/explicit/search/search.js";
import { instanceOf } from "./tlc-runs.js";

const [subject, maxStates] = process.argv.slice(2);
const instance = instanceOf(subject);
const threads = availableParallelism();
const started = performance.now();
const { store, rounds, system } = search(
  instance,
  searchOptions(instance, { jobs: threads, maxStates: Number(maxStates) }),
);
const { sharedMilliseconds: shared, waitingMilliseconds: waiting } = rounds.team;
const alone = performance.now() - started - shared;
const serialShare = alone / (alone + threads * (shared - waiting));
console.log(JSON.stringify({ states: store.size, bytes: store.bytes, words: system.layout.words, serialShare }));
