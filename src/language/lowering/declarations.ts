/** Builds the model's sorts, roles, variables and channels, each when it is first needed. */

import { memoize } from "../../model/collections.js";
import {
  ANY_NUMBER,
  BOOL,
  children,
  FALSE,
  hasMemberKey,
  integer,
  isOptional,
  none,
  ref,
  sortType,
  TRUE,
} from "../../model/expressions.js";
import { LIMITS } from "../../model/limits.js";
import { shifted } from "../../model/optional-numbers.js";
import type {
  Connection,
  Expr,
  Local,
  Message,
  Operation,
  Place,
  Role,
  SequentialObject,
  Sort,
  Table,
  Type,
  Variable,
} from "../../model/protocol.js";
import { grouped } from "../../model/wording.js";
import { mistake } from "../problems.js";
import type {
  ConnectionInfo,
  Failure,
  MessageInfo,
  RoleInfo,
  SortInfo,
  Typed,
  TypedOperation,
  TypedProtocol,
  TypedVariable,
  ValueType,
  VariableInfo,
} from "../types/tree.js";
import { cellType, tableLevels } from "../types/types.js";
import { declareMonitor } from "./calls.js";
import { lowerOperation } from "./commands.js";
import { noneOf } from "./compounds.js";
import { selfOf } from "./faults.js";
import {
  cellAt,
  type Lowerer,
  localFor,
  lowerExpr,
  lowerValue,
  type Meaning,
  type Monitor,
  type Scope,
  type Value,
} from "./meanings.js";
import { lowerObject } from "./objects.js";
import { lowerTerm } from "./terms.js";

/** The size and depth of an expression once shared parts are written out. */
const measure: (expr: Expr) => { size: number; depth: number } = memoize((expr: Expr) => {
  const whole = { size: 1, depth: 1 };
  for (const { size, depth } of children(expr).map((child) => measure(child))) {
    whole.size += size;
    whole.depth = Math.max(whole.depth, depth + 1);
  }
  return whole;
});

function requireWithinLimits({ place }: Typed, depth: number, size: number): void {
  if (depth > LIMITS.nesting) throw mistake(place, `this is nested more than ${LIMITS.nesting} levels deep`);
  if (size > LIMITS.expandedNodes)
    throw mistake(place, `the definitions expand to more than ${grouped(LIMITS.expandedNodes)} terms`);
}

function keysOf(value: Value, levels: number): Type[] {
  if (levels === 0 || value.kind === "scalar") return [];
  return [value.key, ...keysOf(value.at(ref({ name: "key", type: value.key })), levels - 1)];
}

/** A definition's body as it was last lowered, what for, and how many terms that took. */
interface Expansion {
  readonly inputs: readonly unknown[];
  readonly meaning: Meaning;
  readonly nodes: number;
}

/** An expansion of fewer terms is as quick to make again. */
const SHARED_FROM = 1000;

/** Gives types more values than the file declares. The parts of a type have been widened before it is. */
export interface Widening {
  type(declared: Type): Type;
  sort(declared: Sort): Sort;
}

export class Declarations implements Lowerer {
  readonly tables: Table[] = [];
  /** For each role that restarts, the variable that counts how often. */
  readonly restartCounters = new Map<RoleInfo, Variable>();
  private readonly variables = new Map<VariableInfo, Variable>();
  private readonly messages = new Map<MessageInfo, Message>();
  private readonly marks = new Map<RoleInfo, { failure: Failure; variable: Variable }[]>();
  /** Guards against definitions that multiply one another. */
  private readonly effort = { depth: 0, nodes: 0 };

  private readonly expansions = new Map<Typed, Expansion>();
  private readonly widening: Widening | undefined;
  objects: readonly SequentialObject[] = [];
  monitor: Monitor | undefined;

  constructor(widening?: Widening) {
    this.widening = widening;
  }

  /** Nothing here reads a variable or a message, so no table needs another. */
  declareTables({ roles, messages, variables: shared }: TypedProtocol): void {
    for (const { info, variables, byzantine, crashes, drift } of roles) {
      for (const variable of variables) this.declareVariable(variable, drift);
      if (byzantine) this.declareMark(info, "byzantine", byzantine.place);
      if (crashes) this.declareMark(info, "crashed", crashes.place);
    }
    for (const variable of shared) this.declareVariable(variable);
    for (const info of messages) {
      const message = this.declareMessage(info);
      this.messages.set(info, message);
      (message.connection?.messages as Message[] | undefined)?.push(message);
    }
    for (const { info, restarts } of roles) {
      if (!restarts) continue;
      const type: Type = { kind: "int", low: integer(0), high: this.constant(restarts.allowance) };
      const counter = {
        name: "(restarts)",
        role: this.role(info),
        keys: [],
        type,
        initial: integer(0),
        place: restarts.place,
      };
      this.restartCounters.set(info, this.tracker({ ...counter, tracks: "restart" }));
    }
  }

  /** After the tables, so that an object which reads one can be told so. */
  declareObjects(typed: TypedProtocol): void {
    for (const { info, initial } of typed.objects.flatMap(({ variables }) => variables)) {
      const { name, place } = info;
      const type = this.type(info.type);
      const start = typeof initial === "object" ? this.constant(initial) : noneOf(type);
      this.variables.set(info, {
        kind: "variable",
        id: -1,
        name,
        keys: [],
        type,
        initial: start,
        isSet: false,
        isFree: initial === "any",
        place,
      });
    }
    this.objects = typed.objects.map((object) => lowerObject(object, this));
    this.monitor = declareMonitor(typed, this.objects, this, (variable) => this.internal(variable));
  }

  readonly operation = memoize((operation: TypedOperation): Operation => lowerOperation(operation, this));

  private add<Kind extends Table>(table: Omit<Kind, "id">): Kind {
    const added = { ...table, id: this.tables.length } as Kind;
    this.tables.push(added);
    return added;
  }

  private tracker(variable: Omit<Variable, "id" | "kind" | "isSet">): Variable {
    return this.add<Variable>({ ...variable, kind: "variable", isSet: false });
  }

  private declareMark(info: RoleInfo, failure: Failure, place: Place): void {
    const role = this.role(info);
    const [keys, tracks] = [[selfOf(role) ?? []].flat(), failure === "crashed" ? "crash" : "corrupt"] as const;
    const variable = this.tracker({ name: `(${failure})`, role, keys, type: BOOL, initial: FALSE, tracks, place });
    this.marks.set(info, [...(this.marks.get(info) ?? []), { failure, variable }]);
  }

  private declareVariable({ info, initial: written }: TypedVariable, drift?: Typed): void {
    const { name, type: declared, isGhost, isBuffered, isTimer, place } = info;
    const role = info.role && this.role(info.role);
    const self = role && selfOf(role);
    const levels = tableLevels(declared);
    const keys = levels.map(({ key }): Local => ({ name: "key", type: this.type(key) }));
    const [type, isSet] = [this.type(cellType(declared)), levels.at(-1)?.isSet ?? false];
    const empty = isSet ? FALSE : noneOf(type);
    const value =
      typeof written === "object" ? lowerValue(written, { lowerer: this, self: self && ref(self) }) : undefined;
    const variable = this.add<Variable>({
      kind: "variable",
      name,
      role,
      keys: self ? [self, ...keys] : keys,
      type,
      isSet,
      isGhost,
      isFree: written === "any",
      ...(isBuffered && { isBuffered }),
      ...(isTimer && { timer: { drift: drift ? this.constant(drift) : integer(0) } }),
      initial: value ? cellAt(value, keys.map(ref)) : empty,
      initialKeys: value && keysOf(value, keys.length),
      place,
    });
    this.variables.set(info, variable);
  }

  private declareMessage({
    keys,
    from,
    to,
    capacity,
    duplicated,
    connection,
    lossPlace: _,
    ...plain
  }: MessageInfo): Message {
    return this.add<Message>({
      ...plain,
      kind: "message",
      keys: keys.map((key) => localFor(key, { lowerer: this })),
      from: from && this.role(from),
      to: to && this.role(to),
      ...(connection && { connection: this.connection(connection) }),
      capacity: capacity && this.constant(capacity),
      duplicates: duplicated && (duplicated.upTo ? this.constant(duplicated.upTo) : integer(2)),
    });
  }

  /** An expression outside any rule. It always has a place, so that a message can point to it. */
  constant(term: Typed): Expr {
    return { ...lowerExpr(term, { lowerer: this }), place: term.place };
  }

  meaning(term: Typed, scope: Scope): Meaning {
    const { effort } = this;
    requireWithinLimits(term, ++effort.depth, ++effort.nodes);
    const meaning = placed(lowerTerm(term, scope), term);
    effort.depth--;
    const probe = meaning.kind === "collection" ? meaning.at(ref({ name: "key", type: meaning.key })) : meaning;
    if (probe.kind === "scalar") requireWithinLimits(term, measure(probe.expr).depth, measure(probe.expr).size);
    return meaning;
  }

  expansion(body: Typed, inputs: readonly unknown[], scope: Scope): Meaning {
    const { effort, expansions } = this;
    const [last, before] = [expansions.get(body), effort.nodes];
    if (last?.inputs.every((input, at) => input === inputs[at])) {
      // Engines write a shared part out each time, so it counts each time.
      effort.nodes += last.nodes;
      requireWithinLimits(body, effort.depth, effort.nodes);
      return last.meaning;
    }
    const meaning = this.meaning(body, scope);
    if (effort.nodes - before >= SHARED_FROM) expansions.set(body, { inputs, meaning, nodes: effort.nodes - before });
    return meaning;
  }

  readonly type: (type: ValueType) => Type = memoize((type: ValueType): Type => {
    const declared = this.declaredType(type);
    return this.widening?.type(declared) ?? declared;
  });

  private declaredType(type: ValueType): Type {
    switch (type.kind) {
      case "bool":
        return BOOL;
      case "number":
        if (!type.range) return ANY_NUMBER;
        return {
          kind: "int",
          low: this.constant(type.range.low),
          high: this.constant(type.range.high),
          place: type.range.place,
        };
      case "optionalNumber": {
        const { first, high, place } = type;
        if (!high) return ANY_NUMBER;
        return {
          kind: "int",
          low: integer(Number(!type.optional)),
          high: shifted(this.constant(high), 1 - first),
          first,
          place,
        };
      }
      case "list":
        return {
          kind: "list",
          element: this.type(type.element),
          bound: type.bound ? this.constant(type.bound) : integer(0),
          place: type.place,
        };
      case "record":
        return { ...type, fields: type.fields.map((field) => ({ name: field.name, type: this.type(field.type) })) };
      case "collection":
        return { kind: "map", key: this.type(type.key), value: this.type(type.value), isSet: type.isSet };
      case "enum":
        return type;
      case "sort":
        return sortType(this.sort(type.sort), type.optional);
    }
  }

  readonly sort = memoize((info: SortInfo): Sort => {
    const declared = { ...info, size: this.constant(info.size) };
    return this.widening?.sort(declared) ?? declared;
  });
  readonly role = memoize(({ name, sort }: RoleInfo): Role => ({ name, sort: sort && this.sort(sort) }));
  readonly connection = memoize(({ name, place }: ConnectionInfo): Connection => ({ name, messages: [], place }));

  /** Adds a variable that no file declares. */
  internal(variable: Omit<Variable, "id" | "kind">): Variable {
    return this.add<Variable>({ ...variable, kind: "variable" });
  }

  readonly adopted = memoize((variable: Variable): Variable => {
    const { role, place } = variable;
    const keys = variable.keys.slice(0, Number(hasMemberKey(variable)));
    const flag = { role, keys, type: BOOL, initial: FALSE, isSet: false, isInternal: true, place };
    return this.internal({ ...flag, name: `(adopted ${variable.name})` });
  });

  /** Only those that something reads. */
  readonly syncedCopies = new Map<Variable, Variable>();

  synced(variable: Variable): Variable {
    const known = this.syncedCopies.get(variable);
    const copy = known ?? this.internal({ ...copyOf(variable), name: `synced(${variable.name})`, syncedOf: variable });
    this.syncedCopies.set(variable, copy);
    return copy;
  }

  variable(variable: VariableInfo): Variable {
    return this.variables.get(variable) as Variable;
  }

  message(message: MessageInfo): Message {
    return this.messages.get(message) as Message;
  }

  failed(role: RoleInfo, ways = role.failures): Variable[] {
    return (this.marks.get(role) ?? []).flatMap(({ failure, variable }) => (ways.includes(failure) ? [variable] : []));
  }
}

/**
 * A variable to hold another value of a buffered one. If that starts with a free choice, the copy means nothing until it has
 * adopted the value, and starts with a constant where its type has one that keeps symmetry.
 */
export function copyOf(variable: Variable): Variable {
  const { type, isFree } = variable;
  if (!isFree) return { ...variable, isBuffered: false };
  const isEmptyAtFirst = type.kind === "list" || isOptional(type);
  const initial =
    type.kind === "int" ? type.low : type.kind === "bool" ? FALSE : isEmptyAtFirst ? none(type) : undefined;
  return { ...variable, isBuffered: false, isInternal: true, ...(initial && { initial, isFree: false }) };
}

/** A bound name stands for text elsewhere, and the two truth values are known by identity. */
function placed(meaning: Meaning, term: Typed): Meaning {
  const { kind, place } = term;
  if (kind === "variable" && meaning.kind === "collection" && !meaning.whole && meaning.storage?.variable.isGhost)
    return { ...meaning, at: (key) => placed(meaning.at(key), term) as Value };
  if (meaning.kind !== "scalar" || kind === "bound") return meaning;
  const { expr } = meaning;
  return expr === TRUE || expr === FALSE || expr.kind === "local" ? meaning : { ...meaning, expr: { ...expr, place } };
}
