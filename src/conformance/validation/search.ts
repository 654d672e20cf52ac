/**
 * Looks for an execution that takes every line. It goes on from whichever has got furthest with the fewest unlogged
 * steps, so a log that fits is usually read straight through, and it leaves nothing out if it is given the time.
 * On a long log it commits to the early steps and forgets their alternatives; if it had any, it can no longer refute.
 */

import { sum, uniqueBy } from "../../model/collections.js";
import { flattenStatements } from "../../model/expressions.js";
import { Heap } from "../../model/heap.js";
import type { Message } from "../../model/protocol.js";
import type { Event, Lines, Process, Reading } from "../logs/events.js";
import { unified } from "../logs/readings.js";
import { Exhausted } from "../machine/decisions.js";
import { matches, type Pattern, rehashed } from "../machine/memory.js";
import { rehashedForTime } from "../machine/timing.js";
import type { Execution, Executions } from "./executions.js";
import type { ValidationProblem } from "./problem.js";

export interface SearchOptions {
  files: readonly Lines[];
  /** Executions that go on from the current one. */
  starts: readonly Execution[];
  /** Only executions that keep the invariants will do. */
  isStrict?: boolean;
  /** The files are not the problem's own, so what it knows of later lines does not hold. */
  isTrial?: boolean;
  /** With more nodes than this, it commits to the earlier half of the lines in hand. Without, it never commits. */
  window?: number;
  /** Hears of each execution that takes more lines than any before it. */
  onProgress?: () => void;
  /** Whether a process can still take all its lines, having taken so many, with this hash of the variables that it owns. */
  isViable?: (process: Process, taken: number, hash: number) => boolean;
}

export interface SearchResult {
  ending: "fits" | "exhausted" | "cut short";
  executions: Executions;
  /** The execution that took most lines, and how many of each file. */
  furthest: Execution;
  positions: number[];
}

interface Node {
  execution: Execution;
  hash: number;
  process: Process | undefined;
  /** -1 if the step has no line. */
  file: number;
  /** The hash of what the process owns, after the step and before it. */
  own: number;
  ownBefore: number;
  lines: number;
  /** Lines that were taken in the order of their rounds. */
  progress: number;
  penalty: number;
  /** How many of its ways to go on have been tried. */
  stage: number;
}

/** What a step costs in the ranking, where taking a line earns 1. */
const COST = { sendsSought: 0.125, bySuspect: 0.25, unrelated: 4, aheadOfRound: 3, otherOrder: 3 };
export const MOST_NODES = 1_500_000;
/** A search that has taken fewer lines since it last committed is stuck, and may need to go back over them all. */
const FEWEST_LINES_TO_COMMIT = 2000;
const NODES_BETWEEN_PAUSES = 2048;
/** In place of a file: the unlogged steps that are cheap to list or send what a line waits for, and then all others. */
const [SILENT, ANY_SILENT] = [-1, -2];
const ONLY_FILE = { order: [0], due: 1 };

/** The rule, with those arguments that would make it send each of the messages. */
function aimedAt(reading: Reading, sought: readonly [Message, Pattern][]): Reading[] {
  const sends = flattenStatements(reading.action.body).filter((each) => each.kind === "send");
  const aimed = sought.flatMap(([message, pattern]) =>
    sends.flatMap((send) => (send.message === message ? [unified(reading, send.keys, pattern)] : [])),
  );
  return uniqueBy(aimed, ({ args }) => args.join());
}

export class Search {
  private readonly problem: ValidationProblem;
  private readonly executions: Executions;
  private readonly options: SearchOptions;
  private readonly open = new Heap<Node>();
  private seen = new Set<number>();
  /** Parents come before their children. */
  private nodes = new Map<Execution, Node>();
  private readonly positions: number[];
  private readonly rounds: ((position: number) => number)[];
  private readonly lengths: number[];
  /** The files as they were last ranked. A step moves only one, so that sorting them again costs little. */
  private readonly ranked: number[];
  private readonly processes = new Map<Process, { taken: number; hash: number }>();
  /** For each amount of progress since the commitment, the least penalty with which it was made. */
  private least: number[] = [];
  /** How far the execution that all others now go on from had got. */
  private committed = { lines: 0, progress: 0 };
  private hasDroppedAlternatives = false;

  constructor(problem: ValidationProblem, executions: Executions, options: SearchOptions) {
    this.problem = problem;
    this.executions = executions;
    this.options = options;
    this.positions = options.files.map(() => 0);
    this.rounds = options.files.map(problem.roundsOf);
    this.lengths = options.files.map(({ length }) => length);
    this.ranked = [...options.files.keys()];
    const blank = {
      hash: 0,
      process: undefined,
      file: SILENT,
      own: 0,
      ownBefore: 0,
      lines: 0,
      progress: 0,
      penalty: 0,
      stage: 0,
    };
    for (const execution of options.starts.toReversed()) {
      if (execution === executions.current) this.enter({ execution, ...blank });
      else this.add({ execution: executions.current, ...blank }, execution, undefined, SILENT, 0, 0);
    }
  }

  /** Yields now and then, so that the caller can let other things happen. */
  *run(): Generator<void, SearchResult> {
    const total = sum(this.lengths);
    const { executions } = this;
    const { window = Infinity } = this.options;
    let best = { lines: -1, furthest: executions.current, positions: [...this.positions] };
    let room = window;
    const finding = (ending: SearchResult["ending"]): SearchResult => ({ ...best, executions, ending });
    try {
      for (let [node, visits] = [this.open.pop(), 1]; node; node = this.open.pop()) {
        executions.goTo(node.execution, this.follow);
        const isFurthest = node.lines > best.lines;
        if (isFurthest) {
          best = { lines: node.lines, furthest: node.execution, positions: [...this.positions] };
          this.options.onProgress?.();
        }
        if (node.lines === total) return finding("fits");
        if (isFurthest && this.nodes.size > room) {
          if (node.lines - this.committed.lines > Math.min(FEWEST_LINES_TO_COMMIT, window / 8)) this.commit(node);
          room = Math.max(window, 1.5 * this.nodes.size);
        }
        if (this.nodes.size > MOST_NODES) throw new Exhausted();
        this.advance(node);
        if (visits++ % NODES_BETWEEN_PAUSES === 0) yield;
      }
      return finding(this.hasDroppedAlternatives ? "cut short" : "exhausted");
    } catch (error) {
      if (error instanceof Exhausted) return finding("cut short");
      throw error;
    }
  }

  /** Keeps only the executions that agree with the current one on the earlier half of the lines in hand. */
  private commit(current: Node): void {
    const halfway = Math.ceil((this.committed.lines + current.lines) / 2);
    let anchor = current;
    while (anchor.lines > halfway) anchor = this.nodes.get(anchor.execution.parent as Execution) as Node;
    const kept = new Map([[anchor.execution, anchor]]);
    this.seen = new Set([anchor.hash]);
    for (const node of this.nodes.values()) {
      if (node.lines < halfway || !kept.has(node.execution.parent as Execution)) continue;
      kept.set(node.execution, node);
      this.seen.add(node.hash);
    }
    this.nodes = kept;
    if (this.open.keep(({ execution }) => kept.has(execution))) this.hasDroppedAlternatives = true;
    this.least = this.least.slice(anchor.progress - this.committed.progress);
    this.committed = anchor;
    this.executions.forgetBefore(anchor.execution);
  }

  private statusOf(process: Process): { taken: number; hash: number } {
    const status = this.processes.get(process) ?? { taken: 0, hash: 0 };
    this.processes.set(process, status);
    return status;
  }

  private readonly follow = (step: Execution, direction: number): void => {
    const { process, file, own, ownBefore } = this.nodes.get(step) as Node;
    if (!process) return;
    const status = this.statusOf(process);
    status.hash = direction > 0 ? own : ownBefore;
    if (file === SILENT) return;
    status.taken += direction;
    this.positions[file] += direction;
  };

  private enter(node: Node): void {
    this.seen.add(node.hash);
    this.nodes.set(node.execution, node);
    const at = node.progress - this.committed.progress;
    this.least[at] = Math.min(node.penalty, this.least[at] ?? Infinity);
    this.queue(node, 0);
  }

  private queue(node: Node, delay: number): void {
    const least = this.least[node.progress - this.committed.progress];
    this.open.push(node, node.progress - (node.penalty - least) - delay);
  }

  private add(
    from: Node,
    execution: Execution,
    process: Process | undefined,
    file: number,
    gain: number,
    cost: number,
  ): void {
    const { isStrict, isViable } = this.options;
    if (isStrict && execution.isBroken) return;
    const { taken, hash: ownBefore } = process ? this.statusOf(process) : { taken: 0, hash: 0 };
    let hash = rehashedForTime(from.hash, from.execution.timeline, execution.timeline);
    let own = ownBefore;
    for (const { table, cell, before, after } of execution.writes) {
      hash = rehashed(hash, table.id, cell, before, after);
      if (isViable && this.problem.ownership.owned.has(table)) own = rehashed(own, table.id, cell, before, after);
    }
    const line = Number(file !== SILENT);
    if (line) hash = rehashed(hash, -1, file, this.positions[file], this.positions[file] + 1);
    if (this.seen.has(hash) || (process && isViable?.(process, taken + line, own) === false)) return;
    this.enter({
      execution,
      hash,
      process,
      file,
      own,
      ownBefore,
      lines: from.lines + line,
      progress: from.progress + gain,
      penalty: from.penalty + cost,
      stage: 0,
    });
  }

  /** The files with lines left, those that lag first. A line of no known round is always due, and unlogged steps go before any that is not. */
  private agenda(): { order: number[]; due: number } {
    const { positions, lengths, ranked } = this;
    if (ranked.length === 1 && this.problem.silent.size === 0) return ONLY_FILE;
    const rounds = this.rounds.map((roundAt, file) => roundAt(positions[file]));
    const lead = (a: number, b: number): number =>
      Math.max(0, rounds[a]) - Math.max(0, rounds[b]) ||
      positions[a] / (lengths[a] || 1) - positions[b] / (lengths[b] || 1) ||
      a - b;
    for (let next = 1; next < ranked.length; next++) {
      const file = ranked[next];
      let at = next;
      for (; at > 0 && lead(file, ranked[at - 1]) < 0; at--) ranked[at] = ranked[at - 1];
      ranked[at] = file;
    }
    const order = ranked.filter((file) => positions[file] < lengths[file]);
    if (this.problem.silent.size === 0) return { order, due: order.length };
    const now = Math.min(...order.map((file) => Math.abs(rounds[file])));
    const due = order.filter((file) => rounds[file] <= now).length;
    return { order: [...order.toSpliced(due, 0, SILENT), ANY_SILENT], due };
  }

  /** Tries the node's next way to go on, and keeps the node if it has more. */
  private advance(node: Node): void {
    const { files, isStrict } = this.options;
    const { order, due } = this.agenda();
    while (node.stage < order.length) {
      const isDue = node.stage < due;
      const file = order[node.stage++];
      if (file < 0) this.addSilentSteps(node, order.slice(0, due), file === SILENT);
      else {
        const event = files[file].at(this.positions[file]) as Event;
        const steps = this.executions.stepsFor(event);
        if (steps.length === 0) continue;
        for (const step of steps.reverse())
          this.add(node, step, event.process, file, Number(isDue), isDue ? 0 : COST.aheadOfRound);
        // An invariant can tell one order from another, even where no rule can.
        if (!isStrict && this.problem.isUrgent(event)) return;
      }
      if (node.stage < order.length) this.queue(node, COST.otherOrder);
      return;
    }
  }

  private addSilentSteps(node: Node, dueFiles: number[], isTargeted: boolean): void {
    const { problem, executions, options } = this;
    const { store } = executions;
    const sought: [Message, Pattern][] = [];
    const heads = dueFiles.map((file) => options.files[file].at(this.positions[file]) as Event);
    store.sought = sought;
    try {
      for (const head of heads) executions.stepsFor(head);
    } finally {
      store.sought = undefined;
    }
    const isSought = ({ writes }: Execution): boolean =>
      writes.some(
        ({ table, cell, before, after }) =>
          after > before &&
          sought.some(([message, pattern]) => message === table && matches(pattern, store.keysOf(table, cell))),
      );
    for (const [process, readings] of problem.silent) {
      const { taken } = this.statusOf(process);
      const isStuck = heads.some((head) => head.process === process);
      const isSuspect =
        isStuck ||
        sought.some(
          ([{ from, senderKey }, pattern]) => from === process.role && pattern[senderKey ?? -1] === process.member[0],
        );
      const isInReach = (): boolean => Boolean(options.isTrial) || !problem.hasOvershot(store, process, taken);
      const tried = readings.flatMap((reading) => {
        if (!reading.args.includes(undefined)) return isTargeted ? [reading] : [];
        return isTargeted
          ? [...aimedAt(reading, sought), ...(isStuck ? problem.catchingUp(reading, process, taken) : [])]
          : [reading];
      });
      for (const reading of tried)
        for (const step of executions.steps(reading, isInReach))
          this.add(
            node,
            step,
            process,
            SILENT,
            0,
            isSought(step) ? COST.sendsSought : isSuspect ? COST.bySuspect : COST.unrelated,
          );
    }
  }
}
