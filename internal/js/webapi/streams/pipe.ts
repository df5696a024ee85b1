// The ways in which one stream feeds others.

import type { AbortSignal } from "../events/abort.ts";
import { isObject } from "../idl.ts";
import { ByteReadable } from "./bytes.ts";
import { Deferred, fulfilled, ignore } from "./queue.ts";
import { Lock, type Read, type Readable, ValueReadable } from "./readable.ts";
import { type Writable, WriteLock } from "./writable.ts";

export interface PipeOptions {
  preventAbort?: boolean;
  preventCancel?: boolean;
  preventClose?: boolean;
  signal?: AbortSignal;
}

const soon = (step: () => void) => void fulfilled.then(step);

export function pipe(from: Readable, to: Writable, options: PipeOptions): Promise<void> {
  const { preventAbort, preventCancel, preventClose, signal } = options;
  const [reader, writer, result] = [new Lock(from), new WriteLock(to), new Deferred()];
  let lastWrite: Promise<void> = fulfilled;
  let stopping = false;
  let forgetSignal = ignore;
  from.disturbed = true;

  /** Lets the chunks that were read be written, does action, and ends the pipe, with failure if that is given. */
  function stop(action: (() => Promise<unknown>) | false, failure?: [unknown]): void {
    if (stopping) return;
    stopping = true;
    const end = (outcome?: [unknown]) => {
      writer.release();
      reader.release();
      forgetSignal();
      if (outcome) result.reject(outcome[0]);
      else result.resolve();
    };
    const act = () =>
      action
        ? void action().then(
            () => end(failure),
            (error) => end([error]),
          )
        : end(failure);
    const afterWrites = (awaited: Promise<void>) => void awaited.then(() => (awaited === lastWrite ? act() : afterWrites(lastWrite)));
    if (to.state === "writable" && !to.closing) afterWrites(lastWrite);
    else act();
  }

  const sourceFailed = (error: unknown) => stop(!preventAbort && (() => to.abort(error)), [error]);
  const sinkFailed = (error: unknown) => stop(!preventCancel && (() => from.cancel(error)), [error]);
  const closeSink = () =>
    to.closing || to.state === "closed" ? fulfilled : to.state === "errored" ? Promise.reject(to.storedError) : to.close();
  const sourceClosed = () => stop(!preventClose && closeSink);
  const aborted = () => {
    const { reason } = signal!;
    const abortBoth = () =>
      Promise.all([
        !preventAbort && to.state === "writable" && to.abort(reason),
        !preventCancel && from.state === "readable" && from.cancel(reason),
      ]);
    stop(abortBoth, [reason]);
  };

  async function write(chunk: unknown): Promise<void> {
    await fulfilled; // The source's enqueue must not run the sink synchronously.
    if (!writer.stream) return;
    const written = to.write(chunk);
    writer.ready.promise().then(step, ignore);
    try {
      await written;
    } catch {
      // The failure reaches the pipe through writer.closed.
    }
  }

  const read = { chunk: (chunk: unknown) => void (lastWrite = write(chunk)), close: ignore, error: ignore };
  function step(): void {
    if (!stopping) reader.read(read);
  }

  reader.closed.promise().then(sourceClosed, sourceFailed);
  writer.closed.promise().catch(sinkFailed);
  writer.ready.promise().then(step, ignore);
  if (signal?.aborted) aborted();
  else if (from.state === "errored") sourceFailed(from.storedError);
  else if (to.state === "errored") sinkFailed(to.storedError);
  else if (from.state === "closed") sourceClosed();
  else if (to.closing || to.state === "closed") sinkFailed(new TypeError("the destination of the pipe is closed"));
  if (signal && !stopping) forgetSignal = realm.load("events").whenAborted(signal, aborted);
  return result.promise();
}

/** Locks a stream and passes each chunk to consume. If that throws, the stream is canceled and the result rejects. */
export function drain(from: Readable, consume: (chunk: unknown) => void): Promise<void> {
  const [reader, result] = [new Lock(from), new Deferred()];
  // Reading again from inside enqueue saves a promise for each chunk. A source that fills
  // a queue up to its mark would never see it full, so the others have to wait.
  const eager = from instanceof ValueReadable && from.highWaterMark === 0;
  let reading = false;
  let readAgain = false;

  const read: Read = {
    chunk(chunk) {
      try {
        consume(chunk);
      } catch (error) {
        result.reject(error);
        return soon(() => from.cancel(undefined).catch(ignore));
      }
      if (!eager) soon(step);
      else if (reading) readAgain = true;
      else step();
    },
    close: () => result.resolve(),
    error: (error) => result.reject(error),
  };
  function step(): void {
    reading = true;
    do {
      readAgain = false;
      reader.read(read);
    } while (readAgain);
    reading = false;
  }

  step();
  return result.promise();
}

export function tee(from: Readable): Readable[] {
  const reader = new Lock(from);
  const bytes = from instanceof ByteReadable;
  const canceled = new Deferred();
  const reasons = new Map<number, unknown>();
  let reading = false;
  let readAgain = false;

  const sourceEnded = () => void (reasons.size < 2 && canceled.resolve());

  function pull(): Promise<void> {
    if (reading) {
      readAgain = true;
      return fulfilled;
    }
    reading = true;
    reader.read({
      // The chunk is deferred so that it cannot overtake an error of the source, which arrives by promise.
      chunk: (chunk) =>
        soon(() => {
          readAgain = false;
          const copies = [chunk, bytes ? (chunk as Uint8Array).slice() : chunk];
          branches.forEach((branch, i) => branch.enqueue(copies[i]));
          reading = false;
          if (readAgain) void pull();
        }),
      close() {
        for (const branch of branches) {
          if (branch instanceof ByteReadable) branch.end();
          else branch.close();
        }
        sourceEnded();
      },
      error: ignore,
    });
    return fulfilled;
  }

  const branches: Readable[] = [0, 1].map((i) =>
    (bytes ? new ByteReadable(0) : new ValueReadable(1)).start({
      pull,
      cancel(reason) {
        if (reasons.set(i, reason).size === 2) canceled.resolve(from.cancel([reasons.get(0), reasons.get(1)]));
        return canceled.promise();
      },
    }),
  );
  reader.closed.promise().catch((error) => {
    for (const branch of branches) branch.fail(error);
    sourceEnded();
  });
  return branches;
}

export function fromIterable(iterable: unknown): Readable {
  const source = iterable as Partial<AsyncIterable<unknown> & Iterable<unknown>>;
  const openAsync = source[Symbol.asyncIterator];
  const open: (() => AsyncIterator<unknown> | Iterator<unknown>) | undefined = openAsync ?? source[Symbol.iterator];
  if (typeof open !== "function") throw new TypeError("ReadableStream.from needs an iterable");
  const iterator = open.call(source);
  const checked = <T>(result: T) => {
    if (!isObject(result)) throw new TypeError("an iterator gave a result that is not an object");
    return result;
  };
  const stream: Readable = new ValueReadable(0).start({
    async pull() {
      const { done, value } = checked(await iterator.next());
      if (done) stream.close();
      else stream.enqueue(openAsync ? value : await value);
    },
    async cancel(reason) {
      if (iterator.return) checked(await iterator.return(reason));
    },
  });
  return stream;
}

/** A byte stream that calls read only when it is read itself. It takes the chunks' buffers; null is the end. */
export function fromReads(read: () => Promise<Uint8Array | null>, cancel: () => void): Readable {
  const stream: ByteReadable = new ByteReadable(0).start({
    async pull() {
      let chunk;
      do chunk = await read();
      while (chunk?.length === 0);
      if (chunk) stream.enqueue(chunk);
      else stream.end();
    },
    cancel: async () => cancel(),
  });
  return stream;
}
