import type { Payload } from "./body.ts";

export type HeaderList = Opaque<"headerList">;
export type Source = Opaque<"source">;
export type Client = Opaque<"client">;
export type Route = Opaque<"route">;
export type Answer = [status: number, statusText: string, headers: HeaderList, body: Source];

/** The Go half of the package. */
export interface Host {
  maxBuffered: number;
  tooLarge: string;
  encode(text: string): ArrayBuffer;
  decode(data: Uint8Array): string;
  isToken(text: string): boolean;
  resolve(input: string, base: string): [href: string, origin: string, hasCredentials: boolean] | null;
  /** Returns true, and does not call abort, if the client has gone already. */
  onGone(client: Client, abort: () => void): boolean;

  newHeaders(from?: HeaderList, keepImmutable?: boolean): HeaderList;
  freezeHeaders(list: HeaderList): void;
  getHeader(list: HeaderList, name: string): string | null;
  headerAt(list: HeaderList, index: number): [string, string] | undefined;
  setHeader(list: HeaderList, name: string, value: string): void;
  appendHeader(list: HeaderList, name: string, value: string): void;
  deleteHeader(list: HeaderList, name: string): void;

  readChunk(source: Source): Promise<ArrayBuffer | null>;
  readAll(source: Source): Promise<ArrayBuffer>;
  release(source: Source): void;

  network: Route;
  send(via: Route, method: string, url: string, headers: HeaderList, body: Payload): [Promise<Answer>, cancel: () => void];
  readDataURL(url: string): [type: string, data: ArrayBuffer];
}
