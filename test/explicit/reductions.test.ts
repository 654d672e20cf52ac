import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { reductionsOf } from "../../src/analysis/reductions.js";
import { explore } from "../../src/explicit/explore.js";
import { search } from "../../src/explicit/search.js";
import { folderWith, json } from "../support/cli.js";
import { builtin, fromText } from "../support/models.js";
import { NEAR_MISSES } from "../support/near-misses.js";

test.each(Object.entries(NEAR_MISSES))("the reduced search finds the violation with %s", (_, text) => {
  expect([false, true].map((reduce) => explore(fromText(text), { reduce }).verdict)).toEqual(["unsafe", "unsafe"]);
});

/** Builds the engine with one piece of its source replaced. */
async function mutant(file, original, planted) {
  const [path, outfile] = [resolve("src", file), join(folderWith(), "mutant.mjs")];
  const source = readFileSync(path, "utf8");
  expect(source).toContain(original);
  const plant = (each) =>
    each.path === path ? { contents: source.replace(original, planted), loader: "ts" } : undefined;
  const contents = `import { explore } from "./src/explicit/explore.js";
    import { compile } from "./src/language/compile.js";
    import { Instance } from "./src/model/instance.js";
    export const verdictOf = (text) => explore(new Instance(compile([{ path: "t.qrt", text }])), { reduce: true }).verdict;`;
  await build({
    stdin: { contents, resolveDir: resolve(".") },
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    define: { "import.meta.url": JSON.stringify(pathToFileURL(resolve("src/model/release.ts"))) },
    plugins: [{ name: "plant", setup: (bundler) => bundler.onLoad({ filter: /\.ts$/ }, plant) }],
  });
  return (await import(outfile)).verdictOf;
}

test.each([
  ["round order", "analysis/commutation.ts", 'needs: ["adds", "writes"]', 'needs: ["writes"]'],
  ["round order", "analysis/commutation.ts", 'adds: ["avoids", "reads", "writes"]', 'adds: ["writes"]'],
  ["round order", "analysis/commutation.ts", '"reads", "adds", "writes"],', '"reads", "adds"],'],
  ["round order", "analysis/rounds/order.ts", "after === next.before", "false"],
  [
    "round order",
    "analysis/rounds/cases.ts",
    "(table.capacity || table.positionKey !== undefined) &&",
    "table.capacity &&",
  ],
  [
    "round order",
    "analysis/rounds/cases.ts",
    "(table.capacity || table.positionKey !== undefined) &&",
    "table.positionKey !== undefined &&",
  ],
  ["late crashes", "analysis/reductions.ts", "subexpressions(others, formulas)", "subexpressions(others)"],
  ["late crashes", "analysis/reductions.ts", "subexpressions(others, formulas)", "subexpressions(formulas)"],
  ["forgetting", "analysis/rounds/forgetting.ts", "const reads = [...observed, ", "const reads = ["],
  ["forgetting", "analysis/rounds/forgetting.ts", "own >= stage", "own === stage"],
  ["forgetting", "analysis/rounds/forgetting.ts", "!each.overwrites.has(variable) &&", "false &&"],
  ["forgetting", "analysis/rounds/forgetting.ts", "&& !isSeen", ""],
  ["forgetting", "analysis/rounds/forgetting.ts", "isSame && isSmall", "isSmall"],
  ["eager sends", "analysis/eagerness.ts", 'sense === "needs" ? [] : [message]', "[]"],
  ["eager sends", "analysis/eagerness.ts", 'spoilers(not(formula), "needs")', 'spoilers(formula, "needs")'],
  ["eager sends", "analysis/reductions.ts", "&& !unwelcome.has(receives.message)", ""],
  ["early corruption", "analysis/corruption.ts", "if (watcher)", "if (false)"],
  ["early corruption", "analysis/corruption.ts", "if (isShared)", "if (false)"],
  ["early corruption", "analysis/corruption.ts", "Math.max(1, ...needed)", "1"],
])("a near miss catches a fault planted in %s: %s without %s", async (_, file, original, planted) => {
  const verdictOf = await mutant(file, original, planted);
  expect(Object.values(NEAR_MISSES).some((text) => verdictOf(text) === "safe")).toBe(true);
});

test.each([
  ["raft", { terms: 2 }, ["round order", "forgetting", "eager sends"]],
  ["paxos", {}, ["round order", "forgetting"]],
  ["tendermint", { rounds: 2 }, ["round order", "forgetting", "eager sends", "early corruption"]],
  ["two-phase-commit", {}, []],
])("%s %j is reduced by %j", (name, parameters, names) => {
  expect(reductionsOf(builtin(name, parameters)).names).toEqual(names);
});

test("an obstacle names the rule that is in the way", () => {
  const obstaclesOf = (name) => reductionsOf(fromText(NEAR_MISSES[name])).obstacles.join("\n");
  expect(obstaclesOf("a rule that reads a later round")).toMatch(
    /Node.peek can depend on Node.advance in a later round/,
  );
  expect(obstaclesOf("a guard on the absence of a message that is only sent")).toMatch(/Node.pulse.*Node.suspect/);
});

test.each([
  ["raft", { terms: 2 }, false],
  ["raft", { entries: 2 }, true],
  ["paxos", { acceptors: 4, quorum: 2 }, false],
])("%s %j has the same counts and ending with any number of threads", (name, parameters, isReduced) => {
  const instance = builtin(name, parameters);
  const [one, three] = [1, 3].map((jobs) => {
    const { store, transitions, depth, ending } = search(instance, {
      symmetry: name === "raft",
      maxBytes: 1 << 28,
      invariants: instance.protocol.invariants,
      reductions: isReduced ? reductionsOf(instance) : undefined,
      jobs,
      soloMilliseconds: 0,
    });
    return [store.size, transitions, depth, ending.kind];
  });
  expect(three).toEqual(one);
});

test("threads see all of a store that has taken its full 4 GB", () => {
  expect(json("explore paxos acceptors=5 --no-symmetry --jobs 2 --max-memory 4096").states).toBe(683_841);
});
