import { has, hasTlc, TOOLS } from "./tools.js";

export default function setup() {
  const missing = Object.entries(TOOLS).filter(([tool]) => !has(tool));
  if (missing.length > 0 && process.env.QUORATE_REQUIRE_TOOLS) {
    throw new Error(`these tools are required here, but missing: ${missing.map(([tool]) => tool).join(", ")}`);
  }
  return () => {
    if (!hasTlc())
      console.log(
        "Skipped the tests of the TLA+ export and cross-check --tlc: TLA2TOOLS does not name the jar of TLC.",
      );
    for (const [tool, subject] of missing) console.log(`Skipped the tests of ${subject}: ${tool} is not installed.`);
  };
}
