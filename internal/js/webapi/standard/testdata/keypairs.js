const { subtle } = crypto;
const message = bytes("a message");
const rsa = { modulusLength: 1024, publicExponent: Uint8Array.of(1, 0, 1), hash: "SHA-256" };
const signing = [["sign"], ["verify"]];
const deriving = [["deriveBits"], []];
const suites = [
  [{ name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" }, signing],
  [{ name: "ECDSA", namedCurve: "P-384", hash: "SHA-512" }, signing],
  [{ name: "ECDSA", namedCurve: "P-521", hash: "SHA-1" }, signing],
  [{ name: "Ed25519" }, signing],
  [{ name: "RSASSA-PKCS1-v1_5", ...rsa }, signing],
  [{ name: "RSA-PSS", saltLength: 32, ...rsa }, signing],
  [{ name: "RSA-OAEP", label: bytes("label"), ...rsa }, [["decrypt"], ["encrypt"]]],
  [{ name: "ECDH", namedCurve: "P-256" }, deriving],
  [{ name: "X25519" }, deriving],
];

const portable = (data) => (data instanceof ArrayBuffer ? [...new Uint8Array(data)] : data);
const restored = (data) => (Array.isArray(data) ? new Uint8Array(data) : data);
const material = (data) => JSON.stringify(Array.isArray(data) ? data : Object.entries(data).filter(([name]) => name !== "alg").sort());

function produce(algorithm, usage, { privateKey, publicKey }) {
  if (usage === "sign") return subtle.sign(algorithm, privateKey, message);
  if (usage === "decrypt") return subtle.encrypt(algorithm, publicKey, message);
  return subtle.deriveBits({ ...algorithm, public: publicKey }, privateKey, 128);
}

async function accepts(algorithm, usage, pair, product) {
  if (usage === "decrypt") return hex(await subtle.decrypt(algorithm, pair.privateKey, product)) === hex(message);
  if (usage === "deriveBits") return hex(await produce(algorithm, usage, pair)) === hex(product);
  const verify = (signature, data) => subtle.verify(algorithm, pair.publicKey, signature, data);
  const own = await produce(algorithm, usage, pair);
  return (await verify(product, message)) && (await verify(own, message)) && !(await verify(product, bytes("another")));
}

/** For each algorithm: a key pair in every format, and something made with it. */
globalThis.make = async () => {
  const made = [];
  for (const [algorithm, usages] of suites) {
    const pair = await subtle.generateKey(algorithm, true, usages.flat());
    const formats = [["pkcs8", "spki"], ["jwk", "jwk"], ...(algorithm.modulusLength ? [] : [["jwk", "raw"]])];
    const exports = [];
    for (const [a, b] of formats) {
      exports.push([[a, portable(await subtle.exportKey(a, pair.privateKey))], [b, portable(await subtle.exportKey(b, pair.publicKey))]]);
    }
    made.push({ exports, product: portable(await produce(algorithm, usages[0][0], pair)) });
  }
  return JSON.stringify(made);
};

globalThis.check = async (made) => {
  for (const [i, [algorithm, usages]] of suites.entries()) {
    for (const exported of made[i].exports) {
      const keys = await Promise.all(exported.map(([format, data], k) => subtle.importKey(format, restored(data), algorithm, true, usages[k])));
      const pair = { privateKey: keys[0], publicKey: keys[1] };
      if (!(await accepts(algorithm, usages[0][0], pair, restored(made[i].product)))) return `${algorithm.name} fails`;
      for (const [k, [format, data]] of exported.entries()) {
        if (material(portable(await subtle.exportKey(format, keys[k]))) !== material(data)) return `${algorithm.name} exports another ${format}`;
      }
    }
  }
  return `checked ${made.length} algorithms`;
};
