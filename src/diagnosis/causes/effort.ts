/** Bounds an analysis by a count, so that the same trace gets the same explanation on any machine. */
import { LimitError } from "../../model/errors.js";

export class Effort {
  private left: number;

  constructor(allowance: number) {
    this.left = allowance;
  }

  readonly spend = (amount = 1): void => {
    this.left -= amount;
    if (this.left < 0) throw new LimitError("the explanation takes too much work");
  };

  /** For a `Context`. */
  readonly onRead = (): void => this.spend();
}

/** The result, or `undefined` if the work runs into a limit. */
export function withinLimits<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof LimitError) return undefined;
    throw error;
  }
}
