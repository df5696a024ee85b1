import { isObject, platform } from "../idl.ts";
import type { Host } from "./host.ts";

declare const host: Host;

const lineWidth = 80;
const maxItems = 100;
const maxBytes = 50;
const custom = Symbol.for("nodejs.util.inspect.custom");
const escapes: Record<string, string> = { "\n": "\\n", "\t": "\\t", "\r": "\\r", "\b": "\\b", "\f": "\\f", "\\": "\\\\" };

const plural = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const hex = (byte: number) => byte.toString(16).padStart(2, "0");

function quote(text: string): string {
  const mark = ["'", '"', "`"].find((candidate) => !text.includes(candidate)) ?? "'";
  const escape = (c: string) => escapes[c] ?? (c === "'" ? (mark === c ? "\\'" : c) : `\\x${hex(c.charCodeAt(0)).toUpperCase()}`);
  return mark + text.replace(/[^ -~\xa0-\uffff]|['\\]/g, escape) + mark;
}

function primitive(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "bigint") return `${value}n`;
  return Object.is(value, -0) ? "-0" : String(value);
}

function className(value: object): string | null {
  for (let proto = Object.getPrototypeOf(value); proto; proto = Object.getPrototypeOf(proto)) {
    const name: unknown = Object.getOwnPropertyDescriptor(proto, "constructor")?.value?.name;
    if (typeof name === "string" && name) return name;
  }
  return null;
}

function functionLabel(fn: object & { name?: string }): string {
  if (/^class\b/.test(Function.prototype.toString.call(fn))) {
    const parent = Object.getPrototypeOf(fn)?.name;
    return `[class ${fn.name || "(anonymous)"}${parent ? ` extends ${parent}` : ""}]`;
  }
  return `[${className(fn) ?? "Function"}${fn.name ? `: ${fn.name}` : " (anonymous)"}]`;
}

/** How an object is shown, apart from its own properties. */
interface Shape {
  label: string;
  /** The label is enough if there are no properties. */
  bare?: boolean;
  list?: boolean;
  items?: () => string[];
  /** Own properties that the label or the items cover. */
  covers?: (key: string) => boolean;
}

const isIndex = (key: string) => /^(0|[1-9]\d*)$/.test(key);

function limited<T>(items: Iterable<T>, count: number, show: (item: T) => string): string[] {
  const shown = Iterator.from(items).take(maxItems).map(show).toArray();
  return count > maxItems ? [...shown, `... ${plural(count - maxItems, "more item")}`] : shown;
}

class Inspector {
  #maxDepth: number;
  #ancestors: object[] = [];
  #cycles: object[] = [];

  constructor(maxDepth: number) {
    this.#maxDepth = maxDepth;
  }

  show = (value: unknown): string => {
    if (!isObject(value)) return primitive(value);
    const kind = realm.kind(value);
    if (kind === "Proxy") {
      const target = host.proxyTarget(value);
      return target ? this.show(target) : "<Revoked Proxy>";
    }
    if (this.#ancestors.includes(value)) {
      if (!this.#cycles.includes(value)) this.#cycles.push(value);
      return `[Circular *${this.#cycles.indexOf(value) + 1}]`;
    }
    const depthLeft = this.#maxDepth - this.#ancestors.length;
    const isPrototype = Object.getOwnPropertyDescriptor(value, "constructor")?.value?.prototype === value;
    const method: unknown = !isPrototype && Reflect.get(value, custom);
    if (typeof method === "function") {
      const result: unknown = method.call(value, depthLeft, { depth: depthLeft, stylize: (text: string) => text }, inspect);
      if (result !== value) return typeof result === "string" ? result : this.show(result);
    }

    const name = className(value);
    const shape = isPrototype ? { label: "" } : this.#shape(value, kind, name);
    const keys = this.#keys(value, shape);
    if (shape.bare && keys.length === 0) return shape.label;
    if (depthLeft < 0 && (keys.length > 0 || (shape.items && (value as unknown[]).length !== 0))) {
      return `[${name ?? "Object: null prototype"}]`;
    }
    this.#ancestors.push(value);
    const items = shape.items?.() ?? [];
    const parts = [...items, ...keys.map((key) => this.#property(value, key))];
    this.#ancestors.pop();
    const cycle = this.#cycles.indexOf(value) + 1;
    return this.#layOut(`${cycle ? `<ref *${cycle}> ` : ""}${shape.label && `${shape.label} `}`, parts, shape);
  };

  #keys(value: object, shape: Shape): (string | symbol)[] {
    // Listing every index of a large typed array would take long, only to drop them.
    if (ArrayBuffer.isView(value)) return [];
    const names = Object.keys(value).filter((key) => !shape.covers?.(key));
    return [...names, ...Object.getOwnPropertySymbols(value).filter((key) => Object.prototype.propertyIsEnumerable.call(value, key))];
  }

  #property(owner: object, key: string | symbol): string {
    const { get, set, value } = Object.getOwnPropertyDescriptor(owner, key) ?? {};
    const name = typeof key === "symbol" ? `[${key.toString()}]` : /^[A-Za-z_]\w*$/.test(key) ? key : quote(key);
    return `${name}: ${get ? (set ? "[Getter/Setter]" : "[Getter]") : set ? "[Setter]" : this.show(value)}`;
  }

  #shape(value: object, kind: string, name: string | null): Shape {
    const { show } = this;
    if (typeof value === "function") return { label: functionLabel(value), bare: true };
    if (kind === "Error" || value instanceof Error) return this.#error(value);
    if (platform in value) return this.#platform(value, name);
    if (value instanceof DataView) {
      const { byteLength, byteOffset, buffer } = value;
      return { label: `${name}`, items: () => [`byteLength: ${byteLength}`, `byteOffset: ${byteOffset}`, `buffer: ${show(buffer)}`] };
    }
    if (ArrayBuffer.isView(value)) {
      const array = value as Uint8Array;
      return { label: `${name}(${array.length})`, list: true, items: () => limited(array, array.length, primitive) };
    }
    if (value instanceof WeakMap || value instanceof WeakSet) return { label: `${name}`, items: () => ["<items unknown>"] };
    const { size, length } = (kind === "Object" ? {} : value) as { size: number; length: number };
    switch (kind) {
      case "Array":
        return { label: name === "Array" ? "" : `${name}(${length})`, list: true, covers: isIndex, items: () => this.#array(value as []) };
      case "Map": {
        const entry = ([key, item]: unknown[]) => `${show(key)} => ${show(item)}`;
        return { label: `${name}(${size})`, items: () => limited(value as Map<unknown, unknown>, size, entry) };
      }
      case "Set":
        return { label: `${name}(${size})`, items: () => limited(value as Set<unknown>, size, show) };
      case "Date":
        return { label: (value as Date).toJSON() ?? "Invalid Date", bare: true };
      case "RegExp":
        return { label: `${value}`, bare: true };
      case "Number":
      case "String":
      case "Boolean":
        return { label: `[${kind}: ${primitive(value.valueOf())}]`, bare: true, covers: isIndex };
      case "Promise": {
        const state = host.promiseState(value);
        return { label: `${name}`, items: () => [state ? `${state[0] ? "<rejected> " : ""}${show(state[1])}` : "<pending>"] };
      }
      case "ArrayBuffer": {
        const { byteLength } = value as ArrayBuffer;
        const bytes = byteLength ? Array.from(new Uint8Array(value as ArrayBuffer).subarray(0, maxBytes), hex) : [];
        if (byteLength > maxBytes) bytes.push(`... ${plural(byteLength - maxBytes, "more byte")}`);
        return { label: `${name}`, items: () => [`[Uint8Contents]: <${bytes.join(" ")}>`, `byteLength: ${byteLength}`] };
      }
    }
    if (name === null) return { label: "[Object: null prototype]" };
    const tag: unknown = Reflect.get(value, Symbol.toStringTag);
    return { label: typeof tag === "string" && tag !== name ? `${name} [${tag}]` : name === "Object" ? "" : name };
  }

  #array(array: unknown[]): string[] {
    const items = [];
    let at = 0;
    while (at < array.length && items.length < maxItems) {
      if (at in array) {
        items.push(this.show(array[at++]));
        continue;
      }
      const next = Number(Object.keys(array).find((key) => isIndex(key) && Number(key) > at) ?? array.length);
      items.push(`<${plural(next - at, "empty item")}>`);
      at = next;
    }
    return at < array.length ? [...items, `... ${plural(array.length - at, "more item")}`] : items;
  }

  #error(error: object): Shape {
    const [summary, stack] = host.describeError(error);
    const hidden = ["cause", "errors"].filter((key) => Object.getOwnPropertyDescriptor(error, key)?.enumerable === false);
    return {
      label: stack ? `${summary}\n${stack}` : `[${summary}]`,
      bare: hidden.length === 0,
      covers: (key) => key === "name" || key === "message" || key === "stack",
      items: () => hidden.map((key) => `[${key}]: ${this.show(Reflect.get(error, key))}`),
    };
  }

  #platform(value: object, name: string | null): Shape {
    const attributes = (Reflect.get(value, platform) as string).split(" ").filter(Boolean);
    const items = () =>
      Symbol.iterator in value
        ? Array.from(value as Iterable<unknown[]>, ([key, item]) => `${this.show(key)} => ${this.show(item)}`)
        : attributes.map((key) => `${key}: ${this.show(Reflect.get(value, key))}`);
    return { label: `${name}`, items };
  }

  #layOut(prefix: string, parts: string[], shape: Shape): string {
    const [open, close] = shape.list ? "[]" : "{}";
    if (parts.length === 0) return prefix + open + close;
    const width = lineWidth - 2 * this.#ancestors.length;
    const line = `${prefix}${open} ${parts.join(", ")} ${close}`;
    if (line.length <= width - 8 && !line.includes("\n")) return line;
    const lines: string[] = [];
    const fill = shape.list && parts.length > 6 && parts.every((part) => part.length <= 20);
    for (const part of parts) {
      const joined = `${lines.at(-1)}, ${part}`;
      if (fill && lines.length > 0 && joined.length < width - 2) lines[lines.length - 1] = joined;
      else lines.push(part);
    }
    return `${prefix}${open}\n  ${lines.join(",\n").replaceAll("\n", "\n  ")}\n${close}`;
  }
}

/** Shows a value for people. A depth of null has no limit. */
export function inspect(value: unknown, options?: { depth?: number | null }): string {
  return isObject(value) ? new Inspector(options?.depth === null ? Infinity : (options?.depth ?? 2)).show(value) : primitive(value);
}
