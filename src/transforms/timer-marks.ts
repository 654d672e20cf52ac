/** Makes each step write down what it does to timers, since starting a running timer changes no cell of the model. */
import { BOOL, FALSE, integer, TRUE } from "../model/expressions.js";
import { mapBlocks } from "../model/ghosts.js";
import type { Instance } from "../model/instance.js";
import type { Statement, Type, Variable } from "../model/protocol.js";
import { durationsOf, timersOf } from "../model/timers.js";
import { rangeType } from "../model/types.js";
import { rewriting, type Transform } from "./transform.js";

/** Both have the timer's keys. Whoever reads them after a step must clear them before the next. */
export interface Marks {
  readonly expired: Variable;
  /** The position of the duration, from 1, if the step started the timer. */
  readonly started: Variable;
  readonly durations: readonly number[];
}

export interface TimerMarks extends Transform {
  readonly marks: ReadonlyMap<Variable, Marks>;
}

export function withTimerMarks(instance: Instance): TimerMarks {
  const tables = [...instance.protocol.tables];
  const scratch = ({ name, keys, place }: Variable, what: string, type: Type): Variable => {
    const initial = type.kind === "bool" ? FALSE : integer(0);
    const id = tables.length;
    const variable: Variable = {
      kind: "variable",
      id,
      name: `(${name} ${what})`,
      keys,
      type,
      initial,
      isSet: false,
      place,
    };
    tables.push(variable);
    return variable;
  };
  const marks = new Map(
    timersOf(instance.protocol).map((timer): [Variable, Marks] => [
      timer,
      {
        expired: scratch(timer, "expired", BOOL),
        started: scratch(timer, "started", rangeType(integer(0), integer(durationsOf(instance, timer).length))),
        durations: durationsOf(instance, timer),
      },
    ]),
  );
  const marked = (block: readonly Statement[]): Statement[] =>
    block.flatMap((each): Statement[] => {
      if (each.kind !== "assign" || !each.duration) return [mapBlocks(each, marked)];
      const { started, durations } = marks.get(each.variable) as Marks;
      const value = integer(durations.indexOf(instance.constant(each.duration)) + 1);
      return [{ kind: "assign", variable: started, binders: each.binders, keys: each.keys, value }, each];
    });
  const { protocol, origins } = rewriting(instance.protocol, (action) => {
    const { expires, body } = action;
    if (!expires) return { ...action, body: marked(body) };
    const { expired } = marks.get(expires.variable) as Marks;
    const mark: Statement = { kind: "assign", variable: expired, binders: [], keys: expires.keys, value: TRUE };
    return { ...action, body: [mark, ...marked(body)] };
  });
  return { protocol: { ...protocol, tables }, origins, marks };
}
