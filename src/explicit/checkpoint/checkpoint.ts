/**
 * Saves a job's search in a folder now and then, and hands it back when the job is run again.
 *
 * A job may run several searches, one after another. Only the latest is saved, under a key that tells it from the others.
 * Whatever chooses the next search keeps its choices in a note, which is saved with it.
 */
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pool } from "../../model/pool.js";
import { bytesOf, DiskFailure, onDisk } from "../store/disk.js";
import { appendFrames, type Column, columnOf, digestOf, NOTHING, readFrames } from "./frames.js";
import { type Manifest, readManifest, type SavedColumn, writeManifest } from "./manifest.js";

export interface CheckpointPlan {
  readonly folder: string;
  /** Between two saves. */
  readonly seconds?: number | undefined;
}

/** Without `seconds`, saves are at least so far apart, and take no more than this share of the time. */
const [DEFAULT_SECONDS, SHARE_OF_TIME] = [5, 1 / 20];

export interface Snapshot<Facts> {
  readonly states: number;
  /** Plain data. */
  readonly facts: Facts;
  /** The columns that only grow during this search, and those that must be written whole. */
  readonly growing?: Record<string, Column>;
  readonly changing?: Record<string, Column>;
}

export interface Saved<Facts> {
  readonly facts: Facts;
  frames(column: string): Generator<Uint8Array<ArrayBuffer>>;
  /** Reads a whole column into the start of an array. */
  fill(column: string, into: ArrayBufferView): void;
  words(column: string): Int32Array<ArrayBuffer>;
}

/** The words that another thread and this one use to agree on a stop. */
export const [IS_STOP_WANTED, HAS_UNSAVED_WORK, SIGNAL_WORDS] = [0, 1, 2];

/** The search has been saved because it was asked to stop. */
export class Suspended extends Error {}

const POOL = "values";

export class Checkpoint {
  readonly folder: string;
  /** The states that the search which was taken up had stored. */
  resumedFrom: number | undefined;
  private readonly seconds: number | undefined;
  private readonly signals: Int32Array;
  private readonly notes: Record<string, object>;
  private manifest: Manifest | undefined;
  private key = "";
  /** Whether the manifest is of the search at hand. */
  private isCurrent = false;
  private mayResume = true;
  private due = 0;

  /** States hold handles, so it must be made before the process has given any handle another meaning. */
  constructor({ folder, seconds }: CheckpointPlan, signals: Int32Array = new Int32Array(SIGNAL_WORDS)) {
    this.folder = folder;
    this.seconds = seconds;
    this.signals = signals;
    onDisk(folder, () => mkdirSync(folder, { recursive: true }));
    this.manifest = readManifest(folder);
    this.notes = structuredClone(this.manifest?.notes ?? {});
    if (this.manifest) pool().restore(this.savedIn(this.manifest).words(POOL));
  }

  /** The states of the last save. */
  get savedStates(): number | undefined {
    return this.manifest?.states;
  }

  /** Plain data that its owner changes in place. It is as it was at the last save, or else `initial`. */
  note<Note extends object>(name: string, initial: Note): Note {
    this.notes[name] ??= initial;
    return this.notes[name] as Note;
  }

  /** Says that a search starts. `identity` is plain data on all that its states depend on. Gives what was saved of it. */
  begin<Facts>(identity: unknown): Saved<Facts> | undefined {
    const { manifest } = this;
    this.replace(identity);
    this.isCurrent = this.mayResume && manifest?.key === this.key;
    this.due = performance.now() + 1000 * (this.seconds ?? DEFAULT_SECONDS);
    if (!manifest || !this.isCurrent) return undefined;
    this.mayResume = false;
    this.resumedFrom = manifest.states;
    return this.savedIn(manifest);
  }

  /** Says that the search has started again from nothing. */
  replace(identity: unknown): void {
    this.key = digestOf("", JSON.stringify(identity));
    this.isCurrent = false;
  }

  private savedIn<Facts>({ columns, facts }: Manifest): Saved<Facts> {
    const frames: Saved<Facts>["frames"] = (name) => readFrames(join(this.folder, columns[name].file), columns[name]);
    const fill: Saved<Facts>["fill"] = (name, into) => {
      let at = 0;
      for (const frame of frames(name)) {
        bytesOf(into).set(frame, at);
        at += frame.length;
      }
    };
    const words: Saved<Facts>["words"] = (name) => {
      const into = new Int32Array(columns[name].bytes / 4);
      fill(name, into);
      return into;
    };
    return { facts: facts as Facts, frames, fill, words };
  }

  /** The search calls this often, wherever it could be taken up again. Throws `Suspended` or `DiskFailure`. */
  offer<Facts>(snapshot: () => Snapshot<Facts>): void {
    if (this.signals[HAS_UNSAVED_WORK] === 0) Atomics.store(this.signals, HAS_UNSAVED_WORK, 1);
    const isStopping = Atomics.load(this.signals, IS_STOP_WANTED) === 1;
    if (isStopping || performance.now() >= this.due) this.save(snapshot());
    if (isStopping) throw new Suspended();
  }

  /** Says that the search has ended. With a snapshot, it is saved one last time. */
  end<Facts>(snapshot?: Snapshot<Facts>): void {
    try {
      if (snapshot) this.save(snapshot);
    } finally {
      Atomics.store(this.signals, HAS_UNSAVED_WORK, 0);
    }
  }

  /** Like `end`, for a search that has its answer. That stands even if there is no room to save it. */
  finish<Facts>(snapshot?: () => Snapshot<Facts>): void {
    try {
      this.end(snapshot?.());
    } catch (error) {
      if (!(error instanceof DiskFailure)) throw error;
    }
  }

  private save<Facts>({ states, facts, growing, changing }: Snapshot<Facts>): void {
    const { folder, key, notes, manifest: earlier } = this;
    const started = performance.now();
    const saves = (earlier?.saves ?? 0) + 1;
    const write = (columns: Record<string, Column> | undefined, grows: boolean): [string, SavedColumn][] =>
      Object.entries(columns ?? {}).map(([name, column]) => {
        const last = earlier?.columns[name];
        const kept = grows && last?.grows && (this.isCurrent || name === POOL) ? last : undefined;
        if (kept?.bytes === column.bytes) return [name, kept];
        const file = kept?.file ?? `${name}-${saves}.bin`;
        return [name, { file, grows, ...appendFrames(join(folder, file), kept ?? NOTHING, column) }];
      });
    onDisk(folder, () => {
      const columns = [...write({ ...growing, [POOL]: columnOf(pool().contents) }, true), ...write(changing, false)];
      const manifest = { key, states, saves, notes, facts, columns: Object.fromEntries(columns) };
      writeManifest(folder, manifest);
      [this.manifest, this.isCurrent, this.mayResume] = [manifest, true, false];
      for (const file of readdirSync(folder))
        if (/^[\w-]+-\d+\.bin$/.test(file) && !columns.some(([, each]) => each.file === file))
          rmSync(join(folder, file));
    });
    const now = performance.now();
    this.due =
      now + (this.seconds ? 1000 * this.seconds : Math.max(1000 * DEFAULT_SECONDS, (now - started) / SHARE_OF_TIME));
  }
}
