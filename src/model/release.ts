import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** A file of the installed package. This code lies two folders deep, whether as source, compiled or bundled. */
export const packagePath = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A program that runs in a thread or a process of its own. It is the built one even when the source is run directly, as in tests. */
export type Program = "command" | "library" | "worker" | "helper" | "saturated-helper";

export const programPath = (name: Program): string => packagePath(`dist/bundle/${name}.cjs`);

/** This release of Quorate. */
export const RELEASE = (JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string }).version;
