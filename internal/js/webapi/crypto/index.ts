import { brand, bytesOf, exception, internal, need, refuseScripts } from "../idl.ts";
import type { Host } from "./algorithms.ts";
import { CryptoKey, restoreKey, stateOf } from "./keys.ts";
import { SubtleCrypto } from "./subtle.ts";

declare const host: Host;

const maxRandomBytes = 65536;

class Crypto {
  #subtle = new SubtleCrypto(internal);

  constructor(key?: unknown) {
    refuseScripts(key);
  }

  get subtle(): SubtleCrypto {
    return this.#subtle;
  }
  getRandomValues(array: ArrayBufferView): ArrayBufferView {
    need(arguments.length, 1, "getRandomValues");
    if (!ArrayBuffer.isView(array) || !/Int|Uint/.test(Reflect.get(array, Symbol.toStringTag))) {
      throw exception("TypeMismatchError", "getRandomValues needs a typed array of integers");
    }
    if (array.byteLength > maxRandomBytes) throw exception("QuotaExceededError", `getRandomValues fills at most ${maxRandomBytes} bytes`);
    host.random(bytesOf(array, "the array"));
    return array;
  }
  randomUUID(): string {
    const bytes = new Uint8Array(16);
    host.random(bytes);
    bytes[6] = (bytes[6] & 0x0f) | 0x40; // version 4
    bytes[8] = (bytes[8] & 0x3f) | 0x80; // the variant of RFC 9562
    const hex = bytes.toHex();
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
  }
}
brand(Crypto, "Crypto");

const api = { crypto: new Crypto(internal), Crypto, SubtleCrypto, CryptoKey, stateOf, restoreKey };
export type Exports = typeof api;
provide(api);
