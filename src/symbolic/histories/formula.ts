/**
 * Says in a circuit that each process takes one path through its graph, and that every message which it finds on the way
 * is sent on some path. Every execution of the protocol gives such paths. The order between the steps of different
 * processes is left out, so some such paths are no execution.
 */

import { groupBy } from "../../model/collections.js";
import { stronglyConnected } from "../../model/components.js";
import type { Instance } from "../../model/instance.js";
import type { Table } from "../../model/protocol.js";
import type { State } from "../../model/trace.js";
import type { Aim } from "../../semantics/message-sets.js";
import { type Circuit, type Literal, not, TRUE } from "../../smt/circuits/circuit.js";
import { Encoder } from "../encoding/encoder.js";
import { constant, fromLiteral, Values } from "../encoding/values.js";
import { exclusionsIn } from "./exclusions.js";
import type { LocalGraph, LocalGraphs } from "./graphs.js";
import type { Sendable } from "./sendable.js";
import { Sightings } from "./sightings.js";
import type { Step } from "./steps.js";

/** The steps between two states that send the same messages. */
export interface Edge {
  readonly source: number;
  readonly target: number;
  readonly steps: readonly Step[];
  readonly isTaken: Literal;
}

export interface History {
  readonly graph: LocalGraph;
  /** For each node, a number that it shares with the nodes that it is on a cycle with. */
  readonly components: readonly number[];
  readonly edges: readonly Edge[];
  /** For each node, whether the process ends there. */
  readonly ends: readonly Literal[];
}

const messagesSentIn = ({ nodes }: LocalGraph): Set<Literal> =>
  new Set(
    nodes.flatMap(({ moves, sends }) => [...moves.map(({ step }) => step), ...sends].flatMap((step) => step.sends)),
  );

export class HistoryFormula {
  readonly histories: readonly History[];
  /** All of these are to hold. */
  readonly constraints: Literal[] = [];
  readonly sendable: Sendable;
  readonly sightings: Sightings;
  private readonly circuit: Circuit;
  /** For each message, the reasons why it may have been sent. */
  private readonly causes = new Map<Literal, Literal[]>();
  private readonly last: Encoder;

  constructor(instance: Instance, circuit: Circuit, { graphs, sendable }: LocalGraphs, start: State) {
    this.circuit = circuit;
    this.sendable = sendable;
    this.sightings = new Sightings(circuit, sendable);
    for (const message of sendable.cells.keys()) this.causes.set(message, []);
    const outputs = graphs.map(messagesSentIn);
    const isSentOnlyBy = (at: number) => (message: Literal) =>
      outputs.every((sent, other) => other === at || !sent.has(message));
    this.histories = graphs.map((graph, at) => this.historyOf(graph, [...outputs[at]].filter(isSentOnlyBy(at))));
    for (const [message, causes] of this.causes) this.require(this.sightings.isSent(message), circuit.any(causes));

    const state = start.map((cells) => Array.from(cells, constant));
    const values = new Values(circuit);
    for (const { graph, ends } of this.histories)
      for (const [position, { variable, cell }] of graph.process.cells.entries())
        state[variable.id][cell] = values.gather(graph.nodes.map((node, at) => [node.states[0][position], ends[at]]));
    const emptied = new Set<Table | undefined>(
      instance.protocol.actions.map(({ receives }) => (receives?.consumes ? receives.message : undefined)),
    );
    for (const [input, { message, cell }] of sendable.cells) {
      const isLeft = emptied.has(message) ? circuit.input(`${message.name} is left`) : TRUE;
      state[message.id][cell] = fromLiteral(circuit.and(this.sightings.isSent(input), isLeft));
    }
    this.last = new Encoder(instance, circuit, state);
  }

  /** Whether the aim is met where the paths end. */
  meets(aim: Aim): Literal {
    if (aim.kind === "range") return this.fails();
    const holds = this.last.test(aim.property.formula);
    return aim.value ? holds : not(holds);
  }

  /** Whether some process can go on to a value out of range. */
  private fails(): Literal {
    const { circuit, sightings } = this;
    return circuit.any(
      this.histories.flatMap(({ graph, ends }) =>
        graph.nodes.flatMap(({ failures }, at) =>
          failures.map(({ when }) => circuit.and(ends[at], sightings.moment()(when))),
        ),
      ),
    );
  }

  private require(premise: Literal, conclusion: Literal): void {
    this.constraints.push(this.circuit.implies(premise, conclusion));
  }

  private historyOf(graph: LocalGraph, ownMessages: readonly Literal[]): History {
    const { circuit, sightings } = this;
    const { nodes } = graph;
    const components = stronglyConnected(nodes.map(({ moves }) => moves.map(({ target }) => target)));
    const staysWithin = ({ source, target }: Pick<Edge, "source" | "target">): boolean =>
      components[source] === components[target];
    const edges = nodes.flatMap(({ moves }, source) => {
      // A path leaves a component only once, so the edges that do can share a moment.
      const leaving = sightings.moment();
      return Array.from(groupBy(moves, ({ step, target }) => `${target}:${step.sends}`).values(), (alike): Edge => {
        const [{ target, step }] = alike;
        const [isTaken, steps] = [circuit.input("a step is taken"), alike.map((each) => each.step)];
        const at = staysWithin({ source, target }) ? sightings.moment() : leaving;
        this.require(isTaken, at(circuit.any(steps.map(({ when }) => when))));
        for (const message of step.sends) {
          this.require(isTaken, sightings.isSent(message));
          this.causes.get(message)?.push(isTaken);
        }
        return { source, target, steps, isTaken };
      });
    });

    const anyTaken = (some: readonly Edge[] = []): Literal => circuit.any(some.map(({ isTaken }) => isTaken));
    const crossing = edges.filter((edge) => !staysWithin(edge));
    const [into, entries] = [
      groupBy(edges, ({ target }) => target),
      groupBy(crossing, ({ target }) => components[target]),
    ];
    const exits = groupBy(crossing, ({ source }) => components[source]);
    const visited = nodes.map((_, at) => (at === 0 ? TRUE : anyTaken(into.get(at))));
    const ends = nodes.map(() => circuit.input("the process ends here"));
    for (const { source, isTaken } of edges) this.require(isTaken, visited[source]);
    for (const [component, members] of groupBy(nodes.keys(), (at) => components[at])) {
      const isEntered = members.includes(0) ? TRUE : anyTaken(entries.get(component));
      const ways = [...members.map((at) => ends[at]), ...(exits.get(component) ?? []).map(({ isTaken }) => isTaken)];
      for (const at of members) {
        this.require(visited[at], isEntered);
        this.require(ends[at], visited[at]);
      }
      this.require(isEntered, circuit.any(ways));
      this.constraints.push(circuit.atMost(1, ways));
    }

    const { visiting, ending } = exclusionsIn(nodes, components, ownMessages);
    const noneOf = (messages: readonly Literal[]): Literal =>
      circuit.all(messages.map((each) => not(sightings.isSent(each))));
    for (const at of nodes.keys()) {
      this.require(visited[at], noneOf(visiting[at]));
      this.require(ends[at], noneOf(ending[at]));
    }

    const places = new Map<Step, Literal[]>();
    for (const [at, { sends }] of nodes.entries())
      for (const step of sends) if (!places.get(step)?.push(visited[at])) places.set(step, [visited[at]]);
    for (const [isThere, alike] of groupBy(places, ([, where]) => circuit.any(where))) {
      const reasons = alike.flatMap(([{ when, sends }]) => sends.map((message) => ({ message, when })));
      // Each message is sent at a moment of its own.
      for (const [message, ways] of groupBy(reasons, (each) => each.message)) {
        const isPossible = sightings.moment()(circuit.any(ways.map(({ when }) => when)));
        this.causes.get(message)?.push(circuit.and(isThere, isPossible));
      }
    }
    return { graph, components, edges, ends };
  }
}
