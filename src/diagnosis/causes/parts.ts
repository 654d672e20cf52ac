/** Takes an expression apart as its author wrote it, keeping the parts that its value rests on. */
import {
  bind,
  boundMeaning,
  lowerExpr,
  lowerValue,
  type Meaning,
  packed,
  type Scope,
} from "../../language/lowering/meanings.js";
import { spelledAs } from "../../language/lowering/optional-numbers.js";
import { lowerPattern, matches } from "../../language/lowering/patterns.js";
import { lowerRanging } from "../../language/lowering/ranging.js";
import { memberKeys } from "../../language/lowering/terms.js";
import type { Bound, Pattern, Typed, TypedOf, TypedRanging } from "../../language/types/tree.js";
import { isValue } from "../../language/types/types.js";
import type { Excerpt, Part } from "../../model/causes.js";
import { textAt } from "../../model/errors.js";
import { and, not, subexpressions, tableOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Expr, Place } from "../../model/protocol.js";
import { type State, showAddressed, showBriefly, showMessage } from "../../model/trace.js";
import type { Bindings } from "../../semantics/bindings.js";
import { describeMessage } from "../../semantics/describe.js";
import { type Context, candidates, evaluate } from "../../semantics/evaluate.js";
import { toValue } from "../../semantics/spelling.js";
import type { Effort } from "./effort.js";
import { declarationAround, encloses, excerptAt } from "./excerpts.js";

/** Where an expression is read: the state, what its names mean, and the values of their locals. */
export interface Frame {
  state: State;
  scope: Scope;
  bindings: Bindings;
}

/** A quantifier with more cases than this lists only the first few. */
const MOST_CASES = 4;
const COMPARISONS = new Set(["==", "!=", "<", "<=", ">", ">=", "in", "not in", "subset", "prefix"]);

const some = (texts: string[]): string =>
  texts.slice(0, MOST_CASES).join("; ") + (texts.length > MOST_CASES ? `; and ${texts.length - MOST_CASES} more` : "");

/** Those of a term that does nothing special with them. */
function operandsOf(term: Typed): readonly (Typed | undefined)[] {
  if ("operand" in term) return [term.operand];
  if ("elements" in term) return term.elements;
  if (term.kind === "binary") return [term.left, term.right];
  if (term.kind === "lookup") return [term.key];
  if (term.kind === "item") return [term.list, term.position];
  if (term.kind === "slice") return [term.list, term.from, term.to];
  return term.kind === "part" ? [term.record] : [];
}

export class Explainer {
  readonly instance: Instance;
  private readonly effort: Effort;
  private readonly called = new Set<Place>();

  constructor(instance: Instance, effort: Effort) {
    this.instance = instance;
    this.effort = effort;
  }

  /** The defs that the parts so far have called. */
  get definitions(): Excerpt[] {
    return [...this.called].map(excerptAt);
  }

  context({ state }: Pick<Frame, "state">): Context {
    return { instance: this.instance, state, onRead: this.effort.onRead };
  }

  /** False if it reads a ghost that only lemmas use, of which no state has a value. */
  isKept(...exprs: Expr[]): boolean {
    const { tables } = this.instance.protocol;
    return subexpressions(exprs).every((part) => {
      const table = tableOf(part);
      return !table || tables[table.id] === table;
    });
  }

  value(expr: Expr, frame: Omit<Frame, "scope">): number {
    this.effort.spend();
    return evaluate(expr, this.context(frame), frame.bindings);
  }

  holds(term: Typed, frame: Frame): boolean {
    return this.value(lowerExpr(term, frame.scope), frame) === 1;
  }

  private spell(meaning: Meaning, { type }: Pick<Bound, "type">, frame: Frame): string {
    if (meaning.kind === "process") return meaning.member ? String(this.value(meaning.member, frame) || "none") : "";
    if (meaning.kind === "message" && type.kind === "message") {
      const keys = meaning.keys.map((key) => this.value(key, frame));
      return showAddressed(describeMessage({ message: frame.scope.lowerer.message(type.message), keys }));
    }
    if (meaning.kind === "message" || !isValue(type)) return "";
    return showBriefly(toValue(spelledAs(frame.scope.lowerer.type(type), type), this.value(packed(meaning), frame)));
  }

  private shown(term: Typed, frame: Frame): string {
    return this.spell(frame.scope.lowerer.meaning(term, frame.scope), term, frame);
  }

  /** As in "m = 1, l = 2". */
  named(names: readonly Bound[], frame: Frame): string {
    return names.map((each) => `${each.name} = ${this.spell(boundMeaning(each, frame.scope), each, frame)}`).join(", ");
  }

  part(term: Typed, frame: Frame): Part {
    const { detail, parts = [] } = this.inside(term, frame);
    const own = { text: textAt(term.place), value: this.shown(term, frame) };
    // A term that the checker put in, such as a conversion, has the text of the one that it wraps.
    const inner = parts.flatMap((part) => (part.text === own.text ? (part.parts ?? []) : [part]));
    const distinct = inner.filter((part, at) => inner.findIndex(({ text }) => text === part.text) === at);
    return { ...own, ...(detail && { detail }), ...(distinct.length > 0 && { parts: distinct }) };
  }

  /** Leaves out the terms whose text already is their value. */
  parts(terms: readonly (Typed | undefined)[], frame: Frame): Part[] {
    return terms
      .flatMap((term) => (term && term.kind !== "literal" && isValue(term.type) ? [this.part(term, frame)] : []))
      .filter(({ text, value }) => text !== value);
  }

  private inside(term: Typed, frame: Frame): Pick<Part, "detail" | "parts"> {
    switch (term.kind) {
      case "and":
      case "or": {
        const settling = term.operands.filter((each) => this.holds(each, frame) === (term.kind === "or"));
        return { parts: this.parts(settling.length > 0 ? settling : term.operands, frame) };
      }
      case "binary":
        return this.binary(term, frame);
      case "if":
        return {
          parts: this.parts([term.condition, this.holds(term.condition, frame) ? term.ifTrue : term.ifFalse], frame),
        };
      case "items":
        return { parts: this.operands(term, frame).filter((item) => item.parts || item.detail) };
      case "call":
        return this.call(term, frame);
      case "forall":
      case "exists":
        return this.quantified(term, frame);
      case "count": {
        const counted = [...this.cases(term, frame, (scope) => lowerExpr(term.body, scope))];
        return {
          detail: counted.length > 0 ? `for ${some(counted.map((each) => this.named(term.binders, each)))}` : "",
        };
      }
      case "present":
      case "senders":
      case "copies":
        return { detail: this.matching(term.pattern, frame) };
      case "literal":
      case "parameter":
      case "bound":
      case "self":
      case "process":
      case "variable":
      case "failed":
      case "lookup":
      case "picked":
      case "not":
      case "negate":
      case "index":
      case "size":
      case "length":
      case "compacted":
      case "recode":
      case "next":
      case "convert":
      case "set":
      case "part":
      case "item":
      case "slice":
      case "fill":
      case "sum":
      case "comprehension":
      case "max":
      case "min":
      case "map":
        return { parts: this.operands(term, frame) };
    }
  }

  /** A built-in such as `last` is made of terms that have no text of their own. */
  private operands(term: Typed, frame: Frame): Part[] {
    return operandsOf(term).flatMap((operand) => {
      if (!operand || !encloses(term.place, operand.place)) return [];
      const isMadeUp = encloses(operand.place, term.place) && term.kind !== "recode";
      return isMadeUp ? this.operands(operand, frame) : this.parts([operand], frame);
    });
  }

  private binary(term: TypedOf<"binary">, frame: Frame): Pick<Part, "detail" | "parts"> {
    const { operator, left, right, place } = term;
    if (operator === "implies") {
      const [premise, conclusion] = [this.holds(left, frame), this.holds(right, frame)];
      return { parts: this.parts(!premise ? [left] : conclusion ? [right] : [left, right], frame) };
    }
    const parts = this.operands(term, frame);
    if (!COMPARISONS.has(operator)) return { parts };
    const [a, b] = [left, right].map((side) => this.shown(side, frame));
    const isCalled = place.file.text.startsWith(`${operator}(`, place.start);
    // The detail gives the values of the two sides, so only those that have more to say are kept.
    return {
      detail: isCalled ? `${operator}(${a}, ${b})` : `${a} ${operator} ${b}`,
      parts: parts.filter((side) => side.parts || side.detail),
    };
  }

  private call({ owner, parameters, args, body }: TypedOf<"call">, frame: Frame): Pick<Part, "detail" | "parts"> {
    const { lowerer } = frame.scope;
    this.called.add(declarationAround(this.instance.protocol, body.place));
    const [self] = memberKeys(owner, frame.scope);
    if (owner && self && this.value(self, frame) === 0) return {};
    const scope = parameters.reduce<Scope>((outer, each, at) => bind(outer, each, lowerValue(args[at], frame.scope)), {
      lowerer,
      self,
    });
    const inner = { ...frame, scope };
    return {
      detail:
        body.kind === "literal"
          ? "by its definition"
          : parameters.length > 0
            ? `with ${this.named(parameters, inner)}`
            : "",
      parts: this.parts([body], inner),
    };
  }

  /** The values of a quantifier's names that are in its range and pass the test. */
  *cases(ranging: TypedRanging, frame: Frame, test?: (scope: Scope) => Expr): Generator<Frame> {
    const { locals, condition, scope } = lowerRanging(ranging, frame.scope);
    const wanted = test ? and(condition, test(scope)) : condition;
    for (const bindings of candidates(this.context(frame), locals, () => wanted, frame.bindings)) {
      const inner = { ...frame, scope, bindings };
      if (this.value(wanted, inner)) yield inner;
    }
  }

  /** One case settles a false `forall` or a true `exists`. Otherwise all do, and they are shown if they are few. */
  private quantified(term: Typed & TypedRanging & { body: Typed }, frame: Frame): Pick<Part, "detail" | "parts"> {
    const { binders, filter, body } = term;
    const inCase = (inner: Frame): Part => ({
      text: `for ${this.named(binders, inner)}`,
      parts: this.parts([filter, body], inner),
    });
    const settles = (scope: Scope): Expr =>
      term.kind === "exists" ? lowerExpr(body, scope) : not(lowerExpr(body, scope));
    for (const witness of this.cases(term, frame, settles)) return { parts: [inCase(witness)] };
    const all: Frame[] = [];
    for (const inner of this.cases(term, frame)) if (all.push(inner) > MOST_CASES) return {};
    return all.length > 0 ? { parts: all.map(inCase) } : { detail: "as there is nothing to range over" };
  }

  /** The messages that a pattern finds. */
  matching(pattern: Pattern, frame: Frame): string {
    const match = lowerPattern(pattern, frame.scope);
    const condition = matches(match);
    const found = new Map<string, string[]>();
    for (const bindings of candidates(this.context(frame), match.open, () => condition, frame.bindings)) {
      const inner = { ...frame, bindings };
      if (!this.value(condition, inner)) continue;
      const message = describeMessage({
        message: match.message,
        keys: match.keys.map((key) => this.value(key, inner)),
      });
      const text = showMessage(message);
      found.set(text, [...new Set([...(found.get(text) ?? []), ...(message.from ? [message.from] : [])])]);
    }
    const senders = (names: string[]): string =>
      names.length > MOST_CASES ? `${names.length} senders` : names.join(", ");
    return some([...found].map(([text, names]) => (names.length > 0 ? `${text} from ${senders(names)}` : text)));
  }
}
