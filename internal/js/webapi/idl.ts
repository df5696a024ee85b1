// The conventions of Web IDL that all APIs follow.

export type BufferSource = ArrayBuffer | ArrayBufferView;

/** Marks the prototypes of Web APIs. The value lists the attributes that console shows. */
export const platform = /* @__PURE__ */ Symbol.for("watchd.platform");

/** The first argument of constructors that scripts may not call. */
export const internal = /* @__PURE__ */ Symbol("internal");

export function refuseScripts(key: unknown): void {
  if (key !== internal) throw new TypeError("Illegal constructor");
}

/** Names a class, which bundling may have renamed, and marks it as a Web API. */
export function brand(type: { prototype: object }, name: string, shown = ""): void {
  Object.defineProperty(type, "name", { value: name });
  Object.defineProperty(type.prototype, Symbol.toStringTag, { value: name, configurable: true });
  Object.defineProperty(type.prototype, platform, { value: shown });
}

export function constants(type: { prototype: object }, values: Record<string, number>): void {
  for (const name in values) {
    const descriptor = { value: values[name], enumerable: true };
    Object.defineProperty(type, name, descriptor);
    Object.defineProperty(type.prototype, name, descriptor);
  }
}

export function isObject(value: unknown): value is object {
  return typeof value === "object" ? value !== null : typeof value === "function";
}

/** A string without lone surrogates. */
export function usv(value: unknown): string {
  return `${value}`.toWellFormed();
}

export function need(given: number, wanted: number, what: string): void {
  if (given < wanted) throw new TypeError(`${what} needs ${wanted} argument${wanted > 1 ? "s" : ""}, but got ${given}`);
}

export function dictionary<T extends object>(value: T | null | undefined, what: string): Partial<T> {
  if (value === undefined || value === null) return {};
  if (!isObject(value)) throw new TypeError(`${what} must be an object`);
  return value;
}

export function oneOf<T extends string>(value: unknown, allowed: readonly T[], what: string): T {
  const text = `${value}` as T;
  if (!allowed.includes(text)) throw new TypeError(`${what} must be one of "${allowed.join('", "')}", not "${text}"`);
  return text;
}

export function callback<T>(value: T, what: string): T {
  if (value !== undefined && typeof value !== "function") throw new TypeError(`${what} must be a function`);
  return value;
}

export function isBufferSource(value: unknown): value is BufferSource {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer;
}

/** The bytes of a buffer or view, not copied. */
export function bytesOf(value: unknown, what: string): Uint8Array {
  if (!isBufferSource(value)) throw new TypeError(`${what} must be an ArrayBuffer, a typed array or a DataView`);
  if (value.byteLength === 0) return new Uint8Array(0); // it may be detached
  return ArrayBuffer.isView(value) ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength) : new Uint8Array(value);
}

export function concat(chunks: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}

export function exception(name: string, message: string): Error {
  return new (realm.load("domexception").DOMException)(message, name);
}

/** Calls add for each entry of a record, or of a sequence of pairs. */
export function eachPair(init: object, what: string, add: (name: unknown, value: unknown) => void): void {
  if ((init as Iterable<unknown>)[Symbol.iterator] === undefined) {
    for (const name of Object.keys(init)) add(name, (init as Record<string, unknown>)[name]);
    return;
  }
  for (const item of init as Iterable<unknown>) {
    const pair = isObject(item) ? [...(item as Iterable<unknown>)] : [];
    if (pair.length !== 2) throw new TypeError(`each entry of ${what} must be a name and a value`);
    add(pair[0], pair[1]);
  }
}

/** The methods that `iterablePairs` adds. */
export interface Pairs<V> extends Iterable<[string, V]> {
  entries(): IterableIterator<[string, V]>;
  keys(): IterableIterator<string>;
  values(): IterableIterator<V>;
  forEach(visit: (value: V, name: string, owner: this) => void, self?: unknown): void;
}

/** Makes a class iterable. Like the web's, the iterators see changes made on the way. */
export function iterablePairs<T, V>(type: { prototype: T }, at: (owner: T, index: number) => [string, V] | undefined): void {
  function* walk<R>(owner: T, pick: (pair: [string, V]) => R): Generator<R> {
    for (let i = 0, pair; (pair = at(owner, i)); i++) yield pick(pair);
  }
  const methods = {
    entries(this: T) {
      return walk(this, (pair) => [pair[0], pair[1]]);
    },
    keys(this: T) {
      return walk(this, (pair) => pair[0]);
    },
    values(this: T) {
      return walk(this, (pair) => pair[1]);
    },
    forEach(this: T, visit: (value: V, name: string, owner: T) => void, self?: unknown) {
      if (typeof visit !== "function") throw new TypeError("forEach needs a function");
      for (let i = 0, pair; (pair = at(this, i)); i++) visit.call(self, pair[1], pair[0], this);
    },
  };
  Object.assign(type.prototype as object, methods);
  Object.defineProperty(type.prototype, Symbol.iterator, { value: methods.entries, writable: true, configurable: true });
}

/** Replaces the first pair of the same name and drops the others of that name. If there is none, appends the pair. */
export function setPair<V>(pairs: [string, V][], pair: [string, V]): [string, V][] {
  const first = pairs.findIndex(([name]) => name === pair[0]);
  const kept = pairs.filter(([name]) => name !== pair[0]);
  kept.splice(first < 0 ? kept.length : first, 0, pair);
  return kept;
}
