import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** A file of the installed package. This code lies two folders deep, whether as source, compiled or bundled. */
export const packagePath = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** This release of Quorate. */
export const RELEASE = (JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string }).version;
