/** Judges one recorded history against a model's object. */

import { setImmediate } from "node:timers/promises";
import { defaultMegabytes, heapShortage } from "../../explicit/store/memory.js";
import { textOf } from "../../language/files/decode.js";
import { sortedAsShown, whyUnexplained } from "../../model/call-wording.js";
import { groupBy, sum } from "../../model/collections.js";
import { fits } from "../../model/domains.js";
import { InputError, LimitError, printable } from "../../model/errors.js";
import type { Instance } from "../../model/instance.js";
import { LIMITS } from "../../model/limits.js";
import { ObjectRunner } from "../../model/objects/operations.js";
import { pool } from "../../model/pool.js";
import { printType } from "../../model/print.js";
import type { ConsistencyProperty, Operation, Protocol, Type } from "../../model/protocol.js";
import type { HistoryOutcome } from "../../model/result.js";
import { didYouMean } from "../../model/suggest.js";
import { type CallTimeline, showValue, type Value } from "../../model/trace.js";
import { listed, plural } from "../../model/wording.js";
import { chunksOf, errorOnLine, type LogSource } from "../logs/sources.js";
import { type Binding, type BoundCall, bindCalls } from "./binding.js";
import { CallList } from "./calls.js";
import { BadLine, entriesIn } from "./entries.js";
import { Lanes } from "./lanes.js";
import { callsAround } from "./timeline.js";
import { KeyJudge, type KeyVerdict } from "./verdict.js";
import { widened } from "./widening.js";

/** What a history is held to. */
export type Criterion = Pick<ConsistencyProperty, "kind" | "object">;

/** It is linearizability, unless the model asks only for sequential consistency of the object. */
export function criterionOf({ name: protocol, objects, consistency }: Protocol, name: string | undefined): Criterion {
  const names = objects.map((each) => each.name);
  if (objects.length === 0)
    throw new InputError(
      `${protocol} declares no "object" to judge a history by; "quorate list" shows those that are built in, under objects/`,
    );
  if (name === undefined && objects.length > 1)
    throw new InputError(`${protocol} has the objects ${listed(names)}; name one with --object`);
  const object = objects.find((each) => (name ?? each.name) === each.name);
  if (!object)
    throw new InputError(printable(`${protocol} has no object "${name}".${didYouMean(name as string, names)}`));
  const kinds = consistency.flatMap((each) => (each.object === object ? [each.kind] : []));
  return { object, kind: kinds.length > 0 && !kinds.includes("linearizable") ? "sequential" : "linearizable" };
}

const MOST_MEGABYTES = 1024;
const PAUSE_MILLISECONDS = 20;
const ENTRIES_BETWEEN_CLOCKS = 1024;
/** Once one key has failed, another gets only this many rounds to show that it fails earlier. */
const ROUNDS_AFTER_FAILURE = 2;
const TURNS_PER_ROUND = 50;

interface Part {
  readonly calls: readonly BoundCall[];
  readonly judge: KeyJudge;
}

class HistoryJudge {
  readonly warnings: string[] = [];
  private readonly instance: Instance;
  private readonly criterion: Criterion;
  private readonly source: LogSource;
  private readonly signal: AbortSignal | undefined;
  private readonly list = new CallList();
  private readonly poolBytes = pool().bytes;
  private keys = 0;
  private nextPause = 0;
  /** The part whose unexplained call ends first. */
  private failed: { calls: readonly BoundCall[]; verdict: KeyVerdict & { kind: "unexplained" } } | undefined;
  /** Why some part has no verdict. */
  private doubt: string | undefined;

  constructor(instance: Instance, criterion: Criterion, source: LogSource, signal: AbortSignal | undefined) {
    this.instance = instance;
    this.criterion = criterion;
    this.source = source;
    this.signal = signal;
  }

  private async pause(): Promise<void> {
    if (performance.now() < this.nextPause) return;
    await setImmediate();
    this.signal?.throwIfAborted();
    if (heapShortage()) throw new LimitError("the history does not fit in Node's heap");
    this.nextPause = performance.now() + PAUSE_MILLISECONDS;
  }

  private async read(): Promise<void> {
    const chunks: Uint8Array[] = [];
    let [bytes, entries] = [0, 0];
    for await (const chunk of chunksOf(this.source, this.signal)) {
      chunks.push(chunk);
      bytes += chunk.length;
      if (bytes > LIMITS.logBytes) break;
    }
    for (const entry of entriesIn(textOf(Buffer.concat(chunks), this.source.name, LIMITS.logBytes))) {
      this.list.add(entry);
      if (++entries % ENTRIES_BETWEEN_CLOCKS === 0) await this.pause();
    }
  }

  /** The keys take turns, so that a hard one cannot hide a plain failure of another. */
  private async search(binding: Binding): Promise<void> {
    const { instance } = this;
    const { object, warnings, whyNotWidened } = widened(instance, binding);
    const operationOf = ({ operation }: BoundCall): Operation =>
      object.operations[binding.object.operations.indexOf(operation)];
    this.warnings.push(
      ...[...this.list.warnings, ...binding.warnings].map((warning) => `${this.source.name}: ${warning}`),
      ...warnings,
    );
    for (const call of binding.calls) requireFit(instance, call, operationOf(call), whyNotWidened);
    const runner = new ObjectRunner(instance, object);
    const groups = [...groupBy(binding.calls, ({ part }) => part).values()];
    this.keys = groups.length;
    const unfinished = new Map<Part, Generator<void>>();
    const playRound = async (part: Part, run: Generator<void>): Promise<void> => {
      unfinished.set(part, run);
      for (let turn = 0; turn < TURNS_PER_ROUND && unfinished.has(part); turn++) {
        if (this.advance(part, run)) unfinished.delete(part);
        await this.pause();
      }
    };
    for (const calls of groups) {
      const judge = new KeyJudge(new Lanes(runner, calls, this.criterion.kind === "linearizable", operationOf));
      await playRound({ calls, judge }, judge.run());
    }
    for (let roundsLeft = ROUNDS_AFTER_FAILURE; unfinished.size > 0; roundsLeft -= Number(this.failed !== undefined)) {
      for (const [part, run] of unfinished)
        if (roundsLeft > 0 || part.calls === this.failed?.calls) await playRound(part, run);
        else unfinished.delete(part);
      this.keepWithinMemory(unfinished);
    }
  }

  /** Returns whether the part needs no more turns. */
  private advance({ calls, judge }: Part, run: Generator<void>): boolean {
    try {
      const { done = false } = run.next();
      const { verdict } = judge;
      if (verdict?.kind === "overflow")
        this.doubt ??= `no order was found, but one was cut short where ${verdict.problem}`;
      if (verdict?.kind === "unexplained" && verdict.call.end <= (this.failed?.verdict.call.end ?? Infinity))
        this.failed = { calls, verdict };
      return done;
    } catch (error) {
      if (!(error instanceof LimitError)) throw error;
      this.doubt ??= error.message;
      return true;
    }
  }

  private keepWithinMemory(unfinished: Map<Part, unknown>): void {
    const megabytes = Math.min(MOST_MEGABYTES, defaultMegabytes());
    const parts = [...unfinished.keys()];
    if (sum(parts.map(({ judge }) => judge.bytes)) + pool().bytes - this.poolBytes < megabytes * 2 ** 20) return;
    const largest = parts.reduce((most, each) => (each.judge.bytes > most.judge.bytes ? each : most), parts[0]);
    if (!unfinished.delete(largest)) return;
    const { key } = largest.calls[0];
    this.doubt ??= `the calls${key === undefined ? "" : ` with the key ${showValue(key)}`} have more orders than fit in ${megabytes} MB; fewer clients at once, or fewer calls with no answer, make a history easier`;
  }

  private timelineOf(
    { spelling, object }: Binding,
    { calls, verdict }: NonNullable<HistoryJudge["failed"]>,
  ): CallTimeline {
    const { key, operation, written } = verdict.call.call;
    const asWritten = (value: Value): Value =>
      typeof written.response === "string" && Array.isArray(value) ? value.join("") : value;
    const possible = operation.result
      ? verdict.results.map((raw) => asWritten(spelling.spell(operation.result as Type, raw)))
      : [];
    return {
      object: object.name,
      consistency: this.criterion.kind,
      unit: "line",
      ...(key !== undefined && { key }),
      ...callsAround(calls, verdict.call.call),
      possible: sortedAsShown(possible),
      ...(verdict.mayBeMore && operation.result && { mayBeMore: true }),
    };
  }

  async judge(): Promise<HistoryOutcome> {
    const { criterion, source, signal, list } = this;
    let binding: Binding | undefined;
    try {
      await this.read();
      // Sequential consistency of each key does not add up to that of the whole.
      binding = bindCalls(this.instance, criterion.object, list.calls, criterion.kind === "linearizable");
      await this.search(binding);
    } catch (error) {
      if (error instanceof BadLine) throw errorOnLine(source.name, error.line, error.message);
      if (!(error instanceof LimitError || (signal?.aborted && error === signal.reason))) throw error;
      this.doubt = error instanceof LimitError ? error.message : `${error} before the history was decided`;
    }
    const subject = {
      engine: "history",
      file: source.name,
      object: criterion.object.name,
      consistency: criterion.kind,
      calls: list.count,
      keys: this.keys,
    } as const;
    if (binding && this.failed) {
      const timeline = this.timelineOf(binding, this.failed);
      const line = timeline.calls[timeline.unexplained].end as number;
      const { recorded, written } = this.failed.verdict.call.call;
      const failure = list.failureBehind(recorded, written.response);
      const hint = failure ? `; the ${failure.f} on line ${failure.start.line} has that value, but it failed` : "";
      return {
        verdict: "unsafe",
        explanation: `on line ${line}, ${whyUnexplained(timeline)}${hint}`,
        ...subject,
        line,
        timeline,
      };
    }
    const doubt =
      this.doubt ?? (list.count === 0 ? "the history holds no call, so there is nothing to check" : undefined);
    if (doubt !== undefined) return { verdict: "unknown", explanation: doubt, ...subject };
    const [calls, adjective] = [
      plural(list.count, "call"),
      criterion.kind === "sequential"
        ? `sequentially consistent${this.keys > 1 ? " for each key on its own" : ""}`
        : "linearizable",
    ];
    return {
      verdict: "conforms",
      explanation: `${calls}${this.keys > 1 ? ` over ${plural(this.keys, "key")}` : ""}, ${adjective}`,
      ...subject,
    };
  }
}

function requireFit(
  instance: Instance,
  { args, written, recorded }: BoundCall,
  { name, parameters }: Operation,
  why: (type: Type) => string,
): void {
  const at = parameters.findIndex(({ type }, each) => !fits(instance, type, args[each]));
  if (at >= 0)
    throw new BadLine(
      recorded.start.line,
      `the ${parameters[at].name} of ${name} is ${showValue(written.args[at])}, which is not of its type ${printType(parameters[at].type)}${why(parameters[at].type)}`,
    );
}

export async function judgeHistory(
  instance: Instance,
  criterion: Criterion,
  source: LogSource,
  signal?: AbortSignal,
): Promise<{ outcome: HistoryOutcome; warnings: string[] }> {
  const judge = new HistoryJudge(instance, criterion, source, signal);
  return { outcome: await judge.judge(), warnings: judge.warnings };
}
