// Serves a fetch handler.
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { inspect } from "node:util";
import { describe, host, report, reportUncaught, tidy } from "./control.mjs";
import { send } from "./host.mjs";
import type { Run } from "./protocol.mjs";

export type Handler = (request: Request, env: object, ctx: object) => unknown;

// Some packages replace these globals with subclasses. The originals are kept, since not every instance is of
// the subclass.
const natives = globalThis as Pick<typeof globalThis, "Request" | "Response" | "Headers">;
let classes: typeof natives | undefined;

/** Returns the native classes. Node.js loads them on first use, which takes a while. */
export function loadClasses(): typeof natives {
  return (classes ??= { Request: natives.Request, Response: natives.Response, Headers: natives.Headers });
}

const pending = new Set<Promise<unknown>>();
let lastHold = 0;

export function waitUntil(promise: unknown): void {
  const id = ++lastHold;
  report({ op: "hold", id, stack: tidy(new Error().stack ?? "") });
  const held = Promise.resolve(promise)
    .catch((error) => reportUncaught(error, "waitUntil: "))
    .finally(() => {
      pending.delete(held);
      report({ op: "release", id });
    });
  pending.add(held);
}

const open = new Set<ServerResponse>();

/** Waits for all that was given to waitUntil, and until the app has heard of each client that left. */
export async function settle(): Promise<void> {
  await Promise.all([...open].map((outgoing) => new Promise((resolve) => outgoing.once("close", () => setImmediate(resolve)))));
  while (pending.size > 0) await Promise.all(pending);
}

function headersOf(message: IncomingMessage): Headers {
  const headers = new (loadClasses().Headers)();
  for (let i = 0; i < message.rawHeaders.length; i += 2) headers.append(message.rawHeaders[i], message.rawHeaders[i + 1]);
  return headers;
}

function toRequest(incoming: IncomingMessage, signal: AbortSignal): Request {
  const { method = "GET", headers } = incoming;
  const hasBody = method !== "GET" && method !== "HEAD" && ("transfer-encoding" in headers || Number(headers["content-length"]) > 0);
  const body = hasBody ? bodyOf(incoming) : null;
  const scheme = headers["x-forwarded-proto"] === "https" ? "https" : "http";
  const target = incoming.url === "*" ? "/*" : incoming.url;
  return new (loadClasses().Request)(`${scheme}://${headers.host}${target}`, { method, headers: headersOf(incoming), body, signal, duplex: "half" });
}

/** Reads only on demand, so that Node.js discards a body which the handler leaves alone. */
function bodyOf(incoming: IncomingMessage): ReadableStream<Uint8Array> {
  const chunks = incoming.iterator({ destroyOnReturn: false }) as AsyncIterableIterator<Buffer>;
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(new Uint8Array(value.buffer, value.byteOffset, value.length));
    },
    cancel: () => void chunks.return?.(),
  }, { highWaterMark: 0 });
}

const later = Symbol("later");

/** Resolves to the result of a read that needs no I/O and no timer, and otherwise to `later`. */
function atOnce<T>(read: Promise<T>): Promise<T | typeof later> {
  return Promise.race([read, new Promise<typeof later>((resolve) => setImmediate(resolve, later))]);
}

async function write(response: Response, outgoing: ServerResponse, signal: AbortSignal): Promise<void> {
  const reader = response.body?.getReader();
  const cancel = () => void reader?.cancel(signal.reason).catch(() => {});
  outgoing.statusCode = response.status;
  for (const [name, value] of response.headers) {
    if (name !== "transfer-encoding") outgoing.appendHeader(name, value);
  }
  if (!reader || signal.aborted || outgoing.req.method === "HEAD") {
    cancel();
    return void outgoing.end();
  }
  signal.addEventListener("abort", cancel);

  // A body that is all there gets a Content-Length, and any other is sent as it comes.
  let next = reader.read();
  const first = await atOnce(next);
  if (first !== later) {
    if (first.done) return void outgoing.end();
    const second = await atOnce((next = reader.read()));
    if (second !== later && second.done) return void outgoing.end(first.value);
    outgoing.write(first.value);
  } else {
    outgoing.flushHeaders();
  }
  for (let chunk = await next; !chunk.done; chunk = await reader.read()) {
    if (!outgoing.write(chunk.value)) await once(outgoing, "drain", { signal });
  }
  outgoing.end();
}

/** Answers a request whose handler has failed. watchd reports the error, and renders the page for it. */
async function fail(error: unknown, incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
  if (outgoing.headersSent) {
    reportUncaught(error);
    return void outgoing.destroy();
  }
  for (const name of outgoing.getHeaderNames()) outgoing.removeHeader(name);
  const page = await send(host, "/failed", "POST", { accept: incoming.headers.accept ?? "" }, JSON.stringify(describe(error)));
  delete page.headers.connection;
  page.pipe(outgoing.writeHead(500, page.headers));
}

async function fetchAsset(input: string | URL | Request, init?: RequestInit): Promise<Response> {
  const { Request, Response } = loadClasses();
  const request = new Request(input, init);
  const headers = Object.fromEntries([...request.headers].filter(([name]) => /^(if-|range$)/.test(name)));
  const { pathname, search } = new URL(request.url);
  const found = await send(host, `/assets${pathname}${search}`, request.method, headers);
  const status = found.statusCode ?? 500;
  const body = status === 204 || status === 304 ? void found.resume() : (Readable.toWeb(found) as ReadableStream);
  const response = new Response(body, { status, headers: headersOf(found) });
  response.headers.delete("connection");
  return response;
}

function isResponse(value: unknown): value is Response {
  return value instanceof loadClasses().Response || value instanceof Response;
}

/** Returns the object that the handler gets as env, and that cloudflare:workers exports. */
export function newEnv(run: Run): object {
  return { ...process.env, ...run.bindings, ...(run.assets ? { [run.assets]: { fetch: fetchAsset } } : {}) };
}

export function newServer(handler: Handler, env: object): Server {
  Object.assign(env, { ...process.env, ...env }); // the app may have loaded further variables while it started
  const ctx = { waitUntil, passThroughOnException() {} };

  async function answer(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    const leaving = new AbortController();
    let request: Request | undefined;
    // The closure also keeps the request alive. Its signal stops following this one once it is garbage
    // collected.
    outgoing.on("close", () => {
      open.delete(outgoing);
      if (request && !outgoing.writableFinished) leaving.abort();
    });
    open.add(outgoing);
    try {
      request = toRequest(incoming, leaving.signal);
      const response = await handler(request, env, ctx);
      if (!isResponse(response)) {
        throw new TypeError(`the handler returned ${inspect(response, { depth: 0 })} in place of a Response (for ${incoming.method} ${new URL(request.url).pathname})`);
      }
      await write(response, outgoing, leaving.signal);
    } catch (error) {
      if (!leaving.signal.aborted && !outgoing.socket?.destroyed) await fail(error, incoming, outgoing);
    }
  }

  process.on("uncaughtException", (error) => reportUncaught(error));
  process.on("unhandledRejection", (reason) => reportUncaught(reason, "unhandled rejection: "));
  return createServer({ requestTimeout: 0, maxHeaderSize: 1 << 20 }, (incoming, outgoing) => void answer(incoming, outgoing));
}
