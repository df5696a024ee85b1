import type { AbortSignal } from "../events/abort.ts";
import { bytesOf, isBufferSource, isObject } from "../idl.ts";
import type { ReadableStream } from "../streams/index.ts";
import type { HeaderList, Host, Source } from "./host.ts";

declare const host: Host;

/** Content that is completely in memory. Bodies share it, so it is never changed or handed out. */
export type Whole = string | Uint8Array;

/** A body as Go takes it. */
export type Payload = null | Whole | { read(): Promise<Uint8Array | null>; cancel(): void };

/** A body starts with one of whole, source and stream. The first two get a stream only if a script asks. */
export interface Body {
  whole?: Whole;
  source?: Source;
  stream?: ReadableStream;
  /** Set when the body was read without a stream. */
  used?: boolean;
  /** Aborts the source. */
  signal?: AbortSignal;
}

const ignore = () => {};

/** Converts a BodyInit, and gives headers its type unless they have one. */
export function newBody(init: unknown, headers: HeaderList): Body {
  let body: Body;
  let type = "";
  const { streams, blob, formdata, url } = realm.loaded;
  if (!isObject(init)) {
    body = { whole: `${init}` };
    type = "text/plain;charset=UTF-8";
  } else if (isBufferSource(init)) {
    body = { whole: bytesOf(init, "the body").slice() };
  } else if (streams && init instanceof streams.ReadableStream) {
    body = { stream: init };
    if (isUnusable(body)) throw new TypeError("the body's stream is locked or has been read");
  } else if (blob && init instanceof blob.Blob) {
    body = { whole: blob.contentOf(init) };
    type = init.type;
  } else if (formdata && init instanceof formdata.FormData) {
    const encoded = formdata.encode(init);
    body = { whole: encoded.content };
    type = encoded.type;
  } else if (url && init instanceof url.URLSearchParams) {
    body = { whole: `${init}` };
    type = "application/x-www-form-urlencoded;charset=UTF-8";
  } else if (Symbol.asyncIterator in init) {
    body = { stream: realm.load("streams").ReadableStream.from(init) };
  } else {
    return newBody(`${init}`, headers);
  }
  if (type) defaultType(headers, type);
  return body;
}

export function defaultType(headers: HeaderList, type: string): void {
  if (host.getHeader(headers, "Content-Type") === null) host.setHeader(headers, "Content-Type", type);
}

export function isUsed(body: Body): boolean {
  return !!body.used || (!!body.stream && realm.load("streams").stateOf(body.stream).disturbed);
}

export function isUnusable(body: Body): boolean {
  return isUsed(body) || !!body.stream?.locked;
}

function assertUsable(body: Body): void {
  if (isUnusable(body)) throw new TypeError("Body is unusable: it is locked or has already been read");
}

export function copyBytes(whole: Whole): Uint8Array<ArrayBuffer> {
  return typeof whole === "string" ? new Uint8Array(host.encode(whole)) : whole.slice();
}

export function streamOf(body: Body): ReadableStream {
  if (body.stream) return body.stream;
  const streams = realm.load("streams");
  const { whole, source, signal } = body;
  if (body.used) {
    body.stream = streams.fromBytes(() => new Uint8Array(0));
    void body.stream.getReader().read();
  } else if (source) {
    const read = async () => {
      const chunk = await abortable(() => host.readChunk(source), signal);
      return chunk && new Uint8Array(chunk);
    };
    body.stream = streams.fromReads(read, () => host.release(source));
  } else {
    body.stream = streams.fromBytes(() => copyBytes(whole!));
    streams.stateOf(body.stream).whole = whole;
  }
  return body.stream;
}

/** Runs Go work that fails when signal is aborted. In that case it rejects with the signal's reason instead. */
export function abortable<T>(work: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work();
  if (signal.aborted) return Promise.reject(signal.reason);
  return work().then(
    (result) => (signal.throwIfAborted(), result),
    (error) => Promise.reject(signal.aborted ? signal.reason : error),
  );
}

/** Marks the body as used. It returns the content if that is in memory, and otherwise the stream to read. */
function take(body: Body): Whole | ReadableStream {
  assertUsable(body);
  if (body.whole !== undefined && !body.stream) {
    body.used = true;
    return body.whole;
  }
  const stream = streamOf(body);
  const state = realm.load("streams").stateOf(stream);
  state.disturbed = true;
  if (state.whole === undefined) return stream;
  // Middleware rewraps responses with new Response(response.body), which must not lose their Content-Length.
  void stream.getReader().cancel();
  return state.whole;
}

function assertBytes(chunk: unknown): asserts chunk is Uint8Array {
  if (!(chunk instanceof Uint8Array)) throw new TypeError(`a body's stream must give Uint8Array chunks, but gave one of type ${typeof chunk}`);
}

/** Returns the body in the form that Go takes, and marks it as used. */
export function takePayload(body: Body | null): Payload {
  if (!body) return null;
  const content = take(body);
  if (typeof content === "string" || content instanceof Uint8Array) return content;
  const reader = content.getReader();
  return {
    async read() {
      const { done, value } = await reader.read();
      if (done) return null;
      assertBytes(value);
      return value.length > 0 ? value : new Uint8Array(0);
    },
    cancel: () => void reader.cancel().catch(ignore),
  };
}

/** Reads the body to its end. */
export async function readWhole(body: Body | null): Promise<Whole> {
  if (body?.source && !body.stream) {
    assertUsable(body);
    body.used = true;
    return new Uint8Array(await abortable(() => host.readAll(body.source!), body.signal));
  }
  const content = body ? take(body) : "";
  return typeof content === "string" || content instanceof Uint8Array ? content : collect(content);
}

/** Copies a stream's chunks into one buffer as they arrive, since the source may use theirs again. */
async function collect(stream: ReadableStream): Promise<Uint8Array> {
  const { drain, stateOf } = realm.load("streams");
  let buffer = new Uint8Array(0);
  let capacity = 0;
  let size = 0;
  await drain(stateOf(stream), (chunk) => {
    assertBytes(chunk);
    const end = size + chunk.length;
    if (end > capacity) {
      if (end > host.maxBuffered) throw new TypeError(host.tooLarge);
      capacity = Math.min(Math.max(end, 2 * capacity), host.maxBuffered);
      const larger = new Uint8Array(capacity);
      larger.set(buffer);
      buffer = larger;
    }
    if (end > size) buffer.set(chunk, size); // an empty chunk may be detached
    size = end;
  });
  return size === capacity ? buffer : buffer.slice(0, size);
}

export function cloneBody(body: Body | null): Body | null {
  if (!body) return null;
  assertUsable(body);
  if (body.whole !== undefined) return { whole: body.whole };
  const [kept, given] = streamOf(body).tee();
  body.stream = kept;
  return { stream: given };
}

/** Moves the content to a new body, and leaves this one used. */
export function moveBody(body: Body): Body {
  assertUsable(body);
  const moved = { ...body };
  if (body.stream) {
    const streams = realm.load("streams");
    const payload = takePayload(body)!;
    if (typeof payload === "string" || payload instanceof Uint8Array) return { whole: payload };
    return { stream: streams.fromReads(async () => (await payload.read())?.slice() ?? null, payload.cancel) };
  }
  body.used = true;
  return moved;
}
