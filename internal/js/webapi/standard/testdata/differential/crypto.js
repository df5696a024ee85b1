const { subtle } = crypto;
const data = bytes("the quick brown fox jumps over");
const filled = (length, value = 7) => new Uint8Array(length).fill(value);
const secret = (algorithm, usages, length = 16) => subtle.importKey("raw", filled(length), algorithm, !/DF/.test(algorithm), usages);
const sorted = (object) => Object.entries(object).sort();
const describeKey = (key) => [key.type, key.extractable, sorted(key.algorithm), key.usages.toSorted()];
const hmac = { name: "hmac", hash: "sha-256" };

async function cipher(algorithm) {
  const key = await secret(algorithm.name, ["encrypt", "decrypt"]);
  const sealed = await subtle.encrypt(algorithm, key, data);
  const damaged = new Uint8Array(sealed).map((byte, i) => (i === sealed.byteLength - 1 ? byte ^ 1 : byte));
  return [sealed, await subtle.decrypt(algorithm, key, sealed), await outcome(subtle.decrypt(algorithm, key, damaged))];
}

await cases({
  digests: () => Promise.all(["SHA-1", "sha-256", { name: "SHA-384" }, "SHA-512"].map((hash) => subtle.digest(hash, data))),
  md5: () => subtle.digest("MD5", data),
  notBytes: () => subtle.digest("SHA-1", "text"),
  random: () => [crypto.getRandomValues(new Uint32Array(8)).some(Boolean), /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(crypto.randomUUID())],
  floats: () => crypto.getRandomValues(new Float32Array(1)),
  tooMany: () => crypto.getRandomValues(new Uint8Array(65537)),
  hmac: async () => {
    const key = await secret(hmac, ["sign", "verify"]);
    const mac = await subtle.sign("HMAC", structuredClone(key), data);
    const verdicts = [await subtle.verify("HMAC", key, mac, data), await subtle.verify("HMAC", key, mac.slice(1), data)];
    return [describeKey(key), mac, verdicts, sorted(await subtle.exportKey("jwk", key)), await subtle.exportKey("raw", key)];
  },
  generated: async () => [await subtle.generateKey(hmac, false, ["sign"]), await subtle.generateKey({ name: "AES-GCM", length: 192 }, true, ["encrypt"])].map(describeKey),
  gcm: () => cipher({ name: "AES-GCM", iv: filled(12), additionalData: filled(3) }),
  gcmShortTag: () => cipher({ name: "AES-GCM", iv: filled(16), tagLength: 64 }),
  cbc: () => cipher({ name: "AES-CBC", iv: filled(16) }),
  ctrWraps: () => cipher({ name: "AES-CTR", counter: filled(16, 255), length: 4 }),
  badIV: () => cipher({ name: "AES-CBC", iv: filled(3) }),
  noIV: () => cipher({ name: "AES-GCM" }),
  keyWrap: async () => {
    const wrapper = await secret("AES-KW", ["wrapKey", "unwrapKey"], 32);
    const wrapped = await subtle.wrapKey("raw", await secret(hmac, ["sign"], 24), wrapper, "AES-KW");
    const unwrap = (input) => subtle.unwrapKey("raw", input, wrapper, "AES-KW", hmac, true, ["sign"]);
    return [wrapped, await subtle.exportKey("raw", await unwrap(wrapped)), await outcome(unwrap(filled(32)))];
  },
  pbkdf2: async () => subtle.deriveBits({ name: "PBKDF2", hash: "SHA-1", salt: filled(4), iterations: 10 }, await secret("PBKDF2", ["deriveBits"]), 200),
  hkdf: async () => {
    const parameters = { name: "HKDF", hash: "SHA-256", salt: filled(4), info: filled(2) };
    const key = await subtle.deriveKey(parameters, await secret("HKDF", ["deriveKey"]), { name: "AES-CBC", length: 256 }, true, ["encrypt"]);
    return sorted(await subtle.exportKey("jwk", key));
  },
  wrongUsage: async () => subtle.sign("HMAC", await secret(hmac, ["verify"]), data),
  wrongAlgorithm: async () => subtle.encrypt({ name: "AES-CBC", iv: filled(16) }, await secret("AES-GCM", ["encrypt"]), data),
  impossibleUsage: () => secret(hmac, ["encrypt"]),
  noUsage: () => secret(hmac, []),
  badLength: () => secret("AES-GCM", ["encrypt"], 5),
  // Node 20 ends this name in Exception, and the standard in Error.
  notExtractable: async () => subtle.exportKey("raw", await subtle.generateKey(hmac, false, ["sign"])).catch((e) => e.name.slice(0, 13)),
  notAKey: () => subtle.sign("HMAC", {}, data),
  badJWKs: () =>
    Promise.all([{ kty: "RSA" }, { alg: "HS512" }, { use: "enc" }, { ext: false }, { key_ops: ["verify"] }].map((wrong) =>
      outcome(subtle.importKey("jwk", { kty: "oct", k: "AAAA", ...wrong }, hmac, true, ["sign"])))),
  badDER: () => subtle.importKey("spki", filled(40), { name: "ECDSA", namedCurve: "P-256" }, true, ["verify"]),
  badPoint: () => subtle.importKey("raw", filled(65, 4), { name: "ECDSA", namedCurve: "P-256" }, true, ["verify"]),
});
