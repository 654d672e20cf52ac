/** What every reduction that rewrites a model has in common. */
import type { Action, ProgressProperty, Protocol } from "../model/protocol.js";
import type { Path } from "../model/trace.js";

/** "safety" stands for the invariants, the ranges and the `reachable` properties. */
export type PropertyKind = "safety" | ProgressProperty["kind"];

/** Every execution of a protocol has a counterpart in `protocol`, with the same values in its variables. */
export interface Transform {
  readonly protocol: Protocol;
  /** For each action that was rewritten, the one that it stands for. */
  readonly origins: ReadonlyMap<Action, Action>;
}

/** `change` gives `undefined` for an action that is dropped. */
export function rewriting(protocol: Protocol, change: (action: Action) => Action | undefined): Transform {
  const pairs = protocol.actions.flatMap((action) => {
    const changed = change(action);
    return changed ? [[changed, action] as const] : [];
  });
  return { protocol: { ...protocol, actions: pairs.map(([changed]) => changed) }, origins: new Map(pairs) };
}

/** The same steps, as those of the protocol before the transform. */
export const withOrigins = ({ origins }: Transform, before: Protocol, { start, moves }: Path): Path => ({
  start: start?.slice(0, before.tables.length),
  moves: moves.map((move) => ({ ...move, action: origins.get(move.action) ?? move.action })),
});
