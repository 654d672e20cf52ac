/** The first steps of a command that hands a model to the workers. */
import { compile } from "../language/compile.js";
import { Instance, type Parameters } from "../model/instance.js";
import type { SourceFile } from "../model/protocol.js";
import { requireWritable } from "./files.js";
import { parseParameters } from "./settings.js";
import type { Context } from "./terminal.js";

/** `given` are the parameters that the user set. It refuses `outputs` that cannot be written, before any work is done. */
export function openModel(
  { session }: Context,
  sources: readonly SourceFile[],
  settings: string[],
  outputs: (string | undefined)[],
): { instance: Instance; given: Parameters } {
  session.prepare({ sources });
  const protocol = compile(sources);
  const given = parseParameters(protocol, settings);
  const instance = new Instance(protocol, given);
  session.workOn(instance);
  requireWritable(
    outputs,
    sources.map(({ path }) => path),
  );
  return { instance, given };
}
