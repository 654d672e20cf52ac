/** Builds the typed protocol from source files. */
import { errorAt, positionOf } from "../model/errors.js";
import { and, atMost, chosenLocals, integer, isConstant, ref, TRUE } from "../model/expressions.js";
import { printExpr } from "../model/print.js";
import type {
  Action,
  Expr,
  Local,
  Message,
  Property,
  Protocol,
  Role,
  SourceFile,
  Variable,
} from "../model/protocol.js";
import { lowerBlock } from "./commands.js";
import { corruptAction, duplicateAction, forgeAction, isCorrect, restartAction, selfOf } from "./faults.js";
import { localMeaning, setOf } from "./meanings.js";
import { mergeDeclarations } from "./merge.js";
import { readPattern } from "./patterns.js";
import { bind, type RoleSymbols, requireDistinct, type Scope, Symbols } from "./symbols.js";
import { parseFile } from "./syntax/parse.js";
import { type Declaration, type DeclarationOf, ofKind } from "./syntax/tree.js";
import { addVariable, declareMessage, declareRole, initialValue } from "./tables.js";
import { bindLocals, condition, constantNumber, elaborate } from "./terms.js";

/** Each source changes the ones before it. Throws `InputError` at the first mistake. */
export function compile(sources: SourceFile[]): Protocol {
  const warnings: string[] = [];
  const files = sources.map(parseFile);
  const all = files.reduce<Declaration[]>((base, file) => mergeDeclarations(base, file.declarations, warnings), []);
  const symbols = new Symbols(all, constantNumber);
  const parameters = ofKind(all, "param").map((declaration) => ({
    name: declaration.name.text,
    defaultValue: symbols.parameterDefault(declaration),
    place: declaration.name.place,
  }));
  for (const declaration of ofKind(all, "sort")) symbols.sortOf(declaration);
  for (const { name } of ofKind(all, "enum")) symbols.namedType(name);
  for (const declaration of ofKind(all, "role")) declareRole(symbols, declaration);
  for (const declaration of ofKind(all, "message")) declareMessage(symbols, declaration);
  for (const declaration of ofKind(all, "assume")) addAssumption(symbols, declaration);
  for (const definition of ofKind(all, "def")) checkDefinition(definition, { symbols });

  const owners = [...symbols.roles.values()];
  const rules = owners.flatMap((owner) => compileRole(symbols, owner));
  const properties = (kind: "invariant" | "lemma" | "reachable"): Property[] =>
    ofKind(all, kind).map(({ name, formula }) => ({
      name: name.text,
      formula: condition(formula, { symbols, inProperty: true }),
      place: name.place,
    }));
  const [invariants, lemmas, reachables] = [properties("invariant"), properties("lemma"), properties("reachable")];
  const consumed = new Set(rules.map((rule) => rule.receives?.message));
  for (const message of symbols.messages.values()) {
    const isConsumed = consumed.has(message) && !message.persistent;
    message.counted = isConsumed || symbols.copiesCounted.has(message) || message.capacity !== undefined;
  }
  const faults = [...owners.flatMap((owner) => roleFaults(symbols, owner, warnings)), ...networkFaults(symbols, all)];
  if (invariants.length === 0) warnings.push("the protocol states no invariant, so only value ranges are checked");
  return {
    name: files.findLast((file) => file.name)?.name?.text ?? "Protocol",
    sources,
    parameters,
    assumptions: symbols.assumptions,
    sorts: symbols.sorts,
    roles: owners.map(({ role }) => role),
    tables: symbols.tables,
    actions: [...rules, ...faults],
    invariants,
    lemmas,
    reachables,
    warnings,
  };
}

function addAssumption(symbols: Symbols, declaration: DeclarationOf<"assume">): void {
  const { place } = declaration.condition;
  const assumed = condition(declaration.condition, { symbols });
  if (!isConstant(assumed)) throw errorAt(place, "an assumption may speak of parameters only");
  symbols.assumptions.push({
    condition: assumed,
    problem: `the protocol assumes ${printExpr(assumed)}`,
    place,
    stated: true,
  });
}

/** Definitions are expanded where they are used; this finds mistakes in one that never is. */
function checkDefinition(definition: DeclarationOf<"def">, outer: Scope): void {
  const { symbols } = outer;
  requireDistinct(definition.parameters.map(({ name }) => name));
  const scope = definition.parameters.reduce((inner, { name, type }) => {
    if (type.kind === "set")
      return bind(
        inner,
        name.text,
        setOf(symbols.keyType(type.element), () => TRUE),
      );
    return bind(inner, name.text, localMeaning({ name: name.text, type: symbols.scalarType(type) }));
  }, outer);
  symbols.within(definition, () => elaborate(definition.body, scope));
}

function compileRole(symbols: Symbols, owner: RoleSymbols): Action[] {
  const { members } = owner.declaration;
  for (const declaration of ofKind(members, "var")) {
    (owner.variables.get(declaration.name.text) as Variable).initial = initialValue(symbols, owner, declaration);
  }
  const self = selfOf(owner.role);
  for (const definition of owner.definitions.values())
    checkDefinition(definition, { symbols, owner, self: self && ref(self) });
  return ofKind(members, "rule").map((rule) => compileRule(symbols, owner, rule));
}

function compileRule(symbols: Symbols, owner: RoleSymbols, rule: DeclarationOf<"rule">): Action {
  const { role } = owner;
  const self = selfOf(role);
  const outer: Scope = { symbols, owner, self: self && ref(self) };
  const pattern = rule.receives && readPattern(rule.receives, outer, true);
  if (pattern?.message.to && pattern.message.to !== role) {
    throw errorAt(rule.name.place, `${pattern.message.name} goes to ${pattern.message.to.name}, not to ${role.name}`);
  }
  if (rule.receives?.to) throw errorAt(rule.receives.to.place, "a process receives only its own messages");
  const declared = pattern ? pattern.open : symbols.locals(rule.parameters);
  const scope = pattern ? pattern.scope : bindLocals(outer, declared);
  const parameters = [...(self ? [self] : []), ...declared];
  const guard = and(
    isCorrect(role, self),
    pattern?.restriction ?? TRUE,
    rule.guard ? condition(rule.guard, scope) : TRUE,
  );
  const body = lowerBlock(rule.body, scope);
  const receives = pattern && { message: pattern.message, keys: pattern.keys };
  const [{ text }, { place }] = [rule.name, rule];
  const action = { name: `${role.name}.${text}`, rule: text, role, self, parameters, receives, guard, body, place };
  for (const locals of [parameters, chosenLocals(action)]) makeNamesUnique(locals);
  return action;
}

/** Saved traces refer to parameters and choices by name. */
function makeNamesUnique(locals: Local[]): void {
  const uses = new Map<string, number>();
  for (const local of locals) {
    const seen = (uses.get(local.name) ?? 0) + 1;
    uses.set(local.name, seen);
    if (seen > 1) local.name += `#${seen}`;
  }
}

function roleFaults(symbols: Symbols, { role, declaration, variables }: RoleSymbols, warnings: string[]): Action[] {
  const limitOf = ({ amount }: DeclarationOf<"restarts" | "byzantine">): Expr => {
    const limit = symbols.amount(amount);
    symbols.assume(atMost(integer(0), limit), "this cannot be negative", amount.place);
    return limit;
  };
  const volatiles = ofKind(declaration.members, "var").filter((each) => each.volatile);
  const restarts = ofKind(declaration.members, "restarts").map((clause) => {
    const limit = limitOf(clause);
    const type = { kind: "int", low: integer(0), high: limit } as const;
    const used = addVariable(symbols, role, "(restarts)", type, { shared: true, initial: integer(0) });
    const lost = volatiles.map(({ name }) => variables.get(name.text) as Variable);
    return restartAction(used, limit, lost, clause.name.place);
  });
  if (volatiles.length > 0 !== restarts.length > 0) {
    const { file, line } = positionOf(volatiles[0]?.name.place ?? restarts[0].place);
    warnings.push(
      `${file}:${line}: ${role.name} loses nothing unless it has both "restarts N" and a volatile variable`,
    );
  }
  const byzantine = ofKind(declaration.members, "byzantine").flatMap((clause) => {
    const { place } = clause.name;
    const forged = sendableBy(symbols, role).map((message) => {
      const copiesMatter = symbols.copiesCounted.has(message) || message.capacity !== undefined;
      return forgeAction(role, message, copiesMatter, place);
    });
    return [corruptAction(role.corrupted as Variable, limitOf(clause), place), ...forged];
  });
  return [...restarts, ...byzantine];
}

/** A message that names no sender is in everyone's name, so any Byzantine process can forge it. */
function sendableBy(symbols: Symbols, role: Role): Message[] {
  return [...symbols.messages.values()].filter((message) => !message.from || message.from === role);
}

function networkFaults(symbols: Symbols, declarations: Declaration[]): Action[] {
  return ofKind(declarations, "message").flatMap(({ name, options }) => {
    const message = symbols.message(name);
    const option = options.find((each) => each.kind === "duplicated");
    if (!option || !message.counted) return [];
    if (symbols.copiesCounted.has(message) && !("amount" in option && option.amount)) {
      throw errorAt(
        option.place,
        `copies of ${name.text} are counted, so say how many there can be: "duplicated up to N"`,
      );
    }
    return [duplicateAction(message, option.place)];
  });
}
