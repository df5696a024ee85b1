// Queues, strategies and promises: what all three kinds of stream are made of.

import { brand, callback, dictionary } from "../idl.ts";

export const ignore = (): void => {};

/** A promise whose state can be read synchronously. Its rejection never counts as unhandled if quiet is set. */
export class Deferred<T = void> {
  pending = true;
  promise: Promise<T>;
  #resolve!: (value: T | PromiseLike<T>) => void;
  #reject!: (reason: unknown) => void;

  constructor(quiet = false) {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    if (quiet) this.promise.catch(ignore);
  }

  resolve(value: T | PromiseLike<T>): this {
    this.pending = false;
    this.#resolve(value);
    return this;
  }
  reject(reason: unknown): this {
    this.pending = false;
    this.#reject(reason);
    return this;
  }
  /** Rejects this promise if it is pending, or else a new one, and returns it. The rejection never counts as unhandled. */
  rejectAnew(reason: unknown): Deferred<T> {
    return (this.pending ? this : new Deferred<T>(true)).reject(reason);
  }
}

/** Turns an optional method of a script's source, sink or transformer into a function that returns a promise. */
export function hook<Args extends unknown[]>(owner: object, method: ((...args: Args) => unknown) | undefined, name: string) {
  callback(method, name);
  return (...args: Args): Promise<unknown> => {
    try {
      return Promise.resolve(method?.apply(owner, args));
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
    this.total = Math.max(0, this.total - size); // fractions leave rounding errors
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
