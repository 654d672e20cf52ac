import { defineConfig } from "vitest/config";

export default defineConfig(({ mode }) => ({
  test: {
    include: ["test/**/*.test.ts", "examples/**/*.test.ts"],
    maxWorkers: "100%",
    globalSetup: "test/support/announce-tools.ts",
    env: { QUORATE_FUZZ: mode === "fuzz" ? "long" : "" },
    // Only a guard against hangs: speed is measured by the benchmark.
    testTimeout: mode === "fuzz" ? 0 : 240_000,
    hookTimeout: 240_000,
  },
}));
