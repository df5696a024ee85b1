import { brand, callback, internal, isObject, refuseScripts } from "../idl.ts";
import { Deferred, fulfilled, hook, readStrategy, type Strategy } from "./queue.ts";
import { ValueReadable } from "./readable.ts";
import { ReadableStream } from "./readablestream.ts";
import { Writable } from "./writable.ts";
import { WritableStream } from "./writablestream.ts";

interface Transformer {
  readableType?: undefined;
  writableType?: undefined;
  start?(controller: TransformStreamDefaultController): unknown;
  transform?(chunk: unknown, controller: TransformStreamDefaultController): unknown;
  flush?(controller: TransformStreamDefaultController): unknown;
  cancel?(reason: unknown): unknown;
}

/** The two ends of a transform, and the backpressure between them. */
class Link {
  input: Writable;
  output: ValueReadable;
  /** Pending while the output wants nothing. */
  demand = new Deferred();

  constructor(inputStrategy: Strategy | undefined, outputStrategy: Strategy | undefined) {
    const [output, input] = [readStrategy(outputStrategy, 0), readStrategy(inputStrategy, 1)];
    this.output = new ValueReadable(output.highWaterMark, output.size);
    this.input = new Writable(input.highWaterMark, input.size);
  }

  failInput(error: unknown): void {
    this.input.fail(error);
    this.demand.resolve();
  }

  fail(error: unknown): void {
    this.output.fail(error);
    this.failInput(error);
  }
}

function connect(link: Link, transformer: Transformer): void {
  const { input, output } = link;
  const controller = new TransformStreamDefaultController(internal, link);
  const start = callback(transformer.start, "start");
  const transform = hook(transformer, transformer.transform ?? ((chunk) => controller.enqueue(chunk)), "transform");
  const [flush, cancel] = [hook(transformer, transformer.flush, "flush"), hook(transformer, transformer.cancel, "cancel")];
  const started = new Deferred<unknown>();
  let finished: Deferred | undefined;

  /** Runs flush or cancel, whichever end asks first, and passes the outcome to the other end. */
  function finish(last: () => Promise<unknown>, other: Writable | ValueReadable, pass: () => void, fail: (error: unknown) => void) {
    if (finished) return finished.promise();
    const done = (finished = new Deferred());
    last().then(
      () => {
        if (other.state === "errored") return done.reject(other.storedError);
        pass();
        return done.resolve();
      },
      (error) => (fail(error), done.reject(error)),
    );
    return done.promise();
  }

  const failOutput = (error: unknown) => output.fail(error);
  const failInput = (error: unknown) => link.failInput(error);
  const failBoth = (error: unknown) => (link.fail(error), Promise.reject(error));
  function convert(chunk: unknown): Promise<unknown> {
    if (input.state === "erroring") return Promise.reject(input.storedError);
    const converted = transform(chunk, controller);
    return converted === fulfilled ? converted : converted.catch(failBoth);
  }
  async function convertOnDemand(chunk: unknown): Promise<void> {
    await link.demand.promise();
    await convert(chunk);
  }

  input.start(
    {
      write: (chunk) => (link.demand.isPending() ? convertOnDemand(chunk) : convert(chunk)),
      close: () => finish(() => flush(controller), output, () => output.close(), failOutput),
      abort: (reason) => finish(() => cancel(reason), output, () => failOutput(reason), failOutput),
    },
    () => started.promise(),
  );
  output.start(
    {
      pull: () => void link.demand.resolve(),
      cancel: (reason) => finish(() => cancel(reason), input, () => failInput(reason), failInput),
    },
    () => started.promise(),
  );
  started.resolve(start?.call(transformer, controller));
}

export class TransformStream {
  #readable: ReadableStream;
  #writable: WritableStream;

  constructor(transformer: Transformer = {}, writableStrategy?: Strategy, readableStrategy?: Strategy) {
    if (!isObject(transformer)) throw new TypeError("a transformer must be an object");
    if (transformer.readableType !== undefined || transformer.writableType !== undefined) {
      throw new RangeError("a transformer cannot have a readableType or writableType");
    }
    const link = new Link(writableStrategy, readableStrategy);
    this.#readable = new ReadableStream(link.output);
    this.#writable = new WritableStream(link.input);
    connect(link, transformer);
  }

  get readable(): ReadableStream {
    return this.#readable;
  }
  get writable(): WritableStream {
    return this.#writable;
  }
}
brand(TransformStream, "TransformStream", "readable writable");

/** Waits until the readable side wants more, for a transformer that makes many chunks out of one. */
export let demand: (controller: TransformStreamDefaultController) => Promise<void>;

export class TransformStreamDefaultController {
  #link: Link;

  constructor(key: unknown, link: Link) {
    refuseScripts(key);
    this.#link = link;
  }

  get desiredSize(): number | null {
    return this.#link.output.desiredSize;
  }
  enqueue(chunk?: unknown): void {
    const link = this.#link;
    if (!link.output.isOpen()) throw new TypeError("the readable side of the TransformStream is closed");
    try {
      link.output.enqueue(chunk);
    } catch (error) {
      link.failInput(error);
      throw link.output.storedError;
    }
    if (!link.output.isHungry() && !link.demand.isPending()) link.demand = new Deferred();
  }
  error(error?: unknown): void {
    this.#link.fail(error);
  }
  terminate(): void {
    this.#link.output.close();
    this.#link.failInput(new TypeError("the TransformStream was terminated"));
  }

  static {
    demand = (controller) => controller.#link.demand.promise();
  }
}
brand(TransformStreamDefaultController, "TransformStreamDefaultController");
