/**
 * No lemma can name a place in a queue, so the prover looks for such facts itself. It guesses short clauses about one
 * link and the two processes at its ends from sampled states, and induction keeps those that support one another.
 */

import { uniqueBy } from "../../model/collections.js";
import {
  and,
  equal,
  formulasOf,
  hasMemberKey,
  integer,
  isCompound,
  messagesOf,
  none,
  not,
  or,
  quantify,
  ref,
  variablesOf,
} from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import { isOnLink, linkOf, positionOf, queuedWith } from "../../model/links.js";
import type { Expr, Local, Message, Property, Role } from "../../model/protocol.js";
import { seededRandom } from "../../model/random.js";
import type { State } from "../../model/trace.js";
import { each } from "../../semantics/bindings.js";
import { contentsOf } from "../../semantics/channels.js";
import { evaluate } from "../../semantics/evaluate.js";
import { stateKey } from "../../semantics/interpreter.js";
import { randomExecution, randomStart } from "../../semantics/random-execution.js";
import { isProved, provedLemmas } from "./goals.js";
import { induct } from "./induction.js";

const QUEUE_FACTS = "queue-facts";

const [MOST_SAMPLES, EXECUTIONS, STEPS] = [256, 100, 40];
const MOST_VALUES = 6;
/** Past either of these, the guesses would take long and are unlikely to be enough. */
const [MOST_ATOMS, MOST_CLAUSES] = [60, 2000];

function sampleStates(instance: Instance): State[] {
  const [found, random] = [new Map<string, State>(), seededRandom(1)];
  for (let run = 0; run < EXECUTIONS && found.size < MOST_SAMPLES; run++) {
    const start = randomStart(instance, random);
    found.set(stateKey(start), start);
    let steps = 0;
    for (const { state, problem } of randomExecution(instance, start, random)) {
      if (problem || ++steps > STEPS) break;
      found.set(stateKey(state), state);
    }
  }
  return [...found.values()];
}

/** That a single-valued variable of one process, or a shared one, has a certain value. */
function valueAtoms(instance: Instance, role: Role | undefined, member: Local | undefined): Expr[] {
  return variablesOf(instance.protocol).flatMap((variable): Expr[] => {
    const { type, keys } = variable;
    if (variable.role !== role || keys.length > Number(hasMemberKey(variable)) || isCompound(type)) return [];
    const value: Expr = { kind: "read", variable, keys: member && keys.length > 0 ? [ref(member)] : [] };
    if (type.kind === "bool") return [value];
    // Naming a member would break its sort's symmetry.
    if (type.kind === "sort" && !type.sort.ordered) return type.optional ? [equal(value, none(type))] : [];
    if (instance.combinationCount([variable]) > MOST_VALUES) return [];
    const typed = type.kind === "int" ? undefined : type;
    return instance.domain(type).map((held) => equal(value, { kind: "constant", value: held, type: typed }));
  });
}

/** That a message is on the link, and that it is at each place which the samples fill. */
function placeAtoms(instance: Instance, samples: readonly State[], message: Message, link: Expr[]): Expr[] {
  const filled = samples.flatMap((state) => contentsOf(instance, state, message).map(({ keys }) => positionOf(keys)));
  const places = Array.from({ length: filled.reduce((a, b) => Math.max(a, b), 0) + 1 }, (_, at) => integer(at + 1));
  return [isOnLink(message, link), ...places.map((place) => isOnLink(message, link, place))];
}

/** The clauses of up to three literals that no case falsifies, and that have no such part. Each bit is a case. */
function trueClauses(atoms: readonly { atom: Expr; holds: bigint }[], all: bigint): Expr[] {
  const found: Expr[] = [];
  const literals = atoms
    .flatMap(({ atom, holds }) => [
      { atom, literal: atom, fails: all & ~holds },
      { atom, literal: not(atom), fails: holds },
    ])
    .filter(({ literal, fails }) => {
      if (fails === 0n) found.push(literal);
      return fails !== 0n && fails !== all;
    });
  for (const [at, a] of literals.entries()) {
    const open = literals.slice(at + 1).filter((b) => {
      if (b.atom !== a.atom && (a.fails & b.fails) === 0n) found.push(or(a.literal, b.literal));
      return (a.fails & b.fails) !== 0n;
    });
    for (const [from, b] of open.entries())
      for (const c of open.slice(from + 1))
        if ((b.fails & c.fails) !== 0n && (a.fails & b.fails & c.fails) === 0n)
          found.push(or(a.literal, b.literal, c.literal));
  }
  return found;
}

function guessesAbout(instance: Instance, samples: readonly State[], message: Message): Expr[] {
  const { from, to, senderKey = -1, receiverKey = -1, connection } = message;
  const keys = message.keys.map((key) => ({ ...key }));
  const ends = linkOf(message, keys);
  const replies = connection?.messages.filter((other) => other.from === to && other.to === from) ?? [];
  const atoms = [
    ...valueAtoms(instance, from, keys[senderKey]),
    ...valueAtoms(instance, to, keys[receiverKey]),
    ...valueAtoms(instance, undefined, undefined),
    ...queuedWith(message).flatMap((other) => placeAtoms(instance, samples, other, ends.map(ref))),
    ...replies.flatMap((other) => placeAtoms(instance, samples, other, ends.toReversed().map(ref))),
  ];
  if (atoms.length > MOST_ATOMS) return [];
  const cases = samples.flatMap((state) => Array.from(each(instance, ends, new Map()), (link) => ({ state, link })));
  const bitsOf = (atom: Expr): bigint =>
    BigInt(`0b0${cases.map(({ state, link }) => evaluate(atom, { instance, state }, link)).join("")}`);
  const clauses = trueClauses(
    atoms.map((atom) => ({ atom, holds: bitsOf(atom) })),
    (1n << BigInt(cases.length)) - 1n,
  );
  return clauses.map((clause) => quantify("forall", ends, clause));
}

/** One lemma that, with the others, makes the invariants inductive; `undefined` if none was found. */
export function queueFacts(instance: Instance, lemmas: readonly Property[]): Property | undefined {
  const links = uniqueBy(
    messagesOf(instance.protocol).filter(({ connection }) => connection),
    ({ connection, from, to }) => `${connection?.name} ${[from?.name, to?.name].sort()}`,
  );
  if (links.length === 0) return undefined;
  const [samples, { place }] = [sampleStates(instance), links[0]];
  const guesses = links
    .flatMap((message) => guessesAbout(instance, samples, message))
    .map((formula): Property => ({ name: QUEUE_FACTS, formula, place }));
  if (guesses.length === 0 || guesses.length > MOST_CLAUSES) return undefined;
  const { goals, failures } = induct(instance, [...lemmas, ...guesses], 1, true);
  const kept = provedLemmas(goals, failures).filter(({ name }) => name === QUEUE_FACTS);
  return isProved(failures) ? { name: QUEUE_FACTS, formula: and(...formulasOf(kept)), place } : undefined;
}
