import { brand, eachPair, isObject, iterablePairs, need } from "../idl.ts";
import type { HeaderList, Host } from "./host.ts";

declare const host: Host;

let adopting: HeaderList | undefined;
let listOf: (init: object) => HeaderList | undefined;

export function newHeaderList(init: unknown): HeaderList {
  if (init === undefined) return host.newHeaders();
  if (!isObject(init)) throw new TypeError("headers must be a Headers, an object or a list of pairs");
  const original = listOf(init);
  const list = host.newHeaders(original);
  if (!original) eachPair(init, "headers", (name, value) => host.appendHeader(list, `${name}`, `${value}`));
  return list;
}

/** Returns a Headers object that reads and writes list directly, without copying it. */
export function headersFor(list: HeaderList): Headers {
  adopting = list;
  return new Headers();
}

export class Headers {
  #list: HeaderList;

  constructor(init?: unknown) {
    this.#list = adopting ?? newHeaderList(init);
    adopting = undefined;
  }

  get(name: unknown): string | null {
    if (name === undefined) need(arguments.length, 1, "get");
    return host.getHeader(this.#list, `${name}`);
  }
  has(name: unknown): boolean {
    if (name === undefined) need(arguments.length, 1, "has");
    return host.getHeader(this.#list, `${name}`) !== null;
  }
  set(name: unknown, value: unknown): void {
    if (value === undefined) need(arguments.length, 2, "set");
    host.setHeader(this.#list, `${name}`, `${value}`);
  }
  append(name: unknown, value: unknown): void {
    if (value === undefined) need(arguments.length, 2, "append");
    host.appendHeader(this.#list, `${name}`, `${value}`);
  }
  delete(name: unknown): void {
    if (name === undefined) need(arguments.length, 1, "delete");
    host.deleteHeader(this.#list, `${name}`);
  }
  getSetCookie(): string[] {
    const cookies = [];
    for (let i = 0, pair; (pair = host.headerAt(this.#list, i)); i++) {
      if (pair[0] === "set-cookie") cookies.push(pair[1]);
    }
    return cookies;
  }

  static {
    iterablePairs(this, (headers: Headers, i) => host.headerAt(headers.#list, i));
    listOf = (init) => (#list in init ? init.#list : undefined);
  }
}
brand(Headers, "Headers");
