/** Every command and flag, on generated protocols. They must not contradict one another, and none may exit 4. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { createProgram } from "../../src/cli/program.js";
import { folderWith, quorate } from "../support/cli.js";
import { REWRITINGS } from "../support/designs.js";
import { designs, runs } from "../support/generator.js";
import { fromFiles, referenceSearch } from "../support/models.js";
import { has } from "../support/tools.js";

const VERDICTS = [
  "check 1.qrt --why-slow --report r.html --trace t.json --mermaid m.mmd",
  "explore 1.qrt --no-symmetry --max-memory 64 --json",
  "explore 1.qrt --reduce --jobs 2 --audit --checkpoint saved --checkpoint-every 0.01",
  "bmc 1.qrt --depth 5",
  "prove 1.qrt --k 2 --lemmas lemmas.qrt --certificate proof --report r.html",
  "prove 1.qrt --all-sizes --lemmas lemmas.qrt --certificate proof",
  "prove 1.qrt --no-lemmas --infer --seed 2",
  "cross-check 1.qrt --spin",
];
const OTHERS = [
  "replay 1.qrt --trace t.json --report r.html --mermaid m.mmd",
  "sweep 1.qrt q=0..1 --out s.jsonl --jobs 2 --shard 1/1 --instance-timeout 5 --csv",
  "sweep 1.qrt --merge s.jsonl q=0..1 --report r.html",
  "repair 1.qrt --out repaired.qrt --report r.html --shard 1/2 --jobs 1",
  "export 1.qrt --to promela --out m.pml",
  "export 1.qrt --to smt2 --depth 3",
];

const MUTATE = "mutate 1.qrt --larger 1 --instance-timeout 2 --out mutants --report r.html";
const SIMULATE = "simulate 1.qrt --runs 50 --depth 20 --out traces";

test("the commands below use every flag", () => {
  const ofServers = "--stdio --clientProcessId --port";
  const ofCode = "--adapter --uniform --follow --schedule --answer-timeout --actors --map";
  const used =
    `${[...VERDICTS, ...OTHERS, MUTATE, SIMULATE].join(" ")} --hidden --object --tlc --timeout --from --check ${ofServers} ${ofCode}`.split(
      " ",
    );
  const flags = createProgram().commands.flatMap(({ options }) => options.map(({ long }) => long));
  expect(flags.filter((flag) => !used.includes(flag))).toEqual([]);
});

test("no command fails or contradicts the interpreter", () => {
  const property = fc.property(designs, (generated) => {
    const design = { ...generated, formulas: generated.formulas.slice(0, 1) };
    const { texts } = REWRITINGS["split by extends"](design, "invariant");
    const lemmas = generated.formulas
      .slice(1)
      .map((formula, at) => `lemma extra${at}: ${formula}`)
      .join("\n");
    const reference = referenceSearch(fromFiles(texts), 400);
    fc.pre(reference !== undefined && reference.states.length > 4 && reference.shortest() > 0);
    const cwd = folderWith({ "0.qrt": texts[0], "1.qrt": texts[1], "lemmas.qrt": lemmas });
    const run = (command, allowed) => {
      const { status, stderr } = quorate(command, { cwd });
      expect(allowed, `${command}\n${stderr}\n${texts.join("\n\n")}\n\n${lemmas}`).toContain(status);
    };
    const shortest = reference.shortest();
    for (const command of VERDICTS) {
      const isUnsafe = command.startsWith("bmc") ? shortest <= 5 : shortest < Infinity;
      run(`${has("spin", "gcc") ? command : command.replace(" --spin", "")} --timeout 20`, [Number(isUnsafe), 3]);
    }
    for (const command of OTHERS) {
      if (!command.startsWith("replay")) run(`${command} --timeout ${command.startsWith("repair") ? 5 : 20}`, [0, 3]);
      else if (existsSync(join(cwd, "t.json"))) run(command, [1]);
    }
    run(`${SIMULATE} --timeout 20`, shortest < Infinity ? [0, 1, 3] : [0, 3]);
    run(`${MUTATE} --timeout 5`, [Number(shortest < Infinity), 3]);
    run("init copy --from 1.qrt", [0]);
    run("format .", [0]);
    run("format --check .", [0]);
  });
  fc.assert(property, runs(2, 60));
});
