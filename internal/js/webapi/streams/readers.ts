import { brand, dictionary } from "../idl.ts";
import { ByteReadable } from "./bytes.ts";
import { Deferred, ignore } from "./queue.ts";
import { Lock, type Read } from "./readable.ts";
import { type ReadableStream, stateOf } from "./readablestream.ts";

type Result = { value: unknown; done: boolean };

/** A read whose outcome is a promise. */
class PromisedRead extends Deferred<Result> implements Read {
  chunk(value: unknown): void {
    this.resolve({ value, done: false });
  }
  close(value?: ArrayBufferView): void {
    this.resolve({ value, done: true });
  }
  error(error: unknown): void {
    this.reject(error);
  }
}

const released = () => Promise.reject(new TypeError("the reader was released"));

class Reader {
  #lock: Lock;

  constructor(lock: Lock) {
    this.#lock = lock;
  }
  get closed(): Promise<void> {
    return this.#lock.closed.promise();
  }
  cancel(reason?: unknown): Promise<void> {
    return this.#lock.stream?.cancel(reason) ?? released();
  }
  releaseLock(): void {
    this.#lock.release();
  }
}

export class ReadableStreamDefaultReader extends Reader {
  #lock: Lock;

  constructor(stream: ReadableStream) {
    const lock = new Lock(stateOf(stream));
    super(lock);
    this.#lock = lock;
  }
  read(): Promise<Result> {
    if (!this.#lock.stream) return released();
    const read = new PromisedRead();
    this.#lock.read(read);
    return read.promise();
  }
}
brand(ReadableStreamDefaultReader, "ReadableStreamDefaultReader");

export class ReadableStreamBYOBReader extends Reader {
  #lock: Lock;

  constructor(stream: ReadableStream) {
    const state = stateOf(stream);
    if (!(state instanceof ByteReadable)) throw new TypeError('a BYOB reader needs a stream of type "bytes"');
    const lock = new Lock(state, true);
    super(lock);
    this.#lock = lock;
  }
  read(view: ArrayBufferView & { length?: number }, options?: { min?: number }): Promise<Result> {
    if (!this.#lock.stream) return released();
    const read = new PromisedRead();
    try {
      if (!ArrayBuffer.isView(view) || view.byteLength === 0) throw new TypeError("read needs a view that is not empty");
      const min = Math.trunc(dictionary(options, "the options").min ?? 1);
      if (!(min > 0)) throw new TypeError("min must be more than zero");
      if (min > (view.length ?? view.byteLength)) throw new RangeError("min is more than the view holds");
      (this.#lock.stream as ByteReadable).takeInto(view, min, read);
    } catch (error) {
      read.reject(error);
    }
    return read.promise();
  }
}
brand(ReadableStreamBYOBReader, "ReadableStreamBYOBReader");

export function iterate(stream: ReadableStream, preventCancel: boolean): AsyncIterableIterator<unknown> {
  const lock = new Lock(stateOf(stream));
  let previous: Promise<unknown> | undefined;
  const inTurn = (step: () => Promise<Result>) => {
    const result = previous ? previous.then(step) : step();
    previous = result.catch(ignore);
    return result as Promise<IteratorResult<unknown>>;
  };
  const next = () =>
    new Promise<Result>((resolve, reject) => {
      const close = () => (lock.release(), resolve({ value: undefined, done: true }));
      if (!lock.stream) close();
      else lock.read({ chunk: (value) => resolve({ value, done: false }), close, error: (error) => (lock.release(), reject(error)) });
    });
  const leave = async (value: unknown) => {
    const canceled = preventCancel || lock.stream?.cancel(value);
    lock.release();
    await canceled;
    return { value, done: true };
  };
  return {
    next: () => inTurn(next),
    return: (value) => inTurn(() => leave(value)),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
