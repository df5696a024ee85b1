// The hooks that watchd gives a module. They are absent in production.
interface ImportMeta {
  readonly hot?: {
    /** Copied from the serving generation just before the next one loads. */
    readonly data: Record<string, unknown>;
    /** Runs when this generation begins to unload. Requests may still be in flight. */
    on(event: "unloading", listener: () => void): void;
    /** Runs after the last request. */
    dispose(hook: () => void | Promise<void>): void;
  };
}
