/** The commands that give one instance a verdict. A syntax error is reported before anything else is loaded. */
import { loadSources, readLemmas } from "../../language/files/load.js";
import type { VerifyCommand, VerifyFlags } from "./verify-instance.js";

export async function verify(
  command: VerifyCommand,
  model: string,
  settings: string[],
  flags: VerifyFlags,
): Promise<void> {
  const sources = loadSources(model);
  const extra = typeof flags.lemmas === "string" ? [readLemmas(flags.lemmas)] : [];
  const { supervise } = await import("../supervise.js");
  await supervise(flags.timeout, async (supervision) => {
    supervision.pool.warmUp(command === "check" || command === "explore" ? sources : undefined);
    const { verifyInstance } = await import("./verify-instance.js");
    await verifyInstance({ command, sources, extra, settings, flags }, supervision);
  });
}
