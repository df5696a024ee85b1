import { type Body, copyBytes, isUsed, readWhole, streamOf, type Whole } from "./body.ts";
import { type Headers, headersFor } from "./headers.ts";
import type { HeaderList, Host } from "./host.ts";

declare const host: Host;

export interface MessageState {
  headers: HeaderList;
  body: Body | null;
}

function toText(whole: Whole): string {
  const text = typeof whole === "string" ? whole.toWellFormed() : host.decode(whole);
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** What Request and Response have in common. */
export class Message {
  #state: MessageState;
  #headers: Headers | undefined;

  constructor(state: MessageState) {
    this.#state = state;
  }

  get #type(): string {
    return host.getHeader(this.#state.headers, "Content-Type") ?? "";
  }

  get headers(): Headers {
    return (this.#headers ??= headersFor(this.#state.headers));
  }
  get body() {
    return this.#state.body && streamOf(this.#state.body);
  }
  get bodyUsed(): boolean {
    return !!this.#state.body && isUsed(this.#state.body);
  }
  text(): Promise<string> {
    return readWhole(this.#state.body).then(toText);
  }
  json(): Promise<unknown> {
    return readWhole(this.#state.body).then((whole) => JSON.parse(toText(whole)));
  }
  bytes(): Promise<Uint8Array> {
    return readWhole(this.#state.body).then(copyBytes);
  }
  arrayBuffer(): Promise<ArrayBuffer> {
    return readWhole(this.#state.body).then((whole) => copyBytes(whole).buffer);
  }
  async blob() {
    const whole = await readWhole(this.#state.body);
    return new (realm.load("blob").Blob)([whole], { type: this.#type.replace(/\s*;\s*/g, ";") });
  }
  async formData() {
    const whole = await readWhole(this.#state.body);
    return realm.load("formdata").decode(typeof whole === "string" ? copyBytes(whole) : whole, this.#type);
  }
}
