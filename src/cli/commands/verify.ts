/** The commands that give one instance a verdict. A syntax error is reported before anything else is loaded. */
import { loadSources, readSource } from "../../language/files/load.js";
import { parseFile } from "../../language/syntax/parse.js";
import { errorAt } from "../../model/errors.js";
import type { SourceFile } from "../../model/protocol.js";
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
    supervision.pool.warmUp();
    const { verifyInstance } = await import("./verify-instance.js");
    await verifyInstance({ command, sources, extra, settings, flags }, supervision);
  });
}

/** Anything else could change the protocol that the proof is said to be about. */
function readLemmas(path: string): SourceFile {
  const file = readSource(path);
  const stray = parseFile(file).declarations.find(({ kind }) => kind !== "lemma" && kind !== "def");
  if (stray)
    throw errorAt(
      stray.name.place,
      'a file of lemmas holds only "lemma" and "def"; to change the protocol, use "extends"',
    );
  return file;
}
