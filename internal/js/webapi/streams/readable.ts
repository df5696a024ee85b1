// The state of a readable stream. The classes that scripts see only check their arguments and call this.

import { paced } from "./pace.ts";
import { Deferred, Fifo, ignore, SizedQueue, type Strategy } from "./queue.ts";

/** A read that waits. A BYOB read gets its view back when the stream closes. */
export interface Read {
  chunk(chunk: unknown): void;
  close(view?: ArrayBufferView): void;
  error(error: unknown): void;
}

export interface Source {
  /** A source of our own returns nothing if it may be pulled again at once. */
  pull(): Promise<unknown> | undefined;
  cancel(reason: unknown): Promise<unknown>;
}

/** A reader's hold on a stream. */
export class Lock {
  stream: Readable | undefined;
  byob: boolean;
  reads = new Fifo<Read>();
  closed = new Deferred(true);

  constructor(stream: Readable, byob = false) {
    if (stream.lock) throw new TypeError("the ReadableStream is locked");
    this.stream = stream;
    this.byob = byob;
    stream.lock = this;
    if (stream.state === "closed") this.closed.resolve();
    if (stream.state === "errored") this.closed.reject(stream.storedError);
  }

  read(read: Read): void {
    const stream = this.stream!;
    stream.disturbed = true;
    if (stream.state === "closed") read.close();
    else if (stream.state === "errored") read.error(stream.storedError);
    else stream.take(read);
  }

  release(): void {
    const { stream } = this;
    if (!stream) return;
    const error = new TypeError("the reader was released");
    this.closed = this.closed.rejectAnew(error);
    stream.released();
    stream.lock = this.stream = undefined;
    while (this.reads.length > 0) this.reads.shift().error(error);
  }
}

export abstract class Readable {
  state: "readable" | "closed" | "errored" = "readable";
  storedError: unknown;
  disturbed = false;
  lock: Lock | undefined;
  closeRequested = false;
  /** All of the content, for a stream that fetch made from a body that is in memory. */
  whole: string | Uint8Array | undefined;
  highWaterMark: number;

  #source: Source | undefined;
  #started = false;
  #pulling = false;
  #pullAgain = false;

  constructor(highWaterMark: number) {
    this.highWaterMark = highWaterMark;
  }

  abstract queuedSize(): number;
  abstract enqueue(chunk: unknown): void;
  /** Answers a read from the queue, or makes it wait. */
  abstract take(read: Read): void;
  protected abstract clear(): void;
  released(): void {}

  isOpen(): boolean {
    return this.state === "readable" && !this.closeRequested;
  }
  waitingReads(): number {
    return this.lock ? this.lock.reads.length : 0;
  }
  get desiredSize(): number | null {
    return this.state === "readable" ? this.highWaterMark - this.queuedSize() : this.state === "closed" ? 0 : null;
  }
  isHungry(): boolean {
    return this.#started && this.isOpen() && (this.waitingReads() > 0 || this.highWaterMark > this.queuedSize());
  }

  start(source: Source, start?: () => unknown): this {
    this.#source = source;
    Promise.resolve(start?.()).then(
      () => {
        this.#started = true;
        this.pullIfHungry();
      },
      this.#sourceFailed,
    );
    return this;
  }

  protected pullIfHungry(): void {
    if (!this.isHungry()) return;
    if (this.#pulling) {
      this.#pullAgain = true;
      return;
    }
    this.#pulling = true;
    const pulling = this.#source!.pull();
    if (!pulling) return this.#pulled();
    // A source that is pulled without end while nobody reads only fills memory, and should count as stuck.
    (this.lock ? paced(pulling) : pulling).then(this.#pulled, this.#sourceFailed);
  }

  #pulled = (): void => {
    const again = this.#pullAgain;
    this.#pulling = this.#pullAgain = false;
    if (again) this.pullIfHungry();
  };
  #sourceFailed = (error: unknown): void => this.fail(error);

  protected finish(): void {
    this.state = "closed";
    this.#source = undefined;
    const { lock } = this;
    if (!lock) return;
    lock.closed.resolve();
    if (!lock.byob) while (lock.reads.length > 0) lock.reads.shift().close();
  }

  abstract close(): void;

  fail(error: unknown): void {
    if (this.state !== "readable") return;
    this.clear();
    this.state = "errored";
    this.storedError = error;
    this.#source = undefined;
    const { lock } = this;
    if (!lock) return;
    lock.closed.reject(error);
    while (lock.reads.length > 0) lock.reads.shift().error(error);
  }

  cancel(reason: unknown): Promise<void> {
    this.disturbed = true;
    if (this.state === "closed") return Promise.resolve();
    if (this.state === "errored") return Promise.reject(this.storedError);
    const source = this.#source!;
    this.finish();
    while (this.waitingReads() > 0) this.lock!.reads.shift().close();
    this.clear();
    return source.cancel(reason).then(ignore);
  }
}

/** A stream of any values. */
export class ValueReadable extends Readable {
  #queue = new SizedQueue();
  #size: Strategy["size"];

  constructor(highWaterMark: number, size?: Strategy["size"]) {
    super(highWaterMark);
    this.#size = size;
  }

  queuedSize(): number {
    return this.#queue.total;
  }

  protected clear(): void {
    this.#queue = new SizedQueue();
  }

  enqueue(chunk: unknown): void {
    if (!this.isOpen()) return;
    if (this.waitingReads() > 0) {
      this.lock!.reads.shift().chunk(chunk);
    } else {
      const size = this.#size;
      try {
        this.#queue.add(chunk, size ? +size(chunk) : 1);
      } catch (error) {
        this.fail(error);
        throw error;
      }
    }
    this.pullIfHungry();
  }

  take(read: Read): void {
    if (this.#queue.length === 0) {
      this.lock!.reads.push(read);
      return this.pullIfHungry();
    }
    const chunk = this.#queue.take();
    if (this.closeRequested && this.#queue.length === 0) this.finish();
    else this.pullIfHungry();
    read.chunk(chunk);
  }

  close(): void {
    if (!this.isOpen()) return;
    this.closeRequested = true;
    if (this.#queue.length === 0) this.finish();
  }
}
