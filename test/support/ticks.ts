/**
 * Searches a protocol with timers tick by tick, in the interpreter. It shares no code with zones or with the solver of
 * times. Every bound is closed, so whole ticks reach all that real time does, once each bound is a whole number of them.
 */
import { initialStates, stateKey, stepsFrom } from "../../src/semantics/interpreter.js";

/** `ticks` make one unit of time. Gives the states and the rules that are reached, or `undefined` past the limit. */
export function searchByTicks(instance, ticks, limit) {
  const timers = instance.protocol.tables.filter(({ timer }) => timer);
  const cells = timers.flatMap((timer) =>
    Array.from({ length: instance.fixedCells(timer) }, (_, cell) => [timer, cell]),
  );
  const states = new Map();
  const nodeOf = (state) => {
    const key = stateKey(state);
    if (!states.has(key)) states.set(key, { state, seen: new Set() });
    return states.get(key);
  };
  const edgeOf = ({ move: { action, args }, state, started = [] }) => ({
    state,
    action,
    expired: cells.findIndex(
      ([timer, cell]) =>
        action.expires?.variable === timer && instance.cellOf(timer, args.slice(0, timer.keys.length)) === cell,
    ),
    // A clock that runs on has no new window.
    windows: cells.map(([timer, cell]) => {
      const start = started.findLast((each) => each.variable === timer && each.cell === cell);
      if (!state[timer.id][cell] || !start) return state[timer.id][cell] ? undefined : [0, Infinity];
      const drift = instance.constant(timer.timer.drift);
      const window = [100 + drift, 100 - drift].map((rate) => (100 * start.duration * ticks) / rate);
      if (!window.every(Number.isInteger)) throw new Error(`${ticks} ticks are too few for a drift of ${drift}`);
      return window;
    }),
  });
  // Each clock has the ticks until it may run out, and until it must.
  const pending = [];
  const visit = (node, clocks) => {
    const key = clocks.join();
    if (!node.seen.has(key)) pending.push([node, clocks]);
    node.seen.add(key);
  };
  for (const state of initialStates(instance))
    visit(
      nodeOf(state),
      cells.map(() => [0, Infinity]),
    );
  const fired = new Set();
  for (const [node, clocks] of pending) {
    if (pending.length > limit.timed || states.size > limit.discrete) return undefined;
    if (clocks.every(([, must]) => must > 0))
      visit(
        node,
        clocks.map(([may, must]) => [Math.max(0, may - 1), must - 1]),
      );
    node.edges ??= Array.from(stepsFrom(instance, node.state), edgeOf);
    for (const edge of node.edges) {
      if (edge.expired >= 0 && clocks[edge.expired][0] > 0) continue;
      fired.add(edge.action.name);
      edge.target ??= nodeOf(edge.state);
      visit(
        edge.target,
        clocks.map((clock, at) => edge.windows[at] ?? clock),
      );
    }
  }
  const refused = [...states.values()].flatMap(({ edges }) =>
    edges.filter(({ state }) => !states.has(stateKey(state))),
  );
  return {
    states: Array.from(states.values(), ({ state }) => state),
    fired,
    refused: refused.map(({ state }) => state),
  };
}
