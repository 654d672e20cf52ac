/** The lowering pass: turns the typed tree into the model that engines read. */

import { groupBy } from "../../model/collections.js";
import { copyUses, countedByCopies } from "../../model/copies.js";
import { and, formulasOf, implies, messagesOf, progressFormulas, qualifiedName } from "../../model/expressions.js";
import { struckMessage } from "../../model/faults.js";
import type { Action, Expr, Message, ProgressProperty, Property, Protocol, Role } from "../../model/protocol.js";
import { mistake } from "../problems.js";
import type { Named, Rule, TypedProgress, TypedProtocol, TypedRole } from "../types/tree.js";
import { consistencyInvariants } from "./calls.js";
import { lowerRule } from "./commands.js";
import { resetActions } from "./connections.js";
import { Declarations } from "./declarations.js";
import { discardable, type Observers } from "./discards.js";
import { discardAction, failAction, forgeAction, networkAction } from "./faults.js";
import { lemmaGhosts, settingAside } from "./ghosts.js";
import { lowerExpr } from "./meanings.js";
import { lowerRanging } from "./ranging.js";
import { Restarts } from "./restarts.js";

/** `setAside` names the ghosts that are no part of the protocol. By default they are those that only its lemmas read. */
export function lower(typed: TypedProtocol, setAside?: readonly string[]): Omit<Protocol, "sources" | "warnings"> {
  const declarations = new Declarations();
  declarations.declareTables(typed);
  declarations.declareObjects(typed);
  const property = ({ name, term, place }: Named): Property => ({ name, formula: declarations.constant(term), place });
  const invariants = [...typed.invariants.map(property), ...consistencyInvariants(declarations.monitor)];
  const [lemmas, reachables] = [typed.lemmas, typed.reachables].map((each) => each.map(property));
  const written = typed.roles.map((role) => lowerRules(role, declarations));
  const progress = typed.progress.map((each) => lowerProgress(each, declarations));
  const hasProgress = progress.length > 0;
  // Only now is it known which variables something reads as `synced`.
  const roles = written.map(({ role, rules, recovery }) => {
    const restarts = new Restarts(role, rules, recovery, declarations, hasProgress);
    return { role, rules: rules.map((rule) => restarts.completed(rule)), restarts: restarts.actions(rules) };
  });
  const rules = roles.flatMap((role) => role.rules);
  const readers = [...rules, ...roles.flatMap(({ restarts }) => restarts)];
  const formulas = [...formulasOf(invariants, reachables), ...progressFormulas(progress)];
  const withLemmas = [...formulas, ...formulasOf(lemmas)];
  const [useOf, lemmasUseOf] = [copyUses(readers, formulas), copyUses(readers, withLemmas)];
  const messages = typed.messages.map((message) => declarations.message(message));
  const bySender = groupBy(
    messages.filter(({ isNotice }) => !isNotice),
    ({ from }) => from,
  );
  const exact = countedByCopies(readers, withLemmas);
  const resets = resetActions(typed, declarations);
  const faultsFor = (use: typeof useOf, watching: readonly Expr[]): Action[] => [
    ...roles.flatMap(({ role, restarts }) => [
      ...restarts,
      ...failures(
        role,
        { actions: readers, formulas: watching, hasProgress },
        declarations,
        bySender,
        (message) => use(message).visible,
      ),
    ]),
    ...networkFaults(typed, declarations, (message) => use(message).isCounted, exact),
    ...resets,
  ];
  const faults = faultsFor(useOf, formulas);
  const model = {
    name: typed.name,
    parameters: typed.parameters.map(({ name, term, place }) => ({
      name,
      defaultValue: declarations.constant(term),
      ...((term.type.kind === "bool" || term.type.kind === "enum") && { type: term.type }),
      place,
    })),
    assumptions: typed.assumptions.map((term): Expr => declarations.constant(term)),
    sorts: typed.sorts.map((sort) => declarations.sort(sort)),
    roles: typed.roles.map(({ info }) => declarations.role(info)),
    tables: declarations.tables,
    counted: new Set(messages.filter((message) => useOf(message).isCounted)),
    actions: [...rules, ...faults],
    objects: declarations.objects,
    consistency: declarations.monitor?.specification.properties ?? [],
    invariants,
    lemmas,
    reachables,
    progress,
  };
  const ghosts = setAside
    ? model.tables.flatMap((table) =>
        table.kind === "variable" && setAside.includes(qualifiedName(table)) ? table : [],
      )
    : lemmaGhosts(model, formulas);
  const isForged = (message: Message): boolean => faults.some((action) => struckMessage(action, "forge") === message);
  const counted = new Set(
    [...exact].filter((each) => useOf(each).visible !== undefined && (!useOf(each).isCounted || isForged(each))),
  );
  const mayDiffer = counted.size > 0 || (lemmas.length > 0 && typed.roles.some(({ byzantine }) => byzantine));
  const lemmaFaults = mayDiffer ? faultsFor(lemmasUseOf, withLemmas) : faults;
  const [always, forLemmas] = [faults, lemmaFaults].map((all) =>
    all.flatMap((each) => struckMessage(each, "discard") ?? []),
  );
  const discarded = new Set(forLemmas.filter((message) => !always.includes(message)));
  const actions = counted.size + discarded.size > 0 ? [...rules, ...lemmaFaults] : model.actions;
  return settingAside({ ghosts, counted, discarded, actions, lemmas }, model);
}

/** A timer that has no `on expired` runs out all the same. */
function lowerRules(
  role: TypedRole,
  declarations: Declarations,
): { role: TypedRole; rules: Action[]; recovery?: Action } {
  const unhandled = role.variables.flatMap(({ info }): Rule[] => {
    if (!info.isTimer || role.rules.some(({ trigger }) => trigger === info)) return [];
    const parameters: Rule["parameters"] =
      info.type.kind === "collection" ? [{ name: "key", type: info.type.key, over: { kind: "type" } }] : [];
    const name = `expired ${info.name}`;
    return [{ name, parameters, trigger: info, body: [], isOptional: false, picked: new Map(), place: info.place }];
  });
  const lowered = (rules: readonly Rule[]): Action[] => rules.map((rule) => lowerRule(rule, role.info, declarations));
  return {
    role,
    rules: lowered([...role.rules.filter(({ trigger }) => trigger !== "restart"), ...unhandled]),
    recovery: lowered(role.rules.filter(({ trigger }) => trigger === "restart"))[0],
  };
}

function lowerProgress(
  { kind, name, binders, filter, goal, place }: TypedProgress,
  lowerer: Declarations,
): ProgressProperty {
  const { locals: parameters, condition: isLive, scope } = lowerRanging({ binders }, { lowerer });
  const premise = filter ? and(isLive, lowerExpr(filter, scope)) : isLive;
  return {
    kind,
    name,
    parameters,
    premise,
    goal: implies(isLive, lowerExpr(goal, scope)),
    hasWhen: Boolean(filter),
    place,
  };
}

function failures(
  { info, crashes, byzantine }: TypedRole,
  observers: Observers,
  declarations: Declarations,
  bySender: ReadonlyMap<Role | undefined, readonly Message[]>,
  visibleCopies: (message: Message) => number | undefined,
): Action[] {
  const marks = declarations.failed(info);
  const [[corruption], [crashed]] = [declarations.failed(info, ["byzantine"]), declarations.failed(info, ["crashed"])];
  const stops = crashes ? [failAction(crashed, declarations.constant(crashes.allowance), marks)] : [];
  if (!byzantine) return stops;
  // A message that names no sender is in everyone's name, so any Byzantine process can forge it.
  const forgeable = [undefined, corruption.role]
    .flatMap((from) => bySender.get(from) ?? [])
    .sort((a, b) => a.id - b.id);
  const endless = forgeable.find(({ positionKey, capacity }) => positionKey !== undefined && !capacity);
  if (endless)
    throw mistake(
      endless.place,
      `a Byzantine sender could fill this queue without end; give ${endless.name} a "capacity"`,
    );
  return [
    ...stops,
    failAction(corruption, declarations.constant(byzantine.allowance), marks),
    ...forgeable.map((message) => forgeAction(corruption, message, visibleCopies(message))),
    ...discardable(declarations.role(info), messagesOf(declarations), observers).map((message) =>
      discardAction(corruption, message),
    ),
  ];
}

function networkFaults(
  typed: TypedProtocol,
  declarations: Declarations,
  isCounted: (message: Message) => boolean,
  exact: Set<Message>,
): Action[] {
  return typed.messages.flatMap((info) => {
    const { duplicated, lossPlace } = info;
    const message = declarations.message(info);
    if (duplicated && !duplicated.upTo && exact.has(message))
      throw mistake(
        duplicated.place,
        `copies of ${message.name} are counted, so say how many there can be: "duplicated up to N"`,
      );
    return [
      ...(duplicated && isCounted(message) ? [networkAction("duplicate", message, duplicated.place)] : []),
      ...(lossPlace ? [networkAction("lose", message, lossPlace)] : []),
    ];
  });
}
