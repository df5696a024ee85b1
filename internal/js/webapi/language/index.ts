import { isObject } from "../idl.ts";
import { defineValue, revive } from "./json.ts";
import { formats } from "./locale.ts";

type Pointer = Opaque<"weak pointer">;

declare const host: {
  weaken(target: object): Pointer;
  deref(pointer: Pointer): object | undefined;
  stack(above: string): string;
};

function assertWeak(target: unknown, what: string): void {
  if (isObject(target) || (typeof target === "symbol" && Symbol.keyFor(target) === undefined)) return;
  throw new TypeError(`${what} must be an object or a symbol that is not registered`);
}

class WeakRef {
  #target: Pointer | symbol; // a symbol is held strongly, which the language allows

  constructor(target: object | symbol) {
    assertWeak(target, "the target of a WeakRef");
    this.#target = typeof target === "symbol" ? target : host.weaken(target);
    this.deref(); // keeps the target for the rest of the job
  }
  deref(): object | symbol | undefined {
    return typeof this.#target === "symbol" ? this.#target : host.deref(this.#target);
  }
  get [Symbol.toStringTag](): string {
    return "WeakRef";
  }
}

/** It never calls back, which the language allows. */
class FinalizationRegistry {
  #tokens = new WeakSet<WeakKey>();

  constructor(cleanUp: unknown) {
    if (typeof cleanUp !== "function") throw new TypeError("FinalizationRegistry needs a function");
  }
  register(target: unknown, held: unknown, token?: WeakKey): void {
    assertWeak(target, "the target");
    if (target === held) throw new TypeError("the target cannot be its own held value");
    if (token !== undefined) this.#tokens.add(token);
    realm.warn("FinalizationRegistry never calls back in the script engine; if the app needs that, run with --engine node");
  }
  unregister(token: WeakKey): boolean {
    assertWeak(token, "the token");
    return this.#tokens.delete(token);
  }
  get [Symbol.toStringTag](): string {
    return "FinalizationRegistry";
  }
}

type Items = Partial<AsyncIterable<unknown> & Iterable<unknown> & ArrayLike<unknown>>;

async function fromAsync(this: unknown, items: Items, map?: (item: unknown, index: number) => unknown, self?: unknown) {
  if (map !== undefined && typeof map !== "function") throw new TypeError("the second argument of Array.fromAsync must be a function");
  const result: unknown[] = typeof this === "function" && this.prototype ? new (this as ArrayConstructor)() : [];
  let length = 0;
  const add = async (item: unknown) => {
    result[length] = map ? await map.call(self, item, length) : item;
    length++;
  };
  const iterator = items[Symbol.asyncIterator]?.();
  if (iterator) {
    for (let step; !(step = await iterator.next()).done; ) {
      await add(step.value).catch(async (error) => {
        await Promise.allSettled([iterator.return?.()]);
        throw error;
      });
    }
  } else {
    for (const item of items[Symbol.iterator] ? (items as Iterable<unknown>) : Array.from(items as ArrayLike<unknown>)) await add(await item);
  }
  result.length = length;
  return result;
}

function captureStackTrace(target: object, above?: { name?: string }): void {
  if (!isObject(target)) throw new TypeError("Error.captureStackTrace needs an object");
  const value = `${Error.prototype.toString.call(target)}\n${host.stack(above?.name ?? "")}`;
  Object.defineProperty(target, "stack", { value, writable: true, configurable: true });
}

provide({ WeakRef, FinalizationRegistry, fromAsync, captureStackTrace, defineValue, revive, ...formats });
