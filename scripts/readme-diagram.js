// Draws docs/trace.svg. Run it after a build.
import { writeFileSync } from "node:fs";
import { compile } from "../dist/language/compile.js";
import { loadSources } from "../dist/language/files/load.js";
import { Instance } from "../dist/model/instance.js";
import { diagramImage } from "../dist/report/html/page.js";
import { loadZ3 } from "../dist/smt/z3/session.js";
import { bmc } from "../dist/symbolic/bmc/bmc.js";

await loadZ3();
const instance = new Instance(compile(loadSources("paxos")), { acceptors: 4, quorum: 2 });
writeFileSync("docs/trace.svg", diagramImage(bmc(instance)));
