/** The folder that `--checkpoint` names: whose work it holds, and which run may write to it. docs/formats.md describes it. */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import type { CheckpointPlan } from "../explicit/checkpoint/checkpoint.js";
import { Damaged } from "../explicit/checkpoint/frames.js";
import { readManifest, replaceDurably } from "../explicit/checkpoint/manifest.js";
import { parametersSchema } from "../export/saved-trace.js";
import { InputError, printable, withFile } from "../model/errors.js";
import { type Instance, showParameters } from "../model/instance.js";
import { RELEASE } from "../model/release.js";
import { damagedCheckpoint } from "./jobs.js";
import { fingerprintsOf } from "./sweep/fingerprint.js";

const FORMAT_VERSION = 1;
const [LABEL, LOCK] = ["checkpoint.json", "lock.json"];
/** A run touches its lock this often. One that has not been touched for the second time was left by a run that died. */
const [HEARTBEAT_MILLISECONDS, STALE_MILLISECONDS] = [2000, 20_000];

/** What an unused folder may hold: the system's own files, and those of a run that died at once. */
const UNREMARKABLE = /^(\..*|lost\+found|lock\.json|checkpoint\.json\.tmp)$/;

const versionSchema = z.object({ formatVersion: z.number() });
const labelSchema = versionSchema.extend({
  release: z.string(),
  protocol: z.string(),
  tokenFingerprint: z.string(),
  parameters: parametersSchema,
  command: z.string(),
});
type Label = z.infer<typeof labelSchema>;
const lockSchema = z.object({ host: z.string(), pid: z.int().positive() });

function jsonIn(path: string): unknown {
  const text = withFile("read", path, () => readFileSync(path, "utf8"));
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** What keeps this run from going on with the saved one, if anything does. */
function mismatch(json: unknown, own: Label): string | undefined {
  const version = versionSchema.safeParse(json).data?.formatVersion;
  if (version !== undefined && version !== FORMAT_VERSION)
    return `has format version ${version}, and this Quorate reads version ${FORMAT_VERSION}`;
  const saved = labelSchema.safeParse(json).data;
  if (!saved) return `has a ${LABEL} that Quorate did not write`;
  if (saved.release !== own.release) return `is from release ${saved.release} of Quorate, and this is ${own.release}`;
  if (saved.protocol !== own.protocol) return `is of another model, ${saved.protocol}, and not of ${own.protocol}`;
  if (saved.tokenFingerprint !== own.tokenFingerprint)
    return `is of another version of the model ${own.protocol}: its text has changed since`;
  const names = Object.keys(own.parameters).filter((name) => saved.parameters[name] !== own.parameters[name]);
  const [theirs, ours] = [saved, own].map(({ parameters }) =>
    showParameters(Object.fromEntries(names.map((name) => [name, parameters[name]]))),
  );
  if (names.length > 0) return `is for other parameters: it has ${theirs}, and this run has ${ours}`;
  return saved.command === own.command ? undefined : `is from "${saved.command}", and this is "${own.command}"`;
}

function isRunning(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

export class CheckpointFolder {
  readonly plan: CheckpointPlan;
  private readonly heartbeat: NodeJS.Timeout;

  /**
   * `command` has the flags that decide which states are stored. Throws `InputError`, with the folder untouched, unless
   * this run can use it. Always call `close`.
   */
  constructor(plan: CheckpointPlan, { protocol, parameters }: Instance, command: string) {
    const { folder } = plan;
    const { tokenFingerprint } = fingerprintsOf(protocol);
    const label = {
      formatVersion: FORMAT_VERSION,
      release: RELEASE,
      protocol: protocol.name,
      tokenFingerprint,
      parameters,
      command,
    };
    this.plan = plan;
    const isNew = !existsSync(join(folder, LABEL));
    const problem = isNew ? undefined : mismatch(jsonIn(join(folder, LABEL)), label);
    if (problem) throw this.refusal(`${problem}. It was left as it is: name another folder, or remove this one`);
    if (existsSync(folder) && !statSync(folder).isDirectory()) throw this.refusal("is a file, and has to be a folder");
    const names = existsSync(folder) ? withFile("read", folder, () => readdirSync(folder)) : [];
    const stray = isNew && names.find((name) => !UNREMARKABLE.test(name));
    if (stray) throw this.refusal(`holds ${stray} and no ${LABEL}: name a folder that is new or empty`);
    // This finds most damage before anything is written.
    if (names.length > 0) this.savedStates();
    withFile("write", folder, () => {
      mkdirSync(folder, { recursive: true });
      this.lock();
      if (isNew) replaceDurably(folder, LABEL, `${JSON.stringify(label, undefined, 2)}\n`);
    });
    this.heartbeat = setInterval(() => this.touchLock(), HEARTBEAT_MILLISECONDS).unref();
  }

  private refusal(problem: string): InputError {
    return new InputError(printable(`the checkpoint ${this.plan.folder} ${problem}`));
  }

  private lock(): void {
    const path = join(this.plan.folder, LOCK);
    if (existsSync(path)) {
      const holder = lockSchema.safeParse(jsonIn(path)).data;
      const isFresh = Date.now() - statSync(path).mtimeMs < STALE_MILLISECONDS;
      if (holder && (holder.host === hostname() ? isFresh && isRunning(holder.pid) : isFresh))
        throw this.refusal(
          `is in use by process ${holder.pid} on ${holder.host}: wait for that, or name another folder`,
        );
      rmSync(path, { force: true });
    }
    writeFileSync(path, JSON.stringify({ host: hostname(), pid: process.pid }), { flag: "wx" });
  }

  private touchLock(): void {
    try {
      utimesSync(join(this.plan.folder, LOCK), new Date(), new Date());
    } catch {
      // The next save reports a folder that has gone.
    }
  }

  /** Those of the search that has got furthest, or `undefined` if none has been saved. */
  savedStates(): number | undefined {
    const { folder } = this.plan;
    try {
      const searches = withFile("read", folder, () => readdirSync(folder)).filter((name) => name.startsWith("search-"));
      const counts = searches.flatMap(
        (name) => withFile("read", folder, () => readManifest(join(folder, name)))?.states ?? [],
      );
      return counts.length > 0 ? Math.max(...counts) : undefined;
    } catch (error) {
      throw error instanceof Damaged ? damagedCheckpoint(folder) : error;
    }
  }

  close(): void {
    clearInterval(this.heartbeat);
    rmSync(join(this.plan.folder, LOCK), { force: true });
  }
}
