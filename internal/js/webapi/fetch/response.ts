import { brand, dictionary, internal, isObject, need } from "../idl.ts";
import { cloneBody, defaultType, newBody, type Payload, takePayload } from "./body.ts";
import { newHeaderList } from "./headers.ts";
import type { HeaderList, Host } from "./host.ts";
import { Message, type MessageState } from "./message.ts";

declare const host: Host;

interface ResponseInit {
  status?: number;
  statusText?: string;
  headers?: unknown;
}

export interface ResponseState extends MessageState {
  status: number;
  statusText: string;
  type?: string;
  url?: string;
  redirected?: boolean;
}

export const isRedirect = (status: number) => [301, 302, 303, 307, 308].includes(status);
export const isBodiless = (status: number) => status === 204 || status === 205 || status === 304;

function newState(content: unknown, init: ResponseInit | undefined, type?: string): ResponseState {
  let status = 200;
  let statusText = "";
  let given;
  if (init !== undefined) {
    init = dictionary(init, "a response's options");
    given = init.headers;
    if (init.status !== undefined) status = init.status & 0xffff;
    if (status < 200 || status > 599) throw new RangeError(`status must be from 200 to 599, not ${init.status}`);
    if (init.statusText !== undefined) statusText = `${init.statusText}`;
    if (statusText && /[^\t -~\x80-\xff]/.test(statusText)) throw new TypeError("statusText has a character that HTTP forbids");
  }
  const headers = newHeaderList(given);
  if (content === undefined || content === null) return { status, statusText, headers, body: null };
  if (isBodiless(status)) throw new TypeError(`a response with status ${status} cannot have a body`);
  if (type) defaultType(headers, type);
  return { status, statusText, headers, body: newBody(content, headers) };
}

let stateOf: (value: object) => ResponseState | undefined;

export class Response extends Message {
  #state: ResponseState;

  constructor(body?: unknown, init?: ResponseInit | ResponseState) {
    const state = body === internal ? (init as ResponseState) : newState(body, init);
    super(state);
    this.#state = state;
  }

  static json(data: unknown, init?: ResponseInit): Response {
    const text = JSON.stringify(data);
    if (text === undefined) throw new TypeError("the value cannot be written as JSON");
    return new Response(internal, newState(text, init, "application/json"));
  }
  static redirect(url: unknown, status = 302): Response {
    need(arguments.length, 1, "redirect");
    const resolved = host.resolve(`${url}`, "");
    if (!resolved) throw new TypeError(`Failed to parse URL from ${url}`);
    if (!isRedirect(status & 0xffff)) throw new RangeError(`${status} is not the status of a redirect`);
    const state = newState(null, { status, headers: { location: resolved[0] } });
    host.freezeHeaders(state.headers);
    return new Response(internal, state);
  }
  static error(): Response {
    const state = { ...newState(null, undefined), status: 0, type: "error" };
    host.freezeHeaders(state.headers);
    return new Response(internal, state);
  }

  get status(): number {
    return this.#state.status;
  }
  get statusText(): string {
    return this.#state.statusText;
  }
  get ok(): boolean {
    return this.#state.status >= 200 && this.#state.status < 300;
  }
  get type(): string {
    return this.#state.type ?? "default";
  }
  get url(): string {
    return this.#state.url ?? "";
  }
  get redirected(): boolean {
    return !!this.#state.redirected;
  }
  clone(): Response {
    const state = this.#state;
    return new Response(internal, { ...state, headers: host.newHeaders(state.headers, true), body: cloneBody(state.body) });
  }

  static {
    stateOf = (value) => (#state in value ? value.#state : undefined);
  }
}
brand(Response, "Response", "status statusText headers bodyUsed ok redirected type url");

function describe(value: unknown): string {
  if (value === undefined || value === null) return `${value}`;
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

/** Splits the Response from an app's handler into the parts that Go sends. */
export function unpack(response: unknown): [status: number, headers: HeaderList, body: Payload] {
  const state = isObject(response) && stateOf(response);
  if (!state) throw new TypeError(`the fetch handler must return a Response, but returned ${describe(response)}`);
  if (state.status === 0) throw new TypeError("the fetch handler returned Response.error()");
  return [state.status, state.headers, takePayload(state.body)];
}
