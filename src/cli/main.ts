/** Turns whatever goes wrong into one message and an exit code. */
import { CommanderError } from "commander";
import { InputError, LimitError, printable } from "../model/errors.js";
import { EXIT } from "./exit.js";
import { createProgram } from "./program.js";

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
    return;
  }
  const isExpected = error instanceof InputError || error instanceof LimitError;
  const { message = String(error), stack } = error as Partial<Error>;
  const detail = isExpected
    ? message
    : `${(process.env.QUORATE_DEBUG && stack) || message}\nThis is a fault in Quorate, not in your protocol.`;
  process.stderr.write(`${isExpected ? "error" : "internal error"}: ${printable(detail)}\n`);
  process.exitCode = error instanceof InputError ? EXIT.usage : isExpected ? EXIT.unknown : EXIT.internal;
}

// A reader that has gone away, such as `head`, is no fault: the exit code still carries the verdict.
process.stderr.on("error", () => undefined);
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") fail(new InputError(`cannot write the output: ${error.message}`));
});

createProgram().parseAsync().catch(fail);
