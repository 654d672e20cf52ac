/** Values in a log that only larger parameters have room for. */
import { InputError, printable } from "../../model/errors.js";
import { subexpressions } from "../../model/expressions.js";
import { type Instance, showParameters } from "../../model/instance.js";
import { firstNumberOf, shifted } from "../../model/optional-numbers.js";
import { printExpr } from "../../model/print.js";
import type { Expr, Type } from "../../model/protocol.js";
import { entriesOf, unpack } from "../../model/values.js";
import { listed } from "../../model/wording.js";

interface LogPlace {
  file: string;
  line: number;
}

export const parametersIn = (exprs: readonly Expr[]): string[] => [
  ...new Set(subexpressions(exprs).flatMap((part) => (part.kind === "parameter" ? [part.name] : []))),
];

/** What bounds the type's elements, numbers or length from above. */
export const ceilingOf = (type: Type): Expr | undefined =>
  type.kind === "sort"
    ? type.sort.size
    : type.kind === "int"
      ? type.high
      : type.kind === "list"
        ? type.bound
        : undefined;

export function tooSmall(instance: Instance, { file, line }: LogPlace, names: string[], advice: string): InputError {
  const now = showParameters(Object.fromEntries(names.map((name) => [name, instance.parameters[name]])));
  return new InputError(printable(`${file}:${line}: ${now} is too small for this line: ${advice}`), {
    file,
    line,
    column: 1,
  });
}

export class ExceededBounds {
  private readonly instance: Instance;
  /** By the text of the bound: the first line that passes it, and the most that any needs. */
  private readonly found = new Map<string, { bound: Expr; place: LogPlace; needed: number }>();

  constructor(instance: Instance) {
    this.instance = instance;
  }

  /** Says whether the value itself passes a bound that parameters can raise. */
  note(type: Type, value: number, place: LogPlace): boolean {
    if (type.kind === "map")
      for (const [key, held] of entriesOf(value)) {
        this.note(type.key, key, place);
        this.note(type.value, held, place);
      }
    const items = type.kind === "list" || type.kind === "record" ? unpack(value) : undefined;
    if (type.kind === "list" || type.kind === "record")
      for (const [at, item] of (items ?? []).entries())
        this.note(type.kind === "list" ? type.element : type.fields[at].type, item, place);
    const offset = (firstNumberOf(type) ?? 1) - 1;
    const ceiling = ceilingOf(type);
    const bound = ceiling && shifted(ceiling, offset);
    const needed = items?.length ?? value + offset;
    if (!bound || needed <= this.instance.constant(bound) || parametersIn([bound]).length === 0) return false;
    const earlier = this.found.get(printExpr(bound)) ?? { bound, place, needed };
    this.found.set(printExpr(bound), { ...earlier, needed: Math.max(needed, earlier.needed) });
    return true;
  }

  requireNone(): void {
    const [first] = this.found.values();
    if (!first) return;
    const wanted = [...this.found].map(([text, { needed }]) => `${text} to at least ${needed}`);
    throw tooSmall(
      this.instance,
      first.place,
      parametersIn([first.bound]),
      `for the whole log, raise ${listed(wanted)}`,
    );
  }
}
