/** Each property's value in one state. */
import type { Instance } from "../../model/instance.js";
import type { ProgressProperty, Property } from "../../model/protocol.js";
import { type State, showBindings } from "../../model/trace.js";
import { html, type Markup } from "../../report/html/markup.js";
import { extend } from "../../semantics/bindings.js";
import { describeBindings, describeViolation } from "../../semantics/describe.js";
import { evaluate } from "../../semantics/evaluate.js";
import { holds, solutions } from "../../semantics/interpreter.js";

const row = (name: string, value: string, tone = ""): Markup =>
  html`<tr><th scope="row">${name}</th><td class="${tone}">${value}</td></tr>`;
const table = (rows: Markup[]): Markup =>
  rows.length > 0 ? html`<table class="state">${rows}</table>` : html`<p class="hint">There are none.</p>`;

function claimRow(instance: Instance, state: State, property: Property): Markup {
  if (holds(instance, property, state)) return row(property.name, "holds", "ok");
  const where = showBindings(describeViolation(instance, state, property).bindings, " = ");
  return row(property.name, `broken${where && ` for ${where}`}`, "false");
}

/** One state cannot settle a progress property, but it shows whether anything is still owed. */
export function progressIn(
  instance: Instance,
  state: State,
  { parameters, premise, goal }: ProgressProperty,
): { text: string; tone?: string } {
  const context = { instance, state };
  const asked = solutions(context, parameters, premise, new Map()).map((values) =>
    extend(new Map(), parameters, values),
  );
  const owed = asked.find((bindings) => !evaluate(goal, context, bindings));
  if (!owed) return asked.length > 0 ? { text: "its goal is met", tone: "ok" } : { text: 'its "when" does not hold' };
  const where = showBindings(describeBindings(owed), " = ");
  return { text: `its goal is not met yet${where && ` for ${where}`}`, tone: "unknown" };
}

export function propertiesPanel(instance: Instance, state: State): Markup {
  const { invariants, progress, reachables } = instance.protocol;
  return table([
    ...invariants.map((each) => claimRow(instance, state, each)),
    ...progress.map((each) => {
      const { text, tone } = progressIn(instance, state, each);
      return row(each.name, text, tone);
    }),
    ...reachables.map((each) =>
      holds(instance, each, state) ? row(each.name, "reached", "ok") : row(each.name, "not reached"),
    ),
  ]);
}

export const lemmasPanel = (instance: Instance, state: State): Markup =>
  table(instance.lemmas.map((each) => claimRow(instance, state, each)));
