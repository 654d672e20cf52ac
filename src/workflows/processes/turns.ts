/**
 * Pauses busy workers in turn, to keep them to fewer cores than the machine has, or to give an urgent one a core to itself.
 * None loses any work.
 */
import type { ChildProcess } from "node:child_process";
import { sum } from "../../model/collections.js";
import type { Priority } from "../control.js";
import { Keeper } from "./keeper.js";

const TURN_MILLISECONDS = 50;
const URGENT_MILLISECONDS = 4000;
/** A worker gets one turn for this many of a normal one's, much as its priority would give it. */
const COSTS: Record<Priority, number> = { urgent: 1, normal: 1, low: 6, lowest: 28 };

interface Claim {
  threads: number;
  cost: number;
  /** The cost of its turns so far. Whoever has used least goes next. */
  used: number;
  /** By `performance.now()`. */
  urgentUntil: number;
  isPaused: boolean;
}

const isUrgent = ({ urgentUntil }: Claim): boolean => performance.now() < urgentUntil;

export class Turns {
  readonly cores: number;
  /** Otherwise the system shares out the cores, unless a job is urgent. */
  private readonly isLimited: boolean;
  private readonly claims = new Map<ChildProcess, Claim>();
  private timer: NodeJS.Timeout | undefined;
  /** A paused worker cannot see that its parent is gone. */
  private keeper: Keeper | undefined;

  constructor(cores: number, isLimited: boolean) {
    this.cores = cores;
    this.isLimited = isLimited;
  }

  join(worker: ChildProcess, threads: number, priority: Priority): void {
    const used = Math.min(...Array.from(this.claims.values(), (other) => other.used));
    const cost = COSTS[priority];
    const urgentUntil = priority === "urgent" ? performance.now() + URGENT_MILLISECONDS : 0;
    this.claims.set(worker, { threads, cost, used: Number.isFinite(used) ? used : 0, urgentUntil, isPaused: false });
    this.reassign();
  }

  leave(worker: ChildProcess): void {
    if (this.claims.get(worker)?.isPaused) worker.kill("SIGCONT");
    this.claims.delete(worker);
    this.reassign();
  }

  private get isRationing(): boolean {
    const claims = [...this.claims.values()];
    return sum(claims.map(({ threads }) => threads)) > this.cores && (this.isLimited || claims.some(isUrgent));
  }

  private reassign(): void {
    const { isRationing } = this;
    if (isRationing) this.keeper ??= new Keeper();
    this.keeper?.keep([...this.claims.keys()].flatMap(({ pid }) => pid ?? []));
    clearInterval(this.timer);
    this.takeTurn();
    if (isRationing) this.timer = setInterval(() => this.takeTurn(), TURN_MILLISECONDS);
  }

  private takeTurn(): void {
    let free = this.isRationing ? this.cores : Infinity;
    // Urgency is brief, so what it leaves goes by priority, and not in turn.
    const rank = (claim: Claim): number => (isUrgent(claim) ? -1 : this.isLimited ? claim.used : claim.cost);
    const queue = [...this.claims].sort(([, a], [, b]) => rank(a) - rank(b));
    for (const [worker, claim] of queue) {
      const runs = Math.min(claim.threads, this.cores) <= free;
      if (runs === claim.isPaused) worker.kill(runs ? "SIGCONT" : "SIGSTOP");
      claim.isPaused = !runs;
      if (!runs) continue;
      free -= claim.threads;
      claim.used += claim.cost;
    }
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.keeper?.dismiss();
  }
}
