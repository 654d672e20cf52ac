/** `quorate ui` */
import type { AddressInfo } from "node:net";
import { HOST, serve } from "../../ui/server.js";
import { requireWalkable } from "../../ui/walk.js";
import { WatchedModel } from "../../ui/watched.js";
import { parseParameters } from "../settings.js";

export async function runUi(name: string, settings: string[], { port = 0 }: { port?: number }): Promise<void> {
  const model = new WatchedModel(name);
  const parameters = parseParameters(model.protocol, settings);
  // An instance that cannot be walked is refused here, and not in the browser.
  requireWalkable(model.protocol, parameters);
  const server = await serve(model, parameters, port);
  process.stdout.write(
    `Open http://${HOST}:${(server.address() as AddressInfo).port}/ in a browser. Ctrl-C stops it.\n`,
  );
}
