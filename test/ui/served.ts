/** Runs `quorate ui`, and opens its page, for one test. */
import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import { start } from "../support/cli.js";

export async function served(command, options) {
  const server = start(`ui ${command}`, options);
  const [line] = await once(server.child.stdout, "data");
  return { ...server, url: new URL(/http\S+/.exec(line)[0]) };
}

/** It also checks that the page loads nothing from elsewhere and raises no error. */
export async function openWalk(browser, command, options, width = 1280) {
  const { url } = await served(command, options);
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  const strays = [];
  page.on("pageerror", (error) => strays.push(error));
  page.on("request", (sent) => sent.url().includes(url.origin) || strays.push(sent.url()));
  onTestFinished(async () => {
    await page.close();
    expect(strays).toEqual([]);
  });
  await page.goto(url.href);
  const shows = (id, expected) => expect.poll(() => page.textContent(`#${id}`), { timeout: 40_000 }).toMatch(expected);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await shows("position", "The initial state");
  return { page, shows, press };
}
