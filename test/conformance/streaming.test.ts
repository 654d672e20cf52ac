/** Logs that arrive in pieces, never end, or are longer than a search can remember. */
import { execFileSync } from "node:child_process";
import { createWriteStream, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { electionLogs } from "../../bench/elections.js";
import { linesBetween } from "../../src/conformance/logs/events.js";
import { readLog } from "../../src/conformance/logs/reader.js";
import { eventsLog, fileLog } from "../../src/conformance/logs/sources.js";
import { conform } from "../../src/conformance/validation/conform.js";
import { LineDecoder } from "../../src/language/files/decode.js";
import { Instance } from "../../src/model/instance.js";
import { ENVIRONMENT, folderWith, json, start } from "../support/cli.js";
import { builtin, fromText } from "../support/models.js";

const LINE = '{"actor": "Node 1", "action": "timeout"}\n';
const MIB = 1 << 20;

describe("lines", () => {
  const TEXT = "één\r\n\r\ntwo\rthree\n\x1a";
  const WIDE = `${TEXT.slice(0, -1)}🗳`;
  const utf16 = (text) => Buffer.from(text, "utf16le");

  test.each([
    ["UTF-8", Buffer.from(WIDE), "🗳"],
    ["UTF-8 with a mark", Buffer.from(`\ufeff${TEXT}`), ""],
    ["Windows-1252", Buffer.from(TEXT, "latin1"), ""],
    ["UTF-16LE", utf16(WIDE), "🗳"],
    ["UTF-16LE with a mark", utf16(`\ufeff${TEXT}`), ""],
    ["UTF-16BE", utf16(TEXT).swap16(), ""],
    ["UTF-16BE with a mark", utf16(`\ufeff${WIDE}`).swap16(), "🗳"],
    ["UTF-16 that ends within a character", utf16(TEXT).subarray(0, -1), "\ufffd"],
  ])("in %s are the same however the bytes are cut", (_, bytes, last) => {
    for (let size = 1; size <= bytes.length; size++) {
      const decoder = new LineDecoder("a", { bytes: bytes.length, lineLength: 10 });
      const lines = [];
      for (let at = 0; at < bytes.length; at += size) lines.push(...decoder.write(bytes.subarray(at, at + size)));
      expect([...lines, ...decoder.end()]).toEqual(["één", "", "two", "three", last]);
    }
  });

  test.each([
    [`${"x".repeat(MIB / 2 - 1)}\n`, 5, "a is larger than the limit of 2 MiB"],
    ["x".repeat(MIB / 2), 3, "a:1: this line is longer than the limit of 1 MiB"],
    ["ab\0", 1, "a is not a text file"],
  ])("are refused at the chunk that passes a limit (%#)", (chunk, count, message) => {
    const decoder = new LineDecoder("a", { bytes: 2 * MIB, lineLength: MIB });
    for (let at = 1; at < count; at++) decoder.write(Buffer.from(chunk));
    expect(() => decoder.write(Buffer.from(chunk))).toThrow(message);
  });
});

test("a long log gives back the events that it was given", async () => {
  const instance = new Instance(builtin("raft-election").protocol, { nodes: 5, terms: 1000 });
  const events = electionLogs(300).flat();
  const varied = events.map(({ actor, action, arguments: given, state }, at) => ({
    actor,
    ...(at % 2 && { action, arguments: at % 3 ? given : {} }),
    state: Object.fromEntries(Object.entries(state).slice(at % 4)),
  }));
  const [file] = (await readLog(instance, [eventsLog("a", Array(20).fill(varied).flat())], new Set())).files;
  const summaries = (from) =>
    linesBetween(file, from, from + 300).map(({ line, process, readings, state }) => [
      line - from,
      process.name,
      readings.map(({ action, args }) => [action.name, args]),
      state.map(([{ name }, value]) => [name, value]),
    ]);
  expect([summaries(4800), summaries(5700)]).toEqual([summaries(0), summaries(0)]);
});

test("a file that is too large, missing or a folder is refused by name", async () => {
  const folder = folderWith({ "big.log": "" });
  truncateSync(join(folder, "big.log"), 257 * MIB);
  expect(() => fileLog(join(folder, "big.log"))).toThrow("big.log is larger than the limit of 256 MiB");
  expect(() => fileLog(join(folder, "no.log"))).toThrow("no.log: no such file");
  await expect(conform(builtin("raft-election"), { logs: [fileLog(folder)] })).rejects.toThrow("it is a folder");
});

test.each([
  ["never ends", () => new Promise(() => undefined)],
  ["then ends", () => undefined],
])("a log that fits so far is unknown if it is cut off and %s", async (_, rest) => {
  const controller = new AbortController();
  async function* bytes() {
    yield Buffer.from(LINE);
    controller.abort("interrupted");
    await rest();
  }
  const request = { logs: [{ name: "a", bytes }], signal: controller.signal };
  expect((await conform(builtin("raft-election"), request)).outcome).toMatchObject({
    verdict: "unknown",
    explanation: expect.stringMatching(/^interrupted before the end of a; 1 event /),
  });
});

test("a search that fills the heap is unknown, and no crash", () => {
  const cwd = folderWith({ "a.log": LINE.repeat(50_000) });
  const env = { ...ENVIRONMENT, NODE_OPTIONS: "--max-old-space-size=32" };
  expect(json("conform raft-election a.log terms=50000", { cwd, env })).toMatchObject({
    status: 3,
    explanation: expect.stringContaining("ran out of memory"),
  });
});

describe.skipIf(process.platform === "win32")("the command", () => {
  function withFifo(command) {
    const cwd = folderWith();
    execFileSync("mkfifo", ["fifo"], { cwd });
    return {
      ...start(`conform raft-election ${command}`, { cwd }),
      writer: () => createWriteStream(join(cwd, "fifo")),
    };
  }

  test.each(["-", "fifo"])("ends its wait for %s when the time is up", async (log) => {
    const { ended } = withFifo(`${log} --timeout 0.2`);
    expect(await ended).toMatchObject({ status: 3, stdout: expect.stringContaining("timed out") });
  });

  test("reads a named pipe whose writer comes later", async () => {
    const { ended, writer } = withFifo("fifo");
    writer().end(LINE);
    expect(await ended).toMatchObject({ status: 0, stdout: expect.stringContaining("fits 1 event") });
  });

  test.each([
    ["Ctrl-C", 130, (child) => child.kill("SIGINT")],
    ["a bad line", 2, (_, pipe) => pipe.write("oops\n")],
  ])("exits after %s, though the pipe stays open", async (_, status, act) => {
    const { child, ended, writer } = withFifo("fifo");
    const pipe = writer();
    await new Promise((done) => pipe.write(LINE, done));
    act(child, pipe);
    expect((await ended).status).toBe(status);
    pipe.destroy();
  });
});

describe("a search that forgets its early steps", () => {
  const election = (quorum) => new Instance(builtin("raft-election").protocol, { nodes: 5, terms: 1000, quorum });
  const judge = async (instance, files, window) =>
    (await conform(instance, { logs: files.map((events, at) => eventsLog(`${at}`, events)), window })).outcome;
  const counter = (more) =>
    fromText(
      `protocol T role A { var n: 0..2000 = 0 action first when n == 0 { n := 1 } action up { n := n + 1 } } ${more}`,
    );
  const counting = [{ actor: "A", action: "first" }, ...Array(1500).fill({ actor: "A", action: "up" })];

  test.each([
    ["conforms", election(3), electionLogs(1500)],
    [
      "diverges",
      election(3),
      electionLogs(1500).map((file) => file.toSpliced(250, 0, { actor: file[0].actor, state: { term: 1 } })),
    ],
    ["conforms", counter("invariant i: A.n >= 0"), [counting]],
    ["unsafe", counter("invariant i: A.n != 3"), [counting]],
    ["unsafe", counter("invariant i: A.n != 700"), [counting]],
  ])("gives the same result for a log that is %s (%#)", async (verdict, instance, files) => {
    const outcome = await judge(instance, files, 64);
    expect(outcome.verdict).toBe(verdict);
    expect(outcome).toEqual(await judge(instance, files, undefined));
  });

  test("never refutes a log by a choice that it has forgotten", async () => {
    const instance = fromText(`protocol T role A {
      var secret: 0..2 = 0  var n: 0..500 = 0
      action pick { choose k: 1..2  secret := k }
      action up { n := n + 1 }
    } invariant i: A.n >= 0`);
    const verdicts = [];
    for (const secret of [1, 2]) {
      const ups = Array(300).fill({ actor: "A", action: "up" });
      const log = [{ actor: "A", action: "pick" }, ...ups, { actor: "A", action: "up", state: { secret } }];
      verdicts.push((await judge(instance, [log], 16)).verdict);
    }
    expect(verdicts).not.toContain("diverges");
  });
});
