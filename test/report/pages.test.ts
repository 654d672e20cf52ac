import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { explore } from "../../src/explicit/explore.js";
import { toMermaid } from "../../src/report/mermaid.js";
import { launchChromium } from "../support/browser.js";
import { folderWith, quorate } from "../support/cli.js";
import { builtin } from "../support/models.js";
import { has } from "../support/tools.js";

test("Mermaid has an arrow for each message that is used, and marks the conflict", () => {
  const lines = toMermaid(explore(builtin("paxos", { acceptors: 4, quorum: 2 }))).split("\n");
  const count = (pattern) => lines.filter((line) => pattern.test(line)).length;
  expect(lines[0]).toBe("sequenceDiagram");
  expect([count(/P\d->>P\d/), count(/P\d-->>P\d/), count(/^ {2}rect/), count(/agreement is broken/)]).toEqual([
    8, 8, 2, 1,
  ]);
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
    expect(await counts(page, ".row", ".arrow", ".quorum", ".decisive")).toEqual([14, 16, 4, 2]);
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
