/**
 * Follows each process through its lines by itself, against all that the others could ever have sent. That allows more
 * than any execution does, at a cost that adds up over the processes where a search would multiply. So a line that it
 * cannot pass fits no execution, and a state from which it cannot finish is not worth searching from.
 */
import { sum } from "../model/collections.js";
import type { Process, Reading } from "./events.js";
import { type Decisions, Exhausted } from "./machine/decisions.js";
import { Expressions } from "./machine/expressions.js";
import { Rules } from "./machine/rules.js";
import { everyLoggedCell } from "./matching.js";
import { Outlook, type Standpoint } from "./outlook.js";
import type { Puzzle } from "./puzzle.js";

export interface Chart {
  /** For each file, how many of its lines can be passed. */
  reach: number[];
  isViable(process: Process, taken: number, hash: number): boolean;
}

interface Stop extends Standpoint {
  /** The lines of its process that are behind it. */
  taken: number;
  origins: Set<Stop>;
  isQueued: boolean;
}

/** Each line allows two more stops, up to what the heap has room for. */
const [SPARE_STOPS, MOST_STOPS] = [400_000, 1_500_000];
const STOPS_BETWEEN_PAUSES = 2048;

export class Survey {
  private readonly puzzle: Puzzle;
  private readonly decisions: Decisions;
  private readonly outlook: Outlook<Stop>;
  private readonly rules: Rules;
  /** For each process and number of lines taken, by hash. */
  private readonly stops = new Map<Process, Map<number, Stop>[]>();
  private size = 0;
  /** Stops that later ones have overtaken can wait, since a single look at the end serves for all that changed. */
  private readonly leading: Stop[] = [];
  private readonly overtaken: Stop[] = [];
  private readonly reach: number[];
  private readonly mostStops: number;

  constructor(puzzle: Puzzle, decisions: Decisions) {
    this.puzzle = puzzle;
    this.decisions = decisions;
    this.outlook = new Outlook(puzzle, decisions, this.wake);
    this.rules = new Rules(new Expressions(puzzle.instance, this.outlook, decisions));
    this.reach = puzzle.files.map(() => 0);
    this.mostStops = Math.min(MOST_STOPS, SPARE_STOPS + 2 * sum(puzzle.files.map(({ length }) => length)));
    for (const process of new Set([...puzzle.placesOf.keys(), ...puzzle.silent.keys()])) {
      this.stops.set(process, []);
      this.arrive({ process, cells: new Map(), hash: 0 }, 0);
    }
  }

  private layersOf(process: Process): Map<number, Stop>[] {
    return this.stops.get(process) as Map<number, Stop>[];
  }

  private readonly wake = (stop: Stop): void => {
    if (stop.isQueued) return;
    stop.isQueued = true;
    (stop.taken >= this.layersOf(stop.process).length - 1 ? this.leading : this.overtaken).push(stop);
  };

  private arrive(standpoint: Standpoint, taken: number): Stop {
    const layers = this.layersOf(standpoint.process);
    layers[taken] ??= new Map();
    const known = layers[taken].get(standpoint.hash);
    if (known) return known;
    if (++this.size > this.mostStops) throw new Exhausted();
    const stop = { ...standpoint, taken, origins: new Set<Stop>(), isQueued: false };
    layers[taken].set(stop.hash, stop);
    this.wake(stop);
    return stop;
  }

  /** Says whether the rule can fire. */
  private leave(stop: Stop, { action: whole, args: given }: Reading, taken: number, accepts: () => boolean): boolean {
    const { outlook, rules } = this;
    const action = this.puzzle.bare(whole);
    const outcomes: ReturnType<typeof outlook.finish>[] = [];
    this.decisions.each(() => {
      outlook.begin(stop, action);
      const args = rules.enable(action, given);
      if (args && rules.fire(action, args) && accepts()) outcomes.push(outlook.finish());
    });
    for (const [standpoint, publish] of outcomes) {
      this.arrive(standpoint, taken).origins.add(stop);
      publish();
    }
    return outcomes.length > 0;
  }

  private visit(stop: Stop): void {
    const { puzzle, outlook, reach } = this;
    const { process, taken } = stop;
    for (const reading of process.role ? (puzzle.silent.get(process) ?? []) : [])
      this.leave(stop, reading, taken, () => !puzzle.hasOvershot(outlook, process, taken));
    const { file = 0, positions = [] } = puzzle.placesOf.get(process) ?? {};
    const position = positions[taken] ?? Infinity;
    const event = position <= reach[file] ? puzzle.files[file].at(position) : undefined;
    if (!event) return;
    const agrees = (): boolean =>
      everyLoggedCell(
        this.rules.expressions,
        event,
        (variable, keys, value) => variable.isGhost || outlook.read(variable, keys) === value,
      );
    const fired = event.readings.filter((reading) => this.leave(stop, reading, taken + 1, agrees));
    if (fired.length === 0 || position < reach[file]) return;
    const next = puzzle.files[file].at(++reach[file]);
    for (const waiting of (next && this.layersOf(next.process).at(-1)?.values()) ?? []) this.wake(waiting);
  }

  /** `undefined` if it takes too long. */
  *run(): Generator<void, Chart | undefined> {
    const next = (): Stop | undefined => this.leading.pop() ?? this.overtaken.pop();
    try {
      for (let [stop, visits] = [next(), 1]; stop; stop = next()) {
        stop.isQueued = false;
        this.visit(stop);
        if (visits++ % STOPS_BETWEEN_PAUSES === 0) yield;
      }
    } catch (error) {
      if (error instanceof Exhausted) return undefined;
      throw error;
    }
    const viable = new Set([...this.stops.values()].flatMap((layers) => [...layers[layers.length - 1].values()]));
    for (const stop of viable) for (const origin of stop.origins) viable.add(origin);
    return {
      reach: this.reach,
      isViable: (process, taken, hash) => viable.has(this.layersOf(process)[taken]?.get(hash) as Stop),
    };
  }
}
