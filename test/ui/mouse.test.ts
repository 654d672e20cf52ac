import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { launchChromium } from "../support/browser.js";
import { folderWith, json, quorate } from "../support/cli.js";
import { has } from "../support/tools.js";
import { openWalk } from "./served.js";

const COUNTER = `protocol Counter  param top = 5  assume top >= 2
  role R { var x: 0..top = 0  action up when x < top { x := x + 1 }  action jump when x == 0 { x := top } }
  invariant low: R.x < top`;

describe.skipIf(!has("chromium"))("with a mouse", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser.close());

  async function open(command, options, width) {
    const { page, shows, press } = await openWalk(browser, command, options, width);
    const take = async (hasText, position) => {
      await page.locator(".offer", { hasText }).first().click();
      await shows("position", position);
    };
    const type = async (selector, text) => {
      await page.click(selector, { position: { x: 6, y: 8 } });
      await press("Control+a", "Delete");
      await page.keyboard.type(`${text}\n`);
    };
    const save = async () => {
      const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
      const file = join(folderWith(), "walk.json");
      await download.saveAs(file);
      return { file, steps: JSON.parse(readFileSync(file, "utf8")).states.length - 1 };
    };
    const load = async (file) => {
      const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.click("#load")]);
      await chooser.setFiles(file);
    };
    const holds = (selector, value) => expect.poll(() => page.inputValue(selector), { timeout: 40_000 }).toBe(value);
    return { page, shows, press, take, type, save, load, holds };
  }

  async function openText(text) {
    const cwd = folderWith({ "p.qrt": text });
    const edit = (from, to) => writeFileSync(join(cwd, "p.qrt"), text.replace(from, to));
    return { ...(await open("p.qrt", { cwd })), cwd, edit };
  }

  test("fields take clicks, and show only values that are in force", async () => {
    const { page, shows, press, type, holds } = await openText(`protocol P  param top = 5  assume top >= 2
      role R { var x: 0..top = any  var flags: set of 1..2 = any  action up when x < top { x := x + 1 } }`);
    const top = "[data-parameter=top]";
    await page.click("[data-initial='R.flags'] option[value='2']");
    await shows("state", "{2}");
    await page.click("[data-initial='R.x']");
    await press("ArrowDown", "Enter");
    await shows("steps", "1 -> 2");
    await page.click(top, { position: { x: (await page.locator(top).boundingBox()).width - 10, y: 6 } });
    await shows("start", "0123456");
    for (const [refused, problem] of [
      ["1", /top=1/],
      ["2.5", /top=2\.5.*whole number/],
      ["1e", /^top must be a whole number$/],
    ]) {
      await type(top, refused);
      await shows("error", problem);
      await holds(top, "6");
    }
    await type(top, "");
    await holds(top, "5");
  });

  test("a double click takes one step, and starts one check", async () => {
    const { page, shows } = await openText(COUNTER);
    const { x, y } = await page.locator(".offer").first().boundingBox();
    await page.mouse.click(x + 9, y + 9);
    await shows("position", "Step 1 of 1");
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await page.click("#back");
    await shows("position", "The initial state of 1 step");
    await page.dblclick("#check");
    await shows("verdict", /^unsafe/);
  });

  test("a walk outlasts a new name, a check, a cut and a refusal, each with a reload", async () => {
    const { page, shows, take, type, save, edit } = await openText(COUNTER);
    await type("[data-parameter=top]", "4");
    for (const at of [1, 2, 3]) await take("up", `Step ${at} of ${at}`);
    edit("Counter", "Renamed");
    await shows("name", "Renamed");
    await page.reload();
    await shows("position", "Step 3 of 3");

    await page.click("#check");
    await shows("note", "Undo brings back");
    await page.reload();
    await shows("position", "Step 1 of 1");
    await page.click("#undo");
    await shows("position", "Step 3 of 3");

    edit("x < top {", "x < 1 {");
    await shows("position", "Step 1 of 1");
    expect((await save()).steps).toBe(1);
    await shows("note", /Saved only 1 of 3 steps.*step 2 \(R.up\) is no longer possible/);

    edit("top >= 2", "top >= 5");
    await shows("error", "top=4");
    await page.reload();
    await shows("note", /stored walk was not opened.*top=4/s);
    edit("Counter", "Mended");
    await shows("name", "Mended");
    await page.click("#undo");
    await shows("position", "Step 3 of 3");
  });

  test("a walk that release 0.3.0 stored opens, and a later format is left alone", async () => {
    const { page, shows, take } = await openText(COUNTER);
    const walk = { parameters: {}, trace: [{ action: "R.up", arguments: {}, choices: {} }], cursor: 1 };
    const [key] = await page.evaluate(() => Object.keys(sessionStorage));
    const stored = () => page.evaluate((name) => JSON.parse(sessionStorage.getItem(name)), key);
    const reloadWith = async (name, value) => {
      await page.evaluate(
        (entry) => {
          sessionStorage.clear();
          sessionStorage.setItem(...entry);
        },
        [name, JSON.stringify(value)],
      );
      await page.reload();
    };
    await reloadWith("Counter: walk {}", walk);
    await shows("position", "Step 1 of 1");
    expect(await stored()).toEqual({ formatVersion: 1, walk, earlier: [] });
    await reloadWith(key, { formatVersion: 2 });
    await shows("storage", "format version 2");
    await take("up", "Step 1 of 1");
    expect(await stored()).toEqual({ formatVersion: 2 });
  });

  test("another protocol's trace is named, and replaces the walk only if it can start", async () => {
    const { page, shows, take, load, cwd } = await openText(COUNTER);
    writeFileSync(join(cwd, "twin.qrt"), COUNTER.replace("Counter", "Twin"));
    writeFileSync(join(cwd, "other.qrt"), COUNTER.replace("Counter", "Other").replace("jump", "leap"));
    quorate("explore twin.qrt --trace twin.json", { cwd });
    writeFileSync(join(cwd, "other.json"), quorate("explore other.qrt --json", { cwd }).stdout);
    for (const at of [1, 2]) await take("up", `Step ${at} of ${at}`);
    await load(join(cwd, "other.json"));
    await shows("error", /trace of Other, and not of Counter.*no rule R.leap/);
    expect(await page.textContent("#position")).toBe("Step 2 of 2");
    await load(join(cwd, "twin.json"));
    await shows("note", /trace of Twin, and not of Counter.*Undo/);
    await shows("position", "Step 1 of 1");
  });

  test("a size that would take minutes shows that it is at work, and can be stopped", async () => {
    const { page, shows, take, type, holds } = await openText(`protocol P  param n = 2
      role R { var x: 0..1 = 0  action up when forall a, b, c: 0..n. a * b + c >= x - c { x := 1 } }`);
    await type("[data-parameter=n]", "2000");
    await page.click("#stop");
    await shows("error", /^Stopped/);
    await holds("[data-parameter=n]", "2");
    await take("up", "Step 1 of 1");
    expect(await page.isVisible("#busy")).toBe(false);
  });

  test("Figure 8 goes on to its overwrite, with every label in view, and the state too in a narrow window", async () => {
    const model = "bugs/raft-old-term-commit";
    const { page, shows, take, type, save, load } = await open(model);
    const found = join(folderWith(), "found.json");
    quorate(`explore ${model} --reduce --trace ${found}`);
    await load(found);
    await shows("last", "leaderCompleteness is broken");
    const steps = await page.locator(".row").count();
    const [, victim, leader] = /m = (\d), l = (\d)/.exec(await page.textContent("#properties"));
    await type("#filter", `Node ${leader}`);
    await take("replicate(p: 0, withEntry: true)", `Step ${steps + 1} of`);
    await type("#filter", `Node ${victim} from Node ${leader}`);
    await take("log: [1] -> [2]", `Step ${steps + 2} of`);
    await shows("last", `leaderCompleteness was broken at step ${steps}`);
    await type("#expression", `(Node[${victim}].log, Node[${victim}].commit, leaderCompleteness)`);
    await shows("value", "([2], 1, true)");

    const saved = await save();
    expect([saved.steps, json(`replay ${model} ${saved.file}`).trace.length]).toEqual([steps + 2, steps]);
    await page.click("#restart");
    await shows("position", /^The initial state$/);
    await load(saved.file);
    await shows("position", `Step ${steps + 2} of`);

    const cutOff = await page.$eval(".diagram", (frame) =>
      [...frame.querySelectorAll("text")]
        .filter((text) => text.getBoundingClientRect().right > frame.getBoundingClientRect().right)
        .map((text) => text.textContent),
    );
    expect(cutOff).toEqual([]);
    await shows("diagram", "term: 3, previous: 0, previousTerm: none, entry: 1, commit: 0");

    await page.setViewportSize({ width: 420, height: 800 });
    const expectStateInView = async (position) => {
      await shows("position", position);
      const { y, height } = await page.locator("#state").boundingBox();
      expect([y >= 0, y + height <= 800]).toEqual([true, true]);
    };
    await page.click("#back");
    await expectStateInView(`Step ${steps + 1} of`);
    expect(await page.evaluate(() => window.scrollY)).toBe(0);
    await page.click(`.row[data-step='${steps - 1}'] .number`);
    await expectStateInView(`Step ${steps} of`);
  });
});
