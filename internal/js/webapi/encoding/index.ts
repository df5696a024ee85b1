import { brand, bytesOf, dictionary, need } from "../idl.ts";

type Decoder = Opaque<"decoder">;
type DecoderOptions = { fatal?: boolean; ignoreBOM?: boolean };

declare const host: {
  encode(text: string): ArrayBuffer;
  encodeInto(text: string, into: Uint8Array): [read: number, written: number];
  newDecoder(label: string, fatal: boolean, keepBOM: boolean): [Decoder, name: string] | null;
  decode(decoder: Decoder, data: Uint8Array, more: boolean): string;
  atob(text: string): string;
  btoa(text: string): string;
};

const encode = (text: string) => new Uint8Array(host.encode(text));

class TextEncoder {
  get encoding(): string {
    return "utf-8";
  }
  encode(text: unknown = ""): Uint8Array {
    return encode(`${text}`);
  }
  encodeInto(text: unknown, into: Uint8Array): { read: number; written: number } {
    if (!(into instanceof Uint8Array)) throw new TypeError("encodeInto needs a Uint8Array to write to");
    const [read, written] = host.encodeInto(`${text}`, bytesOf(into, "the destination"));
    return { read, written };
  }
}
brand(TextEncoder, "TextEncoder", "encoding");

class TextDecoder {
  #decoder: Decoder;
  #encoding: string;
  #fatal: boolean;
  #ignoreBOM: boolean;

  constructor(label: unknown = "utf-8", options?: DecoderOptions) {
    const { fatal, ignoreBOM } = dictionary(options, "the options");
    const made = host.newDecoder(`${label}`, (this.#fatal = !!fatal), (this.#ignoreBOM = !!ignoreBOM));
    if (!made) throw new RangeError(`The "${label}" encoding is not supported`);
    this.#decoder = made[0];
    this.#encoding = made[1];
  }

  get encoding(): string {
    return this.#encoding;
  }
  get fatal(): boolean {
    return this.#fatal;
  }
  get ignoreBOM(): boolean {
    return this.#ignoreBOM;
  }
  decode(input: unknown = new Uint8Array(0), options?: { stream?: boolean }): string {
    return host.decode(this.#decoder, bytesOf(input, "the input"), !!options?.stream);
  }
}
brand(TextDecoder, "TextDecoder", "encoding fatal ignoreBOM");

/** A transform that passes on what convert and finish return, unless that is empty. */
function converter(convert: (chunk: unknown) => ArrayLike<unknown>, finish: () => ArrayLike<unknown>) {
  const emit = (out: ArrayLike<unknown>, controller: { enqueue(chunk: unknown): void }) => {
    if (out.length > 0) controller.enqueue(out);
  };
  return new (realm.load("streams").TransformStream)({
    transform: (chunk, controller) => emit(convert(chunk), controller),
    flush: (controller) => emit(finish(), controller),
  });
}

class TextEncoderStream {
  #half = ""; // a high surrogate that ended the last chunk
  #transform = converter(
    (chunk) => {
      const text = `${this.#half}${chunk}`;
      const last = text.charCodeAt(text.length - 1);
      const end = last >= 0xd800 && last < 0xdc00 ? text.length - 1 : text.length;
      this.#half = text.slice(end);
      return encode(text.slice(0, end));
    },
    () => encode(this.#half),
  );

  get encoding(): string {
    return "utf-8";
  }
  get readable() {
    return this.#transform.readable;
  }
  get writable() {
    return this.#transform.writable;
  }
}
brand(TextEncoderStream, "TextEncoderStream", "encoding readable writable");

class TextDecoderStream {
  #decoder: TextDecoder;
  #transform = converter(
    (chunk) => this.#decoder.decode(chunk ?? null, { stream: true }),
    () => this.#decoder.decode(),
  );

  constructor(label?: unknown, options?: DecoderOptions) {
    this.#decoder = new TextDecoder(label, options);
  }

  get encoding(): string {
    return this.#decoder.encoding;
  }
  get fatal(): boolean {
    return this.#decoder.fatal;
  }
  get ignoreBOM(): boolean {
    return this.#decoder.ignoreBOM;
  }
  get readable() {
    return this.#transform.readable;
  }
  get writable() {
    return this.#transform.writable;
  }
}
brand(TextDecoderStream, "TextDecoderStream", "encoding fatal ignoreBOM readable writable");

function atob(text: unknown): string {
  need(arguments.length, 1, "atob");
  return host.atob(`${text}`);
}

function btoa(text: unknown): string {
  need(arguments.length, 1, "btoa");
  return host.btoa(`${text}`);
}

const api = { TextEncoder, TextDecoder, TextEncoderStream, TextDecoderStream, atob, btoa, encode };
export type Exports = typeof api;
provide(api);
