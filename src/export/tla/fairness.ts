/** Fairness in TLA+: each step is weakly fair where it must change the state, whatever arrives from failed senders. */

import { type ForcedRule, forcedRules, isHeard } from "../../analysis/fairness.js";
import { chosenLocals, not, ref } from "../../model/expressions.js";
import { queuedBeside } from "../../model/links.js";
import type { Action, Message, Protocol } from "../../model/protocol.js";
import { actionDefinition } from "./actions.js";
import { type Expressions, gathered, keyNames, missingFrom, quantified, type Scope, termOf } from "./expressions.js";
import { applied, bullets, Names, tla } from "./text.js";

/** A form of a rule that must be able to change the state as well, whichever parts of some channels are missing. */
interface Form {
  name: string;
  /** Its further parameters. */
  missing: { name: string; message: Message }[];
  definition: string;
}

const neverIdles = (step: string): string => `~ENABLED (${step} /\\ UNCHANGED vars)`;

/** The set of the parts of a channel that may never arrive. */
function missingParts(protocol: Protocol, code: Expressions, scope: Scope, message: Message): string {
  const names = new Names(scope.names);
  const name = names.fresh("left");
  const fields = message.keys.map((key, at) => [key, `${name}.${keyNames(message)[at]}`] as const);
  const isLeft = not(isHeard(protocol, "trust", message, message.keys.map(ref)));
  const test = code.text(isLeft, { names, terms: new Map([...scope.terms, ...fields]) });
  const left = gathered([{ name, set: code.contents(message, scope) }], test, name);
  if (message.positionKey !== undefined) return applied("Tails", [left]);
  return code.isBag(message) ? applied("Parts", [termOf(scope, message), left]) : tla`SUBSET ${left}`;
}

/** Over a connection, what is missing of one channel is behind all that arrives of another. */
function missingInOrder(scope: Scope, missing: Form["missing"]): string[] {
  return missing.flatMap(({ name, message }) =>
    missing
      .filter((other) => queuedBeside(message).includes(other.message))
      .map((other) => applied("Precedes", [`${termOf(scope, other.message)} \\ ${other.name}`, name])),
  );
}

function formsOf(protocol: Protocol, code: Expressions, top: Scope, rule: ForcedRule, ruleName: string): Form[] {
  const { action, heard, partial } = rule;
  if (!heard) return [];
  const name = top.names.fresh(`${ruleName}_heard`);
  const blind = actionDefinition(name, heard, code, top, protocol.tables, false);
  const forms: Form[] = [
    {
      name,
      missing: [],
      definition: `\\* The same rule, blind to the messages of crashed and Byzantine senders.\n${blind}`,
    },
  ];
  if (partial.length === 0) return forms;
  const channels = [...new Set(partial.map(({ message }) => message))];
  const partly = top.names.fresh(`${ruleName}_partly`);
  const missing = channels.map((message) => top.names.fresh(`${message.name}_missing`));
  const terms = new Map([...top.terms, ...channels.map((message, at) => [missingFrom(message), missing[at]] as const)]);
  const definition = actionDefinition(partly, action, code, { ...top, terms }, protocol.tables, false, missing);
  return [
    ...forms,
    {
      name: partly,
      missing: channels.map((message, at) => ({ name: missing[at], message })),
      definition: `\\* The same rule, blind to a part of them.\n${definition}`,
    },
  ];
}

/** The definition of `Fairness`, after those that it uses. */
export function fairnessOf(
  protocol: Protocol,
  code: Expressions,
  top: Scope,
  nameOf: (action: Action) => string,
): string[] {
  const rules = forcedRules(protocol).map((rule) => ({
    action: rule.action,
    forms: formsOf(protocol, code, top, rule, nameOf(rule.action)),
  }));
  const conditions = rules.map(({ action, forms }) => {
    const [steps, scope] = code.ranges(action.parameters, top);
    const args = action.parameters.map((local) => termOf(scope, local));
    const step = applied(nameOf(action), args);
    const parts = forms.flatMap(({ name, missing }) => {
      const ranges = missing.map((part) => ({
        name: part.name,
        set: missingParts(protocol, code, scope, part.message),
      }));
      const form = applied(name, [...args, ...ranges.map((range) => range.name)]);
      const changes = [`ENABLED ${form}`, neverIdles(form)];
      const inOrder = missingInOrder(scope, missing);
      const body =
        inOrder.length > 0
          ? tla`(${bullets("/\\", inOrder)}) => (${bullets("/\\", changes)})`
          : bullets("/\\", changes);
      return ranges.length > 0 ? [quantified("\\A", ranges, body)] : changes;
    });
    const all = [...parts, ...(chosenLocals(action).length > 0 ? [neverIdles(step)] : []), step];
    return quantified("\\A", steps, tla`WF_vars(${bullets("/\\", all)})`);
  });
  return [
    ...rules.flatMap(({ forms }) => forms.map(({ definition }) => definition)),
    tla`Fairness ==\n  ${bullets("/\\", conditions)}`,
  ];
}
