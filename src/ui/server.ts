/** Serves the one page and its calls, to this machine's own browser alone. */
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { InputError, LimitError } from "../model/errors.js";
import type { Parameters } from "../model/instance.js";
import { LIMITS } from "../model/limits.js";
import { packagePath } from "../model/release.js";
import { html, Markup } from "../report/html/markup.js";
import { page } from "../report/html/page.js";
import { CALLS } from "./calls.js";
import type { WatchedModel } from "./watched.js";

export const HOST = "127.0.0.1";

const HEADERS = {
  "Cache-Control": "no-store",
  "Content-Security-Policy": "frame-ancestors 'none'",
  "Cross-Origin-Resource-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
};

const asset = (name: string): Markup => new Markup(readFileSync(packagePath(`dist/ui/assets/${name}`), "utf8"));

function walkPage({ protocol, identity }: WatchedModel, parameters: Parameters): string {
  const body = html`<style>${asset("walk.css")}</style><div id="walk" data-model="${identity}" data-parameters="${JSON.stringify(parameters)}">${asset("walk.html")}</div>
<script type="module">${asset("walk.js")}</script>`;
  return page(`${protocol.name}: walk`, body, true);
}

/** Another site can reach loopback through the user's browser, directly or by pointing its own name here. */
function isForeign({ headers: { host, origin, "sec-fetch-site": site }, socket }: IncomingMessage): boolean {
  const port = socket.localPort === 80 ? "" : `:${socket.localPort}`;
  if (host !== HOST + port && host !== `localhost${port}`) return true;
  return (
    (origin !== undefined && origin !== `http://${host}`) ||
    (site !== undefined && site !== "same-origin" && site !== "none")
  );
}

async function bodyOf(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > 2 * LIMITS.traceBytes) throw new InputError("the request is too large");
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new InputError("the request is not JSON");
  }
}

async function respond(
  model: WatchedModel,
  parameters: Parameters,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const send = (status: number, type: string, text: string): void =>
    void response.writeHead(status, { ...HEADERS, "Content-Type": `${type}; charset=utf-8` }).end(text);
  const refuse = (status: number, error: string): void => send(status, "application/json", JSON.stringify({ error }));
  const { method, url = "", headers } = request;
  if (isForeign(request)) return refuse(403, "this server answers only its own page");
  if (method === "GET" && url === "/") return send(200, "text/html", walkPage(model, parameters));
  const call = method === "POST" ? CALLS.get(url.slice(1)) : undefined;
  if (!call) return refuse(404, "there is only the page at /");
  if (!headers["content-type"]?.startsWith("application/json")) return refuse(415, "a call must be JSON");
  const hangUp = new AbortController();
  response.on("close", () => hangUp.abort("stopped"));
  try {
    send(200, "application/json", JSON.stringify(await call(model, await bodyOf(request), hangUp.signal)));
  } catch (error) {
    const isExpected = error instanceof InputError || error instanceof LimitError;
    refuse(isExpected ? 400 : 500, `${isExpected ? "" : "internal error: "}${(error as Error).message}`);
  }
}

/** Port 0 takes a free one. */
export function serve(model: WatchedModel, parameters: Parameters, port: number): Promise<Server> {
  const server = createServer((request, response) => respond(model, parameters, request, response));
  return new Promise((resolve, reject) => {
    server.on("error", ({ code }: NodeJS.ErrnoException) => {
      const reason = code === "EADDRINUSE" ? "it is in use" : code === "EACCES" ? "permission denied" : code;
      reject(new InputError(`cannot listen on port ${port}: ${reason}; leave out --port to take a free one`));
    });
    server.listen(port, HOST, () => resolve(server));
  });
}
