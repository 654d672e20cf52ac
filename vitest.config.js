import { configDefaults, defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** These take the longest. `npm run test:slow` runs them, as CI does. */
const SLOW = [
  "package",
  "systems-in-full",
  "timers-in-full",
  "engines.fuzz",
  "connections.fuzz",
  "disks.fuzz",
  "calls/engines.fuzz",
  "calls/orders.fuzz",
  "cli/audit",
  "cli/commands.fuzz",
  "cli/drive",
  "cli/long-searches",
  "cli/stopping",
  "conformance/conform.fuzz",
  "conformance/drive.fuzz",
  "conformance/real-code",
  "diagnosis/commands",
  "diagnosis/edits.fuzz",
  "explicit/checkpoints.fuzz",
  "explicit/control-graph.fuzz",
  "explicit/dead-variables.fuzz",
  "explicit/planted-control-faults",
  "explicit/planted-faults",
  "explicit/planted-saturation-faults",
  "explicit/progress",
  "explicit/progress.fuzz",
  "explicit/reductions.fuzz",
  "explicit/saturated.fuzz",
  "explicit/saturated-threads.fuzz",
  "explicit/zones.fuzz",
  "export/formats",
  "language/discards.fuzz",
  "language/rewritings.fuzz",
  "symbolic/all-sizes.fuzz",
  "symbolic/audit.fuzz",
  "symbolic/ghosts.fuzz",
  "symbolic/histories.fuzz",
  "symbolic/inference.fuzz",
  "symbolic/planted-history-faults",
  "symbolic/prove",
  "ui/mouse",
  "workflows/cross-check",
  "workflows/sweep",
].map((name) => `test/${name}.test.ts`);

/** One of these that started last would leave the other cores idle. Vitest goes by a file's size, and they are short. */
const LONGEST = ["package", "systems-in-full", "docs", "diagnosis/commands", "engines.fuzz"];

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => Number(LONGEST.some((name) => moduleId.endsWith(`/test/${name}.test.ts`)));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === "slow" ? SLOW : ["test/**/*.test.ts", "examples/**/*.test.ts"],
    exclude: [...configDefaults.exclude, ...(mode === "test" ? SLOW : [])],
    sequence: { sequencer: LongestFirst },
    maxWorkers: "100%",
    globalSetup: "test/support/announce-tools.ts",
    env: { QUORATE_FUZZ: mode === "fuzz" ? "long" : "" },
    // Only a guard against hangs: speed is measured by the benchmark.
    testTimeout: mode === "fuzz" ? 0 : 240_000,
    hookTimeout: 240_000,
  },
}));
