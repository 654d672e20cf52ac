/** `quorate replay` */

import { parseTrace } from "../../export/saved-trace.js";
import { compile } from "../../language/compile.js";
import { readText } from "../../language/files/decode.js";
import { loadSources } from "../../language/files/load.js";
import { InputError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import { replay, replayInstance } from "../../workflows/replay.js";
import { requireWritable } from "../files.js";
import { type OutputFlags, present } from "../present.js";
import { isSetting, type Request } from "../request.js";
import { parseParameters } from "../settings.js";
import type { Context } from "../terminal.js";

export async function runReplay(
  { model, words: rest, flags: { trace, ...flags } }: Request<OutputFlags>,
  context: Context,
): Promise<void> {
  const paths = rest.filter((text) => !isSetting(text)).concat(trace ?? []);
  if (paths.length !== 1 || model.endsWith(".json"))
    throw new InputError("replay takes a model and then one trace: quorate replay MODEL TRACE.json");
  const protocol = compile(loadSources(model));
  const given = parseParameters(protocol, rest.filter(isSetting));
  const saved = parseTrace(readText(paths[0], LIMITS.traceBytes), paths[0]);
  requireWritable([flags.report, flags.mermaid], [...paths, ...protocol.sources.map(({ path }) => path)]);
  const instance = replayInstance(protocol, saved, given);
  context.session.workOn(instance);
  await present(context, replay(instance, saved), { instance, given, flags });
}
