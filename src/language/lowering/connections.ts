/** Lowers what breaks a connection: its resets, and the restarts of the members at its ends. */
import type { Action, Local, Role, Statement } from "../../model/protocol.js";
import { mistake } from "../problems.js";
import type { TypedProtocol } from "../types/tree.js";
import type { Declarations } from "./declarations.js";

export function resetActions({ connections }: TypedProtocol, _declarations: Declarations): Action[] {
  if (connections.length > 0) throw mistake(connections[0].place, "connections are not supported");
  return [];
}

/** What a restart does to the member's connections. It is called once for each use, so that each has locals of its own. */
export function disconnect(_role: Role, _self: Local | undefined, _declarations: Declarations): Statement[] {
  return [];
}
