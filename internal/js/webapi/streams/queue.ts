// Queues, strategies and promises: what all three kinds of stream are made of.
//
// The state of a stream is read through methods and not getters, since sobek takes several times as long to call a getter.

import { brand, callback, dictionary } from "../idl.ts";

export const ignore = (): void => {};

/** Stands for any promise that is already fulfilled with undefined. Making a promise is the main cost of a chunk. */
export const fulfilled: Promise<void> = Promise.resolve();

let lastResolve: ((value: never) => void) | undefined;
let lastReject: ((reason: unknown) => void) | undefined;

/** The executor of every Deferred, which saves making a function for each. */
function capture(resolve: (value: never) => void, reject: (reason: unknown) => void): void {
  lastResolve = resolve;
  lastReject = reject;
}

/**
 * A promise whose state can be read synchronously. Its rejection never counts as unhandled if quiet is set.
 * The promise itself is not made until it is asked for, or rejected.
 */
export class Deferred<T = void> {
  #pending = true;
  #quiet: boolean;
  #value: T | PromiseLike<T> | undefined;
  #promise: Promise<T> | undefined;
  #resolve: ((value: T | PromiseLike<T>) => void) | undefined;
  #reject: ((reason: unknown) => void) | undefined;

  constructor(quiet = false) {
    this.#quiet = quiet;
  }

  isPending(): boolean {
    return this.#pending;
  }
  promise(): Promise<T> {
    if (this.#promise) return this.#promise;
    if (!this.#pending) return (this.#promise = Promise.resolve(this.#value as T));
    this.#promise = new Promise<T>(capture);
    this.#resolve = lastResolve as (value: T | PromiseLike<T>) => void;
    this.#reject = lastReject;
    lastResolve = lastReject = undefined;
    return this.#promise;
  }

  resolve(value: T | PromiseLike<T>): this {
    if (!this.#pending) return this;
    this.#pending = false;
    if (this.#resolve) this.#resolve(value);
    else this.#value = value;
    return this;
  }
  reject(reason: unknown): this {
    if (!this.#pending) return this;
    const promise = this.promise();
    if (this.#quiet) promise.catch(ignore);
    this.#pending = false;
    this.#reject!(reason);
    return this;
  }
  /** Rejects this promise if it is pending, or else a new one, and returns it. The rejection never counts as unhandled. */
  rejectAnew(reason: unknown): Deferred<T> {
    return (this.isPending() ? this : new Deferred<T>(true)).reject(reason);
  }
}

/** Turns an optional method of a script's source, sink or transformer into a function that returns a promise. */
export function hook<Args extends unknown[]>(
  owner: object,
  method: ((...args: Args) => unknown) | undefined,
  name: string,
): (...args: Args) => Promise<unknown> {
  callback(method, name);
  if (!method) return () => fulfilled;
  return (...args: Args): Promise<unknown> => {
    try {
      const result = method.apply(owner, args);
      return result === undefined ? fulfilled : Promise.resolve(result);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

/** A first-in, first-out list whose shift does not move the rest each time. */
export class Fifo<T> {
  length = 0;
  #items: (T | undefined)[] = [];
  #head = 0;

  get first(): T {
    return this.#items[this.#head]!;
  }
  push(item: T): void {
    this.#items.push(item);
    this.length++;
  }
  shift(): T {
    const item = this.#items[this.#head]!;
    this.#items[this.#head++] = undefined;
    if (--this.length < this.#head && this.#head >= 64) {
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    return item;
  }
}

export interface Strategy {
  highWaterMark?: number;
  size?: (chunk: unknown) => number;
}

export function readStrategy(strategy: Strategy | undefined, defaultMark: number): Strategy & { highWaterMark: number } {
  const { highWaterMark = defaultMark, size } = dictionary(strategy, "a queuing strategy");
  callback(size, "size");
  if (!(+highWaterMark >= 0)) throw new RangeError(`highWaterMark must be zero or more, not ${highWaterMark}`);
  return { highWaterMark: +highWaterMark, size };
}

export class SizedQueue extends Fifo<{ chunk: unknown; size: number }> {
  total = 0;

  add(chunk: unknown, size: number): void {
    if (!(size >= 0 && size < Infinity)) throw new RangeError(`a chunk's size must be finite and not negative, not ${size}`);
    this.push({ chunk, size });
    this.total += size;
  }
  take(): unknown {
    const { chunk, size } = this.shift();
    this.total = this.total > size ? this.total - size : 0; // fractions leave rounding errors
    return chunk;
  }
}

function strategyClass(name: string, size: (chunk: ArrayBufferView) => number) {
  const type = class {
    #highWaterMark: number;

    constructor(init: { highWaterMark: number }) {
      if (init?.highWaterMark === undefined) throw new TypeError(`${name} needs a highWaterMark`);
      this.#highWaterMark = +init.highWaterMark;
    }
    get highWaterMark(): number {
      return this.#highWaterMark;
    }
    get size() {
      return size;
    }
  };
  brand(type, name, "highWaterMark");
  return type;
}

export const ByteLengthQueuingStrategy = strategyClass("ByteLengthQueuingStrategy", (chunk) => chunk.byteLength);
export const CountQueuingStrategy = strategyClass("CountQueuingStrategy", () => 1);
