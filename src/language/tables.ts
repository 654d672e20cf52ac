/** Declares roles, their variables and the messages between them. */
import { errorAt } from "../model/errors.js";
import {
  atMost,
  BOOL,
  FALSE,
  integer,
  isConstant,
  isOptional,
  none,
  readsState,
  ref,
  sortType,
} from "../model/expressions.js";
import type { Expr, Local, Message, Role, Type, Variable } from "../model/protocol.js";
import { fits, spread } from "./commands.js";
import { selfOf } from "./faults.js";
import { variableMeaning } from "./meanings.js";
import { type RoleSymbols, requireDistinct, type Symbols } from "./symbols.js";
import { type DeclarationOf, ofKind } from "./syntax/tree.js";
import { elaborate } from "./terms.js";

export function addVariable(
  symbols: Symbols,
  role: Role,
  name: string,
  type: Type,
  extra: Partial<Variable> = {},
): Variable {
  const self = extra.shared ? undefined : selfOf(role);
  const keys = [...(self ? [self] : []), ...(extra.keys ?? [])];
  return symbols.addTable<Variable>({
    kind: "variable",
    name,
    role,
    type,
    initial: FALSE,
    isSet: false,
    ...extra,
    keys,
  });
}

export function declareRole(symbols: Symbols, declaration: DeclarationOf<"role">): void {
  const { name, members, per } = declaration;
  const role: Role = { name: name.text, sort: symbols.sortOf(declaration) };
  const [declared, definitions] = [ofKind(members, "var"), ofKind(members, "def")];
  requireDistinct([...(per ? [per] : []), ...declared, ...definitions].map((each) => each.name));
  const variables = declared.map((each) => {
    const { keys, isSet, value } = symbols.shape(each.type);
    return addVariable(symbols, role, each.name.text, value, {
      isSet,
      keys: keys.map((type) => ({ name: "key", type })),
    });
  });
  if (ofKind(members, "byzantine").length > 0) role.corrupted = addVariable(symbols, role, "(byzantine)", BOOL);
  symbols.roles.set(role.name, {
    role,
    declaration,
    variables: new Map(variables.map((variable) => [variable.name, variable])),
    definitions: new Map(definitions.map((definition) => [definition.name.text, definition])),
  });
}

export function initialValue(symbols: Symbols, owner: RoleSymbols, { name, initial }: DeclarationOf<"var">): Expr {
  const variable = owner.variables.get(name.text) as Variable;
  const { type } = variable;
  if (!initial) {
    if (variable.isSet) return FALSE;
    if (isOptional(type)) return none(type);
    throw errorAt(name.place, `${name.text} needs an initial value, after "="`);
  }
  const keys = variable.keys.map(ref);
  const own = keys.splice(0, owner.role.sort ? 1 : 0);
  const hint = variable.isSet ? variable.keys[variable.keys.length - 1].type : type;
  const written = elaborate(initial, { symbols, owner, self: own[0] }, hint);
  const value = spread(variableMeaning(variable, own), written, initial.place, () => keys.shift() as Expr);
  if (readsState(value.expr)) throw errorAt(initial.place, "an initial value cannot read variables or messages");
  const inRange = fits(value, type);
  if (inRange && type.kind !== "int") throw errorAt(initial.place, `${name.text} cannot be none; add "?" to its type`);
  if (inRange && !isConstant(inRange)) throw errorAt(initial.place, "an initial number may depend on parameters only");
  if (inRange) symbols.assume(inRange, `${name.text} starts outside its range`, initial.place);
  return value.expr;
}

export function declareMessage(symbols: Symbols, { name, fields, options }: DeclarationOf<"message">): void {
  requireDistinct(options.map(({ kind, place }) => ({ text: kind, place })));
  const keys: Local[] = symbols.locals(fields);
  const message = symbols.addTable<Message>({
    kind: "message",
    name: name.text,
    keys,
    fieldCount: keys.length,
    persistent: false,
    counted: false,
  });
  for (const option of options) {
    if (option.kind === "persistent") message.persistent = true;
    else if ("role" in option) message[option.kind] = symbols.role(option.role).role;
    else {
      const amount = option.amount ? symbols.amount(option.amount) : integer(2);
      symbols.assume(atMost(integer(1), amount), "this must be at least 1", option.amount?.place ?? option.place);
      message[option.kind === "capacity" ? "capacity" : "duplicates"] = amount;
    }
  }
  const addParty = (label: string, role?: Role): number | undefined => {
    if (!role?.sort) return undefined;
    const taken = keys.some((key) => key.name === label);
    return keys.push({ name: taken ? `(${label})` : label, type: sortType(role.sort) }) - 1;
  };
  message.senderKey = addParty("sender", message.from);
  message.receiverKey = addParty("receiver", message.to);
  symbols.messages.set(message.name, message);
}
