import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { causesOf } from "../../src/diagnosis/causes/causes.js";
import { explore } from "../../src/explicit/explore.js";
import { checkedProperties } from "../../src/report/checked.js";
import { html } from "../../src/report/html/markup.js";
import { resultPage, page as wholePage } from "../../src/report/html/page.js";
import { traceSection } from "../../src/report/html/trace.js";
import { toMermaid } from "../../src/report/mermaid.js";
import { resultOf } from "../../src/workflows/results.js";
import { launchChromium } from "../support/browser.js";
import { folderWith, quorate } from "../support/cli.js";
import { builtin, fromText } from "../support/models.js";
import { has } from "../support/tools.js";

test("Mermaid has an arrow for each message that is used, and tints the marked step and the last", () => {
  const instance = builtin("paxos", { acceptors: 4, quorum: 2 });
  const found = explore(instance);
  const lines = toMermaid({ ...found, causes: causesOf(instance, found) }).split("\n");
  const count = (pattern) => lines.filter((line) => pattern.test(line)).length;
  expect(lines[0]).toBe("sequenceDiagram");
  expect([count(/P\d->>P\d/), count(/P\d-->>P\d/), count(/^ {2}rect/), count(/agreement is broken/)]).toEqual([
    8, 8, 2, 1,
  ]);
});

test("a verdict lists each property with its text, and says which it leaves out", () => {
  const { protocol } = fromText(`protocol P
    role P { var x: 0..2 = 0  action up when x < 1 { x := x + 1 } }
    invariant low: P.x < 2
    reachable one: P.x == 1
    reachable two: P.x == 2
    eventually rises: P.x == 1`);
  const findings = (result) =>
    checkedProperties(protocol, result).map(({ source, finding }) => `${source} | ${finding}`);
  expect(findings({ verdict: "safe", reachable: { one: true, two: false }, progress: { rises: "holds" } })).toEqual([
    "invariant low: P.x < 2 | holds in every reachable state",
    "reachable one: P.x == 1 | some execution gets there",
    "reachable two: P.x == 2 | no execution gets there, so safety may be vacuous",
    "eventually rises: P.x == 1 | every fair execution meets its goal",
  ]);
  expect(findings({ verdict: "bounded", depth: 3 }).filter((line) => line.includes("left out"))).toHaveLength(4);
});

describe.skipIf(!has("chromium"))("in Chromium", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser.close());

  /** Opens a command's report, and checks that it loads nothing else and raises no error. */
  async function open(command) {
    const file = join(folderWith(), "report.html");
    quorate([...command.split(" "), "--report", file]);
    const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
    const events = [];
    page.on("request", (request) => events.push(request.url())).on("pageerror", (error) => events.push(error));
    await page.goto(pathToFileURL(file).href);
    expect(events).toEqual([pathToFileURL(file).href]);
    return page;
  }
  const counts = (page, ...selectors) =>
    Promise.all(selectors.map((selector) => page.locator(`svg[role=img] ${selector}`).count()));

  test("a 14-step trace has its lanes, arrows, quorums and decisions, and steps by keyboard", async () => {
    const page = await open("explore paxos acceptors=4 quorum=2");
    expect(await counts(page, ".row", ".arrow", ".quorum", ".decisive", ".marked")).toEqual([14, 16, 4, 1, 1]);
    await page.keyboard.press("ArrowRight");
    expect(await page.locator(".position").textContent()).toBe("Step 2 of 14");
    await page.keyboard.press("End");
    expect(await page.locator(".step:visible").innerText()).toMatch(
      /14\. Learner learn[\s\S]*learned\[\d\]: none -> \d[\s\S]*action learn\(r: Round/,
    );
  });

  test("in a 102-step trace, every lane and the current step stay in view", async () => {
    const page = await open("bmc paxos acceptors=48 quorum=24");
    await page.keyboard.press("End");
    const [frame, mark] = await Promise.all(
      [page.locator(".diagram"), page.locator(".decisive").last()].map((each) => each.boundingBox()),
    );
    expect(await page.locator(".position").textContent()).toBe("Step 102 of 102");
    expect(mark.x + mark.width).toBeLessThan(frame.x + frame.width);
    expect(mark.y + mark.height).toBeLessThan(768);
  });

  test("in a narrow window, stepping leaves the state in view", async () => {
    const page = await open("explore paxos acceptors=4 quorum=2");
    await page.setViewportSize({ width: 420, height: 600 });
    await page.locator(".next").evaluate((button) => button.scrollIntoView());
    const { y } = await page.locator(".next").boundingBox();
    await page.click(".next");
    await page.keyboard.press("ArrowRight");
    expect(await page.locator(".position").textContent()).toBe("Step 3 of 14");
    const state = await page.locator(".step:visible .state").first().boundingBox();
    expect([(await page.locator(".next").boundingBox()).y, state.y + state.height < 600]).toEqual([y, true]);
  });

  test("faults are marked", async () => {
    expect(await counts(await open("explore bugs/forget-promise"), ".fault")).toEqual([1]);
  });

  test("a protocol's text stays text", async () => {
    const page = await open("explore test/fixtures/awkward-names.qrt");
    expect(await page.locator("img").count()).toBe(0);
    expect(await page.locator(".step:visible pre").innerText()).toContain("</pre></script><img src=x");
  });

  test("calls are drawn in their order, from a trace and from a history, whose text stays text", async () => {
    const barsOf = async (page) =>
      Promise.all((await page.locator(".calls .bar").all()).map((bar) => bar.boundingBox()));
    const trace = await open("explore bench/models/shipped/abd.qrt writeBack=false");
    const [write, first, second] = await barsOf(trace);
    expect(first.x + first.width).toBeLessThan(second.x);
    expect(write.x + write.width).toBeGreaterThan(second.x + second.width);
    expect(await trace.locator(".unexplained").innerText()).toMatch(/Reader \d\s+read\(\) -> 0\s+steps 8-12/);

    const lines = ["invoke", "ok"].map((type) =>
      JSON.stringify({ process: "<img src=x>", type, f: "read", value: "</td><img src=y>" }),
    );
    const history = await open(`history objects/register ${join(folderWith({ h: lines.join("\n") }), "h")}`);
    expect(await history.locator("img").count()).toBe(0);
    expect(await history.locator(".unexplained").innerText()).toContain('read() -> "</td><img src=y>"');
  });

  test("a proof shows lemmas by actions, and its condition", async () => {
    const page = await open("prove raft-election --all-sizes");
    expect(await page.locator("td.ok").count()).toBe(5 * 4);
    expect(await page.locator("li").innerText()).toBe("2·quorum > nodes");
    expect(await page.locator(".summary").innerText()).toMatch(/^safe for all sizes where/);
  });

  test("on a phone, a failed proof shows where it fails", async () => {
    const instance = builtin("paxos");
    const actions = instance.protocol.actions.map(({ name }) => name);
    const properties = [{ name: "agreement", kind: "invariant", status: "not-inductive", brokenBy: actions.slice(-1) }];
    const outcome = { verdict: "unknown", engine: "induction", explanation: "", proof: { k: 1, actions, properties } };
    const page = await browser.newPage({ viewport: { width: 420, height: 800 } });
    await page.setContent(resultPage(instance, resultOf(instance, outcome, 0)));
    const cell = await page.locator("td", { hasText: "FAILS" }).boundingBox();
    expect(cell.x + cell.width).toBeLessThan(420);
    expect(await page.locator(".violation li").innerText()).toBe(
      "invariant agreement: not inductive; it fails for learn",
    );
  });

  test("two traces on one page are stepped through apart", async () => {
    const sections = ["bugs/raft-forget-vote", "bugs/raft-stale-vote"]
      .map((name) => builtin(name))
      .map((instance) => traceSection(instance, explore(instance)));
    const page = await browser.newPage();
    await page.setContent(wholePage("two", html`${sections}`));
    await page.locator(".mark button").last().click();
    await page.keyboard.press("ArrowLeft");
    expect(await page.locator(".position").allInnerTexts()).toEqual(["Step 1 of 7", "Step 5 of 7"]);
  });

  test("a sweep shows its grid", async () => {
    const page = await open("sweep raft-election nodes=2..3 quorum=1..nodes");
    expect(await page.locator("td.safe, td.unsafe").allInnerTexts()).toEqual([
      "unsafe",
      "safe",
      "unsafe",
      "safe",
      "safe",
    ]);
  });
});
