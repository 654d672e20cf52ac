/** The commands that give one instance a verdict. A worker starts first, and gets ready while the model is read. */
import { WorkerPool } from "../../workflows/pool.js";
import { supervise } from "../supervise.js";
import type { VerifyCommand, VerifyFlags } from "./verify-instance.js";

export async function verify(
  command: VerifyCommand,
  model: string,
  settings: string[],
  flags: VerifyFlags,
): Promise<void> {
  const pool = new WorkerPool();
  const prepare = pool.warmUp();
  prepare({ engine: command === "check" || command === "explore" ? "search" : "solver" });
  try {
    // Reading can block, so it goes before Ctrl-C is taken over.
    const { loadSources, readLemmas } = await import("../../language/files/load.js");
    const sources = loadSources(model);
    const extra = typeof flags.lemmas === "string" ? [readLemmas(flags.lemmas)] : [];
    prepare({ sources: [...sources, ...extra] });
    const { verifyInstance } = await import("./verify-instance.js");
    const request = { command, sources, extra, settings, flags };
    await supervise(flags.timeout, (supervision) => verifyInstance(request, supervision), pool);
  } finally {
    await pool.close();
  }
}
