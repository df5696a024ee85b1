// The canonical form of each component, which is what the URL parser makes of it.

import { Component, escapePattern } from "./component.ts";

const { URL } = realm.load("url");

export const names = ["protocol", "username", "password", "hostname", "port", "pathname", "search", "hash"] as const;
export type Name = (typeof names)[number];
export type Parts = Partial<Record<Name, string>>;
export type Init = Parts & { baseURL?: string };

/** The special schemes, with their default ports. */
export const special = new Map([
  ["http", "80"],
  ["https", "443"],
  ["ws", "80"],
  ["wss", "443"],
  ["ftp", "21"],
  ["file", ""],
]);

function invalid(name: string, value: string): never {
  throw new TypeError(`"${value}" is not valid in the ${name} of a URL`);
}

function viaSetter(name: Name, value: string, base = "https://host.invalid/"): string {
  const url = new URL(base);
  url[name] = value;
  return url[name];
}

export const canonical = {
  protocol: (value: string) => URL.parse(`${value}://host.invalid/`)?.protocol.slice(0, -1) ?? invalid("protocol", value),
  username: (value: string) => viaSetter("username", value),
  password: (value: string) => viaSetter("password", value),
  hostname(value: string): string {
    // A setter ignores what it cannot parse. So set it on two URLs: if their hosts still differ, it is invalid.
    const hostname = viaSetter("hostname", value);
    return hostname === viaSetter("hostname", value, "https://other.invalid/") ? hostname : invalid("hostname", value);
  },
  ipv6: (value: string) => (/^[\da-f[\]:]*$/i.test(value) ? value.toLowerCase() : invalid("hostname", value)),
  port: (value: string) => viaSetter("port", value, "plain://host.invalid/") || invalid("port", value),
  // A relative path gets a first segment that cannot be taken for "." or "..".
  pathname: (value: string) => (value[0] === "/" ? viaSetter("pathname", value) : viaSetter("pathname", `/-${value}`).slice(2)),
  opaquePath: (value: string) => new URL(`plain:-${value.split(/[?#]/, 1)[0]}-`).pathname.slice(1, -1),
  search: (value: string) => viaSetter("search", `?${value}`, "plain://host.invalid/").slice(1),
  hash: (value: string) => viaSetter("hash", `#${value}`).slice(1),
};

export const protocolComponent = (pattern: string) => new Component(pattern, { delimiter: "", prefix: "", encode: canonical.protocol });
export const matchesSpecial = (protocol: Component) => [...special.keys()].some((scheme) => protocol.match(scheme));

/** Throws if the URL is invalid. */
export function partsOf(input: string, base?: string): Required<Parts> {
  const { protocol, username, password, hostname, port, pathname, search, hash } = new URL(input, base);
  return { protocol: protocol.slice(0, -1), username, password, hostname, port, pathname, search: search.slice(1), hash: hash.slice(1) };
}

/** Fills in from the base URL. The parts of a URL are made canonical; those of a pattern are left for its compiler. */
export function resolve(init: Init, isPattern: boolean): Parts {
  const result: Parts = {};
  const base = init.baseURL === undefined ? undefined : partsOf(init.baseURL);
  const inherited = (value: string) => (isPattern ? escapePattern(value) : value);
  const inheritUntilGiven = (order: Name[]) => {
    for (const name of order) {
      if (!base || init[name] !== undefined) return;
      result[name] = inherited(base[name]);
    }
  };
  inheritUntilGiven(["protocol", "hostname", "port", "pathname", "search", "hash"]);
  if (!isPattern) inheritUntilGiven(["protocol", "hostname", "port", "username", "password"]);

  for (const name of names) {
    let value = init[name];
    if (value === undefined) continue;
    if (name === "protocol") value = value.replace(/:$/, "");
    if (name === "search") value = value.replace(/^\?/, "");
    if (name === "hash") value = value.replace(/^#/, "");
    if (name === "pathname" && base?.pathname[0] === "/" && !(isPattern ? /^[\\{]?\// : /^\//).test(value)) {
      value = inherited(base.pathname.slice(0, base.pathname.lastIndexOf("/") + 1)) + value;
    }
    if (!isPattern && value) {
      const opaque = name === "pathname" && result.protocol && !special.has(result.protocol);
      value = canonical[opaque ? "opaquePath" : name](value);
    }
    result[name] = name === "port" && value === special.get(result.protocol ?? "") ? "" : value;
  }
  return result;
}
