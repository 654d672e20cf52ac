/** The styles and scripts that a page holds inline. */
import { readFileSync } from "node:fs";
import { packagePath } from "../../model/release.js";
import { Markup } from "./markup.js";

export const asset = (name: string): Markup =>
  new Markup(readFileSync(packagePath(`dist/report/html/assets/${name}`), "utf8"));
