/** `quorate history` */
import { criterionOf } from "../../conformance/histories/history.js";
import { InputError } from "../../model/errors.js";
import type { HistoryResult } from "../../model/result.js";
import { historyLines, historySummary } from "../../report/history.js";
import { historyJudge } from "../../workflows/history.js";
import { EXIT } from "../exit.js";
import { writeWhole } from "../files.js";
import { logAt, readLogArguments } from "../log-arguments.js";
import { keepsEarlier, type OutputFlags } from "../present.js";
import type { Request } from "../request.js";
import type { Context } from "../terminal.js";

/** A bad file does not keep the others from being judged, and is reported last. */
export async function runHistory(request: Request<OutputFlags & { object?: string }>, context: Context): Promise<void> {
  const { flags } = request;
  const { session, terminal } = context;
  const { instance, paths } = readLogArguments(
    request,
    "history takes a model and then its histories: quorate history MODEL FILE...",
  );
  const criterion = criterionOf(instance.protocol, flags.object);
  session.workOn(instance);
  const [results, errors]: [HistoryResult[], InputError[]] = [[], []];
  const judge = historyJudge(instance, criterion, { signal: session.signal, seconds: flags.timeout });
  for (const [at, path] of paths.entries()) {
    terminal.status(`looking for an order of the calls in ${path}`);
    try {
      const result = await judge(logAt(path, context), at === paths.length - 1);
      results.push(result);
      // The command may be ended by force before it gets to the other files.
      terminal.exitWith(EXIT[worstOf(results) === "unsafe" ? "unsafe" : "unknown"]);
      void terminal.print(
        flags.json ? `${JSON.stringify(result)}\n` : historyLines(result, terminal.colors, paths.length === 1),
      );
      terminal.warn(result.warnings);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      errors.push(error);
    }
  }
  session.settle();
  terminal.exitWith(EXIT[worstOf(results)]);
  if (!flags.json && paths.length > 1) await terminal.print(`\n${historySummary(results, errors.length)}\n`);
  if (flags.report && results.length > 0 && !(worstOf(results) === "unknown" && keepsEarlier(context, flags.report)))
    writeWhole(
      flags.report,
      (await import("../../report/html/history.js")).historyPage(
        results,
        errors.map(({ message }) => message),
      ),
    );
  if (errors.length > 0)
    throw new InputError(errors.map(({ message }) => message).join("\nerror: "), errors[0].position);
}

const worstOf = (results: readonly HistoryResult[]): HistoryResult["verdict"] =>
  (["unsafe", "unknown"] as const).find((verdict) => results.some((each) => each.verdict === verdict)) ?? "conforms";
