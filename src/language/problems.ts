/** Collects what a pass has to say, so that one run reports several mistakes. */
import type { Diagnostic, Place } from "../model/protocol.js";

/** Abandons the part that is being read. With no diagnostic, the cause was reported elsewhere. */
export class Abandoned {
  readonly diagnostic?: Diagnostic;

  constructor(diagnostic?: Diagnostic) {
    this.diagnostic = diagnostic;
  }
}

export const mistake = (place: Place, problem: string): Abandoned => new Abandoned({ place, problem });

export interface Findings {
  readonly errors: readonly Diagnostic[];
  readonly warnings: readonly Diagnostic[];
}

/** Past this many errors, a file is unlikely to be a protocol, and suggesting names for it would take long. */
export const MOST_ERRORS = 50;

export class Problems implements Findings {
  readonly errors: Diagnostic[] = [];
  readonly warnings: Diagnostic[] = [];

  get isFull(): boolean {
    return this.errors.length >= MOST_ERRORS;
  }

  error(place: Place, problem: string): void {
    if (!this.isFull) this.errors.push({ place, problem });
  }

  warn(place: Place, problem: string): void {
    this.warnings.push({ place, problem });
  }

  /** The result of `work`, or `undefined` if it was abandoned. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return this.isFull ? undefined : work();
    } catch (error) {
      if (!(error instanceof Abandoned)) throw error;
      if (error.diagnostic) this.errors.push(error.diagnostic);
      return undefined;
    }
  }

  /** As `attempt`, but the mistakes are not reported. */
  tentatively<Result>(work: () => Result): Result | undefined {
    const known = this.errors.length;
    const result = this.attempt(work);
    return this.errors.splice(known).length > 0 ? undefined : result;
  }

  /** Tries every item, so that each can report its mistake, and then gives up if any did. */
  all<Item, Result>(items: readonly Item[], work: (item: Item, at: number) => Result): Result[] {
    const results = items.map((item, at) => this.attempt(() => [work(item, at)]));
    if (results.includes(undefined)) throw new Abandoned();
    return results.map((result) => (result as Result[])[0]);
  }
}

export function requireDistinct(names: readonly { text: string; place: Place }[]): void {
  const seen = new Set<string>();
  for (const { text, place } of names) {
    if (seen.has(text)) throw mistake(place, `"${text}" appears twice`);
    seen.add(text);
  }
}

/** The result of an `attempt` that the caller cannot do without. */
export function required<Result>(result: Result | undefined): Result {
  if (result === undefined) throw new Abandoned();
  return result;
}
