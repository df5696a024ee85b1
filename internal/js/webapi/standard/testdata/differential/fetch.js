const url = "http://a.test/";
const post = (body, init) => new Request(url, { method: "POST", body, duplex: "half", ...init });
const entries = (form) => Promise.all([...form].map(async ([name, v]) => [name, typeof v === "string" ? v : [v.name, v.type, await v.text()]]));
const multipart = (text) => new Response(text, { headers: { "content-type": 'multipart/form-data; boundary="b"' } }).formData();

await cases({
  headers: (log) => {
    const h = new Headers({ B: " 1\t", a: "é" });
    h.append("b", 2);
    h.append("Set-Cookie", "x=1");
    h.append("set-cookie", "y=2");
    log.push([...h], h.get("B"), h.get("set-cookie"), h.getSetCookie(), h.get("c"), h.has("A"));
    const copy = new Headers(h);
    h.delete("set-cookie");
    h.set("b", "");
    return [Object.fromEntries(h), [...copy.keys()]];
  },
  badName: () => new Headers({ "a b": "c" }),
  badValue: () => new Headers({ a: "b\nc" }),
  wideValue: () => new Headers({ a: "€" }),
  badInit: () => new Headers("a"),
  request: () => {
    const r = new Request("HTTP://a.test:80/x/../y z#h", { method: "delete", redirect: "manual", headers: [["a", "b"]] });
    return [r.url, r.method, r.redirect, r.body, r.bodyUsed, r.signal.aborted, r.mode, r.credentials, r.cache, [...r.headers]];
  },
  relative: () => new Request("/x"),
  credentials: () => new Request("http://a:b@a.test/"),
  getWithBody: () => post("a", { method: "GET" }),
  badMethod: () => new Request(url, { method: "TRACE" }),
  badRedirect: () => new Request(url, { redirect: "never" }),
  fromRequest: async (log) => {
    for (const body of ["text", ReadableStream.from([bytes("stream")])]) {
      const controller = new AbortController();
      const first = post(body, { signal: controller.signal });
      const second = new Request(first, { headers: { a: "b" } });
      controller.abort("why");
      log.push(first.bodyUsed, second.method, second.signal.reason, [...second.headers], await second.text());
    }
  },
  types: () =>
    ["a", 1, {}, bytes("a"), new Blob(["a"], { type: "A/b" }), new URLSearchParams("a=b"), null].map((body) => new Response(body).headers.get("content-type")),
  readers: () => Promise.all(["text", "json", "arrayBuffer"].map((how) => new Response('["é"]')[how]())),
  noBody: async () => {
    const r = new Response();
    return [await r.text(), await r.text(), r.bodyUsed, await outcome(r.json())];
  },
  bom: () => new Response(Uint8Array.of(0xef, 0xbb, 0xbf, 0x31, 0xff)).text(),
  copiedAtOnce: () => {
    const data = bytes("abc");
    const r = new Response(data);
    data.fill(0);
    return r.text();
  },
  usedTwice: async () => {
    const r = new Response("a");
    await r.text();
    return [r.bodyUsed, r.body.locked, await outcome(r.text()), await outcome((async () => r.clone())())];
  },
  lockedBody: () => {
    const r = new Response("a");
    r.body.getReader();
    return r.text();
  },
  rewrapped: async () => {
    const first = new Response("a", { status: 404, statusText: "Gone", headers: { a: "b" } });
    const second = new Response(first.body, first);
    return [second.status, second.statusText, second.ok, [...second.headers], await second.text(), first.bodyUsed];
  },
  clone: async (log) => {
    for (const r of [new Response("text"), new Response(ReadableStream.from([bytes("a"), bytes("b")])), post("request")]) {
      const copy = r.clone();
      copy.headers.set("a", "b");
      log.push(await copy.text(), r.bodyUsed, await r.text(), r.headers.has("a"));
    }
  },
  stringChunk: () => new Response(ReadableStream.from(["a"])).text(),
  badStatus: () => new Response("", { status: 99 }),
  bodyWith204: () => new Response("", { status: 204 }),
  json: async () => {
    const r = Response.json({ a: 1 }, { status: 201 });
    return [r.status, [...r.headers], await r.text(), Response.json(1, { headers: { "content-type": "a/b" } }).headers.get("content-type")];
  },
  notJSON: () => Response.json(undefined),
  redirect: () => [Response.redirect(url).status, [...Response.redirect(url, 308).headers], Response.error().type, Response.error().status],
  immutable: () => Response.redirect(url).headers.set("a", "b"),
  notRedirect: () => Response.redirect(url, 200),
  subclass: () => new (class extends Response {})("a").text(),
  blob: async () => {
    const blob = new Blob(["é", bytes("b"), new Blob(["c"]), 1], { type: "Text/Plain" });
    return [blob.size, blob.type, await blob.slice(2, -1).text(), blob.slice(9).size, blob.slice(0, 1, "a/b").type, await blob.arrayBuffer()];
  },
  blobOfResponse: async () => (await new Response("a").blob()).type,
  file: () => {
    const file = new File(["a"], "n.txt", { lastModified: 5 });
    return [file.name, file.lastModified, file.size, file instanceof Blob, Object.prototype.toString.call(file)];
  },
  form: async (log) => {
    const form = new FormData();
    form.append("a", 1);
    form.append('q"é', "line\nbreak");
    form.append("a", new Blob(["x"]));
    form.append("f", new File(["y"], "old", { type: "a/b" }), "dir/é.txt");
    log.push(await entries(form), await entries(await new Response(form).formData()));
    form.set("a", "only");
    form.delete("f");
    return [form.getAll("a"), form.get("f"), form.has("a"), [...form.keys()]];
  },
  urlencoded: async () => entries(await new Response(new URLSearchParams("a=1&a=é+")).formData()),
  unusedFileInput: async () =>
    entries(await multipart('--b\r\nContent-Disposition: form-data; name="f"; filename=""\r\nContent-Type: a/b\r\n\r\n\r\n--b--\r\n')),
  cutShort: () => multipart('--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n1'),
  notMultipart: () => multipart("nothing"),
  notAForm: () => new Response("a").formData(),
  dataURL: async (log) => {
    for (const address of ["data:,a%20b", "data:a/b;base64,YQ#h"]) {
      const r = await fetch(address);
      log.push(r.status, r.headers.get("content-type"), await r.text());
    }
  },
  otherScheme: () => fetch("ftp://a.test/"),
  abortedAlready: () => fetch("data:,a", { signal: AbortSignal.abort() }),
});
