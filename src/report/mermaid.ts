/** A trace as a Mermaid sequence diagram. Mermaid's arrows are level, so each is drawn where its message arrives. */

import type { Causes } from "../model/causes.js";
import { type Counterexample, showMessage } from "../model/trace.js";
import { sequenceOf } from "./sequence.js";
import { brokenHeadline, headline, stateLines, whenOf, witnessLines } from "./steps.js";

/** Mermaid's own escape, for characters that would end a line or start markup. */
const plain = (text: string): string => text.replace(/[#;<>%&`]/g, (character) => `#${character.charCodeAt(0)};`);

/** Mermaid's default `maxTextSize`. It draws nothing for a longer text. */
export const MERMAID_CHARACTERS = 50_000;

export function toMermaid(counterexample: Counterexample & { causes?: Causes }): string {
  const { trace, lanes, arrows, decisive } = sequenceOf(counterexample);
  const { property, initial, witness, loopStart } = counterexample;
  const lane = (at: number): string => `P${lanes.indexOf(trace[at].actor) + 1}`;
  const participants = (lanes.length > 0 ? lanes : ["initial state"]).map(
    (name, at) =>
      `participant P${at + 1} as ${plain(name)}${witness.stall?.crashed.includes(name) ? " (crashed)" : ""}`,
  );
  const steps = trace.flatMap((step, at) => {
    const number = `${step.step}. ${whenOf(step)}`;
    const incoming = arrows.filter(({ seenAt }) => seenAt === at);
    const lines = [
      ...incoming.map(({ message, sentAt }) => {
        const isReceived = message === step.received && !step.fault;
        return `${lane(sentAt)}${isReceived ? "->>" : "-->>"}${lane(at)}: ${isReceived ? number : ""}${plain(showMessage(message))}`;
      }),
      ...(step.received && !step.fault ? [] : [`Note over ${lane(at)}: ${number}${plain(headline(step))}`]),
    ];
    const isMarked = step.step === counterexample.causes?.mark?.step;
    const tint = decisive.has(at) ? "220, 50, 47" : isMarked ? "107, 52, 201" : step.fault === "crash" && "90, 90, 90";
    return [
      ...(step.step === loopStart ? ["loop for ever"] : []),
      ...(tint ? [`rect rgba(${tint}, 0.15)`, ...lines, "end"] : lines),
      ...(loopStart && at === trace.length - 1 ? ["end"] : []),
    ];
  });
  const ending = [
    brokenHeadline(property, witness),
    ...witnessLines({ ...counterexample, witness: { ...witness, messages: [] } }),
  ]
    .map(plain)
    .join("<br/>");
  const span = participants.length > 1 ? `P1,P${participants.length}` : "P1";
  const opening = initial
    ? [`Note over ${span}: ${["It starts with", ...stateLines(initial, [])].map(plain).join("<br/>")}`]
    : [];
  return `${["sequenceDiagram", ...participants, ...opening, ...steps, `Note over ${span}: ${ending}`].join("\n  ")}\n`;
}
