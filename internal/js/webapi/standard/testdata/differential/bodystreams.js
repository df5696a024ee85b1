const text = (stream) => outcome(new Response(stream).text());

async function writeAll(writable, chunks) {
  const writer = writable.getWriter();
  for (const chunk of chunks) await writer.write(chunk);
  await writer.close();
}

await cases({
  awaitedWrites: async () => {
    const { readable, writable } = new TransformStream();
    const written = writeAll(writable, Array.from({ length: 300 }, (_, i) => bytes(`${i},`)));
    return [(await text(readable)) === Array.from({ length: 300 }, (_, i) => `${i},`).join(""), await written, readable.locked];
  },
  longQueue: async () => {
    const start = (controller) => {
      const chunk = bytes("a");
      for (let i = 0; i < 6000; i++) controller.enqueue(chunk);
      controller.close();
    };
    return (await text(new ReadableStream({ start }, { highWaterMark: 0 }))).length;
  },
  manyFromOne: () => {
    const { readable, writable } = new TransformStream({
      transform: (chunk, controller) => [...chunk].forEach((letter) => controller.enqueue(bytes(letter))),
      flush: (controller) => controller.enqueue(bytes("!")),
    });
    void writeAll(writable, ["abc", "", "de"]);
    return text(readable);
  },
  pulledOnDemand: () => {
    let pulls = 0;
    const pull = (controller) => (++pulls > 3 ? controller.close() : controller.enqueue(bytes(`${pulls}`)));
    return text(new ReadableStream({ pull }, { highWaterMark: 0 }));
  },
  filledToTheMark: async () => {
    let pulls = 0;
    const pull = (controller) => {
      while (controller.desiredSize > 0) controller.enqueue(bytes("a"));
      if (++pulls === 3) controller.close();
    };
    return /^a+$/.test(await text(new ReadableStream({ pull }, { highWaterMark: 2 })));
  },
  failure: async () => {
    const { readable, writable } = new TransformStream({ transform() { throw new RangeError("no"); } });
    return Promise.all([text(readable), outcome(writeAll(writable, [1]))]);
  },
  notBytes: () => {
    const { readable, writable } = new TransformStream();
    void outcome(writeAll(writable, [bytes("a"), "b"]));
    return text(readable);
  },
  lateClosed: async () => {
    const reader = new ReadableStream({ start: (controller) => controller.error(new RangeError("no")) }).getReader();
    await turn();
    return [reader.closed === reader.closed, await outcome(reader.closed)];
  },
});
