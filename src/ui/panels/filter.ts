/** Narrows the list of steps to those that have every word of a filter. */
import type { Role } from "../../model/protocol.js";
import { type Step, showAddressed } from "../../model/trace.js";

interface Described {
  readonly step: Step;
  readonly title: string;
  readonly outcome: string;
}

/** Without case and punctuation, and with a space at each end, so that a whole word is one between spaces. */
const plainWords = (text: string): string => ` ${(text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? []).join(" ")} `;

/** The outcome lists receivers as in "1-3", so each message is added with its own. */
const textOf = ({ step, title, outcome }: Described): string =>
  [`${step.actor} ${step.action}`, title, outcome, ...step.sent.map(showAddressed)].map(plainWords).join("|");

const TERM = /(?:(from|to) )?(\S*[^\d\s]\S*) (\d+)(?= )|\S+/g;

/** A number matches only as a whole. "Node 1" is the process that acts, unless it follows "from" or "to". */
export function filtered<Offer extends Described>(offers: Offer[], filter: string, roles: readonly Role[]): Offer[] {
  const texts = offers.map(textOf);
  const tests = Array.from(
    plainWords(filter).matchAll(TERM),
    ([term, end, name, number]): ((text: string) => boolean) => {
      if (!number) return (text) => text.includes(/^\d+$/.test(term) ? ` ${term} ` : term);
      const isProcess = roles.some((role) => role.sort && role.name.toLowerCase() === name);
      if (isProcess && !end) return (text) => text.startsWith(` ${term} `);
      // In "term 2" the number is that name's value, and in "timeout 2" it is a word of its own.
      const hasValue = new RegExp(` ${name} \\d`);
      if (isProcess || texts.some((text) => hasValue.test(text))) return (text) => text.includes(` ${term} `);
      return (text) => text.includes(name) && text.includes(` ${number} `);
    },
  );
  return offers.filter((_, at) => tests.every((test) => test(texts[at])));
}
