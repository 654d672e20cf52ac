/** What passes between Quorate and the adapter that hosts a user's nodes. */
import { InputError, printable } from "../../model/errors.js";
import type { Parameters } from "../../model/instance.js";
import type { Value } from "../../model/trace.js";

export type AdapterRequest =
  | { do: "reset"; parameters: Parameters }
  | { do: "fire"; actor: string; action: string; arguments: Record<string, Value> }
  | { do: "deliver"; id: Value; actor: string }
  | { do: "restart"; actor: string };

/** The adapter gave no usable answer. The message completes a sentence that starts with "the adapter". */
export class AdapterFault extends Error {}

export interface AdapterLink {
  /** The text of the answer. Rejects with `AdapterFault`, or with anything once the signal has aborted. */
  ask(request: AdapterRequest): Promise<string>;
  /** The end of what it has written to standard error. */
  errorOutput(): string;
  /** After the last request. Rejects with `AdapterFault` if it has printed more than its answers. */
  finish(): Promise<void>;
  /** Always call it in the end. A second call does nothing. */
  close(): Promise<void>;
}

const SHOWN_CHARACTERS = 400;

export const excerptOf = (text: string): string =>
  text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text;

/** The lines that follow a message about the adapter. */
export function circumstances(link: AdapterLink, request: AdapterRequest | undefined): string {
  const lines = link.errorOutput().trimEnd().split("\n");
  const errors = lines[0] || lines.length > 1 ? ["its standard error:", ...lines.map((line) => `  ${line}`)] : [];
  const last = request ? [`the last request: ${excerptOf(JSON.stringify(request))}`] : [];
  return printable([...last, ...errors].map((line) => `\n${line}`).join(""));
}

export const adapterError = (problem: string, link: AdapterLink, request: AdapterRequest | undefined): InputError =>
  new InputError(printable(`the adapter ${problem}`) + circumstances(link, request).replaceAll("\n", "\n  "));
