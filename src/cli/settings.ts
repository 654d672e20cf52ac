/** Reads `name=value` arguments. */
import { InputError, printable } from "../model/errors.js";
import { type Parameters, requireParameter } from "../model/instance.js";
import { parseParameter } from "../model/parameters.js";
import type { Protocol } from "../model/protocol.js";

export function splitSettings(settings: string[]): [name: string, text: string][] {
  const seen = new Set<string>();
  return settings.map((setting) => {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
    if (name === undefined) throw new InputError(printable(`"${setting}" is not of the form name=value`));
    if (seen.has(name)) throw new InputError(printable(`${name} is set twice`));
    seen.add(name);
    return [name, text];
  });
}

export function parseParameters(protocol: Protocol, settings: string[]): Parameters {
  return Object.fromEntries(
    splitSettings(settings).map(([name, text]) => {
      const parameter = requireParameter(protocol, name);
      if ((parameter.type ? /^\w+,\w/ : /^\d+(\.\.|,)\w/).test(text))
        throw new InputError(printable(`${name}=${text}: only "quorate sweep" takes ranges and lists`));
      return [name, parseParameter(parameter, text)];
    }),
  );
}
