/** Timers, disks and connections in the editor. */
import { expect, test } from "vitest";
import { editorWith } from "../support/editor.js";

const TEXT = `protocol Node

// Between any two nodes.
connection peer resets 1

message ask(n: 0..2) from Node to Node over peer
message tell from Node to Node capacity 1 per link reliable

role Node[2] {
  drift 10
  restarts 1
  timer lease // Runs while the lease is trusted.
  timer retry[Node]
  buffered var term: 0..2 = 0
  buffered var vote: (0..2)?
  var tries: 0..2 = 0

  action begin(n: Node) when not lease and synced(term) == 0 {
    start lease for 5
    start retry[n] for 2
    term := 1
    sync(term, vote)
    send ask(term) to n
  }

  on ask(k) from n when tries < 2 { stop lease  sync  send tell to n }
  on tell { tries := 2 }
  on expired lease { tries := 0 }
  on expired retry[p] { stop retry[p] }
  on restart { tries := 1 }
  on reset peer from p { start retry[p] for 2 }
}

invariant low: forall n: Node. n.term < 2
`;

/** The text with the cursor in it. `marked` is a part of the text, with "§" for the cursor. */
const at = (marked, written = marked.replace("§", "")) => {
  expect(TEXT).toContain(written);
  return TEXT.replace(written, marked);
};

test("hover and navigation lead to timers and connections, and explain their words", async () => {
  const editor = await editorWith();
  expect(await editor.type("a.qrt", TEXT)).toEqual([]);
  const cases = [
    ["start le§ase for", /timer lease.*Runs while/s, 11],
    ["on expired le§ase", /timer lease/, 11],
    ["on expired re§try[p]", /timer retry\[Node\]/, 12],
    ["stop retry[§p]", /p: Node/, 28],
    ["over pe§er", /connection peer resets 1.*Between any/s, 3],
    ["on reset pe§er", /connection peer/, 3],
    ["start retry[§p]", /p: Node/, 30],
    ["sync(term, vo§te)", /buffered var vote/, 14],
    ["synced(te§rm)", /buffered var term/, 13],
    ["syn§ced(term)", /last synced/],
    ["sy§nc(term", /durable/],
    ["st§art lease", /afresh/],
    ["on exp§ired lease", /runs out/],
    ["on res§tart", /restarts/],
    ["dr§ift", /percent/],
  ];
  for (const [marked, hover, line] of cases) {
    await editor.type("a.qrt", at(marked));
    expect((await editor.ask("hover"))?.contents.value, marked).toMatch(hover);
    expect((await editor.ask("definition"))?.range.start.line, marked).toBe(line);
  }
});

test("renaming a timer or a connection reaches the rules for its events", async () => {
  const editor = await editorWith();
  for (const [marked, old] of [
    ["timer le§ase", /(?<!the )\blease\b/g],
    ["on reset pe§er", /\bpeer\b/g],
  ]) {
    await editor.type("a.qrt", at(marked));
    expect(editor.applied("a.qrt", await editor.ask("rename", { newName: "other" }))).toBe(TEXT.replace(old, "other"));
  }
});

test("completion offers what fits, also on a line that is unfinished", async () => {
  const editor = await editorWith();
  const cases = [
    ["start §", "start lease for 5", ["lease", "retry"]],
    ["start lease §", "start lease for 5", ["for"]],
    ["{ stop § }", "{ stop retry[p] }", ["lease", "retry"]],
    ["on expired §", "on expired lease { tries := 0 }", ["lease", "retry"]],
    ["on §", "on restart { tries := 1 }", ["ask", "tell", "expired", "reset", "restart"]],
    ["on reset §", "on reset peer from p { start retry[p] for 2 }", ["peer"]],
    ["sync(term, §", "sync(term, vote)", ["term", "vote"]],
    ["synced(§)", "synced(term)", ["term", "vote"]],
    ["over §", "over peer", ["peer"]],
    ["per §", "per link reliable", ["link"]],
    ["peer §", "peer resets 1", ["resets"]],
    ["§", "drift 10", expect.arrayContaining(["timer", "drift", "buffered"])],
    ["§", "term := 1", expect.arrayContaining(["term", "start", "stop", "sync"])],
    ["start lease for §", "start lease for 5", expect.arrayContaining(["max"])],
  ];
  for (const [marked, written, labels] of cases) {
    await editor.type("a.qrt", at(marked, written));
    expect(
      (await editor.ask("completion")).map(({ label }) => label),
      `${marked} for ${written}`,
    ).toEqual(labels);
  }
});

test("the outline lists them, and a mistake in one hides no other", async () => {
  const editor = await editorWith();
  const broken = TEXT.replace("drift 10", "drift 10 +* 1").replace("buffered var vote:", "buffered var vote");
  expect((await editor.type("a.qrt", broken)).map(({ range }) => range.start.line)).toEqual([9, 14]);
  const symbols = await editor.ask("documentSymbol");
  expect(symbols[0]).toMatchObject({ name: "peer", detail: "connection peer resets 1" });
  expect(symbols[3].children.map(({ name }) => name).join()).toBe(
    "restarts,lease,retry,term,tries,begin,ask,tell,expired lease,expired retry,restart,reset peer",
  );
});

test("the formatter spaces them", async () => {
  const editor = await editorWith();
  const loose = TEXT.replace(/^ +/gm, "")
    .replace("sync(term, vote)", "sync ( term,vote )")
    .replace("(0..2)?", "( 0 .. 2 )?")
    .replace("timer retry[Node]", "timer   retry [ Node ]")
    .replace("expired retry[p]", "expired  retry [p]");
  await editor.type("a.qrt", loose);
  expect(editor.applied("a.qrt", await editor.ask("formatting", { options: {} }))).toBe(TEXT);
});
