import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, json, quorate } from "../support/cli.js";

test("a map's zeros are shown, and left out of JSON", () => {
  const cwd = folderWith({
    "p.qrt": `protocol P  message tell(counts: map 1..2 to 0..1)
      role R { var idle: map 1..2 to 0..1 = 0  var used: map 1..2 to 0..1 = 0  var many: map 1..99 to bool = false
        action go { send tell(idle)  used[2] := 1 } }
      invariant unused: R.used[2] == 0`,
  });
  const { stdout } = quorate("explore p.qrt --report r.html", { cwd });
  for (const shown of [stdout, readFileSync(join(cwd, "r.html"), "utf8")])
    for (const map of ["{1: 0, 2: 0}", "{1: 0, 2: 1}", "{all: false}", "tell(counts: {all: 0})"])
      expect(shown).toContain(map);
  expect(json("explore p.qrt", { cwd }).trace[0].sent[0].fields).toEqual({ counts: [] });
});
