import { brand, internal, refuseScripts } from "../idl.ts";
import type { ByteReadable, FillRequest } from "./bytes.ts";
import type { Readable } from "./readable.ts";

class Controller {
  #stream: Readable;

  constructor(key: unknown, stream: Readable) {
    refuseScripts(key);
    this.#stream = stream;
  }
  get desiredSize(): number | null {
    return this.#stream.desiredSize;
  }
  enqueue(chunk?: unknown): void {
    if (!this.#stream.isOpen()) throw new TypeError("the controller is already closed");
    this.#stream.enqueue(chunk);
  }
  close(): void {
    if (!this.#stream.isOpen()) throw new TypeError("the controller is already closed");
    this.#stream.close();
  }
  error(error?: unknown): void {
    this.#stream.fail(error);
  }
}

export class ReadableStreamDefaultController extends Controller {}
brand(ReadableStreamDefaultController, "ReadableStreamDefaultController");

export class ReadableByteStreamController extends Controller {
  #stream: ByteReadable;
  #shown: [FillRequest, ReadableStreamBYOBRequest] | undefined;

  constructor(key: unknown, stream: ByteReadable) {
    super(key, stream);
    this.#stream = stream;
  }
  get byobRequest(): ReadableStreamBYOBRequest | null {
    const { request } = this.#stream;
    if (!request) return null;
    if (this.#shown?.[0] !== request) this.#shown = [request, new ReadableStreamBYOBRequest(internal, this.#stream, request)];
    return this.#shown[1];
  }
  override enqueue(chunk: unknown): void {
    if (!ArrayBuffer.isView(chunk) || chunk.byteLength === 0) throw new TypeError("a byte stream takes views that are not empty");
    super.enqueue(chunk);
  }
}
brand(ReadableByteStreamController, "ReadableByteStreamController");

export class ReadableStreamBYOBRequest {
  #stream: ByteReadable;
  #request: FillRequest;

  constructor(key: unknown, stream: ByteReadable, request: FillRequest) {
    refuseScripts(key);
    this.#stream = stream;
    this.#request = request;
  }
  get view(): Uint8Array | null {
    return this.#request.view;
  }
  respond(written: number): void {
    if (!(written >= 0 && written < Infinity)) throw new TypeError("respond needs a number of bytes");
    this.#respond(Math.trunc(written));
  }
  respondWithNewView(view: ArrayBufferView): void {
    if (!ArrayBuffer.isView(view)) throw new TypeError("respondWithNewView needs a view");
    this.#respond(view.byteLength, view);
  }
  #respond(written: number, view?: ArrayBufferView): void {
    if (!this.#request.view) throw new TypeError("the request has been answered");
    this.#stream.respond(written, view);
  }
}
brand(ReadableStreamBYOBRequest, "ReadableStreamBYOBRequest");
