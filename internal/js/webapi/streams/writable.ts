// The state of a writable stream.

import type { AbortController } from "../events/abort.ts";
import { paced } from "./pace.ts";
import { Deferred, Fifo, SizedQueue, type Strategy } from "./queue.ts";

export interface Sink {
  write(chunk: unknown): Promise<unknown>;
  close(): Promise<unknown>;
  abort(reason: unknown): Promise<unknown>;
}

const closeMark = Symbol("close");

/** A writer's hold on a stream. */
export class WriteLock {
  stream: Writable | undefined;
  ready = new Deferred(true);
  closed = new Deferred(true);

  constructor(stream: Writable) {
    if (stream.lock) throw new TypeError("the WritableStream is locked");
    this.stream = stream;
    stream.lock = this;
    const { state, storedError } = stream;
    if (state === "erroring" || state === "errored") this.ready.reject(storedError);
    else if (state === "closed" || stream.closing || !stream.backpressure) this.ready.resolve();
    if (state === "closed") this.closed.resolve();
    if (state === "errored") this.closed.reject(storedError);
  }

  release(): void {
    if (!this.stream) return;
    const error = new TypeError("the writer was released");
    this.ready = this.ready.rejectAnew(error);
    this.closed = this.closed.rejectAnew(error);
    this.stream = this.stream.lock = undefined;
  }
}

export class Writable {
  state: "writable" | "erroring" | "errored" | "closed" = "writable";
  storedError: unknown;
  lock: WriteLock | undefined;
  backpressure: boolean;

  #highWaterMark: number;
  #size: Strategy["size"];
  #sink!: Sink;
  #queue = new SizedQueue();
  #writes = new Fifo<Deferred>();
  #closing: Deferred | undefined;
  #aborting: { done: Deferred; reason: unknown; wasErroring: boolean } | undefined;
  #started = false;
  #busy = false; // the sink is writing or closing
  #controller: AbortController | undefined;
  #abortedWith: [unknown] | undefined;

  constructor(highWaterMark: number, size?: Strategy["size"]) {
    this.#highWaterMark = highWaterMark;
    this.#size = size;
    this.backpressure = highWaterMark <= 0;
  }

  get closing(): boolean {
    return !!this.#closing;
  }
  hasEnded(): boolean {
    return this.state === "closed" || this.state === "errored";
  }
  get desiredSize(): number | null {
    return this.state === "writable" ? this.#highWaterMark - this.#queue.total : this.state === "closed" ? 0 : null;
  }
  /** Made on demand, since it loads the events API. */
  get signal() {
    this.#controller ??= new (realm.load("events").AbortController)();
    if (this.#abortedWith) this.#controller.abort(this.#abortedWith[0]);
    return this.#controller.signal;
  }

  start(sink: Sink, start: () => unknown): this {
    this.#sink = sink;
    Promise.resolve(start()).then(
      () => {
        this.#started = true;
        this.#advance();
      },
      (error) => {
        this.#started = true;
        this.#sinkFailed(error);
      },
    );
    return this;
  }

  write(chunk: unknown): Promise<void> {
    const lock = this.lock;
    const sizeOf = this.#size;
    let size = 1;
    try {
      if (sizeOf && this.state === "writable" && !this.#closing) size = +sizeOf(chunk);
    } catch (error) {
      this.fail(error);
    }
    if (this.lock !== lock) return Promise.reject(new TypeError("the writer was released"));
    if (this.state === "errored") return Promise.reject(this.storedError);
    if (this.#closing || this.state === "closed") return Promise.reject(new TypeError("the WritableStream is closed"));
    if (this.state === "erroring") return Promise.reject(this.storedError);
    const done = new Deferred();
    this.#writes.push(done);
    try {
      this.#queue.add(chunk, size);
    } catch (error) {
      this.fail(error);
      return done.promise();
    }
    this.#updateBackpressure();
    this.#advance();
    return done.promise();
  }

  close(): Promise<void> {
    if (this.hasEnded() || this.#closing) return Promise.reject(new TypeError("the WritableStream is closed or has failed"));
    const done = (this.#closing = new Deferred());
    if (this.backpressure && this.state === "writable") this.lock?.ready.resolve();
    this.#queue.add(closeMark, 0);
    this.#advance();
    return done.promise();
  }

  abort(reason: unknown): Promise<void> {
    if (!this.hasEnded()) {
      this.#abortedWith ??= [reason];
      this.#controller?.abort(reason);
    }
    if (this.hasEnded()) return Promise.resolve();
    if (this.#aborting) return this.#aborting.done.promise();
    const done = new Deferred();
    this.#aborting = { done, reason, wasErroring: this.state === "erroring" };
    this.fail(reason);
    return done.promise();
  }

  /** Starts to fail. The stream is errored once the sink has finished what it is doing. */
  fail(error: unknown): void {
    if (this.state !== "writable") return;
    this.state = "erroring";
    this.storedError = error;
    if (this.lock) this.lock.ready = this.lock.ready.rejectAnew(error);
    this.#advance();
  }

  #sinkFailed(error: unknown): void {
    if (this.state === "writable") this.fail(error);
    else this.#finishFailing();
  }

  #finishFailing(): void {
    this.state = "errored";
    this.#queue = new SizedQueue();
    while (this.#writes.length > 0) this.#writes.shift().reject(this.storedError);
    const aborting = this.#aborting;
    this.#aborting = undefined;
    const rejectRest = () => {
      this.#closing?.reject(this.storedError);
      this.#closing = undefined;
      this.lock?.closed.reject(this.storedError);
    };
    if (!aborting || aborting.wasErroring) {
      aborting?.done.reject(this.storedError);
      return rejectRest();
    }
    this.#sink.abort(aborting.reason).then(
      () => (aborting.done.resolve(), rejectRest()),
      (error) => (aborting.done.reject(error), rejectRest()),
    );
  }

  #updateBackpressure(): void {
    if (this.#closing || this.state !== "writable") return;
    const full = this.#queue.total >= this.#highWaterMark;
    if (this.lock && full !== this.backpressure) {
      if (full) this.lock.ready = new Deferred(true);
      else this.lock.ready.resolve();
    }
    this.backpressure = full;
  }

  #advance(): void {
    if (!this.#started || this.#busy || this.hasEnded()) return;
    if (this.state === "erroring") return this.#finishFailing();
    if (this.#queue.length === 0) return;
    this.#busy = true;
    const { chunk } = this.#queue.first;
    if (chunk === closeMark) return this.#closeSink();
    paced(this.#sink.write(chunk)).then(this.#written, this.#writeFailed);
  }

  #written = (): void => {
    this.#busy = false;
    this.#writes.shift().resolve();
    this.#queue.take();
    this.#updateBackpressure();
    this.#advance();
  };
  #writeFailed = (error: unknown): void => {
    this.#busy = false;
    this.#writes.shift().reject(error);
    this.#sinkFailed(error);
  };

  #closeSink(): void {
    this.#queue.take();
    const settle = (how: (done: Deferred) => void) => {
      how(this.#closing!);
      if (this.#aborting) how(this.#aborting.done);
      this.#closing = this.#aborting = undefined;
      this.#busy = false;
    };
    this.#sink.close().then(
      () => {
        settle((done) => done.resolve());
        this.state = "closed";
        this.storedError = undefined;
        this.lock?.closed.resolve();
      },
      (error) => {
        settle((done) => done.reject(error));
        this.#sinkFailed(error);
      },
    );
  }
}
