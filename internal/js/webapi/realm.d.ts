// What package webapi gives to every script, besides its own `host`.

interface APIs {
  blob: import("./blob/index.ts").Exports;
  channel: import("./channel/index.ts").Exports;
  clone: import("./clone/index.ts").Exports;
  crypto: import("./crypto/index.ts").Exports;
  domexception: import("./domexception/index.ts").Exports;
  encoding: import("./encoding/index.ts").Exports;
  events: import("./events/index.ts").Exports;
  formdata: import("./formdata/index.ts").Exports;
  performance: import("./performance/index.ts").Exports;
  streams: import("./streams/index.ts").Exports;
  timers: { setTimeout(callback: () => void, ms: number): number };
  url: import("./url/index.ts").Exports;
}

declare global {
  const realm: {
    /** The exports of another API, loaded if need be. */
    load<Name extends keyof APIs>(name: Name): APIs[Name];
    /** The APIs loaded so far. No value can be an instance of a class from an API that is not loaded. */
    loaded: Partial<APIs>;
    /** Treats a value as an uncaught exception. */
    report(thrown: unknown): void;
    /** Tells the user of a gap in the engine, once. */
    warn(message: string): void;
    /** What an object really is: "Map", "Date", "Error", "Promise", "Object" and so on. */
    kind(value: unknown): string;
  };

  /** Hands the API's exports to the realm. index.ts calls it once. */
  function provide(exports: object): void;

  /** A Go value that a script can only hand back. */
  interface Opaque<Name> {
    readonly opaque: Name;
  }
}

export type { APIs };
