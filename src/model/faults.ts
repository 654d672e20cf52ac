/** The one account of each kind of fault: what it strikes, what limits it, and what it is called. */
import type { Action, Fault, Message } from "./protocol.js";
import { type Step, showAddressed, showCall, showMessage } from "./trace.js";

/** What a file writes to allow a fault, and how results name it. */
export type FaultClause = "byzantine" | "restarts" | "crashes" | "duplicated" | "lossy" | "resets";

export interface FaultKind {
  /** What one such step strikes: a member of a role, a copy of a message, or the queues between two processes. */
  readonly scope: "member" | "message" | "link";
  readonly clause: FaultClause;
  /**
   * What the clause's number limits: the steps of this kind in an execution, the members that have failed in this way,
   * or the copies in the channel.
   */
  readonly budget: "steps" | "members" | "copies" | "none";
  /** The step can run commands that the file wrote, and so may do whatever a rule does. */
  readonly runsCommands: boolean;
  /** The step in a few words, for a diagram. */
  caption(step: Step): string;
  /** The step in full, if there is more to say. */
  headline?(step: Step): string;
}

function restartHeadline(step: Step): string {
  const { interrupted, received, recovered } = step;
  if (!interrupted) return recovered ? "restarts" : "restarts, and loses its volatile variables";
  const where = received
    ? `while handling ${showMessage(received)}${received.from ? ` from ${received.from}` : ""}`
    : `inside ${showCall(interrupted.rule, step)}`;
  return `restarts ${where}, at the sync on line ${interrupted.line}`;
}

/** A reset is named as in "network.(reset peer)". */
const connectionIn = (action: string): string => /\(reset (\w+)/.exec(action)?.[1] ?? "a connection";

export const FAULTS: Readonly<Record<Fault, FaultKind>> = {
  duplicate: {
    scope: "message",
    clause: "duplicated",
    budget: "copies",
    runsCommands: false,
    caption: ({ sent: [copy] }) => `duplicates ${copy.name}`,
    headline: ({ sent: [copy] }) => `duplicates ${showMessage(copy)}`,
  },
  lose: {
    scope: "message",
    clause: "lossy",
    budget: "none",
    runsCommands: false,
    caption: ({ received }) => `loses ${received?.name ?? "a message"}`,
    headline: ({ received }) => `loses ${received ? showAddressed(received) : "a message"}`,
  },
  restart: {
    scope: "member",
    clause: "restarts",
    budget: "steps",
    runsCommands: true,
    caption: ({ interrupted }) => (interrupted ? `restarts in ${interrupted.rule}` : "restarts"),
    headline: restartHeadline,
  },
  crash: {
    scope: "member",
    clause: "crashes",
    budget: "members",
    runsCommands: false,
    caption: () => "crashes",
  },
  corrupt: {
    scope: "member",
    clause: "byzantine",
    budget: "members",
    runsCommands: false,
    caption: () => "turns Byzantine",
  },
  forge: {
    scope: "message",
    clause: "byzantine",
    budget: "none",
    runsCommands: false,
    caption: ({ sent: [forged] }) => `forges ${forged.name}`,
    headline: ({ sent: [forged] }) => `forges ${showMessage(forged)}`,
  },
  discard: {
    scope: "message",
    clause: "byzantine",
    budget: "none",
    runsCommands: false,
    caption: ({ received }) => `discards ${received?.name ?? "a message"}`,
    headline: ({ received }) => `discards ${received ? showAddressed(received) : "a message"}`,
  },
  reset: {
    scope: "link",
    clause: "resets",
    budget: "steps",
    runsCommands: false,
    caption: ({ action }) => `resets ${connectionIn(action)}`,
    headline: ({ action, between = [] }) => `resets ${connectionIn(action)} between ${between.join(" and ")}`,
  },
};

/** How a verdict states each clause. `subject` is a role, a message or a connection, and `most` the clause's number. */
export const CLAUSE_WORDING: Readonly<Record<FaultClause, (subject: string, most?: string) => string>> = {
  byzantine: (role, most) => `at most ${most} Byzantine ${role}`,
  restarts: (role, most) => `at most ${most} ${most === "1" ? "restart" : "restarts"} of ${role}`,
  crashes: (role, most) => `at most ${most} crashed ${role}`,
  duplicated: (message, most) => `${message} duplicated${most === undefined ? "" : ` up to ${most} copies`}`,
  lossy: (message) => `${message} lost`,
  resets: (connection, most) => `at most ${most} ${most === "1" ? "reset" : "resets"} of ${connection}`,
};

/** Whether the action may hold commands that the file wrote. An analysis of what rules read or send must look at it. */
export const runsCommands = ({ fault }: Action): boolean => !fault || FAULTS[fault].runsCommands;

/** A restart between two steps, and not inside a rule. */
export const isPlainRestart = ({ fault, interrupts }: Action): boolean => fault === "restart" && !interrupts;

/** The message that a fault copies, drops or forges. With `kinds`, only if it is of one of those. */
export function struckMessage({ fault, receives, body: [first] }: Action, ...kinds: Fault[]): Message | undefined {
  if (!fault || FAULTS[fault].scope !== "message" || (kinds.length > 0 && !kinds.includes(fault))) return undefined;
  return receives?.message ?? (first?.kind === "send" ? first.message : undefined);
}

/** Whether only a member that has already turned Byzantine takes the step. */
export const isByzantineStep = ({ fault }: Action): boolean =>
  fault !== undefined && fault !== "corrupt" && FAULTS[fault].clause === "byzantine";
