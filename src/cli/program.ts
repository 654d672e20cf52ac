/** The commands and their flags. Each command's code is loaded only when it runs, which keeps start-up short. */

import { Command, InvalidArgumentError, Option } from "commander";
import { RELEASE } from "../model/release.js";
import type { ModelCommand, VerifyCommand } from "./request.js";

const wholeNumber =
  (least: number, most = 1_000_000) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };

function seconds(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("It must be a positive number of seconds.");
}

function megabytes(text: string): number {
  const [, amount, unit = "m"] = /^(\d*\.?\d+) ?(?:([mgt])i?b?)?$/i.exec(text) ?? [];
  const total = Number(amount) * 1024 ** "mgt".indexOf(unit.toLowerCase());
  if (total >= 1) return Math.floor(total);
  throw new InvalidArgumentError("It must be at least 1 megabyte, as in 500 or 2G.");
}

/** Commander takes whatever follows a flag as its value, even another flag. */
function path(text: string): string {
  if (!/^--?[a-z]/i.test(text)) return text;
  throw new InvalidArgumentError(`That is a flag, so the name is missing. For a file of that name, write ./${text}`);
}

const names = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...path(text)
    .split(",")
    .map((name) => name.trim())
    .filter(Boolean),
];

function shard(text: string): [number, number] {
  const [index, total] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).slice(1).map(Number);
  if (index >= 1 && index <= total) return [index, total];
  throw new InvalidArgumentError("It must be i/n, with i from 1 to n.");
}

const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  quorate ${line}`).join("\n")}`;

export function createProgram(): Command {
  const program = new Command("quorate")
    .description("Can this protocol, with these quorum sizes, ever disagree? Answers with a short trace or a proof.")
    .version(RELEASE)
    .exitOverride()
    .addHelpText(
      "after",
      examples(
        "check paxos",
        "check paxos acceptors=4 quorum=2 --report bug.html",
        "init my-paxos",
        "sweep paxos acceptors=2..8 quorum=1..acceptors",
      ),
    )
    .addHelpText(
      "after",
      "\nExit codes: 0 nothing wrong found, 1 unsafe or diverges, 2 bad usage or model, 3 unknown, 4 internal error or disagreement.",
    );

  const onModel = (
    name: ModelCommand,
    description: string,
    settings = "parameter values, such as acceptors=5",
  ): Command =>
    program
      .command(name)
      .description(description)
      .argument("<model>", "a built-in's name or a .qrt file")
      .argument("[name=value...]", settings)
      .option("--json", "print JSON")
      .option("--timeout <seconds>", "stop after this long, and say how far it got", seconds)
      .action(async (model, words, flags) => (await import("./supervise.js")).supervise(name, model, words, flags));
  const withTraces = (command: Command): Command =>
    command
      .option("--report <file>", "write a self-contained HTML page", path)
      .option("--mermaid <file>", "write a violation as a Mermaid diagram", path);
  const AUDIT = ["--audit", "recheck all of a safe verdict, and not only a sample"] as const;
  const verifier = (name: VerifyCommand, description: string): Command => {
    const command = withTraces(onModel(name, description)).option(
      "--trace <file>",
      "save a violation as ITF, for replay",
      path,
    );
    return name === "cross-check" ? command : command.option(...AUDIT);
  };

  const withRoom = (command: Command): Command =>
    command
      .option(
        "--max-memory <megabytes>",
        "the most memory for a search's states (default: 80% of the machine's)",
        megabytes,
      )
      .option("--checkpoint <folder>", "save the search there as it goes, and go on from what is there", path)
      .option(
        "--checkpoint-every <seconds>",
        "the time between two saves (default: 5, or more if they are slow)",
        seconds,
      );
  const merging = (description: string, conflicts: string[]): Option =>
    new Option("--merge <files...>", description)
      .argParser((text: string, earlier: string[] | undefined) => [...(earlier ?? []), path(text)])
      .conflicts(conflicts);

  withRoom(verifier("check", "look for a violation and for a proof side by side"))
    .option("--jobs <n>", "cores to use (default: all)", wholeNumber(1, 1024))
    .option("--why-slow", "say what holds the reductions back, and what makes the states many")
    .option("--shard <i/n>", "be the ith of n jobs, each of which looks for a violation in its own way", shard)
    .addOption(
      merging("give one verdict from the --json results of shards", ["shard", "checkpoint", "whySlow", "audit"]),
    )
    .addHelpText(
      "after",
      examples(
        "check paxos proposers=1000 acceptors=1001",
        "check bugs/lowest-vote --trace bug.itf.json",
        "check raft nodes=5 terms=4 --checkpoint raft-5-4",
      ),
    );
  verifier("bmc", "bounded model checking on Z3")
    .option(
      "--depth <actions>",
      "cover exactly the executions of up to this many actions (default: all)",
      wholeNumber(0),
    )
    .addHelpText("after", examples("bmc paxos acceptors=8 quorum=4 --depth 22"));
  const prove = verifier("prove", "prove the invariants by induction")
    .addOption(new Option("--k <n>", "the largest k for k-induction (default: 3)").argParser(wholeNumber(1, 1000)))
    .option("--all-sizes", "one proof for every size of every role and sort")
    .option("--no-lemmas", "ignore the model's own lemmas")
    .option("--lemmas <file>", "add the lemmas in this file", path)
    .option("--infer", "search for the missing lemmas")
    .option("--seed <n>", "the seed for --infer (default: 1)", wholeNumber(0, 2 ** 31 - 1))
    .option("--certificate <folder>", "write each obligation as an SMT-LIB file", path)
    .addHelpText("after", examples("prove paxos --all-sizes", "prove raft-election --no-lemmas --infer"));
  // Commander keeps both lemma flags under one name, but they can be given together.
  let lemmaFile: string | undefined;
  prove.on("option:lemmas", (file: string) => {
    lemmaFile = file;
  });
  prove.on("option:no-lemmas", () => prove.setOptionValue("withoutLemmas", true).setOptionValue("lemmas", lemmaFile));
  withRoom(verifier("explore", "visit every reachable state, without Z3"))
    .option("--no-symmetry", "count states that are renamings of one another separately")
    .option("--reduce", "skip the states that rounds and eager sends make needless, as check does")
    .option("--jobs <n>", "threads to search with (default: one for each core)", wholeNumber(1, 1024))
    .addHelpText("after", examples("explore paxos acceptors=5 --no-symmetry"));
  verifier("cross-check", "run the engines against each other")
    .option("--spin", "also run Spin on the Promela export")
    .option("--tlc", "also run TLC on the TLA+ export; TLA2TOOLS must name its jar")
    .addHelpText("after", examples("cross-check raft-election --spin"));

  onModel(
    "sweep",
    "check a grid of instances, and find the safe quorums",
    "ranges and lists, such as acceptors=3,5 quorum=1..acceptors",
  )
    .addOption(new Option("--csv", "print CSV").conflicts("json"))
    .option("--out <file>", "append each result to this JSON Lines file, and resume from it", path)
    .option("--shard <i/n>", "decide only every nth instance, starting with the ith", shard)
    .addOption(merging("report the results in these files, and decide nothing", ["shard", "out"]))
    .option("--jobs <n>", "instances to decide at once (default: one for each core)", wholeNumber(1, 1024))
    .addOption(new Option(...AUDIT).conflicts("merge"))
    .option("--instance-timeout <seconds>", "give up on an instance after this long", seconds)
    .option("--report <file>", "write a self-contained HTML page", path)
    .addHelpText("after", examples("sweep paxos acceptors=2..8 quorum=1..acceptors --out sweep.jsonl"));
  const withVariants = (command: Command, what: string): Command =>
    command
      .option("--report <file>", "write a self-contained HTML page", path)
      .option("--shard <i/n>", `judge only the ith of n shares of the ${what}`, shard)
      .option("--jobs <n>", "cores to use (default: all)", wholeNumber(1, 1024))
      .option("--instance-timeout <seconds>", `give up on one of the ${what}, at one size, after this long`, seconds);
  withVariants(onModel("mutate", "break a safe protocol in small ways, to see what this size would notice"), "mutants")
    .option(
      "--larger <steps>",
      "how many sizes up to try what goes unnoticed (default: 1, and up to 3 if cheap)",
      wholeNumber(0, 20),
    )
    .option("--out <folder>", "write each mutant as a protocol, with its trace", path)
    .addHelpText("after", examples("mutate raft", "mutate paxos --report mutants.html"));
  withVariants(onModel("repair", "search for a small edit that makes an unsafe protocol safe"), "edits")
    .option("--out <file>", "write the repair as a file that extends the model", path)
    .addHelpText("after", examples("repair bugs/raft-old-term-commit --out repaired.qrt"));
  withTraces(
    onModel(
      "replay",
      "rerun a saved trace, perhaps against a repaired protocol",
      "the trace file, and parameter values that replace its own",
    ),
  )
    .usage("[options] <model> <trace> [name=value...]")
    .option("--trace <file>", "another way to name the trace", path)
    .addHelpText("after", examples("replay paxos bug.itf.json"));
  onModel(
    "conform",
    "check that some execution of the model fits a system's logs",
    "the log files, or - for standard input, and parameter values",
  )
    .option("--report <file>", "write a self-contained HTML page", path)
    .usage("[options] <model> <log...> [name=value...]")
    .option("--hidden <rules>", "rules that the logs leave out, separated by commas", names)
    .option("--actors <names>", 'the system\'s names for the processes: "a,b,c" in order, or "a=Node 1"', names)
    .option("--map <module>", "a JavaScript module that turns each raw line into events", path)
    .addHelpText("after", examples("conform raft-election node-*.jsonl nodes=5 terms=10000 --hidden timeout"));
  const RANDOM_RUNS = ["shard", "uniform"];
  onModel("drive", "run your code as its network, its clock and its faults, and check each step against the model")
    .requiredOption("--adapter <command>", "the program that hosts your nodes; a shell runs it")
    .option("--runs <n>", "how many (default: 500)", wholeNumber(1, 2 ** 31 - 1))
    .option("--depth <requests>", "the length of a run (default: 100)", wholeNumber(1))
    .option("--seed <n>", "the same seed gives the same runs (default: 1)", wholeNumber(0, 2 ** 31 - 1))
    .option("--shard <i/n>", "make only every nth run, starting with the ith", shard)
    .option("--uniform", "pick each request with even odds, and not by what is new")
    .addOption(
      new Option("--follow <trace>", "steer the code along a saved counterexample")
        .argParser(path)
        .conflicts([...RANDOM_RUNS, "schedule"]),
    )
    .addOption(
      new Option("--schedule <file>", "make the requests that --out saved").argParser(path).conflicts(RANDOM_RUNS),
    )
    .option("--hidden <rules>", "rules that the adapter does not report, separated by commas", names)
    .option("--answer-timeout <seconds>", "how long the adapter may take over one request (default: 10)", seconds)
    .option("--out <file>", "save the requests of a failure", path)
    .option("--report <file>", "write a self-contained HTML page", path)
    .addHelpText(
      "after",
      examples(
        'drive raft-shipped terms=20 entries=20 --adapter "node adapter.js" --out failure.json',
        'drive raft-shipped --adapter "node adapter.js" --schedule failure.json',
      ),
    );
  onModel(
    "history",
    "check that what a system's clients saw is linearizable",
    "the history files, or - for standard input, and parameter values",
  )
    .usage("[options] <model> <file...> [name=value...]")
    .option("--object <name>", "the object to judge by, if the model has several")
    .option("--report <file>", "write a self-contained HTML page", path)
    .addHelpText(
      "after",
      examples("history objects/register history.edn", "history my-store.qrt runs/*.jsonl --report calls.html"),
    );
  withTraces(onModel("simulate", "make random runs of an instance that is too large to search"))
    .option("--trace <file>", "save a violation as ITF, for replay", path)
    .option("--runs <n>", "how many (default: 2000)", wholeNumber(1, 2 ** 31 - 1))
    .option("--depth <actions>", "the length of a run (default: 100)", wholeNumber(1))
    .option("--seed <n>", "the same seed gives the same runs (default: 1)", wholeNumber(0, 2 ** 31 - 1))
    .option("--shard <i/n>", "make only every nth run, starting with the ith", shard)
    .option("--out <folder>", "write a few ITF traces that cover every rule and branch that was reached", path)
    .addHelpText("after", examples("simulate raft nodes=7 terms=6 entries=4", "simulate raft-election --out traces"));
  onModel("export", "write the instance for another tool")
    .addOption(new Option("--to <format>", "the format").choices(["smt2", "promela", "tla"]).makeOptionMandatory())
    .option("--depth <actions>", "for smt2: the longest execution to cover", wholeNumber(0))
    .option("--out <file>", "write to this file instead of standard output", path)
    .addHelpText(
      "after",
      examples(
        "export paxos --to promela",
        "export raft --to tla --out Raft.tla",
        "export paxos quorum=1 --to smt2 --depth 10",
      ),
    );
  program
    .command("list")
    .description("show the built-in protocols")
    .option("--json", "print JSON, with each one's parameters")
    .action(async (flags) => (await import("./commands/list.js")).list(flags));
  program
    .command("init")
    .description("write a protocol file to start from")
    .argument("<name>", "the file's name; .qrt is added")
    .option("--from <model>", "the protocol to copy", path, "paxos")
    .addHelpText("after", examples("init my-raft --from raft-election"))
    .action(async (name, flags) => (await import("./commands/init.js")).init(name, flags));
  program
    .command("format")
    .description("lay protocol files out in the usual way")
    .argument("<file...>", ".qrt files, or folders that hold them")
    .option("--check", "change nothing, and exit with 1 if a file would change")
    .action(async (paths, flags) => (await import("./commands/format.js")).runFormat(paths, flags));
  program
    .command("lsp")
    .description("serve an editor, over the Language Server Protocol")
    .option("--stdio", "talk on standard input and output, which is the only way")
    // Clients add this, and the library reads it to end the server when its editor is gone.
    .addOption(new Option("--clientProcessId <pid>").hideHelp())
    .action(async () => (await import("./commands/lsp.js")).runLanguageServer());
  program
    .command("ui")
    .description("walk through a model by hand, in a browser")
    .argument("<model>", "a built-in's name or a .qrt file")
    .argument("[name=value...]", "parameter values, such as acceptors=5")
    .option("--port <n>", "the port on 127.0.0.1 (default: a free one)", wholeNumber(0, 65535))
    .addHelpText("after", examples("ui raft nodes=3 terms=2"))
    .action(async (model, settings, flags) => (await import("./commands/ui.js")).runUi(model, settings, flags));
  return program;
}
