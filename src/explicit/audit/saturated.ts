/** Checks a saturated search that found no violation again, with a machine of its own and with the interpreter. */
import { hasMemberKey, messagesOf, variablesOf } from "../../model/expressions.js";
import type { Property, Role } from "../../model/protocol.js";
import { randomBelow } from "../../model/random.js";
import type { Audit } from "../../model/result.js";
import type { State } from "../../model/trace.js";
import { AuditFailure, Auditor, replayed } from "../../semantics/audit.js";
import { contentsOf, withCopies } from "../../semantics/channels.js";
import { type Execution, lastStateOf } from "../../semantics/execution.js";
import { applyMove } from "../../semantics/interpreter.js";
import { corruptionsOf } from "../reductions/image.js";
import { Graph, STAGE } from "../saturated/graph.js";
import { lift } from "../saturated/lift.js";
import { firstState, type SaturatedSearch, shows } from "../saturated/search.js";
import type { Setup } from "../saturated/setup.js";

const FEWEST_STATES = 8;
/** Of the time. The executions get the rest. */
const STATES_SHARE = 0.4;
/** Finding a real way to a stored state takes a search of its own, which a smaller search does not pay for. */
const LARGE_SEARCH = 20_000;

/** The execution's last state, as the transforms have it. */
function counterpartOf(setup: Setup, execution: Execution): State {
  const { original, parts } = setup;
  const { plain, faults, forging } = setup.pipeline;
  const last = lastStateOf(execution);
  let state = setup.widened(execution.start.map((cells) => cells.slice()));
  const corruptions = corruptionsOf(original, faults, execution);
  for (const move of corruptions) state = applyMove(plain, state, move)?.state ?? state;
  const isByzantine = (role: Role | undefined, member: number | undefined): boolean =>
    corruptions.some(({ action, args }) => action.role === role && args[0] === member);
  for (const variable of variablesOf(original.protocol)) {
    const { id, role, tracks } = variable;
    const isShared = parts.shared.some(({ table }) => table === variable);
    if (tracks === "crash" && faults.crashes.some((crash) => crash.role === role)) continue;
    for (const [cell, value] of last[id].entries())
      if (isShared || !isByzantine(role, hasMemberKey(variable) ? original.keysOf(variable, cell)[0] : undefined))
        state[id][cell] = value;
  }
  for (const message of messagesOf(original.protocol))
    for (const envelope of contentsOf(original, last, message))
      if (!forging.forgers.has(message) || !isByzantine(message.from, envelope.keys[message.senderKey ?? -1]))
        state = withCopies(parts.instance, state, envelope, parts.growing.has(message) ? 1 : envelope.copies);
  return state;
}

function auditStoredStates(search: SaturatedSearch, auditor: Auditor): void {
  const { setup, store } = search;
  const graph = new Graph(search.graph.views, setup.freshSteps());
  const require = (isSo: boolean, problem: string): void => {
    if (!isSo) throw new AuditFailure(`the saturated search ${problem}`, setup.original);
  };
  const hasTime = auditor.allow(STATES_SHARE);
  for (const start of setup.starts()) {
    require(store.covers(firstState(setup, graph, start), 0), "lost an initial state");
    if (!hasTime()) break;
  }
  const next = new Int32Array(graph.width);
  // A prime stride larger than any store visits every state once.
  const stride = 2_147_483_647 % store.size;
  let [index, checked] = [randomBelow(auditor.random, store.size), 0];
  for (let count = 0; count < store.size && (checked < FEWEST_STATES || hasTime()); count++) {
    index = (index + stride) % store.size;
    if (!store.isKept(index)) continue;
    const state = store.read(index);
    for (const property of setup.invariants)
      require(!shows(setup, graph, state, {
        kind: "property",
        property,
        value: false,
      }), `missed that a state breaks ${property.name}`);
    require(!graph.hasFailure(state), "missed a step that leaves a range");
    for (const edge of graph.edgesFrom(state)) {
      graph.follow(state, edge, next);
      graph.saturate(next);
      if (store.covers(next, next[STAGE])) continue;
      const lost = graph.stepsIn(state, edge.process).find(({ kind }) => kind === edge.kind);
      require(false, `lost a successor by ${lost?.step.rule.action.name}`);
    }
    checked++;
  }
  auditor.record.states = (auditor.record.states ?? 0) + checked;
}

/** Throws `AuditFailure` unless the search stands up. It met the `witnessed` properties, and no others. */
export function auditSaturated(search: SaturatedSearch, witnessed: ReadonlySet<Property>, isFull = false): Audit {
  const auditor = new Auditor(isFull);
  const { setup, graph, store } = search;
  const { original, invariants, pipeline } = setup;
  auditStoredStates(search, auditor);

  const prefix = (): Execution => {
    const lifted = lift(setup, search.routeTo(randomBelow(auditor.random, store.size)), { kind: "arrival" });
    if (lifted.kind !== "real") return { start: setup.starts().next().value.initial, run: [] };
    auditor.record.paths = (auditor.record.paths ?? 0) + 1;
    return replayed(original, lifted.path, "a stored state");
  };
  // Sorted by round, the execution ends at one of the stages.
  const stages = Array.from({ length: (pipeline.rounds.order?.lastStage ?? 0) + 1 }, (_, stage) => stage);
  const ofExecution = (execution: Execution): string | undefined => {
    const state = counterpartOf(setup, execution);
    const isCovered = stages.some((stage) => store.covers(graph.imageOf(state, stage), stage));
    return isCovered ? undefined : "the saturated search has no state that stands for the last of this execution";
  };
  const reachable = Object.fromEntries(original.protocol.reachables.map((each) => [each.name, witnessed.has(each)]));
  auditor.execute(original, {
    invariants,
    reachable,
    ofExecution,
    ...((isFull || store.size > LARGE_SEARCH) && { prefix }),
  });
  return auditor.finish();
}
