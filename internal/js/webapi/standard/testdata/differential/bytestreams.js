const source = (members) => new ReadableStream({ type: "bytes", ...members });
const chunks = (...texts) => source({ start: (c) => (texts.forEach((text) => c.enqueue(bytes(text))), c.close()) });
const byob = (stream) => stream.getReader({ mode: "byob" });
const compress = (format, data) => new Response(new Blob([data]).stream().pipeThrough(new CompressionStream(format))).arrayBuffer();
const decompress = (format, parts) => new Response(ReadableStream.from(parts).pipeThrough(new DecompressionStream(format))).text();

await cases({
  acrossChunks: async () => {
    const [reader, view] = [byob(chunks("ab", "cde")), new Uint8Array(3)];
    return [await reader.read(view), view.byteLength, await reader.read(new Uint8Array(9)), await reader.read(new Uint8Array(1))];
  },
  wholeElements: async () => {
    const reader = byob(chunks("abc"));
    return [await reader.read(new Uint16Array(4)), await outcome(reader.read(new Uint16Array(4)))];
  },
  respond: async (log) => {
    let next = 0;
    const pull = (c) => {
      log.push(c.byobRequest.view.byteLength);
      if (next === 5) return (c.close(), c.byobRequest.respond(0));
      c.byobRequest.view[0] = ++next;
      c.byobRequest.respond(1);
    };
    const reader = byob(source({ pull }));
    return [await reader.read(new Uint8Array(4), { min: 3 }), await reader.read(new Uint16Array(1)), await reader.read(new Uint8Array(2))];
  },
  newView: () => byob(source({ pull: (c) => c.byobRequest.respondWithNewView(c.byobRequest.view.fill(7).subarray(0, 2)) })).read(new Uint8Array(4)),
  tooMuch: () => byob(source({ pull: (c) => c.byobRequest.respond(5) })).read(new Uint8Array(4)),
  autoAllocate: () => source({ autoAllocateChunkSize: 3, pull: (c) => c.byobRequest.respond(c.byobRequest.view.fill(1).length) }).getReader().read(),
  nextReaderGetsTheBytes: async () => {
    let controller;
    const stream = source({ start: (c) => (controller = c) });
    const first = byob(stream);
    const lost = outcome(first.read(new Uint8Array(2)));
    first.releaseLock();
    const read = byob(stream).read(new Uint8Array(4));
    controller.byobRequest.view.fill(9);
    controller.byobRequest.respond(2);
    return [await lost, await read];
  },
  cancel: async () => {
    const reader = byob(source());
    const read = reader.read(new Uint8Array(1));
    await reader.cancel();
    return (await read).done;
  },
  notBytes: () => byob(new ReadableStream()),
  emptyChunk: () => chunks(""),
  emptyView: () => byob(source()).read(new Uint8Array(0)),
  tee: async () => {
    const [a, b] = chunks("ab", "c").tee();
    return [await drain(a), await byob(b).read(new Uint8Array(9))];
  },
  body: async () => {
    const reader = byob(new Response("abc").body);
    return [await reader.read(new Uint8Array(2)), await reader.read(new Uint8Array(2)), (await reader.read(new Uint8Array(2))).done];
  },
  roundTrips: async (log) => {
    for (const format of ["gzip", "deflate", "deflate-raw"]) {
      for (const text of ["", "é".repeat(150_000)]) {
        const packed = new Uint8Array(await compress(format, text));
        log.push(packed.length < 1000, (await decompress(format, [packed.subarray(0, 1), packed.subarray(1)])) === text);
      }
    }
  },
  foreignGzip: () => decompress("gzip", Array.from(atob("H4sIAAAAAAACA8tIzcnJBwCGphA2BQAAAA=="), (c) => Uint8Array.of(c.charCodeAt(0)))),
  // Node's errors for bad data are not the standard's TypeError, so only the failure is compared.
  corrupt: () => decompress("gzip", [bytes("this is not gzip")]).catch(() => "failed"),
  truncated: async () => decompress("gzip", [(await compress("gzip", "abc")).slice(0, -1)].map((b) => new Uint8Array(b))).catch(() => "failed"),
  unknownFormat: () => new CompressionStream("zip"),
});
