/** Compiles a plan for finding the values of some locals to nested loops. */
import { cardinality } from "../../model/domains.js";
import { plan, type Source, type Step } from "../../model/enumeration.js";
import { LimitError } from "../../model/errors.js";
import { isCompound } from "../../model/expressions.js";
import { LIMITS } from "../../model/limits.js";
import { pool } from "../../model/pool.js";
import type { Expr, Local, Type } from "../../model/protocol.js";
import { sameType } from "../../model/structure.js";
import { type Code, type Frame, type Program, withLocals } from "./program.js";

export interface Evaluator {
  readonly program: Program;
  /** 0, 1, or a JavaScript Boolean expression. */
  test(expr: Expr, frame: Frame): Code;
  /** A number, or a JavaScript expression that needs no further brackets. */
  number(expr: Expr, frame: Frame): Code;
}

/** A set of members, or the like, with no more values than this gets code for each, in which much is then known. */
const UNROLLED_VALUES = 8;

/**
 * Code that runs `body` once for each value of the locals that satisfies the condition. Empty if plainly none does.
 * With `unrollsAll`, there is no loop over the members of a sort either.
 */
export function forEachSolution(
  evaluator: Evaluator,
  locals: readonly Local[],
  condition: Expr,
  outer: Frame,
  body: (inner: Frame) => string,
  unrollsAll = false,
): string {
  const { instance, isSparse } = evaluator.program.layout;
  const steps = plan(locals, condition, isSparse);
  const from = (first: number, frame: Frame, mayUnroll: boolean): string => {
    const tests: Code[] = [];
    let at = first;
    for (let step = steps[at]; step?.kind === "test"; step = steps[++at]) {
      const test = evaluator.test(step.condition, frame);
      if (test === 0) return "";
      if (test !== 1) tests.push(test);
    }
    const step = steps[at];
    const guarded = (code: string): string => (tests.length > 0 ? `if(${tests.join("&&")}){${code}}` : code);
    if (!step || step.kind === "test") return guarded(body(frame));
    const isFew = (type: Type): boolean =>
      isCompound(type)
        ? mayUnroll && cardinality(instance, type) <= UNROLLED_VALUES
        : unrollsAll && type.kind !== "int";
    if (step.kind === "each" && !step.local.isSet && isFew(step.local.type)) {
      const copies = instance
        .domain(step.local.type)
        .map((value) => from(at + 1, withLocals(frame, [step.local], [value]), false));
      return guarded(copies.map((code) => code && `{${code}}`).join(""));
    }
    const bound = step.kind === "messages" ? step.binds.filter((local) => local !== undefined) : [step.local];
    const inner = withLocals(
      frame,
      bound,
      bound.map(() => evaluator.program.freshName()),
    );
    const [head, rest] = [opening(evaluator, step, inner), from(at + 1, inner, mayUnroll)];
    return rest && guarded(`{${head}${rest}}}`);
  };
  return from(0, outer, true);
}

/** The head of the step's loop, up to and including its one open brace. */
function opening(evaluator: Evaluator, step: Exclude<Step, { kind: "test" }>, frame: Frame): string {
  const { program } = evaluator;
  const { instance } = program.layout;
  const of = (expr: Expr): Code => evaluator.number(expr, frame);
  if (step.kind === "messages") {
    const { data } = program;
    const { message, keys } = step.pattern;
    const [at, end, handle] = [program.freshName(), program.freshName(), program.freshName()];
    const key = (position: number): string => `${data}[${handle}+${position + 1}]`;
    const channel = program.channel(message, frame.array);
    const isCopy = instance.protocol.counted.has(message) ? [`${at}+1<${end}&&${data}[${at}+1]===${handle}`] : [];
    const names = step.binds.map((local, position) =>
      local ? `const ${frame.locals.get(local)}=${key(position)};` : "",
    );
    const misses = step.binds.flatMap((local, position) => {
      if (!local) return [`${key(position)}!==${of(keys[position])}`];
      return sameType(local.type, message.keys[position].type)
        ? []
        : [`!${program.isOfType(local.type, key(position))}`];
    });
    const skip = [...misses, ...isCopy].map((test) => `if(${test})continue;`).join("");
    return `for(let ${at}=${channel}+1,${end}=${at}+${data}[${channel}];${at}<${end};${at}++){const ${handle}=${data}[${at}];${names.join("")}${skip}`;
  }
  const { local } = step;
  const name = frame.locals.get(local) as string;
  if (step.kind === "among") {
    const [first] = step.sources;
    const isOfType = program.isOfType(local.type, name);
    if (step.sources.length === 1 && first.kind === "equal") return `const ${name}=${of(first.value)};if(${isOfType}){`;
    const found = program.freshName();
    const add = (source: Source): string => {
      if (source.kind === "equal") return `${program.imported(addValue)}(${found},${of(source.value)});`;
      if (source.kind === "field")
        return `${program.imported(addFields)}(${found},${program.channel(source.message, frame.array)},${source.key});`;
      return `${program.imported(addParts)}(${found},${of(source.of)},${source.kind === "keys"});`;
    };
    return `const ${found}=[];${step.sources.map(add).join("")}for(const ${name} of ${found})if(${isOfType}){`;
  }
  if (isCompound(local.type)) return `for(const ${name} of ${program.imported(instance.domain(local.type))}){`;
  const { low, high } = instance.range(local.type);
  if (local.isSet) {
    if (high > LIMITS.chosenSet)
      throw new LimitError(`explore cannot try every subset of more than ${LIMITS.chosenSet} members`);
    return `for(let ${name}=0;${name}<${2 ** (high + 1)};${name}+=2){`;
  }
  const end = program.freshName();
  const limit = (tightest: string, own: number, others: readonly Expr[]): Code =>
    others.length > 0 ? `Math.${tightest}(${[own, ...others.map(of)]})` : own;
  return `for(let ${name}=${limit("max", low, step.floors)},${end}=${limit("min", high, step.ceilings)};${name}<=${end};${name}++){`;
}

function addValue(found: number[], value: number): void {
  if (!found.includes(value)) found.push(value);
}

function addFields(found: number[], channel: number, key: number): void {
  const { data } = pool();
  for (let at = 1; at <= data[channel]; at++) addValue(found, data[data[channel + at] + 1 + key]);
}

/** The keys of a map; or the items of a list, and 0. */
function addParts(found: number[], handle: number, isMap: boolean): void {
  const { data } = pool();
  if (!isMap) addValue(found, 0);
  for (let at = 1; at <= data[handle]; at += isMap ? 2 : 1) addValue(found, data[handle + at]);
}
