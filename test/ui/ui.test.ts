import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { launchChromium } from "../support/browser.js";
import { folderWith, json, quorate } from "../support/cli.js";
import { has } from "../support/tools.js";
import { openWalk, served } from "./served.js";

function send({ hostname, port }, { body, ...options }) {
  return new Promise((done) => {
    request({ hostname, port, ...options }, async (response) => {
      done({ status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() });
    }).end(body);
  });
}

const JSON_TYPE = { "Content-Type": "application/json" };

async function firstView(model, questions, options) {
  const { url } = await served(model, options);
  const walk = { parameters: {}, trace: [], cursor: 0 };
  const body = JSON.stringify({ walk, expression: "", filter: "", rule: "", showsLemmas: false, ...questions });
  return JSON.parse((await send(url, { method: "POST", path: "/view", headers: JSON_TYPE, body })).text).parts;
}

describe("the server", () => {
  test("answers only its own page, on loopback, and serves no file", async () => {
    const { url, child, ended } = await served("paxos");
    const poll = { method: "POST", path: "/poll", body: "{}" };
    const cases = [
      [200, {}],
      [200, { headers: { Host: `localhost:${url.port}` } }],
      [200, { ...poll, headers: { ...JSON_TYPE, Origin: url.origin } }],
      [403, { headers: { Host: `rebound.example:${url.port}` } }],
      [403, { headers: { "Sec-Fetch-Site": "same-site" } }],
      [403, { ...poll, headers: { ...JSON_TYPE, Origin: "http://127.0.0.1:1" } }],
      [403, { ...poll, headers: { ...JSON_TYPE, Origin: "null" } }],
      [415, { ...poll, headers: { "Content-Type": "text/plain" } }],
      [400, { ...poll, headers: JSON_TYPE, body: "{" }],
      [400, { ...poll, headers: JSON_TYPE, path: "/view" }],
      ...["/package.json", "/../package.json", "/walk.js", "/poll"].map((path) => [404, { path }]),
    ];
    for (const [status, options] of cases)
      expect((await send(url, options)).status, JSON.stringify(options)).toBe(status);
    expect(url.hostname).toBe("127.0.0.1");
    expect(quorate(`ui paxos --port ${url.port}`)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("in use"),
    });
    child.kill("SIGINT");
    expect(await ended).toMatchObject({ stderr: "" });
  });

  test("a bad expression spoils only its own answer, and stays text", async () => {
    const { value, position } = await firstView("raft", { expression: "1 + <b>" });
    expect([value, position]).toEqual([expect.stringContaining("&#60;b&#62;"), "The initial state"]);
  });
});

test("a rule with many arguments is seen to be enabled", async () => {
  const cwd = folderWith({ "p.qrt": "protocol P role R { action big(a, b: 0..70) when a == 7 and b == 9 {} }" });
  expect((await firstView("p.qrt", { rule: "R.big" }, { cwd })).reasons).toContain("big(a: 7, b: 9): is enabled");
});

describe.skipIf(!has("chromium"))("in Chromium", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser.close());

  const open = (command, options) => openWalk(browser, command, options);

  test("a switch is picked from a list, and an expression may be an optional number", async () => {
    const text = `protocol T  enum Mode {strict, lax}  param fixed = false  param mode = strict
      role R { var at: (1..3)? = if fixed then 1 else none  def later = if mode == lax then 0 else at }`;
    const { page, shows, press } = await open("t.qrt", { cwd: folderWith({ "t.qrt": text }) });
    await press("e");
    await page.keyboard.type("R.later\n");
    await shows("value", /^none$/);
    await page.selectOption("[data-parameter=fixed]", "true");
    await shows("value", /^1$/);
    await page.selectOption("[data-parameter=mode]", { label: "lax" });
    await shows("value", /^0$/);
  });

  test("an election is walked by keyboard alone", async () => {
    const { page, shows, press } = await open("raft");
    const take = async (words, position) => {
      await press("/", "Control+a");
      await page.keyboard.type(words);
      await press("ArrowDown");
      await page.waitForFunction(() => document.activeElement.matches(".offer"));
      await press("Enter");
      await shows("position", position);
    };
    await take("timeout", "Step 1 of 1");
    await shows("channels", "requestVote(term: 1, lastTerm: none, lastIndex: 0) from Node 1");
    await press("Escape", "w");
    await page.keyboard.type("Node.win");
    await shows("reasons", /Node 1.*1 of 2.*Node 2.*status == candidate/s);
    await press("Escape");
    await take("receives", "Step 2 of 2");
    await shows("reasons", /Node 1win: is enabled/);
    await take("node.win", "Step 3 of 3");
    await press("e");
    await page.keyboard.type("Node[1].status\n");
    await shows("value", /^leader$/);
    await press("Escape", "ArrowLeft");
    await shows("value", /^candidate$/);
    await press("Home");
    await shows("position", "The initial state of 3 steps");
    await press("u");
    await shows("position", "Step 2 of 2");
    await page.reload();
    await shows("position", "Step 2 of 2");
  });

  test("a stale read is shown with its calls", async () => {
    const { shows, press } = await open("bench/models/shipped/abd.qrt writeBack=false");
    await press("c");
    await shows("last", /could only have returned 1.*The calls to Register.*write\(1\)/s);
  });

  test("Figure 8 is found, saved, loaded and branched from", async () => {
    const { page, shows, press } = await open("bugs/raft-old-term-commit");
    await press("c");
    await shows("verdict", /^unsafe/);
    await shows("properties", /leaderCompletenessbroken for/);
    const saving = page.waitForEvent("download");
    await page.click("#save");
    const file = join(folderWith(), "walk.json");
    await (await saving).saveAs(file);
    const { verdict, trace } = json(`replay bugs/raft-old-term-commit ${file}`);
    expect([verdict, trace.length]).toEqual(["unsafe", await page.locator(".row").count()]);

    await page.click("#restart");
    await shows("position", /^The initial state$/);
    await page.setInputFiles("#file", file);
    await shows("position", `Step ${trace.length} of`);
    await page.click(".row[data-step='2'] .number");
    await shows("position", `Step 3 of ${trace.length}`);
    await page.locator(".offer", { hasText: "timeout" }).last().click();
    await shows("position", "Step 4 of 4");
    await page.click("summary");
    await shows("lemmas", "grantsholds");
    await page.fill("[data-parameter=terms]", "2");
    await press("Enter");
    await shows("verdict", /^$/);
  });

  test("it follows the file, keeps the walk, and shows a file's text as text", async () => {
    const text =
      "protocol P\nrole R {\n  var x: 0..3 = any\n  action up when x < 3 { x := x + 1 }\n}\ninvariant small: R.x < 4\n";
    const cwd = folderWith({ "p.qrt": text, "bad.json": "<img src=x>" });
    const { page, shows, press } = await open("p.qrt", { cwd });
    await page.selectOption("[data-initial]", "1");
    await shows("steps", "1 -> 2");
    await page.click(".offer");
    await press("c");
    await shows("verdict", /^safe/);
    writeFileSync(join(cwd, "p.qrt"), `${text}<img src=x>`);
    await shows("broken", /p.qrt:7:.*<img src=x>/s);
    await shows("verdict", /^$/);
    writeFileSync(join(cwd, "p.qrt"), text.replace("x < 3", "x < 1"));
    await shows("notices", "step 1 (R.up) is no longer possible");
    writeFileSync(join(cwd, "p.qrt"), text);
    await shows("position", "Step 1 of 1");
    await page.setInputFiles("#file", join(cwd, "bad.json"));
    await shows("error", "bad.json: not JSON");
    expect(await page.locator("img").count()).toBe(0);
  });

  test("a trace that is stuck stays so when it is saved again", async () => {
    const cwd = folderWith();
    const model = "bench/models/blocking-commit.qrt";
    quorate(`check ${model} --trace ${join(cwd, "stuck.json")}`);
    const { page, shows } = await open(model);
    await page.setInputFiles("#file", join(cwd, "stuck.json"));
    await shows("last", /its goal is/);
    await shows("properties", "its goal is not met yet");
    const saving = page.waitForEvent("download");
    await page.click("#save");
    const states = (path) => JSON.parse(readFileSync(path, "utf8")).states;
    await (await saving).saveAs(join(cwd, "again.json"));
    expect(states(join(cwd, "again.json"))).toEqual(states(join(cwd, "stuck.json")));
    expect(json(`replay ${model} ${join(cwd, "again.json")}`).verdict).toBe("unsafe");
  });
});
