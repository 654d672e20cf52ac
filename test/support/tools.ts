/** Outside programs that some tests need. Users may lack them; CI must not. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export const TOOLS = {
  spin: "the Promela export and cross-check --spin",
  gcc: "the Promela export and cross-check --spin",
  z3: "the SMT-LIB export and all-sizes certificates",
  cvc5: "fixed-size certificates",
  parallel: "sharded sweeps under GNU parallel",
  etcd: "the example that checks etcd's logs",
  go: "the adapter for etcd's Raft library",
  chromium: "the HTML reports and quorate ui in a browser",
  unzip: "the VS Code extension's package",
  nvim: "the language server with a real client",
};

export const pathOf = (tool) =>
  (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, tool))
    .find(existsSync);

/** TLC is not in Debian, so its tests are optional everywhere. */
export const hasTlc = () => Boolean(process.env.TLA2TOOLS) && has("java");

export const has = (...tools) => tools.every(pathOf);
