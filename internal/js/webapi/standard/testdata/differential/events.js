await cases({
  order: (log) => {
    const target = new EventTarget();
    const twice = () => log.push("once for two adds");
    const removed = () => log.push("removed");
    target.addEventListener("a", twice);
    target.addEventListener("a", twice);
    target.addEventListener("a", () => (log.push("once"), target.removeEventListener("a", removed)), { once: true });
    target.addEventListener("a", removed);
    target.addEventListener("a", { handleEvent: (event) => log.push(event.type, event.target === target) });
    return [target.dispatchEvent(new Event("a")), target.dispatchEvent(new Event("a"))];
  },
  cancel: (log) => {
    const target = new EventTarget();
    target.addEventListener("a", (event) => (event.preventDefault(), event.stopImmediatePropagation(), log.push(event.eventPhase)));
    target.addEventListener("a", () => log.push("not reached"));
    return [target.dispatchEvent(new Event("a")), target.dispatchEvent(new Event("a", { cancelable: true }))];
  },
  listenerSignal: (log) => {
    const [target, controller] = [new EventTarget(), new AbortController()];
    target.addEventListener("a", () => log.push("heard"), { signal: controller.signal });
    target.dispatchEvent(new Event("a"));
    controller.abort();
    target.dispatchEvent(new Event("a"));
  },
  custom: () => [new CustomEvent("a", { detail: 1 }).detail, new CustomEvent("a").detail, CustomEvent.name, new MessageEvent("m", { data: 2 }).data],
  noType: () => new Event(),
  notAnEvent: () => new EventTarget().dispatchEvent({ type: "a" }),
  abort: (log) => {
    const controller = new AbortController();
    const any = AbortSignal.any([new AbortController().signal, controller.signal]);
    controller.signal.onabort = () => log.push("replaced");
    controller.signal.onabort = (event) => log.push(event.type, event.isTrusted);
    any.addEventListener("abort", () => log.push("any"));
    controller.abort();
    controller.abort("again");
    return [any.reason, any.reason === controller.signal.reason, AbortSignal.any([AbortSignal.abort(null)]).reason];
  },
  throwIfAborted: () => AbortSignal.abort("why").throwIfAborted(),
  timeout: async () => {
    const [signal, keepsNodeAlive] = [AbortSignal.timeout(1), setTimeout(() => {}, 60_000)];
    await new Promise((resolve) => (signal.onabort = resolve));
    clearTimeout(keepsNodeAlive);
    return signal.reason;
  },
  illegal: () => new AbortSignal(),
  exception: () => {
    const e = new DOMException("m", "DataCloneError");
    return [e.code, e.message, `${e}`, e instanceof Error, DOMException.ABORT_ERR, new DOMException().name, Object.keys(e)];
  },
  timers: async (log) => {
    setTimeout((a, b) => (log.push(a, b), queueMicrotask(() => log.push("between"))), 0, "first", "argument");
    setTimeout(() => log.push("second"), 0);
    clearTimeout(setTimeout(() => log.push("cleared"), 0));
    queueMicrotask(() => log.push("microtask"));
    await new Promise((resolve) => {
      let left = 3;
      const id = setInterval(() => (log.push(left), --left || resolve(clearInterval(id))), 2);
    });
  },
  notCallable: () => setTimeout("code"),
  channel: async (log) => {
    const [outer, inner, buffer] = [new MessageChannel(), new MessageChannel(), new ArrayBuffer(2)];
    inner.port1.postMessage("sent before the move");
    outer.port1.postMessage({ buffer, port: inner.port2 }, [buffer, inner.port2]);
    const event = await new Promise((resolve) => (outer.port2.onmessage = resolve));
    log.push(buffer.byteLength, event.data.buffer, event.ports[0] === event.data.port);
    log.push((await new Promise((resolve) => (event.data.port.onmessage = resolve))).data);
    outer.port1.close();
    inner.port1.close();
  },
  performance: () => {
    performance.mark("a", { startTime: 1 });
    performance.mark("b", { startTime: 4 });
    const { duration, entryType } = performance.measure("m", "a", "b");
    return [duration, entryType, performance.getEntriesByType("mark").length, performance.now() <= performance.now()];
  },
});
