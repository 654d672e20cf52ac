// Takes the README's picture of `quorate ui`. Run it after a build, with the path of Chromium as its argument.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chromium } from "playwright-core";

const server = spawn(process.execPath, ["dist/cli/main.js", "ui", "bugs/raft-old-term-commit"]);
try {
  const [line] = await once(server.stdout, "data");
  const args = ["--disable-background-networking", "--disable-component-update"];
  const browser = await chromium.launch({ executablePath: process.argv[2], args });
  const page = await browser.newPage({ viewport: { width: 1500, height: 760 } });
  await page.goto(/http\S+/.exec(line)[0]);
  await page.click("#check");
  await page.waitForSelector(".violation");
  await page.screenshot({ path: "docs/figure-8.png" });
  await browser.close();
} finally {
  server.kill();
}
