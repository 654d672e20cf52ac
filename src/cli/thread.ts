/** The entry point of the thread that does a command's work. Each command's code is loaded only when it runs. */
import { serve } from "../workflows/supervision/session.js";
import type { ModelCommand, Note, Request } from "./request.js";
import { type Context, Terminal } from "./terminal.js";

/** Commander has checked the flags against the command. */
type Command = (request: Request<never>, context: Context) => Promise<void>;

const verify = async (): Promise<Command> => (await import("./commands/verify.js")).runVerify;

const COMMANDS: Record<ModelCommand, () => Promise<Command>> = {
  check: verify,
  bmc: verify,
  prove: verify,
  explore: verify,
  "cross-check": verify,
  sweep: async () => (await import("./commands/sweep.js")).runSweep,
  replay: async () => (await import("./commands/replay.js")).runReplay,
  conform: async () => (await import("./commands/conform.js")).runConform,
  drive: async () => (await import("./commands/drive.js")).runDrive,
  history: async () => (await import("./commands/history.js")).runHistory,
  simulate: async () => (await import("./commands/simulate.js")).runSimulate,
  mutate: async () => (await import("./commands/diagnose.js")).runMutate,
  repair: async () => (await import("./commands/diagnose.js")).runRepair,
  export: async () => (await import("./commands/export.js")).runExport,
};

serve<Request<never>, Note, void>(async (request, session) => {
  const run = await COMMANDS[request.command]();
  await run(request, { session, terminal: new Terminal(session, request.isTerminal) });
});
