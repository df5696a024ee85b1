await cases({
  clone: () => {
    const buffer = bytes("abcd").buffer;
    const value = { n: [-0, NaN, 1n, undefined, null], text: "\ud800", date: new Date(5), re: /a/gi, boxed: [Object(1), Object("s"), Object(2n)] };
    Object.assign(value, { value, map: new Map([[value, new Set([value])]]), views: [new Uint16Array(buffer, 2), new DataView(buffer, 1, 1)] });
    const copy = structuredClone(value);
    const { n, text, date, re, boxed, map, views } = copy;
    return [copy !== value, copy.value === copy, Object.is(n[0], -0), n, escape(text), date, `${re}`, boxed.map((b) => typeof b + b), map.get(copy).has(copy), views, views[0].buffer === views[1].buffer];
  },
  cloneShapes: () => {
    const holes = structuredClone(Object.assign([], { 2: "c", extra: 1 }));
    const instance = structuredClone(new (class { a = 1; get b() { return 2; } })());
    return [holes.length, Object.keys(holes), instance, instance.constructor.name, Object.keys(structuredClone(JSON.parse('{"__proto__": 1}')))];
  },
  cloneError: () => {
    const error = structuredClone(new RangeError("m", { cause: [1] }));
    return [error, error.message, error.cause, error instanceof RangeError];
  },
  cloneBlob: () => structuredClone(new Blob(["a"], { type: "a/b" })).text(),
  uncloneable: () => Promise.all([() => {}, Symbol("s"), new WeakMap(), Promise.resolve(), new Proxy({}, {})].map((v) => outcome((async () => structuredClone({ v }))()))),
  transfer: () => {
    const view = bytes("ab");
    return [structuredClone({ view }, { transfer: [view.buffer] }), view.byteLength];
  },
  weakRef: () => {
    const target = {};
    return [new WeakRef(target).deref() === target, Object.prototype.toString.call(new WeakRef(target))];
  },
  weakPrimitive: () => new WeakRef(1),
  captureStackTrace: () => {
    class Custom extends Error {
      constructor() {
        super("m");
        Error.captureStackTrace(this, Custom);
      }
    }
    const [thrower, plain] = [() => new Custom(), { name: "N", message: "m" }];
    Error.captureStackTrace(plain);
    const { stack } = thrower();
    return [stack.split("\n")[0], stack.split("\n")[1].includes("thrower"), plain.stack.split("\n")[0], Object.keys(plain)];
  },
  symbols: () => [typeof Symbol.dispose, typeof Symbol.asyncDispose, "\ud800".isWellFormed()],
  globals: () => {
    const original = btoa;
    globalThis.btoa = () => "replaced";
    const replaced = btoa("a");
    delete globalThis.btoa;
    const gone = typeof btoa;
    globalThis.btoa = original;
    globalThis.atob = 1; // never read before
    return [replaced, gone, atob, "Blob" in globalThis, "Nope" in globalThis, typeof Nope, setTimeout.name, Response.name, globalThis instanceof Object];
  },
});
