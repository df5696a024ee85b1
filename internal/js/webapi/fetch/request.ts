import type { AbortSignal } from "../events/abort.ts";
import { brand, dictionary, exception, internal, isObject, need, oneOf, usv } from "../idl.ts";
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
  duplex?: unknown;
  window?: unknown;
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

const optionNames = [...Object.keys(defaults), "method", "headers", "body", "signal", "duplex", "window"] as (keyof RequestInit)[];

const choices = {
  cache: ["default", "no-store", "reload", "no-cache", "force-cache", "only-if-cached"],
  credentials: ["omit", "same-origin", "include"],
  duplex: ["half"],
  mode: ["same-origin", "no-cors", "cors"],
  redirect: ["follow", "error", "manual"],
  referrerPolicy: [
    "",
    "no-referrer",
    "no-referrer-when-downgrade",
    "same-origin",
    "origin",
    "strict-origin",
    "origin-when-cross-origin",
    "strict-origin-when-cross-origin",
    "unsafe-url",
  ],
};

function readReferrer(referrer: string): string {
  if (referrer === "") return "";
  const resolved = host.resolve(referrer, "");
  if (!resolved) throw new TypeError(`Referrer "${referrer}" is not a valid URL.`);
  return resolved[0];
}

function readSettings(init: RequestInit, base: Settings): Settings {
  if (init.window !== undefined && init.window !== null) throw new TypeError("window must be null");
  if (init.duplex !== undefined) oneOf(init.duplex, choices.duplex, "duplex");
  // A request that is copied with any option does not keep the referrer of the original.
  const changed = base !== defaults && optionNames.some((name) => init[name] !== undefined);
  const { referrer, referrerPolicy } = changed ? defaults : base;
  const settings = {
    cache: init.cache === undefined ? base.cache : oneOf(init.cache, choices.cache, "cache"),
    credentials: init.credentials === undefined ? base.credentials : oneOf(init.credentials, choices.credentials, "credentials"),
    integrity: init.integrity === undefined ? base.integrity : usv(init.integrity),
    keepalive: init.keepalive === undefined ? base.keepalive : !!init.keepalive,
    mode: init.mode === undefined ? base.mode : oneOf(init.mode, choices.mode, "mode"),
    redirect: init.redirect === undefined ? base.redirect : oneOf(init.redirect, choices.redirect, "redirect"),
    referrer: init.referrer === undefined ? referrer : readReferrer(`${init.referrer}`),
    referrerPolicy: init.referrerPolicy === undefined ? referrerPolicy : oneOf(init.referrerPolicy, choices.referrerPolicy, "referrerPolicy"),
  };
  if (settings.cache === "only-if-cached" && settings.mode !== "same-origin") {
    throw new TypeError('cache can be "only-if-cached" only if mode is "same-origin"');
  }
  return settings;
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
  if (state.settings.mode === "no-cors" && !["GET", "HEAD", "POST"].includes(state.method)) {
    throw new TypeError(`a request whose mode is "no-cors" cannot have the method ${state.method}`);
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
  get isHistoryNavigation(): boolean {
    return false;
  }
  get isReloadNavigation(): boolean {
    return false;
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
