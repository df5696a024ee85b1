import type { AbortSignal } from "../events/abort.ts";
import { brand, dictionary, exception, internal, isObject, need, oneOf } from "../idl.ts";
import { cloneBody, moveBody, newBody } from "./body.ts";
import { newHeaderList } from "./headers.ts";
import type { Client, HeaderList, Host, Source } from "./host.ts";
import { Message, type MessageState } from "./message.ts";

declare const host: Host;

/** Attributes that a request stores for scripts to read. Only redirect has an effect. */
interface Settings {
  cache: string;
  credentials: string;
  integrity: string;
  keepalive: boolean;
  mode: string;
  redirect: string;
  referrer: string;
  referrerPolicy: string;
}

export interface RequestInit extends Partial<Settings> {
  method?: unknown;
  headers?: unknown;
  body?: unknown;
  signal?: AbortSignal | null;
}

export interface RequestState extends MessageState {
  method: string;
  url: string;
  settings: Settings;
  /** The signal that the request follows. It is a function so that events load only if it is used. */
  follows?: () => AbortSignal;
}

const defaults: Settings = {
  cache: "default",
  credentials: "same-origin",
  integrity: "",
  keepalive: false,
  mode: "cors",
  redirect: "follow",
  referrer: "about:client",
  referrerPolicy: "",
};

function readSettings(init: RequestInit, base: Settings): Settings {
  const choose = (name: "cache" | "credentials" | "mode" | "redirect", allowed: string[]) =>
    init[name] === undefined ? base[name] : oneOf(init[name], allowed, name);
  return {
    cache: choose("cache", ["default", "no-store", "reload", "no-cache", "force-cache", "only-if-cached"]),
    credentials: choose("credentials", ["omit", "same-origin", "include"]),
    integrity: `${init.integrity ?? base.integrity}`,
    keepalive: !!(init.keepalive ?? base.keepalive),
    mode: choose("mode", ["same-origin", "no-cors", "cors"]),
    redirect: choose("redirect", ["follow", "error", "manual"]),
    referrer: `${init.referrer ?? base.referrer}`,
    referrerPolicy: `${init.referrerPolicy ?? base.referrerPolicy}`,
  };
}

function readMethod(value: unknown): string {
  const method = `${value}`;
  const upper = method.toUpperCase();
  if (!host.isToken(method) || ["CONNECT", "TRACE", "TRACK"].includes(upper)) {
    throw new TypeError(`"${method}" is not an HTTP method that a Request may have`);
  }
  return ["DELETE", "GET", "HEAD", "OPTIONS", "POST", "PUT"].includes(upper) ? upper : method;
}

function readURL(input: string): string {
  const resolved = host.resolve(input, "");
  if (!resolved) throw new TypeError(`Failed to parse URL from ${input}`);
  if (resolved[2]) throw new TypeError("a request's URL cannot hold credentials; send an Authorization header");
  return resolved[0];
}

let stateOf: (input: object) => RequestState | undefined;

export function newRequestState(input: unknown, options: RequestInit | undefined): RequestState {
  const base = isObject(input) ? stateOf(input) : undefined;
  const url = base ? base.url : readURL(`${input}`);
  const init = dictionary(options, "a request's options");
  const { signal, body, headers } = init;
  const state: RequestState = {
    url,
    method: init.method === undefined ? (base?.method ?? "GET") : readMethod(init.method),
    headers: headers === undefined ? host.newHeaders(base?.headers) : newHeaderList(headers),
    settings: options ? readSettings(init, base?.settings ?? defaults) : (base?.settings ?? defaults),
    follows: signal === undefined ? base?.follows : signal === null ? undefined : () => signal,
    body: null,
  };
  if (signal !== undefined && signal !== null && !(signal instanceof realm.load("events").AbortSignal)) {
    throw new TypeError("signal must be an AbortSignal");
  }
  const given = body !== undefined && body !== null;
  if (given || base?.body) {
    if (state.method === "GET" || state.method === "HEAD") throw new TypeError("a GET or HEAD request cannot have a body");
    state.body = given ? newBody(body, state.headers) : moveBody(base!.body!);
  }
  return state;
}

export class Request extends Message {
  #state: RequestState;
  #signal: AbortSignal | undefined;

  constructor(input: unknown, init?: RequestInit | RequestState) {
    if (input === undefined) need(arguments.length, 1, "Request");
    const state = input === internal ? (init as RequestState) : newRequestState(input, init as RequestInit);
    super(state);
    this.#state = state;
  }

  get method(): string {
    return this.#state.method;
  }
  get url(): string {
    return this.#state.url;
  }
  get signal(): AbortSignal {
    const { follows } = this.#state;
    return (this.#signal ??= realm.load("events").AbortSignal.any(follows ? [follows()] : []));
  }
  get cache(): string {
    return this.#state.settings.cache;
  }
  get credentials(): string {
    return this.#state.settings.credentials;
  }
  get destination(): string {
    return "";
  }
  get duplex(): string {
    return "half";
  }
  get integrity(): string {
    return this.#state.settings.integrity;
  }
  get keepalive(): boolean {
    return this.#state.settings.keepalive;
  }
  get mode(): string {
    return this.#state.settings.mode;
  }
  get redirect(): string {
    return this.#state.settings.redirect;
  }
  get referrer(): string {
    return this.#state.settings.referrer;
  }
  get referrerPolicy(): string {
    return this.#state.settings.referrerPolicy;
  }
  clone(): Request {
    const state = this.#state;
    return new Request(internal, { ...state, headers: host.newHeaders(state.headers), body: cloneBody(state.body) });
  }

  static {
    stateOf = (input) => (#state in input ? input.#state : undefined);
  }
}
brand(Request, "Request", "method url headers redirect bodyUsed");

function clientSignal(client: Client): AbortSignal {
  const controller = new (realm.load("events").AbortController)();
  const abort = () => controller.abort(exception("AbortError", "The client has gone"));
  if (host.onGone(client, abort)) abort();
  return controller.signal;
}

/** Makes the Request that an app's handler gets. */
export function receive(method: string, url: string, headers: HeaderList, source: Source | null, client: Client): Request {
  let signal: AbortSignal | undefined;
  const follows = () => (signal ??= clientSignal(client));
  return new Request(internal, { method, url, headers, body: source && { source }, settings: defaults, follows });
}
