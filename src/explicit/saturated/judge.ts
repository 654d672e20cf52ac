/** Tests the states of the saturated search. */
import { Budget } from "../../analysis/budget.js";
import { knowing, PartialEvaluator } from "../../analysis/effects/partial.js";
import { PathWalker } from "../../analysis/effects/paths.js";
import { memoize } from "../../model/collections.js";
import { productOf } from "../../model/domains.js";
import { hasMemberKey, not, quantify, subexpressions, tableOf } from "../../model/expressions.js";
import type { GroundAction } from "../../model/grounding.js";
import { pool } from "../../model/pool.js";
import type { Action, Expr, Local, Property, Table } from "../../model/protocol.js";
import { pack, unpack } from "../../model/values.js";
import type { CommutingGhosts } from "../../transforms/commuting-ghosts.js";
import { type Condition, compileCondition } from "../compile/machine.js";
import { commute } from "./commute.js";
import { FIRST_SHARED, type Graph, TooLoose } from "./graph.js";
import { Memo } from "./memo.js";
import type { Parts } from "./parts.js";
import { extended, setOf } from "./sets.js";
import { FIRM, INBOX, LOCALS, type Views } from "./views.js";

/** A formula with its outermost members chosen, so that it reads few processes. */
interface Clause {
  readonly values: readonly number[];
  readonly processes: readonly number[];
  readonly verdicts: Memo;
}

/** Asks whether a state can give a property one value. */
interface Question {
  readonly tables: ReadonlySet<Table | undefined>;
  readonly whole: Condition;
  /** True where the property has that value for the members that it is given. */
  readonly body: () => { condition: Condition; clauses: Clause[] };
  /** For each set of local states, the same with only the variables that the property reads. */
  readonly shown: Memo;
}

const MOST_COMBINATIONS = 4000;

export class Judge {
  private readonly parts: Parts;
  private readonly ghosts: CommutingGhosts["writes"] | undefined;
  private readonly packed: Int32Array;
  private readonly scratch: Int32Array;
  private readonly verdictsOnNotes = new Map<number, boolean>();
  /** The set of letters whose messages `packed` holds. */
  private letters = -1;
  private readonly questions = [false, true].map((value) =>
    memoize(({ formula }: Property) => this.ask(formula, value)),
  );
  private readonly seesLoose = memoize(({ loose }: Views) =>
    memoize(({ tables }: Question) => [...loose].some((variable) => tables.has(variable))),
  );

  constructor(parts: Parts, ghosts: CommutingGhosts["writes"] | undefined) {
    this.parts = parts;
    this.ghosts = ghosts;
    this.packed = new Int32Array(parts.layout.words);
    this.scratch = new Int32Array(parts.shared.length + 1);
  }

  private ask(formula: Expr, value: boolean): Question {
    const { layout, instance } = this.parts;
    const isMember = ({ type }: Local): boolean =>
      type.kind === "sort" && instance.protocol.roles.some(({ sort }) => sort === type.sort);
    const kind = value ? "exists" : "forall";
    const members: Local[] = [];
    let rest = formula;
    while (rest.kind === kind && rest.binders.some(isMember)) {
      members.push(...rest.binders.filter(isMember));
      rest = quantify(
        kind,
        rest.binders.filter((each) => !isMember(each)),
        rest.body,
      );
    }
    let body: ReturnType<Question["body"]> | undefined;
    return {
      tables: new Set(subexpressions(formula).map(tableOf)),
      whole: compileCondition(layout, [], value ? formula : not(formula)),
      body: () => {
        body ??= {
          condition: compileCondition(layout, members, value ? rest : not(rest)),
          clauses: instance.combinations(members).map((values) => this.clauseOf(rest, members, values)),
        };
        return body;
      },
      shown: new Memo(),
    };
  }

  private clauseOf(formula: Expr, members: readonly Local[], values: readonly number[]): Clause {
    const { instance, processes } = this.parts;
    const walker = new PathWalker(new PartialEvaluator(instance, {}, new Budget(Infinity)));
    const reads = walker.readsOf([formula], knowing({ locals: new Map(), held: [] }, members, values));
    const read = processes.filter(({ role, member }) =>
      reads.some(
        ({ table, keys }) =>
          table.kind === "variable" &&
          role &&
          table.role === role &&
          (!hasMemberKey(table) || (keys[0] ?? member) === member),
      ),
    );
    return { values, processes: read.map(({ index }) => index), verdicts: new Memo() };
  }

  private load(graph: Graph, state: Int32Array): void {
    const { parts, packed } = this;
    const { shared, processes, growing } = parts;
    for (let at = 0; at < shared.length; at++) parts.writeShared(packed, shared[at], state[FIRST_SHARED + at]);
    for (let at = 0; at < processes.length; at++) parts.writeLocal(packed, graph.wordOf(state, at, FIRM));
    const inbox = graph.wordOf(state, processes.length - 1, INBOX);
    if (inbox !== this.letters)
      for (const channel of growing) packed[parts.wordOf(channel)] = parts.channelWith(channel, inbox);
    this.letters = inbox;
  }

  /** Those of the properties that have the value, with each process in some local state of its view. */
  having(graph: Graph, state: Int32Array, properties: Iterable<Property>, value: boolean): Property[] {
    const [found, seesLoose]: [Property[], (question: Question) => boolean] = [[], this.seesLoose(graph.views)];
    let isLoaded = false;
    for (const property of properties) {
      const question = this.questions[Number(value)](property);
      if (!isLoaded) this.load(graph, state);
      isLoaded = true;
      if (seesLoose(question) ? this.isPossible(graph, state, question) : question.whole(this.packed, []))
        found.push(property);
    }
    return found;
  }

  private isPossible(graph: Graph, state: Int32Array, question: Question): boolean {
    const { parts, scratch } = this;
    let length = 0;
    for (let at = 0; at < parts.shared.length; at++)
      if (question.tables.has(parts.shared[at].table)) scratch[length++] = state[FIRST_SHARED + at];
    scratch[length++] = this.letters;
    const context = pool().intern(scratch, length);
    const shown = parts.processes.map(({ index }) => this.shownTo(question, graph.wordOf(state, index, LOCALS)));
    const { condition, clauses } = question.body();
    for (const { values, processes, verdicts } of clauses) {
      const first = processes.length > 2 ? pack(processes.map((each) => shown[each])) : (shown[processes[0]] ?? 0);
      const second = processes.length === 2 ? shown[processes[1]] : 0;
      let verdict = verdicts.get(context, first, second);
      if (verdict < 0) {
        const options = processes.map((each) => unpack(shown[each]));
        verdict = verdicts.set(context, first, second, Number(this.isMetBySome(options, condition, values)));
        this.load(graph, state);
      }
      if (verdict === 1) return true;
    }
    return false;
  }

  private isMetBySome(options: readonly number[][], condition: Condition, values: readonly number[]): boolean {
    if (options.reduce((product, { length }) => product * length, 1) > MOST_COMBINATIONS)
      throw new TooLoose(options.flat());
    return productOf(options).some((locals) => {
      for (const local of locals) this.parts.writeLocal(this.packed, local);
      return condition(this.packed, values);
    });
  }

  private shownTo({ tables, shown }: Question, locals: number): number {
    const known = shown.get(locals, 0, 0);
    if (known >= 0) return known;
    const seen = unpack(locals).map((local) => this.parts.restricted(local, (variable) => tables.has(variable)));
    return shown.set(locals, 0, 0, setOf(seen));
  }

  /** Whether the writes of ghosts that led to the state would have left them the same in any order. */
  ghostsCommute(graph: Graph, state: Int32Array): boolean {
    const { ghosts, parts, verdictsOnNotes } = this;
    if (!ghosts) return true;
    const inbox = graph.wordOf(state, parts.processes.length - 1, INBOX);
    const notes = extended(0, inbox, (letter) => ghosts.has(parts.channelOf(letter)));
    const write = (note: number): GroundAction => ({
      action: ghosts.get(parts.channelOf(note)) as Action,
      args: parts.keysOf(note),
    });
    if (!verdictsOnNotes.has(notes)) verdictsOnNotes.set(notes, commute(parts.instance, unpack(notes).map(write)));
    return verdictsOnNotes.get(notes) as boolean;
  }
}
