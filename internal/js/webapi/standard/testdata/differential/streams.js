const logged = (log, extra) =>
  new WritableStream({ write: (chunk) => log.push(chunk), close: () => log.push("close"), abort: (why) => log.push("abort", why), ...extra });
const endless = (log) => new ReadableStream({ pull: (c) => c.enqueue(1), cancel: (why) => log.push("cancel", why) });

await cases({
  backpressure: async (log) => {
    const reader = new ReadableStream({ pull: (c) => (log.push(c.desiredSize), c.enqueue("ab")) }, { highWaterMark: 5, size: (s) => s.length }).getReader();
    await turn();
    log.push(await reader.read());
    await turn();
  },
  locked: async (log) => {
    const stream = new ReadableStream();
    const reader = stream.getReader();
    const read = reader.read();
    log.push(stream.locked, await outcome(stream.cancel()));
    reader.releaseLock();
    return [stream.locked, await outcome(read), await outcome(reader.closed), await outcome(reader.read())];
  },
  closedTwice: () => new ReadableStream({ start: (c) => (c.close(), c.close()) }),
  badMark: () => new ReadableStream({}, { highWaterMark: -1 }),
  badSize: () => new ReadableStream({ start: (c) => c.enqueue(1) }, { size: () => NaN }),
  badPull: () => new ReadableStream({ pull: 1 }),
  badType: () => new ReadableStream({ type: "direct" }),
  failedPull: () => drain(new ReadableStream({ pull: () => Promise.reject("why") })),
  longQueue: async () => (await drain(new ReadableStream({ start: (c) => (Array.from({ length: 300 }, (_, i) => c.enqueue(i)), c.close()) }))).join(""),
  leaveLoop: async (log) => {
    const stream = endless(log);
    for await (const chunk of stream.values({ preventCancel: true })) if (chunk) break;
    log.push(stream.locked);
    for await (const chunk of stream) if (chunk) break;
  },
  fromGenerator: async (log) => {
    async function* numbers() {
      try {
        yield* [1, 2, 3];
      } finally {
        log.push("finally");
      }
    }
    const reader = ReadableStream.from(numbers()).getReader();
    log.push(await reader.read());
    await reader.cancel();
  },
  tee: () => Promise.all(ReadableStream.from([1, Promise.resolve(2)]).tee().map(drain)),
  teeCancel: (log) => Promise.all(endless(log).tee().map((branch, i) => branch.cancel(i))),
  teeError: () => Promise.all(new ReadableStream({ pull: (c) => c.error("why") }).tee().map((branch) => outcome(drain(branch)))),
  writer: async (log) => {
    const writer = logged(log).getWriter();
    log.push(writer.desiredSize);
    const writes = [writer.write("a"), writer.write("b")];
    log.push(writer.desiredSize);
    await writer.ready;
    await Promise.all([...writes, writer.close(), writer.closed]);
    return [writer.desiredSize, await outcome(writer.close())];
  },
  abortWhileWriting: async (log) => {
    const writer = logged(log, { write: (_, c) => new Promise((resolve) => (c.signal.onabort = resolve)) }).getWriter();
    const writes = [writer.write("a"), writer.write("b")].map(outcome);
    await turn();
    return Promise.all([...writes, writer.abort("why"), outcome(writer.closed), outcome(writer.ready), writer.desiredSize]);
  },
  failedWrite: (log) => {
    const writer = logged(log, { write: () => Promise.reject("why") }).getWriter();
    return Promise.all([writer.write(1), writer.close(), writer.closed].map(outcome));
  },
  failedClose: (log) => {
    const writer = logged(log, { close: () => Promise.reject("why") }).getWriter();
    return Promise.all([writer.close(), writer.closed].map(outcome));
  },
  pipe: (log) => ReadableStream.from("abc").pipeTo(logged(log)),
  pipeQueued: (log) => new ReadableStream({ start: (c) => (c.enqueue(1), c.enqueue(2), c.close()) }).pipeTo(logged(log)),
  pipeKeepsOpen: async (log) => {
    const sink = logged(log);
    for (const text of ["a", "b"]) await ReadableStream.from([text]).pipeTo(sink, { preventClose: true });
    return sink.locked;
  },
  pipeSourceFails: (log) => new ReadableStream({ pull: (c) => c.error("why") }).pipeTo(logged(log)),
  pipeSinkFails: (log) => endless(log).pipeTo(logged(log, { write: () => Promise.reject("why") })),
  pipeAborted: (log) => {
    const controller = new AbortController();
    return endless(log).pipeTo(logged(log, { write: () => controller.abort("why") }), { signal: controller.signal });
  },
  pipeBackpressure: async () => {
    let pulls = 0;
    new ReadableStream({ pull: (c) => c.enqueue(pulls++) }).pipeThrough(new TransformStream());
    await turn();
    return pulls;
  },
  transform: () => {
    const transformer = { start: (c) => c.enqueue("<"), transform: async (chunk, c) => c.enqueue(chunk + chunk), flush: (c) => c.enqueue(">") };
    return drain(ReadableStream.from("ab").pipeThrough(new TransformStream(transformer)));
  },
  terminate: async (log) => {
    const chunks = await drain(endless(log).pipeThrough(new TransformStream({ transform: (chunk, c) => (c.enqueue(chunk), c.terminate()) })));
    await turn();
    return chunks;
  },
  transformFails: () => drain(ReadableStream.from("a").pipeThrough(new TransformStream({ transform: () => Promise.reject("why") }))),
  cancelReachesWriter: async () => {
    const { readable, writable } = new TransformStream();
    const writer = writable.getWriter();
    const write = outcome(writer.write(1));
    await turn();
    await readable.cancel("why");
    return [await write, await outcome(writer.closed)];
  },
  strategies: () => [new CountQueuingStrategy({ highWaterMark: 2 }).size(), new ByteLengthQueuingStrategy({ highWaterMark: 2 }).size(bytes("abc"))],
});
