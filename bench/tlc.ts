// Times TLC, if TLA2TOOLS names its jar.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { measure } from "./measure.js";
import { type Peer, TARGET_LIMIT } from "./targets.js";

export const NO_TLC = "The comparison with TLC was left out, because `TLA2TOOLS` does not name its jar.";

export async function tlc(name: string, module: string, config: string, expected: RegExp): Promise<Peer | undefined> {
  const jar = process.env.TLA2TOOLS;
  if (!jar) return undefined;
  const cwd = mkdtempSync(join(tmpdir(), "quorate-bench-"));
  try {
    mkdirSync(join(cwd, ".tlaplus"));
    writeFileSync(join(cwd, ".tlaplus/esc.txt"), "NO_STATISTICS\n");
    writeFileSync(join(cwd, `${name}.tla`), module);
    writeFileSync(join(cwd, `${name}.cfg`), config);
    const java = [`-Duser.home=${cwd}`, "-XX:+UseParallelGC", "-cp", resolve(jar), "tlc2.TLC"];
    const args = [...java, "-workers", "auto", "-deadlock", "-cleanup", "-lncheck", "final", name];
    return {
      ...(await measure("java", args, expected, { cwd, limit: TARGET_LIMIT, label: `TLC ${name}` })),
      name: "TLC",
    };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
