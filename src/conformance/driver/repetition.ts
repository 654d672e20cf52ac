/** Makes sure that the adapter answers alike when it is asked alike. Otherwise no run could be repeated, or trusted. */

import type { Value } from "../../model/trace.js";
import { ReplayError } from "../../semantics/counterexample.js";
import { isObject } from "../logs/fields.js";
import { LINE_KEYS } from "../logs/misspelt-keys.js";
import { AdapterFault, excerptOf } from "./adapter.js";
import type { Run, Runner } from "./runner.js";

const sorted = (value: Value): Value =>
  Array.isArray(value)
    ? value.map(sorted)
    : isObject(value)
      ? Object.fromEntries(
          Object.keys(value)
            .sort()
            .map((key) => [key, sorted(value[key])]),
        )
      : value;

const only = (value: Value, keys: string[]): Record<string, Value> =>
  isObject(value) ? Object.fromEntries(keys.map((key) => [key, value[key] ?? null])) : {};

/** Without what may differ from run to run: ids, the order of keys, and fields that are not checked, such as times. */
function essenceOf(answer: string): string {
  const { actions, events } = JSON.parse(answer) as { actions?: Value; events?: Value[] };
  const message = (each: Value): Value => only(each, ["name", "fields", "from", "to"]);
  const kept = (events ?? []).map((event) => {
    const { sent, received, ...rest } = only(event, LINE_KEYS);
    return { ...rest, sent: Array.isArray(sent) ? sent.map(message) : null, received: message(received) };
  });
  return JSON.stringify(sorted([actions ?? null, kept]));
}

/** Runs it again, which leaves the runner at its end. Throws `AdapterFault` at the first answer that differs. */
export async function repeat(runner: Runner, first: Run): Promise<Run> {
  const compare = (): void => {
    const at = runner.run.answers.length - 1;
    const [earlier, answer] = [first.answers[at] ?? "{}", runner.run.answers[at]];
    if (earlier === answer || essenceOf(earlier) === essenceOf(answer)) return;
    const from = Math.max(0, [...answer].findIndex((character, place) => character !== earlier[place]) - 200);
    const part = (text: string): string => excerptOf((from > 0 ? "..." : "") + text.slice(from));
    throw new AdapterFault(
      [
        `answered differently when a run was repeated, at ${at === 0 ? "its reset" : `request ${at}`}`,
        `first: ${part(earlier)}`,
        `then:  ${part(answer)}`,
        "a reset must forget everything, and no answer may depend on a clock, a random number or the order of a hash map",
      ].join("\n  "),
    );
  };
  await runner.reset();
  compare();
  for (const entry of first.entries) {
    if (runner.run.stop) break;
    if (!(await runner.perform(entry))) throw new ReplayError("a request is not possible when its run is made again");
    compare();
  }
  if (runner.run.stop?.kind !== first.stop?.kind)
    throw new ReplayError("a run ends in another way when it is made again");
  return runner.run;
}
