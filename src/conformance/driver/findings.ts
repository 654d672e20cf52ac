/** What the runs have shown: their counts, what they left unchecked, and the verdict on the latest. */

import { sum } from "../../model/collections.js";
import { printable } from "../../model/errors.js";
import type { Action } from "../../model/protocol.js";
import type { Driving, Following } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { listed, plural } from "../../model/wording.js";
import { endingOf, pathOf, violationIn } from "../validation/ending.js";
import { reasonAgainst } from "../validation/explain.js";
import type { Runner } from "./runner.js";

export interface Judged {
  outcome: Driving;
  /** Those of the outcome's trace. */
  states?: State[];
}

interface Ending extends Pick<Driving, "schedule" | "followed"> {
  /** For a run that passed. For one that failed, it comes after the reason. */
  explanation: string;
  /** Why a run that passed shows too little. */
  doubt?: string | undefined;
}

export class Findings {
  /** Without the runs that are only repeated or shrunk. */
  readonly counts = { runs: 0, steps: 0, events: 0 };
  private readonly runner: Runner;
  private readonly seed: number;
  /** How many runs each bound has ended. */
  private readonly bounds = new Map<string, number>();

  constructor(runner: Runner, seed: number) {
    this.runner = runner;
    this.seed = seed;
  }

  /** Adds what the work does to the counts. */
  async counted<Result>(work: () => Promise<Result>): Promise<Result> {
    const [{ totals }, { counts }] = [this.runner, this];
    const before = { ...totals };
    try {
      const result = await work();
      const { stop } = this.runner.run;
      if (stop?.kind === "bound") this.bounds.set(stop.bound, (this.bounds.get(stop.bound) ?? 0) + 1);
      return result;
    } finally {
      for (const key of ["runs", "steps", "events"] as const) counts[key] += totals[key] - before[key];
    }
  }

  summary(): Omit<Driving, "verdict" | "explanation"> {
    const { instance, coverage } = this.runner;
    const { unreached } = coverage;
    const unexercised = instance.protocol.actions.flatMap(({ name, fault }) =>
      !fault && unreached.includes(name) ? [name] : [],
    );
    return { engine: "drive", ...this.counts, seed: this.seed, unexercised, unreached };
  }

  get progress(): string {
    return `${plural(this.counts.events, "event")} fit, in ${plural(this.counts.runs, "run")}`;
  }

  get warnings(): string[] {
    const { network, instance, reader, fireable } = this.runner;
    const { actions, tables } = instance.protocol;
    const untried = actions.flatMap(({ fault, interrupts }) =>
      fault === "corrupt" ? ["Byzantine members"] : interrupts ? ["restarts inside a rule"] : [],
    );
    const undelivered = [...network.unnamed].flatMap((message) => (network.named.has(message) ? [] : [message.name]));
    const isSilent = network.named.size + network.unnamed.size === 0 && tables.some(({ kind }) => kind === "message");
    const unlisted = (isWanted: (action: Action) => unknown): string[] =>
      actions.flatMap((action) =>
        isWanted(action) && !action.fault && !fireable.has(action) ? [`"${action.rule}"`] : [],
      );
    const timers = unlisted(({ expires }) => expires);
    const resets = unlisted(({ receives }) => receives?.message.isNotice);
    const gaps = [
      resets.length > 0 && `the adapter's actions lack ${listed(resets)}, so that connection is never reset`,
      undelivered.length > 0 && `no ${listed(undelivered, "or")} was delivered, since none has an "id"`,
      isSilent && 'no message was delivered, since no event has one in "sent"',
      timers.length > 0 && `the adapter's actions lack ${listed(timers)}, so code that ignores such a timer still fits`,
      untried.length > 0 && `the model allows ${listed([...new Set(untried)])}, which drive does not try`,
    ];
    return [
      ...reader.warnings.map((warning) => warning.replace(/^request:\d+/, "the adapter's events")),
      ...Array.from(
        this.bounds,
        ([bound, runs]) =>
          `${plural(runs, "run")} ended early, where the code went past ${bound}; raise it to check what comes next`,
      ),
      ...(this.counts.events > 0 ? gaps.flatMap((gap) => gap || []) : []),
    ];
  }

  private doubt(): string | undefined {
    const { run, fireable } = this.runner;
    const { runs, steps, events } = this.counts;
    if (run.stop?.kind === "unknown")
      return `the search for an execution that fits request ${run.entries.length} was cut short\nto narrow it, report more arguments and state, or hide fewer rules`;
    if (2 * sum([...this.bounds.values()]) > runs)
      return `${runs > 1 ? "most runs" : "the run"} ended early, where the code went past ${listed([...this.bounds.keys()], "or")}`;
    if (events > 0 && (fireable.size > 0 || this.runner.network.named.size > 0)) return undefined;
    return fireable.size > 0
      ? `the adapter reported no event, in ${plural(steps, "request")}`
      : 'the adapter lists no "actions" and sends nothing, so there is nothing to drive';
  }

  /** On the run that has just ended. */
  verdict({ explanation, doubt: given, ...rest }: Ending): Judged {
    const {
      executions,
      run: { stop },
      instance,
    } = this.runner;
    const common = { ...this.summary(), ...rest };
    if (stop?.kind === "unsafe") {
      const { violation, states } = violationIn(executions, executions.current);
      return { outcome: { verdict: "unsafe", explanation, ...common, ...violation }, states };
    }
    if (stop?.kind !== "diverges") {
      const doubt = given ?? this.doubt();
      return { outcome: { verdict: doubt ? "unknown" : "conforms", explanation: doubt ?? explanation, ...common } };
    }
    const ending = endingOf(executions, executions.current);
    const scene = { executions, state: ending.states[ending.trace.length], source: "the code" } as const;
    const { file, line, origin } = stop.event;
    const reason = stop.reason ?? reasonAgainst(scene, stop.event).text;
    const divergence = { file, line, ...(origin !== undefined && { origin }), reason };
    const text = `${reason}${origin === undefined ? "" : ` (from ${origin})`}\n${explanation}`;
    return {
      outcome: { verdict: "diverges", explanation: text, ...common, divergence, ...pathOf(instance, ending) },
      states: ending.states,
    };
  }
}

/** If the verdict is `unknown`, the code could not be asked for the step at which it departs. */
export function accountOf({ steps, taken, reproduced, departure }: Following, verdict: Driving["verdict"]): string {
  if (verdict === "unsafe")
    return reproduced ? "the code has the trace's bug" : `the code breaks it on the way, at step ${taken} of the trace`;
  if (reproduced) return `the code has the trace's bug: it takes step ${taken} of ${steps}, which the model forbids`;
  if (!departure)
    return `the code takes all ${plural(steps, "step")} of the trace, and breaks no invariant of this model`;
  const where = `step ${departure.step} of ${steps} (${departure.action})`;
  if (verdict === "unknown") return printable(`the code could not be steered through ${where}: ${departure.reason}`);
  return printable(
    `the code departs from the trace at ${where}${verdict === "diverges" ? "" : `: ${departure.reason}`}`,
  );
}
