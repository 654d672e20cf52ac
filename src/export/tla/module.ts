/** An instance as a TLA+ module with the same states, and a configuration for TLC. */

import { sparseChannels } from "../../explicit/compile/layout.js";
import { LimitError } from "../../model/errors.js";
import { enablingCondition } from "../../model/expressions.js";
import { type Instance, showParameters } from "../../model/instance.js";
import { monitoredProperty } from "../../model/objects/monitor.js";
import { optionalNumbersNote } from "../../model/optional-numbers.js";
import type { Action, Expr, Local, ProgressProperty, Protocol, Table } from "../../model/protocol.js";
import { hasTimers, TIME_IGNORED } from "../../model/timers.js";
import { actionDefinition } from "./actions.js";
import { bind, Expressions, quantified, type Scope, termOf } from "./expressions.js";
import { fairnessOf } from "./fairness.js";
import { HELPERS, helpersFor } from "./helpers.js";
import { applied, bullets, headed, Names, tla } from "./text.js";

export interface TlaExport {
  name: string;
  module: string;
  config: string;
  /** For each `recoverable` property, the operators of its premise and its goal. */
  recoverables: { property: ProgressProperty; premise: string; goal: string }[];
}

/** The last three are for a module that extends this one to watch its states. */
const OWN_NAMES = [
  ...Object.keys(HELPERS),
  "vars",
  "Init",
  "Rule",
  "Fault",
  "Next",
  "Fairness",
  "Spec",
  "marks",
  "Marks",
  "Marked",
];

class Writer {
  private readonly instance: Instance;
  private readonly protocol: Protocol;
  private readonly top: Scope;
  private readonly code: Expressions;
  private readonly operators = new Map<object, string>();

  constructor(instance: Instance) {
    const { protocol } = instance;
    const monitored = monitoredProperty(protocol);
    if (monitored) throw new LimitError(`${protocol.name} uses ${monitored}, which the TLA+ export cannot express`);
    const names = new Names();
    for (const name of OWN_NAMES) names.fresh(name);
    const isShared = (table: Table): boolean =>
      table.name.startsWith("(") || protocol.tables.some((other) => other !== table && other.name === table.name);
    const terms = new Map([
      ...protocol.parameters.map(({ name }) => [name, names.fresh(name)] as const),
      ...protocol.sorts.map((sort) => [sort, names.fresh(sort.name)] as const),
      ...protocol.tables.map(
        (table) =>
          [
            table,
            names.fresh(
              table.kind === "variable" && table.role && isShared(table)
                ? `${table.role.name}_${table.name}`
                : table.name,
            ),
          ] as const,
      ),
    ] as [Parameters<typeof termOf>[1], string][]);
    for (const each of [...protocol.invariants, ...protocol.progress, ...protocol.actions])
      this.operators.set(each, names.fresh(each.name));
    const sparse = sparseChannels(instance);
    this.instance = instance;
    this.protocol = protocol;
    this.top = { names, terms };
    this.code = new Expressions(protocol, this.top, (message) => sparse.has(message));
  }

  private nameOf(subject: object): string {
    return this.operators.get(subject) as string;
  }

  private init(): string {
    const { code, top } = this;
    const parts = this.protocol.tables.map((table) => {
      const name = termOf(top, table);
      if (table.kind === "message") return `${name} = ${code.isBag(table) ? "<<>>" : "{}"}`;
      const domains = table.keys.map(({ type }) => code.types.domain(type, top.names));
      const levels = table.isSet ? domains.slice(0, -1) : domains;
      if (table.isFree)
        return `${name} \\in ${levels.reduceRight((inner, keys) => `[${keys} -> ${inner}]`, table.isSet ? `SUBSET ${domains.at(-1)}` : code.types.domain(table.type, top.names))}`;
      const scope = table.keys.reduce((outer, key) => bind(outer, key)[1], top);
      const value = table.keys.reduceRight(
        (inner, key, at) => {
          const range = `${termOf(scope, key)} \\in ${domains[at]}`;
          return at < levels.length
            ? tla`[${range} |-> ${inner}]`
            : inner === "FALSE"
              ? "{}"
              : tla`{${range} : ${inner}}`;
        },
        code.atom(table.initial, scope),
      );
      return tla`${name} = ${value}`;
    });
    return tla`Init ==\n  ${bullets("/\\", parts)}`;
  }

  private over(
    sign: "\\A" | "\\E",
    locals: readonly Local[],
    body: (args: string[]) => string,
    condition?: Expr,
  ): string {
    const [ranges, scope] = this.code.ranges(locals, this.top, condition);
    return quantified(sign, ranges, body(locals.map((local) => termOf(scope, local))));
  }

  private anyOf(name: string, actions: readonly Action[]): string {
    const steps = actions.map((action) =>
      this.over("\\E", action.parameters, (args) => applied(this.nameOf(action), args), enablingCondition(action)),
    );
    return tla`${name} ==\n  ${bullets("\\/", steps)}`;
  }

  private predicate(name: string, parameters: readonly Local[], formula: Expr): string {
    const scope = parameters.reduce((outer, parameter) => bind(outer, parameter)[1], this.top);
    return headed(
      `${applied(
        name,
        parameters.map((each) => termOf(scope, each)),
      )} ==`,
      this.code.text(formula, scope),
    );
  }

  write(wanted: string): TlaExport {
    const { protocol, top, code, instance } = this;
    const name = new Names().fresh(wanted);
    const progress = protocol.progress.map((property) => {
      const [premise, goal] = ["when", "goal"].map((part) => top.names.fresh(`${this.nameOf(property)}_${part}`));
      return { property, premise, goal };
    });
    const eventually = protocol.progress.filter(({ kind }) => kind === "eventually");
    const variables = protocol.tables.map((table) => termOf(top, table)).join(", ");
    const body = [
      this.init(),
      ...protocol.actions.map((action) =>
        actionDefinition(this.nameOf(action), action, code, top, protocol.tables, true),
      ),
      this.anyOf(
        "Rule",
        protocol.actions.filter(({ fault }) => !fault),
      ),
      this.anyOf(
        "Fault",
        protocol.actions.filter(({ fault }) => fault),
      ),
      "Next == Rule \\/ Fault",
      ...(eventually.length > 0 ? fairnessOf(protocol, code, top, (action) => this.nameOf(action)) : []),
      `Spec == Init /\\ [][Next]_vars${eventually.length > 0 ? " /\\ Fairness" : ""}`,
      ...protocol.invariants.map((invariant) => this.predicate(this.nameOf(invariant), [], invariant.formula)),
      ...progress.map(({ property, premise, goal }) => {
        const { parameters, kind, hasWhen } = property;
        const leadsTo = (args: string[]): string =>
          hasWhen ? `${applied(premise, args)} ~> ${applied(goal, args)}` : `<>${applied(goal, args)}`;
        return [
          this.predicate(premise, parameters, property.premise),
          this.predicate(goal, parameters, property.goal),
          kind === "eventually"
            ? headed(`${this.nameOf(property)} ==`, this.over("\\A", parameters, leadsTo))
            : `\\* TLC cannot check ${this.nameOf(property)}: from each state with ${premise}, steps of Rule can reach ${goal}.`,
        ].join("\n");
      }),
    ];
    const constants = protocol.parameters.map((parameter) => termOf(top, parameter.name));
    const notes = [optionalNumbersNote(protocol) ?? [], hasTimers(protocol) ? `Note that ${TIME_IGNORED}.` : []].flat();
    const sections = [
      `---- MODULE ${name} ----\n\\* ${protocol.name} ${showParameters(instance.parameters)}, exported by Quorate.\n\\* Elements of sorts count from 1, and 0 is none.${notes.map((note) => `\n\\* ${note}`).join("")}\nEXTENDS Integers, Sequences, FiniteSets, TLC`,
      // These come first, so that their parameters can hide nothing.
      ...helpersFor([...code.types.orders, ...body].join("\n")),
      ...code.types.orders,
      constants.length > 0 && `CONSTANTS ${constants.join(", ")}`,
      protocol.sorts.map((sort) => `${termOf(top, sort)} == 1..${code.atom(sort.size, top)}`).join("\n"),
      variables ? `VARIABLES ${variables}\nvars == <<${variables}>>` : "vars == <<>>",
      ...body,
      "====",
    ];
    const config = [
      "SPECIFICATION Spec",
      ...protocol.parameters.map(
        ({ name: own, type }, at) =>
          `CONSTANT ${constants[at]} = ${instance.numbers[own]}${type ? ` \\* ${instance.parameters[own]}` : ""}`,
      ),
      ...protocol.invariants.map((each) => `INVARIANT ${this.nameOf(each)}`),
      ...eventually.map((each) => `PROPERTY ${this.nameOf(each)}`),
      "CHECK_DEADLOCK FALSE",
    ];
    const recoverables = progress.filter(({ property }) => property.kind === "recoverable");
    return {
      name,
      module: `${sections.filter(Boolean).join("\n\n")}\n`,
      config: `${config.join("\n")}\n`,
      recoverables,
    };
  }
}

export const toTla = (instance: Instance, name = instance.protocol.name): TlaExport => new Writer(instance).write(name);

/** One file that TLC reads as both, given `-config NAME.tla`. */
export const asOneFile = ({ name, module, config }: TlaExport): string =>
  `${module}\n---- CONFIG ${name} ----\n${config}====\n`;
