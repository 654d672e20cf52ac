/**
 * Decides progress properties straight from their definitions, with none of the analysis that the fast check relies on.
 * It is quadratic, and there to test that check.
 */
import type { Instance } from "../model/instance.js";
import type { Expr, ProgressProperty } from "../model/protocol.js";
import type { State } from "../model/trace.js";
import { each } from "./bindings.js";
import { evaluate } from "./evaluate.js";
import { starvedStep, stepKey } from "./fairness.js";
import { initialStates, stateKey, stepsFrom } from "./interpreter.js";

/** The most states on which it ends in seconds. */
export const NAIVE_STATES = 2000;

interface Vertex {
  state: State;
  isInitial: boolean;
  edges: { to: Vertex; step: string; isFault: boolean }[];
}

export type NaiveGraph = readonly Vertex[];

/** Every reachable state, or `undefined` if there are more than `mostStates`. */
export function naiveGraph(instance: Instance, mostStates: number): NaiveGraph | undefined {
  const vertices = new Map<string, Vertex>();
  const vertexOf = (state: State, isInitial: boolean): Vertex => {
    const vertex = vertices.get(stateKey(state)) ?? { state, isInitial, edges: [] };
    vertices.set(stateKey(state), vertex);
    return vertex;
  };
  for (const state of initialStates(instance))
    if (vertexOf(state, true) && vertices.size > mostStates) return undefined;
  for (const { state, edges } of vertices.values()) {
    for (const next of stepsFrom(instance, state))
      if (!next.problem)
        edges.push({
          to: vertexOf(next.state, false),
          step: stepKey(next.move),
          isFault: Boolean(next.move.action.fault),
        });
    if (vertices.size > mostStates) return undefined;
  }
  return [...vertices.values()];
}

function reach(from: readonly Vertex[], follows: (edge: Vertex["edges"][number]) => boolean): Set<Vertex> {
  const found = new Set(from);
  for (const { edges } of found) for (const edge of edges) if (follows(edge)) found.add(edge.to);
  return found;
}

/** With `isWary`, no step is due if that rests on one of the cases that fairness leaves open. */
export function holdsNaively(
  instance: Instance,
  graph: NaiveGraph,
  property: ProgressProperty,
  isWary = false,
): boolean {
  return [...each(instance, property.parameters, new Map())].every((bindings) => {
    const where = (expr: Expr): Vertex[] => graph.filter(({ state }) => evaluate(expr, { instance, state }, bindings));
    const met = new Set(where(property.goal));
    const waiting = where(property.premise).filter((vertex) => !met.has(vertex));
    if (property.kind === "recoverable")
      return waiting.every((vertex) => [...reach([vertex], ({ isFault }) => !isFault)].some((other) => met.has(other)));
    const unmet = ({ to }: { to: Vertex }): boolean => !met.has(to);
    const region = [
      ...reach(
        waiting.filter(({ isInitial }) => property.hasWhen || isInitial),
        unmet,
      ),
    ];
    const onward = new Map(region.map((vertex) => [vertex, reach([vertex], unmet)]));
    const judged = new Set<Vertex>();
    // The fairest way to stay near a state for ever takes every step among the states that can get back to it.
    return region.every((vertex) => {
      if (judged.has(vertex)) return true;
      const cycle = new Set(region.filter((other) => onward.get(vertex)?.has(other) && onward.get(other)?.has(vertex)));
      const taken = [...cycle].flatMap(({ edges }) => edges.flatMap(({ to, step }) => (cycle.has(to) ? [step] : [])));
      for (const other of cycle) judged.add(other);
      const states = Array.from(cycle, ({ state }) => state);
      return starvedStep(instance, states, new Set(taken), isWary) !== undefined;
    });
  });
}
