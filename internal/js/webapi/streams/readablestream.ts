import { brand, callback, dictionary, internal, isObject, oneOf } from "../idl.ts";
import { ByteReadable } from "./bytes.ts";
import { ReadableByteStreamController, ReadableStreamDefaultController } from "./controllers.ts";
import { fromIterable, pipe, type PipeOptions, tee } from "./pipe.ts";
import { hook, ignore, readStrategy, type Strategy } from "./queue.ts";
import { Readable, ValueReadable } from "./readable.ts";
import { iterate, ReadableStreamBYOBReader, ReadableStreamDefaultReader } from "./readers.ts";
import { type WritableStream, writableOf } from "./writablestream.ts";

interface UnderlyingSource {
  type?: "bytes";
  autoAllocateChunkSize?: number;
  start?(controller: ReadableStreamDefaultController): unknown;
  pull?(controller: ReadableStreamDefaultController): unknown;
  cancel?(reason: unknown): unknown;
}

function fromSource(source: UnderlyingSource, strategy: Strategy | undefined): Readable {
  if (!isObject(source)) throw new TypeError("a stream's source must be an object");
  const [pull, cancel] = [hook(source, source.pull, "pull"), hook(source, source.cancel, "cancel")];
  const start = callback(source.start, "start");
  const bytes = source.type !== undefined && oneOf(source.type, ["bytes"], "type");
  const { highWaterMark, size } = readStrategy(strategy, bytes ? 0 : 1);
  let stream: Readable;
  let controller: ReadableStreamDefaultController;
  if (bytes) {
    const chunkSize = source.autoAllocateChunkSize;
    if (size) throw new RangeError("the strategy of a byte stream cannot have a size function");
    if (chunkSize !== undefined && !(chunkSize >= 1)) throw new TypeError("autoAllocateChunkSize must be more than zero");
    controller = new ReadableByteStreamController(internal, (stream = new ByteReadable(highWaterMark, chunkSize && Math.trunc(chunkSize))));
  } else {
    controller = new ReadableStreamDefaultController(internal, (stream = new ValueReadable(highWaterMark, size)));
  }
  return stream.start({ pull: () => pull(controller), cancel }, () => start?.call(source, controller));
}

function startPipe(from: Readable, destination: WritableStream, options: PipeOptions | undefined): Promise<void> {
  const to = writableOf(destination);
  const { signal } = (options = dictionary(options, "a pipe's options"));
  if (signal !== undefined && !(signal instanceof realm.load("events").AbortSignal)) throw new TypeError("signal must be an AbortSignal");
  if (to.lock) throw new TypeError("the WritableStream is locked");
  return pipe(from, to, options);
}

export let stateOf: (stream: ReadableStream) => Readable;

export class ReadableStream {
  #state: Readable;

  constructor(source: UnderlyingSource | Readable = {}, strategy?: Strategy) {
    this.#state = source instanceof Readable ? source : fromSource(source, strategy);
  }

  static from(iterable: unknown): ReadableStream {
    return new ReadableStream(fromIterable(iterable));
  }

  get locked(): boolean {
    return !!this.#state.lock;
  }
  cancel(reason?: unknown): Promise<void> {
    return this.#state.lock ? Promise.reject(new TypeError("the ReadableStream is locked")) : this.#state.cancel(reason);
  }
  getReader(): ReadableStreamDefaultReader;
  getReader(options?: { mode?: "byob" }): ReadableStreamDefaultReader | ReadableStreamBYOBReader {
    const { mode } = dictionary(options, "a reader's options");
    if (mode === undefined) return new ReadableStreamDefaultReader(this);
    oneOf(mode, ["byob"], "mode");
    return new ReadableStreamBYOBReader(this);
  }
  pipeThrough(pair: { readable: ReadableStream; writable: WritableStream }, options?: PipeOptions): ReadableStream {
    const { readable, writable } = pair;
    stateOf(readable);
    startPipe(this.#state, writable, options).catch(ignore);
    return readable;
  }
  pipeTo(destination: WritableStream, options?: PipeOptions): Promise<void> {
    try {
      return startPipe(this.#state, destination, options);
    } catch (error) {
      return Promise.reject(error);
    }
  }
  tee(): ReadableStream[] {
    return tee(this.#state).map((branch) => new ReadableStream(branch));
  }
  values(options?: { preventCancel?: boolean }): AsyncIterableIterator<unknown> {
    return iterate(this, !!options?.preventCancel);
  }
  [Symbol.asyncIterator](options?: { preventCancel?: boolean }): AsyncIterableIterator<unknown> {
    return iterate(this, !!options?.preventCancel);
  }

  static {
    stateOf = (stream) => {
      if (isObject(stream) && #state in stream) return stream.#state;
      throw new TypeError("the value is not a ReadableStream");
    };
  }
}
brand(ReadableStream, "ReadableStream", "locked");
