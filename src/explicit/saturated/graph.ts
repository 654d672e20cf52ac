/**
 * The states of the saturated search, and the steps between them. A state is its stage, the value of each shared
 * table, and each process's view.
 *
 * Every quiet step is taken at once, and the others lead to new states.
 */
import { pool } from "../../model/pool.js";
import type { State } from "../../model/trace.js";
import { pack, unpack } from "../../model/values.js";
import type { Parts } from "./parts.js";
import {
  CLOSURE,
  FIRST_EDGE,
  HAS_FAILURE,
  KIND_SENDS,
  KIND_STAGE,
  KIND_WRITES,
  QUIET_SENDS,
  Reactions,
} from "./reactions.js";
import { SharedMemo } from "./shared-memo.js";
import type { Rule, Step, StepTable } from "./steps.js";
import { INBOX, LOCALS, SHOWN, VIEW_STAGE, type Views } from "./views.js";

/** The steps of one process that differ only in its loose variables. */
export interface Edge {
  readonly process: number;
  /** The same for steps that belong together. */
  readonly kind: number;
  /** The set of local states that they lead to. */
  readonly locals: number;
  readonly stage: number;
}

/** A view holds so many local states that its loose variables are better kept at one value. */
export class TooLoose extends Error {
  readonly locals: readonly number[];

  constructor(locals: readonly number[]) {
    super("a process has too many local states");
    this.locals = locals;
  }
}

const MOST_LOCALS = 5000;

export const STAGE = 0;
export const FIRST_SHARED = 1;

export class Graph {
  readonly parts: Parts;
  readonly views: Views;
  readonly steps: StepTable;
  /** Where a state's views start, and its length. */
  readonly firstView: number;
  readonly width: number;
  private readonly data = pool().data;
  private readonly reactions: Reactions;
  private readonly known = new SharedMemo();
  /** For each process, all that its rules depend on besides its view. */
  private readonly contexts: { shared: number[]; watched: number[] }[];
  /** For each stage, and by its id each rule that depends on nothing else. */
  private readonly plainOccasions: number[][] = [];
  private readonly scratch: Int32Array;
  /** While a state is saturated: for each process, the view whose quiet steps have been taken. */
  private readonly done: Int32Array;
  /** Whether a quiet step ever sent anything. */
  hasSaturated = false;

  constructor(views: Views, steps: StepTable) {
    const { parts } = views;
    this.parts = parts;
    this.views = views;
    this.steps = steps;
    this.reactions = new Reactions(views, steps);
    this.firstView = FIRST_SHARED + parts.shared.length;
    this.width = this.firstView + parts.processes.length;
    this.contexts = steps.rules.map((rules) => ({
      shared: [...new Set(rules.flatMap(({ shared }) => shared))],
      watched: [...new Set(rules.flatMap(({ watched }) => watched))],
    }));
    this.scratch = new Int32Array(this.width);
    this.done = new Int32Array(parts.processes.length);
  }

  get memos(): SharedMemo[] {
    return [this.known, this.steps.memo, ...this.views.memos, ...this.reactions.memos];
  }

  /** One word of a process's view, such as `FIRM`. */
  wordOf(state: Int32Array, process: number, word: number): number {
    return this.data[state[this.firstView + process] + word];
  }

  /** The state that stands for one of the interpreter's at a stage, before any quiet step. */
  imageOf(state: State, stage: number): Int32Array {
    const { locals, shared, letters } = this.parts.split(state);
    return Int32Array.of(stage, ...shared, ...locals.map((local) => this.views.pruned(pack([local]), letters, stage)));
  }

  /** `onTurn` hears of each process before its quiet steps are taken. */
  saturate(state: Int32Array, onTurn?: (process: number) => void): void {
    const { data, done, firstView } = this;
    for (let process = 0; process < done.length; process++) done[process] = -1;
    for (let isClosed = false; !isClosed; ) {
      isClosed = true;
      for (let process = 0; process < done.length; process++) {
        if (done[process] === state[firstView + process]) continue;
        onTurn?.(process);
        const options = this.optionsOf(state, process);
        const sends = data[options + QUIET_SENDS];
        state[firstView + process] = done[process] = data[options + CLOSURE];
        if (sends === 0 || !this.deliver(state, sends)) continue;
        isClosed = false;
        this.hasSaturated = true;
      }
    }
  }

  /** Writes the state after an edge to `next`, at the edge's stage, before any quiet step. */
  follow(state: Int32Array, { process, kind, locals, stage }: Edge, next: Int32Array): void {
    const { data, views, firstView } = this;
    const writes = data[kind + KIND_WRITES];
    for (let at = 0; at < state.length; at++) next[at] = state[at];
    for (let at = writes + 1; at < writes + data[writes]; at += 2) next[FIRST_SHARED + data[at]] = data[at + 1];
    next[STAGE] = stage;
    for (let at = firstView; at < next.length; at++) {
      const view = next[at];
      if (at === firstView + process) next[at] = views.pruned(locals, data[view + INBOX], stage);
      else if (stage !== state[STAGE]) next[at] = views.pruned(data[view + LOCALS], data[view + INBOX], stage);
    }
    if (data[kind + KIND_SENDS] !== 0) this.deliver(next, data[kind + KIND_SENDS]);
  }

  /** Returns whether any view changed. */
  private deliver(state: Int32Array, letters: number): boolean {
    const { views } = this;
    let isChanged = false;
    for (let at = this.firstView; at < state.length; at++) {
      const view = views.delivered(state[at], letters);
      if (view !== state[at]) isChanged = true;
      state[at] = view;
    }
    return isChanged;
  }

  edgesFrom(state: Int32Array): Edge[] {
    const { data } = this;
    const edges: Edge[] = [];
    for (let process = 0; process < this.done.length; process++) {
      const options = this.optionsOf(state, process);
      for (let at = options + FIRST_EDGE; at <= options + data[options]; at += 2)
        edges.push({ process, kind: data[at], locals: data[at + 1], stage: data[data[at] + KIND_STAGE] });
    }
    return edges;
  }

  /** Whether a step from the state leaves a range. */
  hasFailure(state: Int32Array): boolean {
    for (let process = 0; process < this.done.length; process++)
      if (this.data[this.optionsOf(state, process) + HAS_FAILURE] === 1) return true;
    return false;
  }

  /** The single steps behind a process's options, for a trace. Each has the kind of its edge, or none if it leaves a range. */
  stepsIn(state: Int32Array, process: number): { step: Step; kind: number | undefined }[] {
    const [inbox, stage] = [this.wordOf(state, process, INBOX), state[STAGE]];
    const locals = unpack(this.wordOf(state, process, LOCALS));
    const kindOf = ({ from, to, writes, sends, stage: own }: Step): number =>
      this.reactions.kindOf(from, this.views.pruner.cleared(to, stage), writes, sends, own);
    return this.steps.rules[process].flatMap((rule) => {
      const context = this.contextOf(rule, state, inbox);
      const letters = rule.trigger ? unpack(inbox).filter((each) => this.parts.channelOf(each) === rule.trigger) : [0];
      return letters
        .toReversed()
        .flatMap((letter) => locals.flatMap((local) => this.steps.stepsOf(rule, context, local, letter)))
        .flatMap((step) => (step.stage < stage ? [] : [{ step, kind: step.fails ? undefined : kindOf(step) }]));
    });
  }

  /** What a process can do in its view and context. It has the words of a reaction, but its `CLOSURE` is a view. */
  private optionsOf(state: Int32Array, process: number): number {
    const { scratch } = this;
    const { shared, watched } = this.contexts[process];
    let length = 0;
    for (let at = 0; at < shared.length; at++) scratch[length++] = state[FIRST_SHARED + shared[at]];
    for (let at = 0; at < watched.length; at++) scratch[length++] = this.wordOf(state, watched[at], SHOWN);
    const context = length === 1 ? scratch[0] : pool().intern(scratch, length);
    const view = state[this.firstView + process];
    const known = this.known.get(view, context, 0);
    if (known >= 0) return known;
    const options = this.known.set(view, context, 0, this.workOut(state, process, view));
    const closure = this.data[options + CLOSURE];
    if (closure !== view) this.known.set(closure, context, 0, options);
    return options;
  }

  private contextOf({ id, shared, watched, scanned }: Rule, state: Int32Array, inbox: number): number {
    const words = [id];
    for (const table of shared) words.push(state[FIRST_SHARED + table]);
    for (const other of watched) words.push(this.wordOf(state, other, SHOWN));
    for (const channel of scanned) words.push(this.parts.channelWith(channel, inbox));
    return pack(words);
  }

  private occasionOf(rule: Rule, state: Int32Array, inbox: number, stage: number): number {
    const known = this.plainOccasions[stage]?.[rule.id];
    if (known !== undefined) return known;
    const context = this.contextOf(rule, state, inbox);
    const occasion = pack([context, stage]);
    this.plainOccasions[stage] ??= [];
    if (this.data[context] === 1) this.plainOccasions[stage][rule.id] = occasion;
    return occasion;
  }

  private workOut(state: Int32Array, process: number, view: number): number {
    const { reactions, data } = this;
    const [inbox, stage] = [data[view + INBOX], data[view + VIEW_STAGE]];
    const rules = this.steps.rules[process];
    const occasions = rules.map((rule) => this.occasionOf(rule, state, inbox, stage));
    let edges: number[] = [];
    let locals = data[view + LOCALS];
    let sends = this.views.futureOf(view).offers;
    let hasFailure = 0;
    // The last pass adds no local state, so its edges are those of them all.
    for (let before = -1; before !== locals; ) {
      before = locals;
      edges = [];
      for (let at = 0; at < rules.length; at++) {
        const { trigger } = rules[at];
        for (let next = trigger ? data[inbox] : 1; next > 0; next--) {
          const letter = trigger ? data[inbox + next] : 0;
          if (trigger && data[letter + 1] !== trigger.id) continue;
          const reaction = reactions.of(rules[at], occasions[at], locals, letter);
          if (reaction === 0) continue;
          locals = data[reaction + CLOSURE];
          if (data[locals] > MOST_LOCALS) throw new TooLoose(unpack(locals));
          sends = reactions.union(sends, data[reaction + QUIET_SENDS]);
          hasFailure |= data[reaction + HAS_FAILURE];
          if (locals === before) this.merge(edges, reaction);
        }
      }
    }
    const closure = locals === data[view + LOCALS] ? view : this.views.of(locals, inbox, stage);
    return pack([closure, sends, hasFailure].concat(edges));
  }

  private merge(edges: number[], reaction: number): void {
    const { data } = this;
    for (let next = reaction + FIRST_EDGE; next <= reaction + data[reaction]; next += 2) {
      let at = 0;
      while (at < edges.length && edges[at] !== data[next]) at += 2;
      if (at === edges.length) edges.push(data[next], data[next + 1]);
      else edges[at + 1] = this.reactions.union(edges[at + 1], data[next + 1]);
    }
  }
}
