// The state of a readable byte stream, whose readers may bring their own buffers.

import { Fifo } from "./queue.ts";
import { type Read, Readable } from "./readable.ts";

type ViewType = { new (buffer: ArrayBuffer, offset: number, length: number): ArrayBufferView; BYTES_PER_ELEMENT?: number };

/** A buffer that waits to be filled. */
interface Fill {
  buffer: ArrayBuffer;
  capacity: number; // of the buffer, even once it is detached
  offset: number;
  length: number;
  filled: number;
  minimum: number;
  unit: number;
  type: ViewType;
  /** Its reader has been released, so what is written goes to the queue. */
  orphan?: boolean;
}

/** What the source sees of the first Fill. The view is null once that has been answered. */
export interface FillRequest {
  view: Uint8Array | null;
}

const take = (view: ArrayBufferView) => (view.buffer as ArrayBuffer).transfer();
const filledView = (fill: Fill) => new fill.type(fill.buffer.transfer(), fill.offset, fill.filled / fill.unit);

export class ByteReadable extends Readable {
  #queue = new Fifo<{ bytes: Uint8Array }>();
  #total = 0;
  #fills: Fill[] = [];
  #request: FillRequest | null = null;
  #autoAllocate: number | undefined;

  constructor(highWaterMark: number, autoAllocate?: number) {
    super(highWaterMark);
    this.#autoAllocate = autoAllocate;
  }

  queuedSize(): number {
    return this.#total;
  }

  get request(): FillRequest | null {
    const fill = this.#fills[0];
    if (fill) this.#request ??= { view: new Uint8Array(fill.buffer, fill.offset + fill.filled, fill.length - fill.filled) };
    return this.#request;
  }

  #endRequest(): void {
    if (this.#request) this.#request.view = null;
    this.#request = null;
  }

  protected clear(): void {
    this.#endRequest();
    this.#fills = [];
    this.#queue = new Fifo();
    this.#total = 0;
  }

  override released(): void {
    this.#fills.splice(1);
    if (this.#fills[0]) this.#fills[0].orphan = true;
  }

  #push(bytes: Uint8Array): void {
    this.#queue.push({ bytes });
    this.#total += bytes.length;
  }

  #adoptOrphan(): void {
    const { buffer, offset, filled } = this.#fills.shift()!;
    if (filled > 0) this.#push(new Uint8Array(buffer.slice(offset, offset + filled)));
  }

  #afterDrain(): void {
    if (this.#total === 0 && this.closeRequested) this.finish();
    else this.pullIfHungry();
  }

  #answerFromQueue(read: Read): void {
    const { bytes } = this.#queue.shift();
    this.#total -= bytes.length;
    this.#afterDrain();
    read.chunk(bytes);
  }

  /** Returns whether fill now has enough. */
  #fillFromQueue(fill: Fill): boolean {
    let goal = Math.min(fill.length, fill.filled + this.#total);
    const enough = goal - (goal % fill.unit) >= fill.minimum;
    if (enough) goal -= goal % fill.unit;
    while (fill.filled < goal) {
      const head = this.#queue.first;
      const part = head.bytes.subarray(0, goal - fill.filled);
      new Uint8Array(fill.buffer).set(part, fill.offset + fill.filled);
      if (part.length === head.bytes.length) this.#queue.shift();
      else head.bytes = head.bytes.subarray(part.length);
      fill.filled += part.length;
      this.#total -= part.length;
    }
    return enough;
  }

  /** Fills waiting buffers from the queue, then answers their reads after those in ready. Answering runs script code, so it comes last. */
  #answerFills(ready: Fill[]): void {
    while (this.#fills.length > 0 && this.#total > 0 && this.#fillFromQueue(this.#fills[0])) ready.push(this.#fills.shift()!);
    for (const fill of ready) this.lock!.reads.shift().chunk(filledView(fill));
  }

  enqueue(chunk: ArrayBufferView): void {
    if (!this.isOpen()) return;
    const { byteOffset, byteLength } = chunk;
    const bytes = new Uint8Array(take(chunk), byteOffset, byteLength);
    const first = this.#fills[0];
    if (first) {
      first.buffer = first.buffer.transfer();
      this.#endRequest();
      if (first.orphan) this.#adoptOrphan();
    }
    if (this.lock?.byob) {
      this.#push(bytes);
      this.#answerFills([]);
    } else {
      while (this.waitingReads() > 0 && this.#total > 0) this.#answerFromQueue(this.lock!.reads.shift());
      if (this.waitingReads() > 0) {
        this.#fills.shift();
        this.lock!.reads.shift().chunk(bytes);
      } else {
        this.#push(bytes);
      }
    }
    this.pullIfHungry();
  }

  take(read: Read): void {
    if (this.#total > 0) return this.#answerFromQueue(read);
    const length = this.#autoAllocate;
    if (length) {
      const buffer = new ArrayBuffer(length);
      this.#fills.push({ buffer, capacity: length, offset: 0, length, filled: 0, minimum: 1, unit: 1, type: Uint8Array });
    }
    this.lock!.reads.push(read);
    this.pullIfHungry();
  }

  takeInto(view: ArrayBufferView, minimum: number, read: Read): void {
    this.disturbed = true;
    if (this.state === "errored") return read.error(this.storedError);
    const type = Reflect.get(globalThis, Reflect.get(view, Symbol.toStringTag)) as ViewType;
    const { byteOffset: offset, byteLength: length } = view;
    const [buffer, unit] = [take(view), type.BYTES_PER_ELEMENT ?? 1];
    const fill = { buffer, capacity: buffer.byteLength, offset, length, filled: 0, minimum: minimum * unit, unit, type };
    const first = this.#fills.length === 0;
    if (first && this.state === "closed") return read.close(filledView(fill));
    if (first && this.#total > 0) {
      if (this.#fillFromQueue(fill)) {
        this.#afterDrain();
        return read.chunk(filledView(fill));
      }
      if (this.closeRequested) {
        this.fail(new TypeError("the stream ended with too few bytes for the view"));
        return read.error(this.storedError);
      }
    }
    this.#fills.push(fill);
    this.lock!.reads.push(read);
    if (first) this.pullIfHungry();
  }

  close(): void {
    if (!this.isOpen()) return;
    if (this.#total > 0) {
      this.closeRequested = true;
      return;
    }
    const first = this.#fills[0];
    if (first && first.filled % first.unit !== 0) {
      this.fail(new TypeError("the stream ended in the middle of an element of the view"));
      throw this.storedError;
    }
    this.finish();
  }

  /** Closes, and hands a waiting buffer back, for sources that never look at requests. */
  end(): void {
    this.close();
    if (this.state === "closed" && this.#fills.length > 0) this.respond(0);
  }

  /** The source has written to the first buffer, which it may have moved to view. */
  respond(written: number, view?: ArrayBufferView): void {
    const fill = this.#fills[0];
    if ((this.state === "closed") !== (written === 0)) {
      throw new TypeError("the response must be 0 bytes once the stream is closed, and more until then");
    }
    if (view && (view.byteOffset !== fill.offset + fill.filled || view.buffer.byteLength !== fill.capacity)) {
      throw new RangeError("the new view must start where the request's view does, in a buffer of the same size");
    }
    if (fill.filled + written > fill.length) throw new RangeError("the response is larger than the request's view");
    fill.buffer = view ? take(view) : fill.buffer.transfer();
    fill.filled += written;
    this.#endRequest();

    if (this.state === "closed") {
      if (fill.orphan) this.#fills.shift();
      while (this.waitingReads() > 0) this.lock!.reads.shift().close(filledView(this.#fills.shift()!));
    } else if (fill.orphan) {
      this.#adoptOrphan();
      if (this.lock?.byob) this.#answerFills([]);
      else while (this.waitingReads() > 0 && this.#total > 0) this.#answerFromQueue(this.lock!.reads.shift());
    } else if (fill.filled >= fill.minimum) {
      this.#fills.shift();
      const [end, spare] = [fill.offset + fill.filled, fill.filled % fill.unit];
      if (spare > 0) this.#push(new Uint8Array(fill.buffer.slice(end - spare, end)));
      fill.filled -= spare;
      this.#answerFills([fill]);
    }
    this.pullIfHungry();
  }
}
