import type { AbortSignal } from "../events/abort.ts";
import { internal, need } from "../idl.ts";
import { abortable, type Payload, takePayload } from "./body.ts";
import type { Answer, Host, Route } from "./host.ts";
import { newRequestState, type RequestInit, type RequestState } from "./request.ts";
import { isBodiless, isRedirect, Response } from "./response.ts";

declare const host: Host;

const maxRedirects = 20;

const failure = (reason: string) => new TypeError(`fetch failed: ${reason}`);
const withoutFragment = (url: string) => url.split("#", 1)[0];

function roundTrip(via: Route, request: RequestState, body: Payload, signal: AbortSignal | undefined): Promise<Answer> {
  if (!/^https?:/.test(request.url)) throw failure(`${request.url} is not an http: or https: URL`);
  return abortable(() => {
    const [answer, cancel] = host.send(via, request.method, request.url, request.headers, body);
    if (signal) realm.load("events").whenAborted(signal, cancel);
    return answer;
  }, signal);
}

/** Changes request to follow a redirect, and returns the body to send. */
function follow(request: RequestState, body: Payload, status: number, location: string): Payload {
  // A header is bytes, and servers write this one in UTF-8.
  const target = host.resolve(host.decode(Uint8Array.from(location, (c) => c.charCodeAt(0))), request.url);
  if (!target || target[2]) throw failure(`cannot follow a redirect to ${location}`);
  const drop = (...names: string[]) => names.forEach((name) => host.deleteHeader(request.headers, name));
  if (target[1] !== host.resolve(request.url, "")![1]) drop("Authorization", "Proxy-Authorization", "Cookie");
  request.url = target[0];

  if (status !== 303 && body !== null && typeof body !== "string" && "read" in body) {
    throw failure("a streamed body cannot be sent again after a redirect");
  }
  if (status === 303 ? request.method !== "HEAD" : status < 303 && request.method === "POST") {
    request.method = "GET";
    drop("Content-Encoding", "Content-Language", "Content-Location", "Content-Type");
    return null;
  }
  return body;
}

function fetchData(url: string): Response {
  const [type, data] = host.readDataURL(url);
  const headers = host.newHeaders();
  host.setHeader(headers, "Content-Type", type);
  host.freezeHeaders(headers);
  return new Response(internal, { status: 200, statusText: "OK", headers, body: { whole: new Uint8Array(data) }, type: "basic", url });
}

export function fetchVia(via: Route) {
  return async function fetch(input: unknown, init?: RequestInit): Promise<Response> {
    need(arguments.length, 1, "fetch");
    const request = newRequestState(input, init);
    const signal = request.follows?.();
    signal?.throwIfAborted();
    if (request.settings.integrity) throw failure("the script engine does not check integrity; run with --engine node");
    if (request.url.startsWith("data:")) return fetchData(withoutFragment(request.url));

    let body = takePayload(request.body);
    for (let redirects = 0; ; redirects++) {
      const [status, statusText, headers, source] = await roundTrip(via, request, body, signal);
      const location = host.getHeader(headers, "Location");
      const { redirect } = request.settings;
      if (!isRedirect(status) || redirect === "manual" || (redirect === "follow" && location === null)) {
        const empty = isBodiless(status) || request.method === "HEAD";
        if (empty) host.release(source);
        const url = withoutFragment(request.url);
        const content = empty ? null : { source, signal };
        return new Response(internal, { status, statusText, headers, body: content, type: "basic", url, redirected: redirects > 0 });
      }
      host.release(source);
      if (redirect === "error") throw failure(`${request.url} redirects, and redirect is "error"`);
      if (redirects === maxRedirects) throw failure(`more than ${maxRedirects} redirects`);
      body = follow(request, body, status, location!);
    }
  };
}
