/** Answers for a command whose thread had to be ended before it could. */
import { DRIVE_DEFAULTS, SIMULATION_DEFAULTS } from "../conformance/defaults.js";
import { printable } from "../model/errors.js";
import { colorsFor, paintVerdict } from "../report/text.js";
import type { Topic } from "../workflows/supervision/messages.js";
import {
  stoppedCheck,
  stoppedConform,
  stoppedDrive,
  stoppedHistory,
  stoppedResult,
  stoppedSimulation,
} from "../workflows/supervision/stopped.js";
import { EXIT } from "./exit.js";
import { type CommonFlags, isSetting, type Request } from "./request.js";

type Flags = CommonFlags & { allSizes?: boolean; depth?: number; seed?: number };

export function reportStopped(
  { command, model, words, flags }: Request<Flags>,
  ending: { cause: string; topic: Topic | undefined },
  hasPrinted: boolean,
): void {
  const settings = words.flatMap((word) => (/^\w+=\d+$/.test(word) ? [word.split("=")] : []));
  const parameters = Object.fromEntries(settings.map(([name, value]) => [name, Number(value)]));
  const stopped = stoppedResult(ending, { protocol: model, parameters }, 0);
  process.exitCode = hasPrinted ? (process.exitCode ?? EXIT.unknown) : EXIT.unknown;
  if (hasPrinted || command === "sweep" || command === "export") {
    const problem = hasPrinted ? `${ending.cause} before all of the output was written` : stopped.explanation;
    process.stderr.write(`error: ${printable(problem)}\n`);
    return;
  }
  const colors = colorsFor(process.stdout);
  const print = (result: object): boolean =>
    process.stdout.write(
      flags.json
        ? `${JSON.stringify(result)}\n`
        : `${colors.bold(paintVerdict(colors, "unknown"))}: ${stopped.explanation}\n`,
    );
  if (command === "history") {
    const files = words.filter((word) => !isSetting(word));
    for (const file of flags.json && files.length > 0 ? files : ["<stdin>"]) print(stoppedHistory(stopped, file));
    return;
  }
  if (command === "drive") {
    print(stoppedDrive(stopped, flags.seed ?? DRIVE_DEFAULTS.seed));
    return;
  }
  if (command === "mutate" || command === "repair") {
    const nothing = command === "mutate" ? { mutants: [], sizes: [] } : { considered: 0, searched: 0, rejected: [] };
    print({ ...stopped, engine: command, ...nothing });
    return;
  }
  const result =
    command === "conform"
      ? stoppedConform(stopped)
      : command === "simulate"
        ? stoppedSimulation(stopped, {
            depth: flags.depth ?? SIMULATION_DEFAULTS.depth,
            seed: flags.seed ?? SIMULATION_DEFAULTS.seed,
          })
        : command === "replay"
          ? { ...stopped, engine: command }
          : stoppedCheck(stopped, command !== "prove" ? command : flags.allSizes ? "all-sizes" : "induction");
  print(result);
}
