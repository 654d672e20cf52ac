/** The compiler's advice is for someone who writes a rule. This makes it something that can be typed into the page. */
import { textAt } from "../model/errors.js";
import { variablesOf } from "../model/expressions.js";
import type { Diagnostic, Protocol, Role } from "../model/protocol.js";

/** An expression about one of the role's processes, if it has a variable. */
function exampleFor(
  protocol: Protocol,
  role: Role,
  process = role.sort ? `${role.name}[1]` : role.name,
): string | undefined {
  const variable = variablesOf(protocol).find((each) => each.role === role && /^\w+$/.test(each.name));
  return variable && `${process}.${variable.name}`;
}

function advised(text: string, problem: string, protocol: Protocol): string {
  const isUnknown = /is not declared|has no (variable|definition)/.test(problem);
  const rule = isUnknown && protocol.actions.find(({ rule, fault }) => rule === text && !fault);
  if (rule) return `"${text}" is a rule, and has no value; pick ${rule.name} under "Why is a rule not enabled?"`;
  const several = protocol.roles.find(({ sort }) => sort);
  if (isUnknown && text === "self" && several)
    return `no process acts here, so there is no "self"; name one, as in ${exampleFor(protocol, several) ?? `${several.sort?.name}(1)`}`;
  const [, name, member] = /^(\w+)(?: ?\[(.+)\])?$/.exec(text) ?? [];
  const role = problem.endsWith(`the role ${name}`) && protocol.roles.find((each) => each.name === name);
  if (role) {
    const example = exampleFor(protocol, role, member && text);
    const element = role.sort && `; for the member itself, write ${role.sort.name}(${member ?? 1})`;
    return `${problem}${example ? `; for a variable, write ${example}` : ""}${element ?? ""}`;
  }
  if (/is an? (sort|type|enum), and cannot/.test(problem))
    return `"${text}" is a type, and has no value; for all its elements, write {x: ${text} | true}`;
  return problem.replace(/\[(\.\.\.|x)\]/, "[1]");
}

export const withAdvice = ({ place, problem }: Diagnostic, protocol: Protocol): Diagnostic => ({
  place,
  problem: advised(textAt(place), problem, protocol),
});
