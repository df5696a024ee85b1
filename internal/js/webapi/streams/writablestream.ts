import { brand, callback, internal, isObject, refuseScripts } from "../idl.ts";
import { hook, readStrategy, type Strategy } from "./queue.ts";
import { Writable, WriteLock } from "./writable.ts";

interface UnderlyingSink {
  type?: undefined;
  start?(controller: WritableStreamDefaultController): unknown;
  write?(chunk: unknown, controller: WritableStreamDefaultController): unknown;
  close?(): unknown;
  abort?(reason: unknown): unknown;
}

function fromSink(sink: UnderlyingSink, strategy: Strategy | undefined): Writable {
  if (!isObject(sink)) throw new TypeError("a stream's sink must be an object");
  const [write, close, abort] = [hook(sink, sink.write, "write"), hook(sink, sink.close, "close"), hook(sink, sink.abort, "abort")];
  const start = callback(sink.start, "start");
  if (sink.type !== undefined) throw new RangeError("a sink cannot have a type");
  const { highWaterMark, size } = readStrategy(strategy, 1);
  const stream = new Writable(highWaterMark, size);
  const controller = new WritableStreamDefaultController(internal, stream);
  return stream.start({ write: (chunk) => write(chunk, controller), close, abort }, () => start?.call(sink, controller));
}

const locked = () => Promise.reject(new TypeError("the WritableStream is locked"));
const released = () => Promise.reject(new TypeError("the writer was released"));

export let writableOf: (stream: WritableStream) => Writable;

export class WritableStream {
  #state: Writable;

  constructor(sink: UnderlyingSink | Writable = {}, strategy?: Strategy) {
    this.#state = sink instanceof Writable ? sink : fromSink(sink, strategy);
  }

  get locked(): boolean {
    return !!this.#state.lock;
  }
  abort(reason?: unknown): Promise<void> {
    return this.#state.lock ? locked() : this.#state.abort(reason);
  }
  close(): Promise<void> {
    return this.#state.lock ? locked() : this.#state.close();
  }
  getWriter(): WritableStreamDefaultWriter {
    return new WritableStreamDefaultWriter(this);
  }

  static {
    writableOf = (stream) => {
      if (isObject(stream) && #state in stream) return stream.#state;
      throw new TypeError("the value is not a WritableStream");
    };
  }
}
brand(WritableStream, "WritableStream", "locked");

export class WritableStreamDefaultWriter {
  #lock: WriteLock;

  constructor(stream: WritableStream) {
    this.#lock = new WriteLock(writableOf(stream));
  }

  get closed(): Promise<void> {
    return this.#lock.closed.promise();
  }
  get ready(): Promise<void> {
    return this.#lock.ready.promise();
  }
  get desiredSize(): number | null {
    if (!this.#lock.stream) throw new TypeError("the writer was released");
    return this.#lock.stream.desiredSize;
  }
  write(chunk?: unknown): Promise<void> {
    return this.#lock.stream?.write(chunk) ?? released();
  }
  close(): Promise<void> {
    return this.#lock.stream?.close() ?? released();
  }
  abort(reason?: unknown): Promise<void> {
    return this.#lock.stream?.abort(reason) ?? released();
  }
  releaseLock(): void {
    this.#lock.release();
  }
}
brand(WritableStreamDefaultWriter, "WritableStreamDefaultWriter");

export class WritableStreamDefaultController {
  #stream: Writable;

  constructor(key: unknown, stream: Writable) {
    refuseScripts(key);
    this.#stream = stream;
  }
  get signal() {
    return this.#stream.signal;
  }
  error(error?: unknown): void {
    this.#stream.fail(error);
  }
}
brand(WritableStreamDefaultController, "WritableStreamDefaultController");
