class Point {
  x = 1;
}
const cycle = { name: "c" };
cycle.self = [cycle];
console.log("text", 1, -0, 2n, null, undefined, true, Symbol("s"), ["it's", 'a"b', "\n"]);
console.log({}, [], { a: { b: { c: { d: 1 }, e: [1], f: {} } }, "not-id": 1 }, new Point(), Object.create(null), cycle);
console.log(new Map([["a", { b: 1 }]]), new Set([1]), new WeakSet(), new Date(0), new Date(NaN), /a/g, Object(1), Object("s"));
console.log(function named() {}, () => {}, async function wait() {}, Point, class Sub extends Point {}, Object.assign(() => {}, { a: 1 }));
console.log(Object.assign([1], { 3: 2, extra: true }), Uint8Array.of(1, 2), bytes("ab").buffer, new Proxy({ a: 1 }, {}));
console.log(Promise.resolve(1), new Promise(() => {}), { get a() { return 1; }, set b(_) {} });
console.log({ [Symbol.for("nodejs.util.inspect.custom")]: () => "custom" });
console.log({ first: "a".repeat(30), second: "b".repeat(30), third: { inner: "c".repeat(30) } });
console.log("%s|%s|%d|%i|%f|%j|%O|%c|%%|%s", "a", { a: { b: 1 } }, "4", 4.5, "1.5", { a: 1 }, [1], "color: red");
console.log("100%", 1);
console.log("%s", "a", "b", { c: 1 });
console.log();
console.log(new URLSearchParams("a=1&b=2"), new Blob(["a"]), new AbortController().signal);
console.group("group");
console.info("a\nb");
console.groupEnd();
console.count();
console.count();
console.dir({ a: { b: 1 } }, { depth: 0 });
console.table([{ a: 1, b: "x" }, { a: 22 }, 3]);
