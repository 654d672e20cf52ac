import { configDefaults, defineConfig } from "vitest/config";

/** These take the longest. `npm run test:slow` runs them, as CI does. */
const SLOW = [
  "package",
  "systems-in-full",
  "timers-in-full",
  "engines.fuzz",
  "connections.fuzz",
  "disks.fuzz",
  "calls/engines.fuzz",
  "cli/commands.fuzz",
  "cli/drive",
  "conformance/conform.fuzz",
  "conformance/drive.fuzz",
  "conformance/real-code",
  "diagnosis/commands",
  "diagnosis/edits.fuzz",
  "explicit/control-graph.fuzz",
  "explicit/dead-variables.fuzz",
  "explicit/planted-control-faults",
  "explicit/planted-faults",
  "explicit/planted-saturation-faults",
  "explicit/progress.fuzz",
  "explicit/reductions.fuzz",
  "explicit/saturated.fuzz",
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
  "ui/mouse",
  "workflows/cross-check",
].map((name) => `test/${name}.test.ts`);

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === "slow" ? SLOW : ["test/**/*.test.ts", "examples/**/*.test.ts"],
    exclude: [...configDefaults.exclude, ...(mode === "test" ? SLOW : [])],
    maxWorkers: "100%",
    globalSetup: "test/support/announce-tools.ts",
    env: { QUORATE_FUZZ: mode === "fuzz" ? "long" : "" },
    // Only a guard against hangs: speed is measured by the benchmark.
    testTimeout: mode === "fuzz" ? 0 : 240_000,
    hookTimeout: 240_000,
  },
}));
