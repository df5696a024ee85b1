import { brand, eachPair, isObject, iterablePairs, need, type Pairs, setPair, usv } from "../idl.ts";

type Parsed = Opaque<"URL">;
type Pair = [string, string];

declare const host: {
  parse(input: string, base: string | undefined): Parsed | null;
  get(url: Parsed, part: string): string;
  set(url: Parsed, part: string, value: string): void;
  parseQuery(query: string): Pair[];
  escapeField(text: string): string;
};

const serialize = (pairs: Pair[]) => pairs.map((pair) => `${host.escapeField(pair[0])}=${host.escapeField(pair[1])}`).join("&");
const parseSearch = (search: string) => host.parseQuery(search[0] === "?" ? search.slice(1) : search);

/** Ties params to a URL: they take its query now, and write each change back. */
let attach: (params: URLSearchParams, url: Parsed) => void;

class URLSearchParams {
  #pairs: Pair[] = [];
  #url: Parsed | undefined;

  constructor(init: unknown = "") {
    if (isObject(init)) eachPair(init, "a query", (name, value) => this.#pairs.push([usv(name), usv(value)]));
    else if (init !== "") this.#pairs = parseSearch(usv(init));
  }

  #changed(): void {
    if (this.#url) host.set(this.#url, "search", serialize(this.#pairs));
  }

  get size(): number {
    return this.#pairs.length;
  }
  append(name: unknown, value: unknown): void {
    need(arguments.length, 2, "append");
    this.#pairs.push([usv(name), usv(value)]);
    this.#changed();
  }
  set(name: unknown, value: unknown): void {
    need(arguments.length, 2, "set");
    this.#pairs = setPair(this.#pairs, [usv(name), usv(value)]);
    this.#changed();
  }
  delete(name: unknown, value?: unknown): void {
    need(arguments.length, 1, "delete");
    const matches = matcher(name, value);
    this.#pairs = this.#pairs.filter((pair) => !matches(pair));
    this.#changed();
  }
  get(name: unknown): string | null {
    need(arguments.length, 1, "get");
    return this.#pairs.find(matcher(name))?.[1] ?? null;
  }
  getAll(name: unknown): string[] {
    need(arguments.length, 1, "getAll");
    return this.#pairs.filter(matcher(name)).map((pair) => pair[1]);
  }
  has(name: unknown, value?: unknown): boolean {
    need(arguments.length, 1, "has");
    return this.#pairs.some(matcher(name, value));
  }
  sort(): void {
    this.#pairs.sort((a, b) => (a[0] < b[0] ? -1 : a[0] > b[0] ? 1 : 0));
    this.#changed();
  }
  toString(): string {
    return serialize(this.#pairs);
  }

  static {
    iterablePairs(this, (params: URLSearchParams, i) => params.#pairs[i]);
    attach = (params, url) => {
      params.#url = url;
      params.#pairs = parseSearch(host.get(url, "search"));
    };
  }
}
brand(URLSearchParams, "URLSearchParams");

function matcher(name: unknown, value?: unknown): (pair: Pair) => boolean {
  const wantedName = usv(name);
  const wantedValue = value === undefined ? undefined : usv(value);
  return (pair) => pair[0] === wantedName && (wantedValue === undefined || pair[1] === wantedValue);
}

const parse = (input: unknown, base?: unknown) => host.parse(`${input}`, base === undefined ? base : `${base}`);

function mustParse(input: unknown, base?: unknown): Parsed {
  const url = parse(input, base);
  if (url) return url;
  throw Object.assign(new TypeError("Invalid URL"), { code: "ERR_INVALID_URL", input: `${input}` });
}

class URL {
  #url: Parsed;
  #params: URLSearchParams | undefined;

  declare protocol: string;
  declare username: string;
  declare password: string;
  declare host: string;
  declare hostname: string;
  declare port: string;
  declare pathname: string;
  declare search: string;
  declare hash: string;

  constructor(input: unknown, base?: unknown) {
    need(arguments.length, 1, "URL");
    this.#url = mustParse(input, base);
  }

  static canParse(input: unknown, base?: unknown): boolean {
    need(arguments.length, 1, "canParse");
    return parse(input, base) !== null;
  }
  static parse(input: unknown, base?: unknown): URL | null {
    need(arguments.length, 1, "parse");
    return parse(input, base) && new URL(input, base);
  }

  get href(): string {
    return host.get(this.#url, "href");
  }
  set href(value: string) {
    this.#url = mustParse(value);
    if (this.#params) attach(this.#params, this.#url);
  }
  get origin(): string {
    return host.get(this.#url, "origin");
  }
  get searchParams(): URLSearchParams {
    if (!this.#params) attach((this.#params = new URLSearchParams()), this.#url);
    return this.#params;
  }
  toString(): string {
    return host.get(this.#url, "href");
  }
  toJSON(): string {
    return host.get(this.#url, "href");
  }

  static {
    for (const part of ["protocol", "username", "password", "host", "hostname", "port", "pathname", "search", "hash"]) {
      Object.defineProperty(this.prototype, part, {
        get(this: URL) {
          return host.get(this.#url, part);
        },
        set(this: URL, value: unknown) {
          host.set(this.#url, part, `${value}`);
          if (part === "search" && this.#params) attach(this.#params, this.#url);
        },
        enumerable: true,
        configurable: true,
      });
    }
  }
}
brand(URL, "URL", "href origin protocol username password host hostname port pathname search searchParams hash");

const api = {
  URL,
  URLSearchParams: URLSearchParams as new (init?: unknown) => URLSearchParams & Pairs<string>,
  parseQuery: host.parseQuery,
};
export type { URL };
export type Exports = typeof api;
provide(api);
