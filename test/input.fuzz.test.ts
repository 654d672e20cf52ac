/** Whatever a file holds, the only allowed failure is a diagnostic. */
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { explore } from "../src/explicit/explore.js";
import { toItf } from "../src/export/itf.js";
import { parseTrace } from "../src/export/saved-trace.js";
import { builtinNames, builtinPath } from "../src/language/files/builtins.js";
import { InputError, LimitError } from "../src/model/errors.js";
import { printExpr } from "../src/model/print.js";
import { holds } from "../src/semantics/interpreter.js";
import { replay, replayInstance } from "../src/workflows/replay.js";
import { plainProtocols, runs } from "./support/generator.js";
import { builtin, fromText, referenceSearch } from "./support/models.js";

/** Deletes, repeats, swaps in or inserts a few tokens. */
function mutations(texts, extras) {
  const token = fc.noBias(fc.nat());
  const edits = fc.array(
    fc.tuple(
      fc.nat(3),
      token,
      token,
      fc.oneof(fc.constantFrom(...extras), fc.string({ unit: "binary", maxLength: 2 })),
    ),
    { minLength: 1, maxLength: 3 },
  );
  return fc.tuple(fc.constantFrom(...texts), edits).map(([text, changes]) => {
    const tokens = text.match(/"[^"\n]*"|\w+|[:=!<>]=|\?\?|\.\.|\S/g);
    for (const [kind, at, other, extra] of changes) {
      const alike = tokens.filter((each) => /\w/.test(each) === /\w/.test(tokens[at % tokens.length]));
      tokens.splice(
        at % tokens.length,
        Number(kind > 0),
        ...[[extra], [], [alike[other % alike.length]], [extra]][kind],
      );
    }
    return tokens
      .join(" ")
      .replace(/(\w|\]) \. (?=[a-z]\w* [^(:])/g, "$1.")
      .replace(/ ([[?])(?!\?)/g, "$1");
  });
}

function failureOf(work) {
  try {
    work();
  } catch (error) {
    if (!(error instanceof InputError || error instanceof LimitError)) return error;
  }
  return undefined;
}

test("the parser and the type checker", () => {
  const texts = builtinNames().map((name) =>
    readFileSync(builtinPath(name), "utf8")
      .replace(/\/\/.*/g, "")
      .replace(/extends ([\w-]+)/, 'extends "encodings/$1"'),
  );
  let accepted = 0;
  const load = (text) => explore(fromText(text), { maxStates: 50 }) && accepted++;
  const extras = ["none", "self", "{}", "_", "some", "0", "999999", "-", "Acceptor", "count", "?", "__proto__"];
  fc.assert(
    fc.property(mutations(texts, extras), (text) => void expect(failureOf(() => load(text))).toBeUndefined()),
    runs(1500, 60_000),
  );
  expect(accepted).toBeGreaterThan(0);
});

test("the trace reader", () => {
  const instance = builtin("fast-paxos", { acceptors: 3, fastQuorum: 2 });
  const found = explore(instance);
  const texts = [
    toItf(instance, found, {}),
    JSON.stringify({ formatVersion: 1, parameters: instance.parameters, ...found }),
  ];
  let accepted = 0;
  const rerun = (text) => {
    const saved = parseTrace(text, "trace.json");
    return replay(replayInstance(instance.protocol, saved, {}), saved) && accepted++;
  };
  const extras = ["null", "[]", "{}", "-1", "1e99", "0.5", '"__proto__"', "[[1]]", "true"];
  fc.assert(
    fc.property(
      fc.oneof(mutations(texts, extras), fc.json()),
      (text) => void expect(failureOf(() => rerun(text))).toBeUndefined(),
    ),
    runs(600, 30_000),
  );
  expect(accepted).toBeGreaterThan(0);
});

test("a printed formula parses back to one with the same meaning", () => {
  const property = fc.property(plainProtocols, (text) => {
    const { protocol } = fromText(text);
    const fallible = protocol.roles.flatMap(({ corrupted, sort }) => (corrupted && sort ? [sort] : []));
    const printed = protocol.lemmas.map(
      ({ name, formula }) => `invariant ${name}Again: ${printExpr(formula, { fallible })}`,
    );
    const instance = fromText([text, ...printed].join("\n"));
    const { lemmas, invariants } = instance.protocol;
    const truths = (properties, state) => properties.map((each) => holds(instance, each, state));
    for (const state of referenceSearch(instance, 60)?.states ?? [])
      expect(truths(invariants, state)).toEqual(truths(lemmas, state));
  });
  fc.assert(property, runs(60, 2000));
});
