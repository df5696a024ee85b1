import { brand, isObject, usv } from "../idl.ts";
import { canonical, type Init, matchesSpecial, type Name, names, type Parts, partsOf, protocolComponent, resolve } from "./canonical.ts";
import { Component, type Syntax } from "./component.ts";
import { split } from "./split.ts";

type Options = { ignoreCase?: boolean };

function readInput(input: unknown): string | Init {
  if (input !== undefined && input !== null && !isObject(input)) return usv(input);
  const init: Init = {};
  for (const name of [...names, "baseURL"] as const) {
    const value = (input as Init | undefined)?.[name];
    if (value !== undefined) init[name] = usv(value);
  }
  return init;
}

function compile(parts: Parts, ignoreCase: boolean): Record<Name, Component> {
  const component = (name: Name, syntax?: Partial<Syntax>, anyCase = false) =>
    new Component(parts[name] ?? "*", { delimiter: "", prefix: "", encode: canonical[name], ...syntax }, anyCase);
  const protocol = protocolComponent(parts.protocol ?? "*");
  const isIPv6 = /^(\[.|[{\\]\[)/.test(parts.hostname ?? "");
  return {
    protocol,
    username: component("username"),
    password: component("password"),
    hostname: component("hostname", { delimiter: ".", encode: isIPv6 ? canonical.ipv6 : canonical.hostname }),
    port: component("port"),
    pathname: component("pathname", matchesSpecial(protocol) ? { delimiter: "/", prefix: "/" } : { encode: canonical.opaquePath }, ignoreCase),
    search: component("search", {}, ignoreCase),
    hash: component("hash", {}, ignoreCase),
  };
}

const baseWithInit = () => new TypeError("a base URL goes with a string; in an object, it is the baseURL member");

class URLPattern {
  #components: Record<Name, Component>;

  constructor(input?: unknown, baseOrOptions?: string | Options, options?: Options) {
    const hasBase = options !== undefined || (baseOrOptions !== undefined && baseOrOptions !== null && !isObject(baseOrOptions));
    let init = readInput(input);
    if (typeof init === "string") {
      init = { ...split(init), baseURL: hasBase ? usv(baseOrOptions) : undefined };
      if (!hasBase && init.protocol === undefined) throw new TypeError(`the relative pattern "${input}" needs a base URL`);
    } else if (hasBase) {
      throw baseWithInit();
    }
    this.#components = compile(resolve(init, true), !!(hasBase ? options : (baseOrOptions as Options | undefined))?.ignoreCase);
  }

  get hasRegExpGroups(): boolean {
    return names.some((name) => this.#components[name].hasRegExpGroups);
  }
  test(input?: unknown, base?: unknown): boolean {
    return this.#match(input, base) !== null;
  }
  exec(input?: unknown, base?: unknown): object | null {
    return this.#match(input, base);
  }

  #match(value: unknown, baseValue: unknown): object | null {
    const [input, base] = [readInput(value), baseValue === undefined ? undefined : usv(baseValue)];
    if (typeof input !== "string" && base !== undefined) throw baseWithInit();
    let parts: Parts;
    try {
      parts = typeof input === "string" ? partsOf(input, base) : resolve(input, false);
    } catch {
      return null; // what is not a URL matches nothing
    }
    const result: Record<string, unknown> = { inputs: base === undefined ? [input] : [input, base] };
    for (const name of names) {
      if (!(result[name] = this.#components[name].match(parts[name] ?? ""))) return null;
    }
    return result;
  }

  static {
    for (const name of names) {
      Object.defineProperty(this.prototype, name, {
        get(this: URLPattern) {
          return this.#components[name].pattern;
        },
        enumerable: true,
        configurable: true,
      });
    }
  }
}
brand(URLPattern, "URLPattern", names.join(" "));

provide({ URLPattern });
