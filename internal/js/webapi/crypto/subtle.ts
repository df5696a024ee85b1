import { brand, bytesOf, exception, refuseScripts } from "../idl.ts";
import { algorithms, hashName, type Host, type Job, keyJob, type Operation, type Parameters } from "./algorithms.ts";
import { parametersFor, publicUsages, secretLength, usingJob } from "./algorithms.ts";
import { type CryptoKey, exportKey, importKey, newKey, parseJSON, readFormat, readUsages, stateOf } from "./keys.ts";

declare const host: Host;

type Usages = Iterable<unknown>;

/** Checks that key allows this usage, and combines it with the parameters into a job. */
function keyedJob(p: Parameters, key: unknown, usage: string): Job {
  const { algorithm, usages, material } = stateOf(key);
  const job = usingJob(p);
  if (algorithm.name !== p.name) throw exception("InvalidAccessError", `the key is for ${algorithm.name}, not ${p.name}`);
  if (!usages.includes(usage)) throw exception("InvalidAccessError", `the key does not have the usage ${usage}`);
  return { hash: algorithm.hash?.name, ...job, key: material };
}

function dataJob(operation: Operation, algorithm: unknown, key: unknown, data: unknown): Job {
  return { data: bytesOf(data, "the data"), ...keyedJob(parametersFor(algorithm, operation), key, operation) };
}

function derive(algorithm: unknown, key: unknown, usage: string, length: number | null | undefined): Promise<ArrayBuffer> {
  const p = parametersFor(algorithm, "deriveBits");
  const job = { ...keyedJob(p, key, usage), length: length === undefined || length === null ? -1 : length >>> 0 };
  const own = stateOf(key);
  if (own.type === "secret") return host.derive(job);
  const peer = stateOf(p.required("public"));
  if (peer.type !== "public" || peer.algorithm.name !== p.name || peer.algorithm.namedCurve !== own.algorithm.namedCurve) {
    throw exception("InvalidAccessError", "public must be a public key of the same algorithm and curve");
  }
  return host.derive({ ...job, peer: peer.material });
}

async function generatePair(p: Parameters, extractable: boolean, usages: string[]) {
  const job = keyJob(p);
  if (p.name.startsWith("RSA")) {
    job.length = p.number("modulusLength");
    if (p.bytes("publicExponent").reduce((value, byte) => value * 256 + byte, 0) !== 65537 || job.length < 1024 || job.length > 16384) {
      throw exception("OperationError", "the script engine makes RSA keys of 1024 to 16384 bits with the exponent 65537; for others, run with --engine node");
    }
  }
  const [privateKey, publicKey] = await host.generatePair(job);
  const usagesOf = (isPublic: boolean) => usages.filter((usage) => publicUsages.includes(usage) === isPublic);
  return { publicKey: newKey(job, publicKey, true, usagesOf(true)), privateKey: newKey(job, privateKey, extractable, usagesOf(false)) };
}

export class SubtleCrypto {
  constructor(key?: unknown) {
    refuseScripts(key);
  }

  async digest(algorithm: unknown, data: unknown): Promise<ArrayBuffer> {
    return host.digest({ data: bytesOf(data, "the data"), name: "digest", hash: hashName(algorithm) });
  }
  async sign(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    return host.sign(dataJob("sign", algorithm, key, data));
  }
  async verify(algorithm: unknown, key: unknown, signature: unknown, data: unknown): Promise<boolean> {
    return host.verify({ signature: bytesOf(signature, "the signature"), ...dataJob("verify", algorithm, key, data) });
  }
  async encrypt(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    return host.encrypt(dataJob("encrypt", algorithm, key, data));
  }
  async decrypt(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    return host.decrypt(dataJob("decrypt", algorithm, key, data));
  }
  async deriveBits(algorithm: unknown, key: unknown, length?: number | null): Promise<ArrayBuffer> {
    return derive(algorithm, key, "deriveBits", length);
  }
  async deriveKey(algorithm: unknown, key: unknown, derived: unknown, extractable: boolean, usages: Usages): Promise<CryptoKey> {
    const p = parametersFor(derived, "importKey");
    const bits = await derive(algorithm, key, "deriveKey", secretLength(p));
    return importKey("raw", bits, keyJob(p), !!extractable, readUsages(usages, p.name));
  }
  async generateKey(algorithm: unknown, extractable: boolean, usages: Usages): Promise<object> {
    const p = parametersFor(algorithm, "generateKey");
    const list = readUsages(usages, p.name);
    if (algorithms[p.name].formats.includes("pkcs8")) return generatePair(p, !!extractable, list);
    const secret = new Uint8Array(secretLength(p)! / 8);
    host.random(secret);
    return importKey("raw", secret, keyJob(p), !!extractable, list);
  }
  async importKey(format: unknown, data: unknown, algorithm: unknown, extractable: boolean, usages: Usages): Promise<CryptoKey> {
    const p = parametersFor(algorithm, "importKey");
    return importKey(readFormat(format), data, keyJob(p), !!extractable, readUsages(usages, p.name));
  }
  async exportKey(format: unknown, key: unknown): Promise<object> {
    return exportKey(readFormat(format), key);
  }
  async wrapKey(format: unknown, key: unknown, wrappingKey: unknown, algorithm: unknown): Promise<ArrayBuffer> {
    const job = keyedJob(parametersFor(algorithm, "wrapKey"), wrappingKey, "wrapKey");
    const exported = exportKey(readFormat(format), key);
    if (exported instanceof ArrayBuffer) return host.encrypt({ ...job, data: new Uint8Array(exported) });
    const json = JSON.stringify(exported);
    const padded = job.name === "AES-KW" ? json.padEnd(Math.ceil(json.length / 8) * 8) : json;
    return host.encrypt({ ...job, data: realm.load("encoding").encode(padded) });
  }
  async unwrapKey(format: unknown, data: unknown, key: unknown, algorithm: unknown, unwrapped: unknown, extractable: boolean, usages: Usages) {
    const [form, p] = [readFormat(format), parametersFor(unwrapped, "importKey")];
    const plain = await host.decrypt(dataJob("unwrapKey", algorithm, key, data));
    return importKey(form, form === "jwk" ? parseJSON(plain) : plain, keyJob(p), !!extractable, readUsages(usages, p.name));
  }
}
brand(SubtleCrypto, "SubtleCrypto");
