/** Calls and their responses in words, for models and histories alike. */
import { type Call, type CallTimeline, showValue, type Value } from "./trace.js";
import { listed } from "./wording.js";

export const sortedAsShown = (values: readonly Value[]): Value[] =>
  values.toSorted((a, b) => (showValue(a) < showValue(b) ? -1 : 1));

/** A history's strings can hold anything, so those that could pass for something else get quotes. */
export const showCallValue = (value: Value): string =>
  typeof value === "string" && !/^(?!(?:none|nil|true|false)$)[A-Za-z][\w.-]*$/.test(value)
    ? JSON.stringify(value)
    : showValue(value);

export const showInvocation = (call: Pick<Call, "operation" | "arguments">): string =>
  `${call.operation}(${call.arguments.map(showCallValue).join(", ")})`;

/** A history's processes are mostly bare numbers. */
export const showProcess = ({ process }: Call): string => (/^\d+$/.test(process) ? `process ${process}` : process);

const LONGEST_TEXT = 60;

export const abridged = (text: string): string =>
  text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT / 2)}...${text.slice(-LONGEST_TEXT / 2)}` : text;

/** For collections that are too long to be shown whole. */
function differenceOf(given: Value | undefined, wanted: Value): string {
  if (!Array.isArray(given) || !Array.isArray(wanted) || showValue(given).length <= LONGEST_TEXT) return "";
  const only = (verb: string, items: Value[], others: Value[]): string[] => {
    const known = new Set(others.map(showCallValue));
    const texts = items.map(showCallValue).filter((text) => !known.has(text));
    return texts.length > 0 ? [`${verb} ${abridged(texts.join(", "))}`] : [];
  };
  const parts = [...only("lacks", wanted, given), ...only("should not have", given, wanted)];
  return parts.length > 0 ? `; it ${listed(parts)}` : "";
}

/** The response that no order explains, and what it could have been. */
export function whyUnexplained({ calls, unexplained, possible, mayBeMore }: CallTimeline): string {
  const call = calls[unexplained];
  const subject = `${showInvocation(call)} by ${showProcess(call)}`;
  const given = call.response === undefined ? "nothing" : abridged(showCallValue(call.response));
  const options = [...possible.map(showCallValue).map(abridged), ...(mayBeMore ? ["perhaps something else"] : [])];
  const difference = options.length === 1 && !mayBeMore ? differenceOf(call.response, possible[0]) : "";
  if (possible.length > 0)
    return `${subject} returned ${given}, but could only have returned ${listed(options, "or")}${difference}`;
  if (mayBeMore) return `${subject} returned ${given}, which no order of the calls explains`;
  return `${subject} completed, but no order of the calls lets it take effect`;
}
