import { brand, bytesOf, concat, dictionary, isBufferSource, isObject, need, oneOf, usv } from "../idl.ts";

declare const host: {
  encode(text: string): ArrayBuffer;
  decode(data: Uint8Array): string;
};

/** The blob's own bytes, which must not be changed. */
let contentOf: (blob: Blob) => Uint8Array;

function partBytes(part: unknown): Uint8Array {
  if (part instanceof Blob) return contentOf(part);
  return isBufferSource(part) ? bytesOf(part, "a part") : new Uint8Array(host.encode(`${part}`));
}

class Blob {
  #content: Uint8Array;
  #type: string;

  constructor(parts: Iterable<unknown> = [], options?: { type?: string; endings?: string }) {
    if (!isObject(parts)) throw new TypeError("a blob's parts must be a list");
    this.#content = concat([...parts].map(partBytes));
    const { type = "", endings = "transparent" } = dictionary(options, "a blob's options");
    oneOf(endings, ["transparent", "native"], "endings");
    this.#type = /^[ -~]*$/.test(type) ? `${type}`.toLowerCase() : "";
  }

  get size(): number {
    return this.#content.length;
  }
  get type(): string {
    return this.#type;
  }
  slice(start?: number, end?: number, type?: string): Blob {
    const blob = new Blob([], { type });
    blob.#content = this.#content.subarray(start, end);
    return blob;
  }
  async text(): Promise<string> {
    const text = host.decode(this.#content);
    return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  }
  async bytes(): Promise<Uint8Array> {
    return this.#content.slice();
  }
  async arrayBuffer(): Promise<ArrayBuffer> {
    return this.#content.slice().buffer;
  }
  stream() {
    return realm.load("streams").fromBytes(() => this.#content.slice());
  }

  static {
    contentOf = (blob) => blob.#content;
  }
}
brand(Blob, "Blob", "size type");

class File extends Blob {
  #name: string;
  #lastModified: number;

  constructor(parts: Iterable<unknown>, name: unknown, options?: { type?: string; lastModified?: number }) {
    need(arguments.length, 2, "File");
    super(parts, options);
    this.#name = usv(name);
    this.#lastModified = Math.trunc(options?.lastModified ?? Date.now()) || 0;
  }

  get name(): string {
    return this.#name;
  }
  get lastModified(): number {
    return this.#lastModified;
  }
}
brand(File, "File", "size type name lastModified");

const api = { Blob, File, contentOf };
export type { File };
export type Exports = typeof api;
provide(api);
