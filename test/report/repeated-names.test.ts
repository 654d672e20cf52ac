import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, json, quorate } from "../support/cli.js";

test("a name that a rule binds twice is shown as written, and stored with its number", () => {
  const cwd = folderWith({
    "p.qrt": `protocol P  role R { var x: 0..3 = 0
      action pick { if x == 1 { choose h: 1..1  x := h } else { choose h: 1..3  x := h } } }
      invariant low: R.x < 3`,
  });
  const { stdout } = quorate("explore p.qrt --trace t.json --report r.html", { cwd });
  for (const shown of [stdout, readFileSync(join(cwd, "r.html"), "utf8")]) {
    expect(shown).toContain("h = 3");
    expect(shown).not.toContain("h#");
  }
  const { verdict, trace } = json("replay p.qrt t.json", { cwd });
  expect([verdict, trace[0].choices]).toEqual(["unsafe", { "h#2": 3 }]);
});
