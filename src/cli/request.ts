/** What passes between the command line and the thread that does a command's work. */

export type VerifyCommand = "check" | "bmc" | "prove" | "explore" | "cross-check";
export type ModelCommand =
  VerifyCommand | "sweep" | "replay" | "conform" | "drive" | "history" | "simulate" | "export" | "mutate" | "repair";

export interface CommonFlags {
  json?: boolean;
  timeout?: number;
}

export interface Request<Flags = CommonFlags> {
  command: ModelCommand;
  model: string;
  /** The words after the model. */
  words: string[];
  flags: Flags;
  /** When the time is up, by `Date.now()`. */
  endsAt: number | undefined;
  /** Which of the standard streams are terminals, since a thread cannot see that. */
  isTerminal: Record<"input" | "output" | "errors", boolean>;
}

export type Note =
  | { kind: "output" | "errors" | "status"; text: string }
  | { kind: "exit"; code: number }
  /** The thread is going to read standard input. */
  | { kind: "input" };

/** Whether one of a request's words is `name=value`, as opposed to a path. */
export const isSetting = (text: string): boolean => /^\w+=[^./]*$/.test(text);
