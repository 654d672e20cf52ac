/** The entry point of the thread in which a call to the library does its work, which leaves the caller's event loop free. */
import { Readable } from "node:stream";
import { fileLog, type LogSource } from "../conformance/logs/sources.js";
import { compile } from "../language/compile.js";
import { sourcesOf } from "../language/files/load.js";
import { Instance } from "../model/instance.js";
import type { Progress } from "../model/result.js";
import { plain } from "../model/trace.js";
import type { Call, CopiedLog } from "./calls.js";
import { completed, explained } from "./results.js";
import { type Session, serve } from "./supervision/session.js";

const sourceOf = (log: CopiedLog): LogSource =>
  typeof log === "string" ? fileLog(log) : { name: log.name, bytes: () => Readable.from(log.chunks) };

async function answer(call: Call, session: Session<Progress>): Promise<unknown> {
  const started = performance.now();
  const { model, parameters, timeoutSeconds: seconds } = call;
  const sources = sourcesOf(model);
  if (call.kind === "check") session.prepare({ sources });
  const instance = new Instance(compile(sources), parameters);
  session.workOn(instance);
  const { signal } = session;
  const onVerdict = (): void => session.settle();
  switch (call.kind) {
    case "check": {
      const control = { signal, onProgress: (progress: Progress): void => void session.tell(progress) };
      const { checkInstance } = await import("./check.js");
      return explained(
        instance,
        await checkInstance(session, instance, control, { seconds, fullAudit: call.audit, onVerdict }),
      );
    }
    case "conform": {
      const { conform } = await import("../conformance/validation/conform.js");
      const { outcome, warnings, states } = await conform(instance, {
        logs: call.logs.map(sourceOf),
        hidden: call.hidden,
        actors: call.actors,
        map: call.map,
        signal,
        seconds,
      });
      onVerdict();
      return explained(instance, completed(instance, outcome, started, warnings), { states });
    }
    case "history": {
      const [{ criterionOf }, { historyJudge }] = await Promise.all([
        import("../conformance/histories/history.js"),
        import("./history.js"),
      ]);
      const judge = historyJudge(instance, criterionOf(instance.protocol, call.object), { signal, seconds });
      const results: unknown[] = [];
      for (const [at, source] of call.histories.map(sourceOf).entries())
        results.push(await judge(source, at === call.histories.length - 1));
      return results;
    }
    case "simulate": {
      const { simulate } = await import("../conformance/simulation/simulate.js");
      const { outcome, traces } = await simulate(instance, { ...call.plan, signal, onViolation: onVerdict });
      return explained(instance, completed(instance, { ...outcome, traces: traces() }, started));
    }
  }
}

serve<Call, Progress, unknown>(async (call, session) => plain(await answer(call, session)));
