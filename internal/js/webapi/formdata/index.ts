import type { File } from "../blob/index.ts";
import { brand, iterablePairs, need, setPair, usv } from "../idl.ts";

type Entry = [string, string | File];
type Part = [name: string, text: string] | [name: string, content: ArrayBuffer, filename: string, type: string];

declare const host: {
  decode(data: Uint8Array): string;
  newBoundary(): string;
  parseMultipart(body: Uint8Array, contentType: string): Part[];
};

function newEntry(name: unknown, value: unknown, filename: unknown): Entry {
  const { blob } = realm.loaded;
  if (!blob || !(value instanceof blob.Blob)) {
    if (filename !== undefined) throw new TypeError("only a Blob can have a file name");
    return [usv(name), usv(value)];
  }
  const file = value instanceof blob.File ? value : undefined;
  if (file && filename === undefined) return [usv(name), file];
  return [usv(name), new blob.File([value], filename ?? "blob", { type: value.type, lastModified: file?.lastModified })];
}

let entriesOf: (form: FormData) => Entry[];

class FormData {
  #entries: Entry[] = [];

  constructor(form?: undefined) {
    if (form !== undefined) throw new TypeError("FormData takes no argument on a server");
  }

  #values(name: unknown): Entry[1][] {
    const wanted = usv(name);
    return this.#entries.filter((entry) => entry[0] === wanted).map((entry) => entry[1]);
  }

  append(name: unknown, value: unknown, filename?: unknown): void {
    need(arguments.length, 2, "append");
    this.#entries.push(newEntry(name, value, filename));
  }
  set(name: unknown, value: unknown, filename?: unknown): void {
    need(arguments.length, 2, "set");
    this.#entries = setPair(this.#entries, newEntry(name, value, filename));
  }
  delete(name: unknown): void {
    need(arguments.length, 1, "delete");
    const unwanted = usv(name);
    this.#entries = this.#entries.filter((entry) => entry[0] !== unwanted);
  }
  get(name: unknown): Entry[1] | null {
    need(arguments.length, 1, "get");
    return this.#values(name)[0] ?? null;
  }
  getAll(name: unknown): Entry[1][] {
    need(arguments.length, 1, "getAll");
    return this.#values(name);
  }
  has(name: unknown): boolean {
    need(arguments.length, 1, "has");
    return this.#values(name).length > 0;
  }

  static {
    iterablePairs(this, (form: FormData, i) => form.#entries[i]);
    entriesOf = (form) => form.#entries;
  }
}
brand(FormData, "FormData");

function encode(form: FormData): { content: Uint8Array; type: string } {
  const boundary = host.newBoundary();
  const crlf = (text: string) => text.replace(/\r\n|\r|\n/g, "\r\n");
  const escape = (text: string) => text.replace(/["\r\n]/g, encodeURIComponent);
  const parts = entriesOf(form).flatMap(([name, value]): unknown[] => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name="${escape(crlf(name))}"`;
    if (typeof value === "string") return [`${head}\r\n\r\n${crlf(value)}\r\n`];
    return [`${head}; filename="${escape(value.name)}"\r\nContent-Type: ${value.type || "application/octet-stream"}\r\n\r\n`, value, "\r\n"];
  });
  const { Blob, contentOf } = realm.load("blob");
  return { content: contentOf(new Blob([...parts, `--${boundary}--\r\n`])), type: `multipart/form-data; boundary=${boundary}` };
}

function decode(body: Uint8Array, contentType: string): FormData {
  const form = new FormData();
  const essence = contentType.split(";", 1)[0].trim().toLowerCase();
  if (essence === "application/x-www-form-urlencoded") {
    for (const [name, value] of realm.load("url").parseQuery(host.decode(body))) form.append(name, value);
  } else if (essence === "multipart/form-data") {
    for (const [name, content, filename, type] of host.parseMultipart(body, contentType)) {
      form.append(name, typeof content === "string" ? content : new (realm.load("blob").File)([content], filename, { type }));
    }
  } else {
    throw new TypeError(`the Content-Type of a form must be multipart/form-data or application/x-www-form-urlencoded, not "${contentType}"`);
  }
  return form;
}

const api = { FormData, encode, decode };
export type Exports = typeof api;
provide(api);
