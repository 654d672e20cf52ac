/** The whole state: the variables, the channels, and the values that the first state is free to have. */
import { groupBy } from "../../model/collections.js";
import { messagesOf, variablesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Type, Variable } from "../../model/protocol.js";
import { type State, showAddressed, showValue, type Value } from "../../model/trace.js";
import { html, listOf, type Markup } from "../../report/html/markup.js";
import { contentsOf } from "../../semantics/channels.js";
import { describeMessage, describeVariables } from "../../semantics/describe.js";
import { toValue } from "../../semantics/spelling.js";

export function channelsPanel(instance: Instance, state: State): Markup {
  const channels = messagesOf(instance.protocol).map((message) => {
    const { name, positionKey } = message;
    const lines = contentsOf(instance, state, message).map((envelope) => {
      const text =
        showAddressed(describeMessage(envelope)) + (envelope.copies > 1 ? `, ${envelope.copies} copies` : "");
      return positionKey === undefined ? text : `${envelope.keys[positionKey]}. ${text}`;
    });
    return { name, lines: lines.sort((a, b) => a.localeCompare(b, "en", { numeric: true })) };
  });
  const byUse = groupBy(channels, ({ lines }) => lines.length > 0);
  const empty = byUse.get(false)?.map(({ name }) => name);
  return html`${(byUse.get(true) ?? []).map(({ lines }) => listOf(lines))}${empty && html`<p class="hint">Empty: ${empty.join(", ")}</p>`}`;
}

const MOST_OPTIONS = 500;

function choices(instance: Instance, { isSet, keys, type }: Variable, name: string, value: Value): Markup {
  const listed: Type = isSet ? keys[keys.length - 1].type : type;
  const chosen = (isSet ? (value as Value[]) : [value]).map(showValue);
  if (instance.combinationCount([{ name, type: listed }]) > MOST_OPTIONS)
    return html`<label>${name} <input data-initial="${name}" value="${JSON.stringify(value)}" title="As JSON"></label>`;
  const options = instance.domain(listed).map((raw) => {
    const each = toValue(listed, raw);
    return html`<option value="${JSON.stringify(each)}" ${chosen.includes(showValue(each)) && html`selected`}>${showValue(each)}</option>`;
  });
  return html`<label>${name} <select data-initial="${name}" ${isSet && html`multiple`}>${options}</select></label>`;
}

export function startPanel(instance: Instance, start: State): Markup {
  const free = variablesOf(instance.protocol).filter(({ isFree }) => isFree);
  const fields = free.flatMap((variable) =>
    Object.entries(describeVariables(instance, start, [variable])).map(([name, value]) =>
      choices(instance, variable, name, value),
    ),
  );
  return html`${fields.length > 0 && html`<h2>Initial values</h2>${fields}`}`;
}
