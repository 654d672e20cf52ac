/** The file that says what a search's folder holds. A save counts from the moment at which this file is replaced. */
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { Damaged, digestOf, type Extent } from "./frames.js";

export const MANIFEST = "search.json";

export interface SavedColumn extends Extent {
  readonly file: string;
  /** Whether its bytes stay as they are, so that a later save need only add to them. */
  readonly grows: boolean;
}

export interface Manifest {
  /** Which search of the job it is. */
  readonly key: string;
  readonly states: number;
  /** Counts the saves, to give each file a name that the last one does not use. */
  readonly saves: number;
  readonly notes: Record<string, object>;
  readonly facts: unknown;
  readonly columns: Record<string, SavedColumn>;
}

/** `undefined` if nothing has been saved. */
export function readManifest(folder: string): Manifest | undefined {
  if (!existsSync(join(folder, MANIFEST))) {
    // Only the first save can have been cut short before there was one.
    if (readdirSync(folder).some((name) => /(?<!-1)\.bin$/.test(name))) throw new Damaged();
    return undefined;
  }
  try {
    const { digest, ...manifest } = JSON.parse(readFileSync(join(folder, MANIFEST), "utf8"));
    if (digest === digestOf("", JSON.stringify(manifest))) return manifest;
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof TypeError)) throw error;
  }
  throw new Damaged();
}

function sync(path: string, flags: string): void {
  const file = openSync(path, flags);
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

/** Even after a loss of power, the file holds either what it did or all of the text. */
export function replaceDurably(folder: string, name: string, text: string): void {
  const draft = join(folder, `${name}.tmp`);
  writeFileSync(draft, text);
  sync(draft, "r+");
  renameSync(draft, join(folder, name));
  if (process.platform !== "win32") sync(folder, "r");
}

export const writeManifest = (folder: string, manifest: Manifest): void =>
  replaceDurably(folder, MANIFEST, JSON.stringify({ ...manifest, digest: digestOf("", JSON.stringify(manifest)) }));
