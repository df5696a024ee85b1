// A value is written as a flat list of primitives, buffers and Go values, which
// Go can copy without knowing the format. Each value starts with its tag.

import { exception, isObject, platform } from "../idl.ts";

export type Tape = unknown[];

const errorTypes = { Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError };
const end = null; // marks the end of a container, or a Blob that has no file name

type ViewType = new (buffer: ArrayBuffer, offset: number, length: number) => object;
type Properties = Record<string, unknown>;

/** Objects in moved are not copied: the tape has their index. */
export function write(root: unknown, moved: object[] = []): Tape {
  const tape: Tape = [];
  const seen = new Map<object, number>();
  const path: string[] = [];

  function refuse(what: string): never {
    const place = path.map((key) => (/^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${key}]`)).join("");
    throw exception("DataCloneError", `${what}${place && ` at ${place.replace(/^\./, "")}`} could not be cloned`);
  }

  function child(key: string, value: unknown): void {
    path.push(key);
    any(value);
    path.pop();
  }

  function properties(value: object): void {
    for (const key of Object.keys(value)) {
      if (!Object.hasOwn(value, key)) continue; // a getter has deleted it
      tape.push(key);
      child(key, (value as Properties)[key]);
    }
    tape.push(end);
  }

  function any(value: unknown): void {
    if (typeof value === "function" || typeof value === "symbol") refuse(`a ${typeof value}`);
    if (!isObject(value)) {
      tape.push("primitive", value);
    } else if (seen.has(value)) {
      tape.push("seen", seen.get(value));
    } else {
      seen.set(value, seen.size);
      if (moved.includes(value)) tape.push("moved", moved.indexOf(value));
      else if (platform in value) platformObject(value);
      else if (ArrayBuffer.isView(value)) view(value);
      else object(value);
    }
  }

  function view(value: ArrayBufferView & { length?: number; [Symbol.toStringTag]?: string }): void {
    tape.push("view", value[Symbol.toStringTag], value.byteOffset, value.length ?? value.byteLength);
    any(value.buffer);
  }

  function platformObject(value: object): void {
    const { blob, crypto, domexception } = realm.loaded;
    if (blob && value instanceof blob.Blob) {
      tape.push("Blob", blob.contentOf(value).slice().buffer, value.type);
      tape.push(...(value instanceof blob.File ? [value.name, value.lastModified] : [end]));
    } else if (domexception && value instanceof domexception.DOMException) {
      tape.push("DOMException", value.message, value.name, `${value.stack}`);
    } else if (crypto && value instanceof crypto.CryptoKey) {
      const { material, ...description } = crypto.stateOf(value);
      tape.push("CryptoKey", material);
      any(description);
    } else {
      refuse(`a ${Reflect.get(value, Symbol.toStringTag)}`);
    }
  }

  function object(value: object): void {
    const kind = realm.kind(value);
    switch (kind) {
      case "Boolean":
      case "Number":
      case "String":
        return void tape.push("boxed", value.valueOf());
      case "Date":
        return void tape.push(kind, (value as Date).getTime());
      case "RegExp":
        return void tape.push(kind, (value as RegExp).source, (value as RegExp).flags);
      case "ArrayBuffer":
        if ((value as ArrayBuffer).detached) refuse("a detached ArrayBuffer");
        return void tape.push(kind, (value as ArrayBuffer).slice(0));
      case "Map":
        tape.push(kind, (value as Map<unknown, unknown>).size);
        return Array.from(value as Map<unknown, unknown>).forEach(([key, item], i) => {
          child(`key ${i}`, key);
          child(typeof key === "string" ? JSON.stringify(key) : `value ${i}`, item);
        });
      case "Set":
        tape.push(kind, (value as Set<unknown>).size);
        return Array.from(value as Set<unknown>).forEach((item, i) => child(`${i}`, item));
      case "Error": {
        const { name, message, stack, cause } = value as Error;
        tape.push(kind, Object.hasOwn(errorTypes, name) ? name : "Error", `${message}`, `${stack}`, "cause" in value);
        return child("cause", cause);
      }
      case "Array":
        tape.push(kind, (value as unknown[]).length);
        return properties(value);
    }
    if (value instanceof BigInt) return void tape.push("boxed", value.valueOf());
    if (kind !== "Object") refuse(`a ${kind}`);
    for (const type of [WeakMap, WeakSet, Symbol, Iterator]) {
      if (value instanceof (type as new () => object)) refuse(`a ${type.name}`);
    }
    tape.push(kind);
    properties(value);
  }

  any(root);
  return tape;
}

export function read(tape: Tape, moved: object[] = []): unknown {
  let at = 0;
  const seen: unknown[] = [];
  const next = <T>() => tape[at++] as T;
  const define = (owner: object, key: string, value: unknown, enumerable: boolean) =>
    Object.defineProperty(owner, key, { value, enumerable, writable: true, configurable: true });

  function properties(owner: object): object {
    for (let key; (key = next<string | null>()) !== end; ) define(owner, key, any(), true);
    return owner;
  }

  function any(): unknown {
    const tag = next<string>();
    if (tag === "primitive") return next();
    if (tag === "seen") return seen[next<number>()];
    const index = seen.push(undefined) - 1;
    return (seen[index] = object(tag, (container) => (seen[index] = container)));
  }

  /** Containers are remembered before their content is read, which may refer to them. */
  function object(tag: string, remember: <T>(container: T) => T): unknown {
    switch (tag) {
      case "moved":
        return moved[next<number>()];
      case "boxed":
        return Object(next());
      case "Date":
        return new Date(next<number>());
      case "RegExp":
        return new RegExp(next<string>(), next<string>());
      case "ArrayBuffer":
        return next();
      case "view": {
        const [type, offset, length] = [Reflect.get(globalThis, next<string>()) as ViewType, next<number>(), next<number>()];
        return new type(any() as ArrayBuffer, offset, length);
      }
      case "Map": {
        const map = remember(new Map());
        for (let left = next<number>(); left > 0; left--) map.set(any(), any());
        return map;
      }
      case "Set": {
        const set = remember(new Set());
        for (let left = next<number>(); left > 0; left--) set.add(any());
        return set;
      }
      case "Error": {
        const error = remember(new errorTypes[next<keyof typeof errorTypes>()](next<string>()));
        error.stack = next();
        const [hasCause, cause] = [next<boolean>(), any()];
        return hasCause ? define(error, "cause", cause, false) : error;
      }
      case "DOMException":
        return define(new (realm.load("domexception").DOMException)(next(), next<string>()), "stack", next(), false);
      case "Blob": {
        const { Blob, File } = realm.load("blob");
        const [parts, type, name] = [[next()], next<string>(), next<string | null>()];
        return name === end ? new Blob(parts, { type }) : new File(parts, name, { type, lastModified: next() });
      }
      case "CryptoKey":
        return realm.load("crypto").restoreKey(next(), any());
      case "Array":
        return properties(remember(Object.assign([], { length: next<number>() })));
    }
    return properties(remember({}));
  }

  return any();
}
