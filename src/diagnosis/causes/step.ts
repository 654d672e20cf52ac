/** Follows one step through the source of its rule. */
import { type LoweredCommand, lowerExpr } from "../../language/lowering/meanings.js";
import type { TypedCommand, TypedCommandOf } from "../../language/types/tree.js";
import type { CommandAccount, Part, StepAccount } from "../../model/causes.js";
import { sourceOf, textAt } from "../../model/errors.js";
import { hasMemberKey, statementExpressions, variablesOf } from "../../model/expressions.js";
import type { Instance } from "../../model/instance.js";
import type { Local, Place, Statement, Variable } from "../../model/protocol.js";
import { type LocalValue, type Move, type State, showBindings } from "../../model/trace.js";
import { unpack } from "../../model/values.js";
import { type Bindings, extend } from "../../semantics/bindings.js";
import { type Envelope, withoutMessage } from "../../semantics/channels.js";
import { describeBindings } from "../../semantics/describe.js";
import { solutions, stateAfter, type Transition } from "../../semantics/interpreter.js";
import { Effort, withinLimits } from "./effort.js";
import { encloses, excerptAt } from "./excerpts.js";
import { Explainer, type Frame } from "./parts.js";
import { ruleBehind, type SourceRule } from "./source.js";

const MOST_READS = 20_000;

/** A command that ran. */
export interface Ran {
  command?: TypedCommand;
  account: CommandAccount;
  /** For an `if`, the branch that was not taken. */
  passedOver?: readonly TypedCommand[];
}

export const commandsIn = (block: readonly TypedCommand[]): TypedCommand[] =>
  block.flatMap((command) => {
    const inner =
      command.kind === "if" ? [...command.ifTrue, ...command.ifFalse] : command.kind === "for" ? command.body : [];
    return [command, ...commandsIn(inner)];
  });

/** The rule's own locals, with the values that the move gives to those of the same names. */
export function argumentsFor({ action }: SourceRule, move: Omit<Move, "choices">): Bindings {
  const names = move.action.parameters.map(({ name }) => name);
  return new Map(action.parameters.map((local) => [local, move.args[names.indexOf(local.name)]]));
}

class Walk {
  readonly ran: Ran[] = [];
  state: State;
  bindings: Bindings;
  private readonly explainer: Explainer;
  private readonly rule: SourceRule;
  private readonly move: Move;
  private readonly picks = new Map<Local, number>();

  constructor(explainer: Explainer, rule: SourceRule, move: Move, state: State) {
    this.explainer = explainer;
    this.rule = rule;
    this.move = move;
    this.state = state;
    this.bindings = argumentsFor(rule, move);
  }

  private frame(scope: Frame["scope"]): Frame {
    return { state: this.state, scope, bindings: this.bindings };
  }

  /** `consumed` leaves its channel after the guard. */
  run(consumed: Envelope | undefined): void {
    const { rule, action, guardScope } = this.rule;
    if (rule.guard && guardScope) {
      const parts = [this.explainer.part(rule.guard, this.frame(guardScope))];
      this.ran.push({ account: { kind: "guard", text: textAt(rule.guard.place), parts } });
    }
    if (consumed) this.state = withoutMessage(this.explainer.instance, this.state, consumed);
    const own = rule.body.flatMap((command) => this.rule.commands.get(command)?.statements ?? []);
    // What comes before the rule's own commands stops its timer, or names the fields of its parameters.
    const prelude = action.body.slice(0, action.expires ? 1 : action.body.length - own.length);
    const handler = action.expires ? action.body[1] : undefined;
    if (!this.perform(prelude)) return;
    const isLive = handler?.kind !== "if" || own.includes(handler) || this.explainer.value(handler.condition, this);
    if (isLive) this.block(rule.body);
  }

  /** What the step chose, this time round. */
  private chosen(local: Local): LocalValue | undefined {
    const [, value] = [...this.move.choices].find(([{ name }]) => name === local.name) ?? [];
    if (!local.repeats || value === undefined) return value;
    const round = this.picks.get(local) ?? 0;
    this.picks.set(local, round + 1);
    return unpack(value as number)[round];
  }

  /** False if the rule cannot be followed any further. */
  private perform(statements: readonly Statement[]): boolean {
    const { explainer, move } = this;
    for (const statement of statements) {
      if (statement.kind === "let" || statement.kind === "choose") {
        const locals = statement.kind === "let" ? [statement.local] : statement.locals;
        const values =
          statement.kind === "let"
            ? [explainer.value(statement.value, this)]
            : locals.map((local) => this.chosen(local));
        if (values.includes(undefined)) return false;
        this.bindings = extend(this.bindings, locals, values as LocalValue[]);
      } else if (statement.kind === "check") {
        if (!explainer.value(statement.condition, this)) return false;
      } else {
        const after = stateAfter(explainer.instance, { move, state: this.state }, [statement], this.bindings);
        if (!after) return false;
        this.state = after;
      }
    }
    return true;
  }

  /** A later command may read `synced` of the variable. */
  private sync(variable: Variable): void {
    const { instance } = this.explainer;
    for (const copy of variablesOf(instance.protocol).filter(({ syncedOf }) => syncedOf === variable)) {
      const isOwn = (cell: number): boolean =>
        !hasMemberKey(variable) || instance.keysOf(variable, cell)[0] === this.move.args[0];
      const cells = this.state[copy.id].map((old, cell) => (isOwn(cell) ? this.state[variable.id][cell] : old));
      this.state = this.state.with(copy.id, cells);
    }
  }

  private block(commands: readonly TypedCommand[]): boolean {
    return commands.every((command) => this.command(command, this.rule.commands.get(command) as LoweredCommand));
  }

  private command(command: TypedCommand, { statements, scope, after }: LoweredCommand): boolean {
    const { explainer } = this;
    const isKept = statements.every(
      (each) =>
        explainer.isKept(...statementExpressions(each)) &&
        (each.kind !== "assign" || explainer.instance.protocol.tables.includes(each.variable)),
    );
    if (!isKept) return true;
    const frame = this.frame(scope);
    const note = (parts: Part[], text = textAt(command.place)): void =>
      void this.ran.push({ command, account: { kind: "command", text, parts } });
    switch (command.kind) {
      case "if":
        return this.branch(command, frame);
      case "for":
        return this.loop(command, statements, frame);
      case "sync":
        if (this.move.action.interrupts?.place.start === command.place.start) return false;
        note([]);
        for (const info of command.variables) this.sync(scope.lowerer.variable(info));
        return true;
      case "assign":
      case "let": {
        const parts = explainer.parts([command.value], frame);
        // A constant has nothing to explain, but a later condition may rest on the write.
        const isConstant = parts.length === 0 && command.kind === "assign" && !command.variable.isTimer;
        note(isConstant ? [{ text: textAt(command.target.place), value: textAt(command.value.place) }] : parts);
        return this.perform(statements);
      }
      case "send":
      case "invoke":
      case "respond": {
        const terms =
          command.kind === "send"
            ? command.keys
            : command.kind === "invoke"
              ? command.args
              : [...command.results.values()].slice(0, 1);
        note(
          explainer.parts(
            terms.filter((term) => term && encloses(command.place, term.place)),
            frame,
          ),
        );
        return this.perform(statements);
      }
      case "choose":
      case "quorum":
      case "max":
      case "min": {
        if (!this.perform(statements)) return false;
        const picked = this.frame(after);
        if (command.kind === "choose") note([{ text: explainer.named(command.binders, picked) }]);
        else {
          const among = { text: `among ${explainer.matching(command.pattern, frame)}` };
          const fields = statements.flatMap((each) => (each.kind === "choose" ? each.locals : []));
          const pick = describeBindings(
            fields.map((local) => [local, this.bindings.get(local) as LocalValue] as const),
          );
          note([...(fields.length > 0 ? [{ text: showBindings(pick, " = ") }] : []), among]);
        }
        return true;
      }
      case "return":
        return true;
    }
  }

  private branch(command: TypedCommandOf<"if">, frame: Frame): boolean {
    const { condition, ifTrue, ifFalse } = command;
    const isTrue = this.explainer.value(lowerExpr(condition, frame.scope), frame);
    const [taken, passedOver] = isTrue ? [ifTrue, ifFalse] : [ifFalse, ifTrue];
    const skipped = passedOver.map(({ place }) => textAt(place));
    const parts = [this.explainer.part(condition, frame)];
    const account = {
      kind: "if",
      text: textAt(condition.place),
      parts,
      ...(skipped.length > 0 && { skipped }),
    } as const;
    this.ran.push({ command, account, passedOver });
    return this.block(taken);
  }

  private loop(command: TypedCommandOf<"for">, statements: readonly Statement[], frame: Frame): boolean {
    const loop = statements.at(-1);
    if (loop?.kind !== "for" || !this.perform(statements.slice(0, -1))) return false;
    const scope = this.rule.commands.get(command.body[0])?.scope;
    return solutions(this.explainer.context(frame), loop.binders, loop.condition, this.bindings).every((values) => {
      this.bindings = extend(this.bindings, loop.binders, values);
      const text = `for ${scope ? this.explainer.named(command.binders, this.frame(scope)) : ""}`;
      this.ran.push({ command, account: { kind: "command", text, parts: [] } });
      return this.block(command.body);
    });
  }
}

export interface Followed {
  place: Place;
  ran: Ran[];
  /** Where the walk ended. It agrees with the interpreter on all that the rule's commands write. */
  state: State;
  definitions: StepAccount["definitions"];
}

/** A fault that runs no commands has only the clause that allows it, and a timer without a handler its declaration. */
export function followStep(
  instance: Instance,
  before: State,
  { move, received, recovered, state }: Transition,
): Followed {
  const { action } = move;
  const rule = ruleBehind(instance.protocol, action, action.interrupts?.rule);
  if (!rule) return { place: action.place, ran: [], state, definitions: [] };
  const explainer = new Explainer(instance, new Effort(MOST_READS));
  const start = action.fault && !action.interrupts ? (recovered ?? before) : before;
  const walk = new Walk(explainer, rule, move, start);
  withinLimits(() => walk.run(action.receives?.consumes ? received : undefined));
  return { place: rule.rule.place, ran: walk.ran, state: walk.state, definitions: explainer.definitions };
}

/** The rule that a step ran from the state `before`, with the value of each condition and the branches that it took. */
export function explainStep(instance: Instance, before: State, transition: Transition, step: number): StepAccount {
  const { place, ran, definitions } = followStep(instance, before, transition);
  const taken = new Set(ran.map(({ command }) => command));
  const offset = (end: number): number => sourceOf({ ...place, end }).length;
  // A restart inside a rule cuts off all that follows, from its sync on.
  const { action } = transition.move;
  const cut = action.interrupts;
  const cutOff = commandsIn((cut && ruleBehind(instance.protocol, action, cut.rule)?.rule.body) ?? []).filter(
    (command) => cut && command.place.start >= cut.place.start,
  );
  const idle = [...new Set([...ran.flatMap(({ passedOver = [] }) => passedOver), ...cutOff])].filter(
    (command) => !taken.has(command),
  );
  const skipped = idle
    .filter((command) => !idle.some((other) => other !== command && encloses(other.place, command.place)))
    .map(({ place: { start, end } }): [number, number] => [offset(start), offset(end)])
    .sort(([a], [b]) => a - b);
  return { step, source: excerptAt(place), commands: ran.map(({ account }) => account), skipped, definitions };
}
