import { ReadableByteStreamController, ReadableStreamBYOBRequest, ReadableStreamDefaultController } from "./controllers.ts";
import { drain, fromReads } from "./pipe.ts";
import { ByteLengthQueuingStrategy, CountQueuingStrategy, ignore } from "./queue.ts";
import { ReadableStream, stateOf } from "./readablestream.ts";
import { ReadableStreamBYOBReader, ReadableStreamDefaultReader } from "./readers.ts";
import { demand, TransformStream, TransformStreamDefaultController } from "./transformstream.ts";
import { WritableStream, WritableStreamDefaultController, WritableStreamDefaultWriter } from "./writablestream.ts";

const api = {
  ReadableStream,
  ReadableStreamDefaultReader,
  ReadableStreamDefaultController,
  ReadableStreamBYOBReader,
  ReadableStreamBYOBRequest,
  ReadableByteStreamController,
  WritableStream,
  WritableStreamDefaultWriter,
  WritableStreamDefaultController,
  TransformStream,
  TransformStreamDefaultController,
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  stateOf,
  demand,
  drain,
  fromReads: (...args: Parameters<typeof fromReads>) => new ReadableStream(fromReads(...args)),
  /** A byte stream of one chunk, which is made when it is first read. */
  fromBytes(make: () => Uint8Array): ReadableStream {
    let made = false;
    return new ReadableStream(fromReads(async () => (made ? null : ((made = true), make())), ignore));
  },
};
export type { ReadableStream };
export type Exports = typeof api;
provide(api);
