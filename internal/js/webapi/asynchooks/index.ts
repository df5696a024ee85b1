/** What each storage holds for the running code. It is replaced, and never changed. */
type Context = ReadonlyMap<object, unknown> | null;
type Callback = (...args: unknown[]) => unknown;

declare const host: { current(): Context; enter(context: Context): void };

function within(context: Context, callback: Callback, self: unknown, args: unknown[]): unknown {
  const outer = host.current();
  host.enter(context);
  try {
    return callback.apply(self, args);
  } finally {
    host.enter(outer);
  }
}

class AsyncLocalStorage {
  #key = {}; // disable() replaces it, and so forgets every store

  static bind(callback: Callback): Callback {
    const context = host.current();
    return function (this: unknown, ...args) {
      return within(context, callback, this, args);
    };
  }
  static snapshot(): Callback {
    return AsyncLocalStorage.bind((callback, ...args) => (callback as Callback)(...args));
  }
  #holding(store: unknown): Context {
    return new Map(host.current()).set(this.#key, store);
  }
  getStore(): unknown {
    return host.current()?.get(this.#key);
  }
  run(store: unknown, callback: Callback, ...args: unknown[]): unknown {
    return within(this.#holding(store), callback, undefined, args);
  }
  exit(callback: Callback, ...args: unknown[]): unknown {
    return this.run(undefined, callback, ...args);
  }
  enterWith(store: unknown): void {
    host.enter(this.#holding(store));
    void Promise.resolve().then(() => {}); // the end of any reaction clears the context, so it cannot reach another request
  }
  disable(): void {
    this.#key = {};
  }
}

provide({ AsyncLocalStorage });
