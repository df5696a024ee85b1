import { brand, bytesOf, oneOf } from "../idl.ts";

type Compressor = Opaque<"compressor">;
type Decompressor = Opaque<"decompressor">;
type Controller = Parameters<typeof demand>[0];

declare const host: {
  newCompressor(format: string): Compressor;
  newDecompressor(format: string): Decompressor;
  compress(compressor: Compressor, data: Uint8Array, last: boolean): Promise<ArrayBuffer>;
  decompress(decompressor: Decompressor, data: Uint8Array, last: boolean): Promise<ArrayBuffer | null>;
  stop(decompressor: Decompressor): void;
};

const { TransformStream, demand } = realm.load("streams");
const nothing = new Uint8Array(0);

function readFormat(format: unknown): string {
  if (format === "brotli") throw new TypeError("the script engine has no brotli; run with --engine node");
  return oneOf(format, ["gzip", "deflate", "deflate-raw"], "the format");
}

class Codec {
  #stream: InstanceType<typeof TransformStream>;

  constructor(step: (data: Uint8Array, last: boolean, controller: Controller) => Promise<void>, cancel?: () => void) {
    this.#stream = new TransformStream({
      transform(chunk, controller) {
        const data = bytesOf(chunk, "a chunk");
        return data.length > 0 && step(data, false, controller);
      },
      flush: (controller) => step(nothing, true, controller),
      cancel,
    });
  }
  get readable() {
    return this.#stream.readable;
  }
  get writable() {
    return this.#stream.writable;
  }
}

class CompressionStream extends Codec {
  constructor(format: unknown) {
    const compressor = host.newCompressor(readFormat(format));
    super(async (data, last, controller) => {
      const output = await host.compress(compressor, data, last);
      if (output.byteLength > 0) controller.enqueue(new Uint8Array(output));
    });
  }
}
brand(CompressionStream, "CompressionStream", "readable writable");

class DecompressionStream extends Codec {
  constructor(format: unknown) {
    const decompressor = host.newDecompressor(readFormat(format));
    super(
      async (data, last, controller) => {
        let output = await host.decompress(decompressor, data, last);
        while (output) {
          controller.enqueue(new Uint8Array(output));
          output = await host.decompress(decompressor, nothing, last);
          if (output && !last) await demand(controller);
        }
      },
      () => host.stop(decompressor),
    );
  }
}
brand(DecompressionStream, "DecompressionStream", "readable writable");

provide({ CompressionStream, DecompressionStream });
