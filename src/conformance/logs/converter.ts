/** A user's module that turns a system's own log lines into events. */
import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { InputError, printable, withFile } from "../../model/errors.js";
import { packagePath } from "../../model/release.js";
import type { ActorNames } from "./actors.js";
import { BadLine, toJson } from "./fields.js";

interface Module {
  default?: (text: string, place: { file: string; line: number }) => unknown;
  end?: (place: { file: string }) => unknown;
  actors?: ActorNames;
}

/** Both give the events as they would be after a trip through JSON, and throw `BadLine` if the module throws. */
export interface Converter {
  actors: ActorNames | undefined;
  eventsOf(text: string, file: string, line: number): unknown[];
  /** Those that the module held back until the file ended. */
  lastEventsOf(file: string): unknown[];
}

const firstLineOf = (error: unknown): string => String((error as Error)?.message ?? error).split("\n")[0];

export async function loadConverter(path: string): Promise<Converter> {
  withFile("read", path, () => statSync(path));
  const load: (url: string) => Promise<Module> = createRequire(import.meta.url)(packagePath("dist/bundle/import.cjs"));
  const module = await load(pathToFileURL(resolve(path)).href).catch((error) => {
    throw new InputError(printable(`cannot load ${path}: ${firstLineOf(error)}`));
  });
  const { default: convert, end, actors } = module;
  if (typeof convert !== "function")
    throw new InputError(printable(`${path} must export a function by default, from a line's text to its events`));
  if (actors !== undefined && (typeof actors !== "object" || actors === null))
    throw new InputError(printable(`the "actors" of ${path} must be a list or an object`));
  const eventsFrom = (call: () => unknown): unknown[] => {
    try {
      const events = call() ?? [];
      if (events instanceof Promise) {
        events.catch(() => undefined);
        throw new Error("it returned a promise, and must return the events themselves");
      }
      return JSON.parse(toJson(Array.isArray(events) ? events : [events]));
    } catch (error) {
      throw new BadLine(`${path} failed on this line: ${firstLineOf(error)}`);
    }
  };
  return {
    actors,
    eventsOf: (text, file, line) => eventsFrom(() => convert(text, { file, line })),
    lastEventsOf: (file) => eventsFrom(() => end?.({ file })),
  };
}
