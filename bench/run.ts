// Runs the parts of the benchmark that are named, or all of them. Each writes the page of its name in results/.
// Needs Linux, spin and gcc, and for "drive" Go and the package registry.
const PARTS = [
  "benchmark",
  "logs",
  "shipped",
  "tlc",
  "large",
  "half-billion",
  "progress",
  "proofs",
  "implementations",
  "drive",
  "linearizability",
  "diagnosis",
  "editor",
];

const wanted = process.argv.slice(2);
const stray = wanted.find((name) => !PARTS.includes(name));
if (stray) throw new Error(`there is no part "${stray}"; the parts are ${PARTS.join(", ")}`);
for (const part of wanted.length > 0 ? wanted : PARTS) await import(`./${part}.js`);
