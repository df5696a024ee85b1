// What each algorithm can do, and the parameters that it takes.

import { bytesOf, exception, isObject } from "../idl.ts";

export type Material = Opaque<"key">;
export type Operation = "sign" | "verify" | "encrypt" | "decrypt" | "deriveBits" | "wrapKey" | "unwrapKey" | "generateKey" | "importKey";

/** An algorithm with its parameters and inputs, as Go takes it. */
export interface Job {
  name: string;
  hash?: string;
  namedCurve?: string;
  format?: string;
  key?: Material;
  peer?: Material;
  data?: Uint8Array;
  signature?: Uint8Array;
  iv?: Uint8Array;
  extra?: Uint8Array;
  salt?: Uint8Array;
  length?: number;
  tagLength?: number;
  saltLength?: number;
  iterations?: number;
}

export type Imported = [material: Material, type: "secret" | "public" | "private", bits: number, exponent: ArrayBuffer];

/** The Go half of the package. */
export interface Host extends Record<"digest" | "sign" | "encrypt" | "decrypt" | "derive", (job: Job) => Promise<ArrayBuffer>> {
  random(into: Uint8Array): void;
  verify(job: Job): Promise<boolean>;
  generatePair(job: Job): Promise<[privateKey: Imported, publicKey: Imported]>;
  importKey(job: Job): Imported;
  exportKey(job: Job): ArrayBuffer;
}

const signing = ["sign", "verify"];
const wrapping = ["wrapKey", "unwrapKey"];
const ciphering = ["encrypt", "decrypt", ...wrapping];
const deriving = ["deriveKey", "deriveBits"];
const secret = ["raw", "jwk"];
const rsa = ["spki", "pkcs8", "jwk"];
const curve = ["raw", ...rsa];

export const algorithms: Record<string, { usages: string[]; formats: string[] }> = {
  HMAC: { usages: signing, formats: secret },
  "AES-GCM": { usages: ciphering, formats: secret },
  "AES-CBC": { usages: ciphering, formats: secret },
  "AES-CTR": { usages: ciphering, formats: secret },
  "AES-KW": { usages: wrapping, formats: secret },
  PBKDF2: { usages: deriving, formats: ["raw"] },
  HKDF: { usages: deriving, formats: ["raw"] },
  ECDSA: { usages: signing, formats: curve },
  ECDH: { usages: deriving, formats: curve },
  Ed25519: { usages: signing, formats: curve },
  X25519: { usages: deriving, formats: curve },
  "RSASSA-PKCS1-v1_5": { usages: signing, formats: rsa },
  "RSA-PSS": { usages: signing, formats: rsa },
  "RSA-OAEP": { usages: ciphering, formats: rsa },
};

export const allUsages = [...ciphering.slice(0, 2), ...signing, ...deriving, ...wrapping];
export const publicUsages = ["verify", "encrypt", "wrapKey"];
export const isPassword = (name: string) => name === "PBKDF2" || name === "HKDF";

/** A script's algorithm object. A member that is missing or of the wrong type is a TypeError. */
export class Parameters {
  name: string;
  #members: Record<string, unknown>;

  constructor(algorithm: unknown, known: string[], operation: string) {
    this.#members = isObject(algorithm) ? (algorithm as Record<string, unknown>) : { name: `${algorithm}` };
    this.name = "the algorithm";
    const given = `${this.required("name")}`;
    const name = known.find((candidate) => candidate.toUpperCase() === given.toUpperCase());
    if (!name) throw exception("NotSupportedError", `the script engine has no ${operation} for ${given}; it has ${known.join(", ")}`);
    this.name = name;
  }

  has(member: string): boolean {
    return this.#members[member] !== undefined;
  }
  required(member: string): unknown {
    if (!this.has(member)) throw new TypeError(`${this.name} needs the member ${member}`);
    return this.#members[member];
  }
  bytes(member: string): Uint8Array {
    return bytesOf(this.required(member), member);
  }
  number(member: string): number {
    const value = Math.trunc(this.required(member) as number);
    if (!(value >= 0 && value < 2 ** 32)) throw new TypeError(`${member} is out of range`);
    return value;
  }
  hash(): string {
    return hashName(this.required("hash"));
  }
}

export const hashName = (algorithm: unknown) => new Parameters(algorithm, ["SHA-1", "SHA-256", "SHA-384", "SHA-512"], "digest").name;

export function parametersFor(algorithm: unknown, operation: Operation): Parameters {
  const can = (name: string) =>
    operation === "importKey" || (operation === "generateKey" ? !isPassword(name) : algorithms[name].usages.includes(operation));
  return new Parameters(algorithm, Object.keys(algorithms).filter(can), operation);
}

/** The parameters for using a key. */
export function usingJob(p: Parameters): Job {
  const { name } = p;
  const optional = (member: string) => (p.has(member) ? p.bytes(member) : undefined);
  switch (name) {
    case "AES-GCM":
      return { name, iv: p.bytes("iv"), extra: optional("additionalData"), tagLength: p.has("tagLength") ? p.number("tagLength") : 128 };
    case "AES-CBC":
      return { name, iv: p.bytes("iv") };
    case "AES-CTR":
      return { name, iv: p.bytes("counter"), length: p.number("length") };
    case "PBKDF2":
      return { name, hash: p.hash(), salt: p.bytes("salt"), iterations: p.number("iterations") };
    case "HKDF":
      return { name, hash: p.hash(), salt: p.bytes("salt"), extra: p.bytes("info") };
    case "ECDSA":
      return { name, hash: p.hash() };
    case "RSA-PSS":
      return { name, saltLength: p.number("saltLength") };
    case "RSA-OAEP":
      return { name, extra: optional("label") };
  }
  return { name };
}

/** The parameters that belong to a key. */
export function keyJob(p: Parameters): Job {
  const { name } = p;
  if (name === "HMAC") return { name, hash: p.hash(), length: p.has("length") ? p.number("length") : undefined };
  if (name.startsWith("RSA")) return { name, hash: p.hash() };
  if (!name.startsWith("EC")) return { name };
  const namedCurve = `${p.required("namedCurve")}`;
  if (!["P-256", "P-384", "P-521"].includes(namedCurve)) throw exception("NotSupportedError", `there is no curve named ${namedCurve}`);
  return { name, namedCurve };
}

/** The size in bits of a secret key that is yet to be made. */
export function secretLength(p: Parameters): number | undefined {
  if (isPassword(p.name)) return undefined;
  if (p.name === "HMAC") {
    const length = p.has("length") ? p.number("length") : ["SHA-1", "SHA-256"].includes(p.hash()) ? 512 : 1024;
    if (length === 0 || length % 8 !== 0) throw exception("OperationError", "the length of an HMAC key must be a multiple of 8");
    return length;
  }
  if (!p.name.startsWith("AES")) throw exception("NotSupportedError", `a key for ${p.name} cannot be derived`);
  const length = p.number("length");
  if (![128, 192, 256].includes(length)) throw exception("OperationError", "the length of an AES key must be 128, 192 or 256");
  return length;
}
