// The adapter as a program, with one of bugs.js planted if it is named:
//   quorate drive raft-shipped terms=20 entries=20 reboots=3 --adapter "node examples/adapter/main.js old-term-commit"
import { createInterface } from "node:readline";
import { createAdapter } from "./adapter.js";
import { BUGS } from "./bugs.js";

const [bug] = process.argv.slice(2);
if (bug && !BUGS[bug]) throw new Error(`the bugs are ${Object.keys(BUGS).join(", ")}`);
const adapter = createAdapter(BUGS[bug]);

createInterface({ input: process.stdin }).on("line", (line) => {
  const request = JSON.parse(line);
  process.stdout.write(`${JSON.stringify(adapter[request.do](request))}\n`);
});
