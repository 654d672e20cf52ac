/** Compiles an instance's actions and properties to JavaScript. */

import { openParameters, plan } from "../../model/enumeration.js";
import { enablingCondition, readsState, TRUE, variablesOf } from "../../model/expressions.js";
import { type GroundAction, type Slot, slotsOf } from "../../model/grounding.js";
import type { Action, Expr, Local, Property } from "../../model/protocol.js";
import type { Move } from "../../model/trace.js";
import { ActionCompiler, copyCode } from "./actions.js";
import { ExpressionCompiler } from "./expressions.js";
import { unrolled } from "./generated.js";
import type { Layout } from "./layout.js";
import { forEachSolution } from "./loops.js";
import { type Code, Program, store, withLocals } from "./program.js";
import { Trail } from "./runtime.js";

/** Actions are named by their position in `Machine.slots`. */
export interface Listener {
  /** `Machine.next` holds a successor. The listener may overwrite it. */
  successor(slot: number): void;
  rangeError(slot: number): void;
  /** The layout has no room for another copy of a message. */
  overflow(table: number): void;
}

interface Compiled {
  slots: Slot[];
  current: Int32Array;
  next: Int32Array;
  /** While a listener hears of a slot, its action with all of its arguments. */
  groundAction(slot: number): GroundAction;
  /** The same, with its choices. */
  move(slot: number): Move;
}

export interface Machine extends Compiled {
  /** Writes an initial state to `current`, except for the variables that have a free choice of value. */
  reset(): void;
  /** Reports every successor of `current`. */
  expand(listener: Listener): void;
  /** Whether `next` is the same as `current`. */
  changesNothing(): boolean;
  tests: ((state: Int32Array) => boolean)[];
}

export interface Steps extends Compiled {
  /** For each slot, reports its successors of `current`. */
  run: ((listener: Listener) => void)[];
}

/** V8 does not optimise very long functions, so actions are spread over several. */
const FUNCTION_CHARACTERS = 12_000;
/** Code for known arguments runs faster, but each copy has to be compiled. */
const MOST_SLOTS = 256;

function slotsOfAction({ instance, isSparse }: Layout, action: Action): Slot[] {
  const others = action.parameters.filter((each) => each !== action.self);
  const bounded = plan(others, enablingCondition(action), isSparse).flatMap((step) =>
    step.kind === "each" && step.local.type.kind === "int" && step.ceilings.some(readsState) ? [step.local] : [],
  );
  const open = [...openParameters(action, isSparse), ...bounded];
  const count = instance.combinationCount(action.parameters.filter((each) => !open.includes(each)));
  return slotsOf(instance, action, count > MOST_SLOTS ? others : open);
}

export const slotsFor = (layout: Layout, actions: readonly Action[]): Slot[] =>
  actions.flatMap((action) => slotsOfAction(layout, action));

/** `members` writes the rest of the result, given the code of each slot. */
function compile<Result extends Compiled>(
  layout: Layout,
  slots: Slot[],
  members: (slots: string[], code: ExpressionCompiler) => string,
): Result {
  const { words } = layout;
  const program = new Program(layout);
  const code = new ExpressionCompiler(program);
  const compiler = new ActionCompiler(code);
  const rest = members(
    slots.map((slot, id) => compiler.slot(slot, id)),
    code,
  );
  const found = new Int32Array(Math.max(0, ...new Set(slots.map(({ args }) => args.length))));
  const trail = new Trail();
  const compiled = program.run<Result>(`
    const s=new Int32Array(${words}),t=new Int32Array(${words}),u=new Int32Array(${words});
    const found=${program.imported(found)},trail=${program.imported(trail)};
    const copy=()=>{${copyCode(words, "t", "s")}};
    ${rest}`);
  const groundAction = (slot: number): GroundAction => ({
    action: slots[slot].action,
    args: slots[slot].args.map((arg, at) => arg ?? found[at]),
  });
  const move = (slot: number): Move => ({ ...groundAction(slot), choices: trail.chosen() });
  return { ...compiled, slots, groundAction, move };
}

export const compileSteps = (layout: Layout, slots: Slot[]): Steps =>
  compile(layout, slots, (codes) => `return {current:s,next:t,run:[${codes.map((slot) => `(listener)=>{${slot}}`)}]};`);

export type Condition = (state: Int32Array, values: readonly number[]) => boolean;

export function compileCondition(layout: Layout, locals: readonly Local[], expr: Expr): Condition {
  const program = new Program(layout);
  const frame = withLocals(
    { array: "a", locals: new Map() },
    locals,
    locals.map((_, at) => `values[${at}]`),
  );
  return program.run(`return (a,values)=>!!(${new ExpressionCompiler(program).test(expr, frame)});`);
}

export function compileMachine(layout: Layout, properties: readonly Property[]): Machine {
  const { protocol } = layout.instance;
  return compile(layout, slotsFor(layout, protocol.actions), (slots, code) => {
    const groups = [""];
    for (const slot of slots) {
      if (groups[groups.length - 1].length > FUNCTION_CHARACTERS) groups.push("");
      groups[groups.length - 1] += slot;
    }
    const tests = properties.map(({ formula }) => `(a)=>!!(${code.test(formula, { array: "a", locals: new Map() })})`);
    const fills = variablesOf(protocol)
      .filter(({ isFree }) => !isFree)
      .map((variable) =>
        forEachSolution(code, variable.keys, TRUE, { array: "s", locals: new Map() }, (frame) => {
          const bit = code.program.position(
            variable,
            variable.keys.map((key) => frame.locals.get(key) as Code),
          );
          return store(layout.fields[variable.id], bit, code.number(variable.initial, frame), "s");
        }),
      );
    return `${groups.map((group, at) => `function g${at}(listener){${group}}`).join("\n")}
      return {
        current:s,next:t,tests:[${tests}],
        reset(){s.fill(0);${fills.join("")}},
        changesNothing(){return (${unrolled(layout.words, (at) => `(s[${at}]^t[${at}])`, "|")})===0;},
        expand(listener){${groups.map((_, at) => `g${at}(listener);`).join("")}},
      };`;
  });
}
