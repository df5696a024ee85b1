import { brand, bytesOf, exception, internal, isBufferSource, isObject, oneOf, refuseScripts } from "../idl.ts";
import { algorithms, allUsages, type Host, type Imported, isPassword, type Job, type Material, publicUsages } from "./algorithms.ts";

declare const host: Host;

interface Description {
  type: Imported[1];
  extractable: boolean;
  usages: string[];
  algorithm: { name: string; hash?: { name: string }; namedCurve?: string; length?: number; modulusLength?: number; publicExponent?: Uint8Array };
}

export interface KeyState extends Description {
  material: Material;
}

/** The members of a JSON Web Key that say what it is for. */
interface JWK {
  alg?: string;
  use?: string;
  key_ops?: string[];
  ext?: boolean;
}

export let stateOf: (key: unknown) => KeyState;

export class CryptoKey {
  #state: KeyState;
  #shown: Pick<Description, "algorithm" | "usages">; // copies, which a script may change

  constructor(key: unknown, state: KeyState) {
    refuseScripts(key);
    this.#state = state;
    const { algorithm, usages } = state;
    this.#shown = { algorithm: { ...algorithm, ...(algorithm.hash && { hash: { ...algorithm.hash } }) }, usages: [...usages] };
  }

  get type(): string {
    return this.#state.type;
  }
  get extractable(): boolean {
    return this.#state.extractable;
  }
  get algorithm(): object {
    return this.#shown.algorithm;
  }
  get usages(): string[] {
    return this.#shown.usages;
  }

  static {
    stateOf = (key) => {
      if (isObject(key) && #state in key) return key.#state;
      throw new TypeError("the key must be a CryptoKey");
    };
  }
}
brand(CryptoKey, "CryptoKey", "type extractable algorithm usages");

export const restoreKey = (material: Material, description: unknown) => new CryptoKey(internal, { ...(description as Description), material });

export const readFormat = (format: unknown) => oneOf(format, ["raw", "jwk", "spki", "pkcs8"], "the format");

export function readUsages(usages: Iterable<unknown>, name: string): string[] {
  if (!isObject(usages)) throw new TypeError("the usages must be a list");
  const list = [...new Set([...usages].map((usage) => oneOf(usage, allUsages, "a usage")))];
  const wrong = list.find((usage) => !algorithms[name].usages.includes(usage));
  if (wrong) throw exception("SyntaxError", `a key for ${name} cannot have the usage ${wrong}`);
  return list;
}

export function newKey(job: Job, imported: Imported, extractable: boolean, usages: string[]): CryptoKey {
  const [material, type, bits, exponent] = imported;
  const { name, hash, namedCurve } = job;
  const wrong = type !== "secret" && usages.find((usage) => publicUsages.includes(usage) !== (type === "public"));
  if (wrong) throw exception("SyntaxError", `a ${type} key cannot have the usage ${wrong}`);
  if (type !== "public" && usages.length === 0) throw exception("SyntaxError", `a ${type} key needs a usage`);

  const algorithm: Description["algorithm"] = { name };
  if (name.startsWith("RSA")) Object.assign(algorithm, { modulusLength: bits, publicExponent: new Uint8Array(exponent) });
  if (hash) algorithm.hash = { name: hash };
  if (namedCurve) algorithm.namedCurve = namedCurve;
  if (type === "secret" && !isPassword(name)) {
    const valid = name === "HMAC" ? bits > 0 && (job.length ?? bits) === bits : [128, 192, 256].includes(bits);
    if (!valid) throw exception("DataError", `this key for ${name} cannot be ${bits} bits long`);
    algorithm.length = bits;
  }
  return new CryptoKey(internal, { material, type, extractable, algorithm, usages });
}

/** The alg member of a key as a JWK, where the standard fixes it. */
function jwkAlgorithm({ name, hash, length }: Description["algorithm"]): string | undefined {
  const size = hash?.name.slice("SHA-".length);
  if (name.startsWith("AES")) return `A${length}${name.slice("AES-".length)}`;
  if (name === "RSA-OAEP") return size === "1" ? name : `${name}-${size}`;
  const prefix = { HMAC: "HS", "RSASSA-PKCS1-v1_5": "RS", "RSA-PSS": "PS" }[name];
  return prefix && prefix + size;
}

function checkJWK(jwk: JWK, { algorithm, usages, extractable }: KeyState): void {
  const use = algorithms[algorithm.name].usages.includes("sign") ? "sig" : "enc";
  const alg = jwkAlgorithm(algorithm);
  const wrong =
    (jwk.use !== undefined && usages.length > 0 && jwk.use !== use && "use") ||
    (jwk.key_ops !== undefined && !usages.every((usage) => jwk.key_ops!.includes(usage)) && "key_ops") ||
    (jwk.ext === false && extractable && "ext") ||
    (jwk.alg !== undefined && alg !== undefined && jwk.alg !== alg && "alg");
  if (wrong) throw exception("DataError", `the ${wrong} member of the JWK does not allow this import`);
}

export function importKey(format: string, source: unknown, job: Job, extractable: boolean, usages: string[]): CryptoKey {
  const isJWK = format === "jwk";
  if (isJWK && (!isObject(source) || isBufferSource(source))) throw new TypeError("a JWK must be an object");
  const data = isJWK ? realm.load("encoding").encode(JSON.stringify(source)) : bytesOf(source, "the key's data");
  if (!algorithms[job.name].formats.includes(format)) throw exception("NotSupportedError", `a key for ${job.name} has no ${format} form`);
  if (isPassword(job.name) && extractable) throw exception("SyntaxError", `a key for ${job.name} cannot be extractable`);
  const key = newKey(job, host.importKey({ ...job, format, data }), extractable, usages);
  if (isJWK) checkJWK(source as JWK, stateOf(key));
  return key;
}

export const parseJSON = (data: ArrayBuffer) => JSON.parse(new (realm.load("encoding").TextDecoder)().decode(data)) as object;

export function exportKey(format: string, key: unknown): object {
  const { material, type, algorithm, extractable, usages } = stateOf(key);
  const { name, namedCurve } = algorithm;
  if (!extractable) throw exception("InvalidAccessError", "the key is not extractable");
  if (!algorithms[name].formats.includes(format)) throw exception("NotSupportedError", `a key for ${name} has no ${format} form`);
  if (format !== "jwk" && (format === "pkcs8") !== (type === "private")) throw exception("InvalidAccessError", `a ${type} key has no ${format} form`);
  const data = host.exportKey({ name, namedCurve, format, key: material });
  if (format !== "jwk") return data;
  const alg = name === "Ed25519" ? name : jwkAlgorithm(algorithm);
  return { key_ops: [...usages], ext: true, ...parseJSON(data), ...(alg && { alg }) };
}
