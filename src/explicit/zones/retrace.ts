/** Turns the way to a stored state into an execution of the user's model that time allows, or says why it cannot. */
import { formulasOf } from "../../model/expressions.js";
import type { Message } from "../../model/protocol.js";
import type { Move, State } from "../../model/trace.js";
import { withCopies } from "../../semantics/copies.js";
import { ReplayError, runOf } from "../../semantics/counterexample.js";
import { type Execution, lastStateOf } from "../../semantics/execution.js";
import { holds, type Transition } from "../../semantics/interpreter.js";
import { withoutIdleSends } from "../../semantics/needed-sends.js";
import { Conflict, inRealTime } from "../../semantics/time/placement.js";
import { canBeTimed } from "../../semantics/time/schedule.js";
import type { Finding, ZoneSearch } from "./search.js";
import type { Zone } from "./zone.js";

export type Retraced =
  | { kind: "real"; execution: Execution }
  | { kind: "time"; conflict: Conflict }
  /** It receives messages of these channels more often than they were sent. */
  | { kind: "channels"; channels: readonly Message[] };

const NO_SUCH_STEP = "a step of the timed search's trace is not a step of the protocol";

interface Way {
  start: State;
  moves: { move: Move; onlySends: boolean }[];
  /** Where it ends. The system's last expansion is of that state. */
  zone: Zone;
}

/** Stored states are renamed, so the way to one is walked again to find steps that really follow one another. */
function wayTo(search: ZoneSearch, last: number): Way {
  const { system, store, space } = search;
  const nodes: number[] = [];
  for (let node = last; node >= 0; node = store.parents[node]) nodes.unshift(node);
  const moves: Way["moves"] = [];
  /** Goes on from the state, if with all that it can send at once it stands for the node. */
  const arrivesAt = (node: number, state: Int32Array, zone: Zone, move?: Move): boolean => {
    const steps = move ? [{ move, onlySends: false }] : [];
    const arrival = search.hasten(system.arrive(state), state, zone, (clock) =>
      steps.push({ move: system.clocks.silentExpiry(clock), onlySends: false }),
    );
    if (arrival.core !== store.coreOf[node]) return false;
    system.expand(state, (send) => steps.push({ move: send, onlySends: true }));
    if (!store.standsFor(node, arrival, state, zone)) return false;
    moves.push(...steps);
    return true;
  };
  let [start, zone]: [Int32Array | undefined, Zone] = [undefined, space.initial()];
  for (const _ of system.starts.all()) {
    const candidate = system.machine.current.slice();
    if (!arrivesAt(nodes[0], candidate.slice(), zone)) continue;
    start = candidate;
    break;
  }
  if (!start) throw new ReplayError("the timed search's trace starts in no initial state");
  for (const node of nodes.slice(1)) {
    const options = system.successors.flatMap((successor) => {
      const next = search.after(zone, successor.arrival);
      return next ? [{ state: system.read(successor), zone: next, move: successor.move }] : [];
    });
    const taken = options.find((each) => arrivesAt(node, each.state, each.zone, each.move));
    if (!taken) throw new ReplayError(NO_SUCH_STEP);
    zone = taken.zone;
  }
  return { start: system.layout.decode(start).slice(0, system.model.plain.protocol.tables.length), moves, zone };
}

/** The step with which the finding's execution ends, if it takes one more. */
function lastMoves(search: ZoneSearch, finding: Finding, zone: Zone): Move[] {
  const { system } = search;
  if (finding.kind === "range") {
    const [move] = search.failuresIn(zone).flatMap((each) => (each.kind === "range" ? [each.move] : []));
    if (!move) throw new ReplayError(NO_SUCH_STEP);
    return [move];
  }
  if (finding.kind !== "fired") return [];
  const steps = [...system.successors.filter(({ arrival }) => search.after(zone, arrival)), ...system.quiet];
  return steps.flatMap(({ move }) => (move?.action === finding.action ? [move] : [])).slice(0, 1);
}

export function retrace(search: ZoneSearch, finding: Finding): Retraced {
  const { original, plain, grown, marked } = search.system.model;
  const way = wayTo(search, finding.node);
  const planned = [...way.moves, ...lastMoves(search, finding, way.zone).map((move) => ({ move, onlySends: false }))];
  const moves = planned.map(({ move }) => ({ ...move, action: marked.origins.get(move.action) ?? move.action }));
  const property = "property" in finding ? finding.property : undefined;
  const formulas = formulasOf(property ? [property] : []);
  const run = runOf(plain, way.start, moves);
  const optional = new Set<Transition>(run.filter((_, at) => planned[at].onlySends));
  const needed = withoutIdleSends(run, (step) => optional.has(step), formulas).map(({ move }) => move);
  const execution = { start: way.start, run: needed.length < run.length ? runOf(plain, way.start, needed) : run };
  const isShown = (last: State, instance = plain): boolean =>
    !property || holds(instance, property, last) === (finding.kind === "reached");
  if (!isShown(lastStateOf(execution))) throw new ReplayError("the timed search's trace does not end as it says");

  const timed = inRealTime(plain, execution, isShown);
  if (timed instanceof Conflict) return { kind: "time", conflict: timed };
  if (!grown) return { kind: "real", execution: timed };
  const written = withCopies(original, grown, way.start, timed.run, formulas);
  const isReal =
    !written.lacking &&
    written.execution.run.at(-1)?.problem === timed.run.at(-1)?.problem &&
    isShown(lastStateOf(written.execution), original) &&
    canBeTimed(original, written.execution);
  if (isReal) return { kind: "real", execution: written.execution };
  const channels = [...grown.channels].filter((each) => written.lacking?.includes(each));
  if (grown.channels.size === 0) throw new ReplayError(NO_SUCH_STEP);
  return { kind: "channels", channels: channels.length > 0 ? channels : [...grown.channels] };
}
