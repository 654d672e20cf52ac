import { createRequire } from "node:module";

/** This release of Quorate. */
export const RELEASE = (createRequire(import.meta.url)("../../package.json") as { version: string }).version;
