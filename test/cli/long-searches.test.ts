/** Checkpoints and shards, from the command line. */
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { ENVIRONMENT, folderWith, json, MAIN, quorate, start } from "../support/cli.js";
import { has } from "../support/tools.js";

const PATIENCE = { timeout: 100_000, interval: 10 };
const ENDLESS = "explore raft nodes=5 terms=4 entries=3 --checkpoint saved";

const manifestIn = (cwd) => join(cwd, "saved/search-main/search.json");
const savedIn = (cwd) => (existsSync(manifestIn(cwd)) ? JSON.parse(readFileSync(manifestIn(cwd), "utf8")).states : 0);
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => statSync(join(folder, name)).isFile())
    .map((name) => [name, readFileSync(join(folder, name), "hex")]);

describe("a checkpoint", () => {
  test("outlives SIGKILL, and the search ends with the count of an unbroken one", async () => {
    const cwd = folderWith();
    const command = "explore multi-paxos --checkpoint saved --checkpoint-every 0.02";
    for (const states of [3000, 20_000]) {
      const { child, ended } = start(command, { cwd });
      await vi.waitUntil(() => savedIn(cwd) > states, PATIENCE);
      child.kill("SIGKILL");
      await ended;
    }
    const { states, transitions, depth } = json("explore multi-paxos");
    const resumed = json(command, { cwd });
    expect(resumed).toMatchObject({ verdict: "safe", states, transitions, depth });
    expect(resumed.resumedFrom).toBeGreaterThan(20_000);
  });

  test("is saved when a signal reaches every process, and on a time-out; no second run may use it meanwhile", async () => {
    const cwd = folderWith();
    const { child, ended } = start(`${ENDLESS} --checkpoint-every 1000`, { cwd, detached: true });
    let log = "";
    child.stderr.on("data", (chunk) => {
      log += chunk;
    });
    await vi.waitUntil(() => existsSync(join(cwd, "saved/lock.json")), PATIENCE);
    expect(quorate(ENDLESS, { cwd })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("is in use by process"),
    });
    await vi.waitUntil(() => /states \([\d,]+\/s\), [\d,]+ queued, \d+ MB/.test(log), PATIENCE);
    process.kill(-child.pid, "SIGTERM");
    expect(await ended).toMatchObject({ status: 143, stdout: expect.stringContaining("the next run goes on") });
    const saved = savedIn(cwd);
    expect(saved).toBeGreaterThan(0);
    // Loading may take all of a short time limit, and must then lose nothing.
    for (let seconds = 2; savedIn(cwd) === saved; seconds *= 2)
      expect(json(`${ENDLESS} --checkpoint-every 1000 --timeout ${seconds}`, { cwd }).status).toBe(3);
    expect(savedIn(cwd)).toBeGreaterThan(saved);
  });

  test("keeps the work when memory runs out, and goes on with more", () => {
    const cwd = folderWith();
    const command = "explore raft-shipped --reduce --checkpoint saved";
    const full = json(`${command} --max-memory 3`, { cwd });
    expect(full).toMatchObject({
      status: 3,
      explanation: expect.stringMatching(/do not fit in 3 MB.*\nthe checkpoint saved holds/),
    });
    const { states, reductions, abstracted } = json("explore raft-shipped --reduce");
    const resumedFrom = savedIn(cwd);
    expect(json(command, { cwd })).toMatchObject({ verdict: "safe", states, reductions, abstracted, resumedFrom });
  });

  test("keeps its last save when the disk is full", () => {
    const cwd = folderWith();
    const command = "explore paxos acceptors=5 --no-symmetry --checkpoint saved --checkpoint-every 0.01";
    const script = `trap "" XFSZ; ulimit -f 2000; exec "$0" "$1" ${command}`;
    expect(spawnSync("bash", ["-c", script, process.execPath, MAIN], { cwd, encoding: "utf8" })).toMatchObject({
      status: 3,
      stdout: expect.stringMatching(/cannot write to saved.*too large.*\n.*saved holds/),
    });
    expect(json(command, { cwd })).toMatchObject({ verdict: "safe", states: 683_841, resumedFrom: expect.any(Number) });
  });

  test("of anything else, or one that is damaged, is refused and left as it is", () => {
    const text = readFileSync("encodings/raft-election.qrt", "utf8");
    const cwd = folderWith({
      "edited.qrt": `${text}\ninvariant more: true\n`,
      "laid-out.qrt": `// A comment.\n${text}`,
    });
    const { states } = json("explore raft-election --checkpoint first", { cwd });
    const edit = (name, change) => () => {
      const path = join(cwd, "saved", name);
      writeFileSync(path, change(readFileSync(path, "latin1")), "latin1");
    };
    const statesFile = `search-main/${readdirSync(join(cwd, "first/search-main")).find((name) => name.startsWith("states"))}`;
    for (const [command, problem, damage] of [
      ["explore paxos", "is of another model, RaftElection, and not of Paxos"],
      ["explore edited.qrt", "its text has changed"],
      ["explore raft-election nodes=2", "it has nodes=3"],
      ["explore raft-election --reduce", 'is from "explore", and this is "explore --reduce"'],
      [
        "explore raft-election",
        "from release 0.0.1",
        edit("checkpoint.json", (own) => own.replace(/"\d\.\d\.\d"/, '"0.0.1"')),
      ],
      [
        "explore raft-election",
        "format version 2",
        edit("checkpoint.json", (own) => own.replace('Version": 1', 'Version": 2')),
      ],
      [
        "explore raft-election",
        "is damaged",
        edit("search-main/search.json", (own) => own.replace('"expanded":', '"expanded":1')),
      ],
      ["explore raft-election", "is damaged", edit(statesFile, (own) => `${own.slice(0, 100)}?${own.slice(101)}`)],
    ]) {
      rmSync(join(cwd, "saved"), { recursive: true, force: true });
      cpSync(join(cwd, "first"), join(cwd, "saved"), { recursive: true });
      damage?.();
      const before = filesIn(join(cwd, "saved"));
      expect(quorate(`${command} --checkpoint saved`, { cwd })).toMatchObject({
        status: 2,
        stderr: expect.stringContaining(problem),
      });
      expect(filesIn(join(cwd, "saved"))).toEqual(before);
    }
    expect(quorate("explore raft-election --checkpoint .", { cwd }).stderr).toContain(
      "name a folder that is new or empty",
    );
    expect(json("explore laid-out.qrt --checkpoint first", { cwd })).toMatchObject({ states, resumedFrom: states });
  });
});

describe("shards", () => {
  test.skipIf(!has("parallel"))("run by GNU parallel, they find a bug that merges into one trace", () => {
    const cwd = folderWith();
    const shard = `${process.execPath} ${MAIN} check bugs/raft-old-term-commit --shard {}/2 --jobs 1 --json > {}.json; true`;
    execFileSync("parallel", ["--will-cite", shard, ":::", "1", "2"], { cwd, env: { ...ENVIRONMENT, HOME: cwd } });
    const merged = json("check bugs/raft-old-term-commit --trace bug.json --merge 1.json 2.json 3.json", { cwd });
    expect(merged).toMatchObject({ status: 1, explanation: expect.stringMatching(/^in shard [12]\/2/) });
    expect(quorate("replay bugs/raft-old-term-commit bug.json", { cwd }).status).toBe(1);
  });

  test("a merge is safe only if one shard is, and takes no result on trust that it can check", () => {
    const { status: _, ...safe } = json("check raft-election terms=1 --shard 2/3");
    expect(safe).toMatchObject({ verdict: "safe", shard: { index: 2, total: 3 } });
    const open = (index) => ({ ...safe, verdict: "unknown", shard: { ...safe.shard, index } });
    const merged = (command, ...results) => {
      const cwd = folderWith({ "all.jsonl": results.map((each) => `${JSON.stringify(each)}\n`).join("") });
      const { status, stdout, stderr } = quorate(`check ${command} --merge all.jsonl`, { cwd });
      return `${status} ${stdout}${stderr}`;
    };
    expect(merged("raft-election terms=1", open(1), open(2), open(3))).toMatch(/^3 .*none of them covered everything/s);
    expect(merged("raft-election terms=1", open(1), open(1))).toMatch(
      /^3 .*1 shard,.*of 3 shards, there is no result for 2 and 3/s,
    );
    expect(merged("raft-election terms=1", open(1), safe)).toMatch(/^0 .*terms=1.*safe: in shard 2\/3/s);
    expect(merged("raft-election", safe)).toMatch(/^2 .*terms=1.*and not for/s);
    expect(merged("bugs/raft-forget-vote", safe)).toMatch(/^2 .*this is a result for/s);
    expect(merged("raft-election terms=1", { ...safe, verdict: "unsafe", trace: [] })).toMatch(
      /^2 .*does not hold up/s,
    );
    expect(merged("raft-election terms=1", { ...safe, shard: undefined })).toMatch(/^2 .*not from check --shard/s);
  });
});
