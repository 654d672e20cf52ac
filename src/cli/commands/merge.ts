/** `quorate check --merge` */

import { compile } from "../../language/compile.js";
import { readText } from "../../language/files/decode.js";
import { loadSources } from "../../language/files/load.js";
import { LIMITS } from "../../model/limits.js";
import { mergeShards } from "../../workflows/shards.js";
import { requireWritable } from "../files.js";
import { type OutputFlags, present } from "../present.js";
import { isSetting, type Request } from "../request.js";
import { parseParameters } from "../settings.js";
import type { Context } from "../terminal.js";

export async function runMerge(
  { model, words, flags }: Request<OutputFlags>,
  context: Context,
  merged: string[],
): Promise<void> {
  const protocol = compile(loadSources(model));
  // The flag takes every word after it.
  const given = parseParameters(protocol, [...words, ...merged.filter(isSetting)]);
  const paths = merged.filter((word) => !isSetting(word));
  requireWritable([flags.report, flags.trace, flags.mermaid], [...paths, ...protocol.sources.map(({ path }) => path)]);
  const files = paths.map((path) => ({ path, text: readText(path, LIMITS.traceBytes) }));
  const { instance, result } = mergeShards(protocol, given, files);
  context.session.workOn(instance);
  await present(context, result, { instance, given, flags });
}
