/** Expands settings such as `acceptors=2..8 quorum=1..acceptors` into instances. */

import { parametersIn } from "../../analysis/thresholds.js";
import { compile } from "../../language/compile.js";
import { uniqueBy } from "../../model/collections.js";
import { InputError, printable } from "../../model/errors.js";
import { Instance, type Parameters, requireParameter, showParameters } from "../../model/instance.js";
import { LIMITS } from "../../model/limits.js";
import { encodeParameter, parseParameter, spellParameter, switchValues } from "../../model/parameters.js";
import type { Expr, Protocol } from "../../model/protocol.js";
import { grouped, plural } from "../../model/wording.js";

interface Axis {
  name: string;
  setting: string;
  /** Each item of the list: its low and high ends. */
  spans: [Expr, Expr][];
}

export interface Grid {
  /** The parameters that were set, in the order given. */
  names: string[];
  instances: Instance[];
  warnings: string[];
}

const refuse = (setting: string, problem: string): InputError => new InputError(printable(`${setting}: ${problem}`));

/** A bound is an expression of the protocol language over the protocol's parameters. */
function parseBound(protocol: Protocol, text: string, setting: string): Expr {
  if (/^\d+$/.test(text)) return { kind: "constant", value: Number(text) };
  const usage = 'write a number, a range such as "2..8" or "1..acceptors", or a list such as "3,5,7"';
  if (!/^[\w\s+*/%()-]+$/.test(text)) throw refuse(setting, usage);
  const names = protocol.parameters.map(({ name }) => name);
  const words = text.split(/\W+/);
  const mentioned = protocol.parameters.filter(({ name }) => words.includes(name));
  const enums = uniqueBy(
    mentioned.flatMap(({ type }) => (type?.kind === "enum" ? [type.names.join()] : [])),
    String,
  );
  const declarations = [
    ...enums.map((values, at) => `enum ${names.join("_")}_${at} {${values}}`),
    ...protocol.parameters.map(
      (each) => `param ${each.name} = ${(mentioned.includes(each) ? switchValues(each)[0] : undefined) ?? 0}`,
    ),
    `sort ${names.join("_")}_bound[${text}]`,
  ];
  try {
    return compile([{ path: "", text: declarations.join("\n") }]).sorts[0].size;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw refuse(
      setting,
      /".*" is not declared.*/.exec(error.message)?.[0].replace("declared", "a parameter") ?? usage,
    );
  }
}

function parseAxis(protocol: Protocol, name: string, text: string): Axis {
  const parameter = requireParameter(protocol, name);
  const setting = `${name}=${text}`;
  if (parameter.type && text.includes(".."))
    throw refuse(setting, `a switch takes a list, such as "${switchValues(parameter).join(",")}"`);
  const spans = text.split(",").map((item): [Expr, Expr] => {
    if (parameter.type) {
      const only: Expr = {
        kind: "constant",
        value: encodeParameter(parameter, parseParameter(parameter, item.trim())),
      };
      return [only, only];
    }
    const ends = item.split("..").map((end) => parseBound(protocol, end.trim(), setting));
    if (ends.length > 2) throw refuse(setting, "a range has two ends");
    return [ends[0], ends[ends.length - 1]];
  });
  return { name, setting, spans };
}

/** Puts each axis after those that its bounds depend on. */
function inDependencyOrder(protocol: Protocol, axes: Axis[]): Axis[] {
  const needs = (axis: Axis): Set<string> => {
    const names = new Set(parametersIn(axis.spans.flat()));
    for (const name of names) {
      if (!axes.some((other) => other.name === name))
        for (const each of parametersIn(requireParameter(protocol, name).defaultValue)) names.add(each);
    }
    return names;
  };
  const ordered: Axis[] = [];
  for (let rest = axes; rest.length > 0; rest = rest.filter((axis) => !ordered.includes(axis))) {
    const ready = rest.find((axis) => !rest.some(({ name }) => needs(axis).has(name)));
    if (!ready) throw refuse(rest[0].setting, "this range depends on itself");
    ordered.push(ready);
  }
  return ordered;
}

export function expandGrid(protocol: Protocol, settings: [name: string, text: string][]): Grid {
  const axes = settings.map(([name, text]) => parseAxis(protocol, name, text));
  const warnings: string[] = [];
  let points: Parameters[] = [{}];
  for (const { name, setting, spans } of inDependencyOrder(protocol, axes)) {
    const needed = new Set(parametersIn(spans.flat()));
    for (const each of needed)
      for (const other of parametersIn(requireParameter(protocol, each).defaultValue)) needed.add(other);
    const bare = {
      ...protocol,
      parameters: protocol.parameters.filter((each) => needed.has(each.name)),
      assumptions: [],
      sorts: [],
      tables: [],
      objects: [],
      actions: [],
      invariants: [],
      reachables: [],
      progress: [],
    };
    const used = new Set<number>();
    let total = 0;
    const ranges = points.map((point) => {
      const scope = new Instance(bare, Object.fromEntries(Object.entries(point).filter(([each]) => needed.has(each))));
      return spans.map((span, at) => {
        const [low, high] = span.map((end) => scope.constant(end));
        if (!(low >= 0 && high <= LIMITS.parameterValue))
          throw refuse(setting, `a parameter is a whole number from 0 to ${LIMITS.parameterValue}`);
        if (low <= high) used.add(at);
        total += Math.max(0, high - low + 1);
        if (total > LIMITS.sweepInstances)
          throw refuse(
            setting,
            `the sweep would have more than ${grouped(LIMITS.sweepInstances)} instances; narrow a range`,
          );
        return Array.from({ length: high - low + 1 }, (_, offset) => low + offset);
      });
    });
    if (used.size < spans.length)
      throw refuse(setting, "the range is empty, because it ends before it starts; put the smaller end first");
    const empty = points.filter((_, at) => ranges[at].every((values) => values.length === 0));
    if (empty.length > 0)
      warnings.push(
        `${setting} is empty at ${showParameters(empty[0])}${empty.length > 1 ? `, and at ${empty.length - 1} more` : ""}`,
      );
    points = points.flatMap((point, at) =>
      [...new Set(ranges[at].flat())].map((value) => ({
        ...point,
        [name]: spellParameter(requireParameter(protocol, name), value),
      })),
    );
  }

  const refusals: InputError[] = [];
  const instances = points.flatMap((point) => {
    try {
      return [new Instance(protocol, point)];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusals.push(error);
      return [];
    }
  });
  if (instances.length === 0) throw refusals[0];
  if (refusals.length > 0)
    warnings.push(
      `left out ${plural(refusals.length, "instance")} that the protocol rules out: ${refusals[0].message.split("\n")[0]}`,
    );
  return { names: axes.map(({ name }) => name), instances, warnings };
}
