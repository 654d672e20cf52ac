/** Takes entries out of a failing run for as long as it still fails in the same way. */
import type { Run, Runner, Stop } from "./runner.js";
import type { Entry } from "./schedule.js";

/** In requests to the adapter. */
const MOST_EFFORT = 200_000;
/** Up to this many entries, every two are tried together. */
const FEW_ENTRIES = 30;

/** Two failures are taken for one bug if they have the same verdict, at an event of the same rules. */
const symptomOf = (stop: Stop | undefined): string | undefined =>
  stop?.kind === "diverges" ? `${stop.event.readings.map(({ action }) => action.name)}` : stop?.kind;

/** Gives each shorter run that it finds. */
export async function* shrinkings(runner: Runner, failing: Run): AsyncGenerator<Run> {
  const [symptom, lastStep] = [symptomOf(failing.stop), runner.totals.steps + MOST_EFFORT];
  let { entries } = failing;
  async function* attempt(isKept: (entry: Entry, at: number) => boolean): AsyncGenerator<Run> {
    const kept = entries.filter(isKept);
    if (kept.length === entries.length || runner.totals.steps > lastStep) return;
    const run = await runner.replay(kept);
    if (symptomOf(run.stop) !== symptom) return;
    entries = run.entries;
    yield run;
  }
  for (let before = Infinity; entries.length < before; ) {
    before = entries.length;
    yield* attempt((entry) => entry.do !== "drop");
    for (const process of new Set(entries.map((entry) => entry.process)))
      yield* attempt((entry) => entry.process !== process);
    for (let stretch = Math.max(1, entries.length >> 1); stretch > 0; stretch >>= 1)
      for (let end = entries.length; end > 0; end = Math.min(end - stretch, entries.length))
        yield* attempt((_, at) => at < end - stretch || at >= end);
    // One entry may be needless only together with another, as two timeouts are that keep two terms level.
    for (let one = 0; one < entries.length && entries.length === before && before <= FEW_ENTRIES; one++)
      for (let other = one + 1; other < entries.length && entries.length === before; other++)
        yield* attempt((_, at) => at !== one && at !== other);
  }
}
