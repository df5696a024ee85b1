// What the differential scripts share. Messages differ between engines, so errors print as their type.

const describe = (error) => (error instanceof Error ? `${error instanceof DOMException ? "DOMException " : ""}${error.name}` : error);
const printable = (_, value) => {
  if (value instanceof ArrayBuffer) return `buffer ${hex(value)}`;
  if (ArrayBuffer.isView(value)) return `${value.constructor.name} ${hex(value)}`;
  if (value instanceof Error) return describe(value);
  return value === undefined || typeof value === "bigint" ? `(${value})` : value;
};

function hex(data) {
  const view = ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data);
  return Array.from(view, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

Object.assign(globalThis, {
  bytes: (text) => new TextEncoder().encode(text),
  turn: () => new Promise((resolve) => setTimeout(resolve, 0)),
  outcome: (promise) => promise.then((value) => value, (error) => ["rejected", describe(error)]),
  async drain(stream) {
    const chunks = [];
    for await (const chunk of stream) chunks.push(chunk);
    return chunks;
  },
  /** Prints one line for each case: what it returns, or throws. A case gets a list to log to. */
  async cases(all) {
    for (const [name, run] of Object.entries(all)) {
      const log = [];
      let result;
      try {
        result = await run(log);
      } catch (error) {
        result = ["threw", describe(error)];
      }
      console.log(`${name}:`, JSON.stringify(log.length > 0 ? [log, result] : result, printable));
    }
  },
});
