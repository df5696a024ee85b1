import { brand, exception, internal, refuseScripts } from "../idl.ts";
import { Event } from "./event.ts";
import { dispatch, EventTarget, handlerAttribute } from "./target.ts";

let abort: (signal: AbortSignal, reason: unknown) => void;

/** Runs step when signal is aborted, ahead of its listeners. Returns a function that unregisters the step. */
export let whenAborted: (signal: AbortSignal, step: () => void) => () => void;

export class AbortSignal extends EventTarget {
  #reason: unknown; // undefined until aborted
  #steps = new Set<() => void>();
  #dependents = new Set<AbortSignal>();
  #sources: AbortSignal[] | undefined; // set only on a signal made by AbortSignal.any

  constructor(key?: unknown) {
    refuseScripts(key);
    super();
  }

  static abort(reason?: unknown): AbortSignal {
    const signal = new AbortSignal(internal);
    abort(signal, reason);
    return signal;
  }
  static timeout(ms: number): AbortSignal {
    if (typeof ms !== "number" || !(ms >= 0)) throw new TypeError("the timeout must be a number that is not negative");
    const signal = new AbortSignal(internal);
    const expire = () => abort(signal, exception("TimeoutError", "The operation was aborted due to timeout"));
    realm.load("timers").setTimeout(expire, Math.min(ms, 2 ** 31 - 1));
    return signal;
  }
  static any(signals: Iterable<AbortSignal>): AbortSignal {
    const given = [...signals];
    const signal = new AbortSignal(internal);
    signal.#reason = given.map((other) => other.#reason).find((reason) => reason !== undefined);
    signal.#sources = signal.aborted ? [] : given.flatMap((other) => other.#sources ?? [other]);
    for (const source of signal.#sources) source.#dependents.add(signal);
    return signal;
  }

  get aborted(): boolean {
    return this.#reason !== undefined;
  }
  get reason(): unknown {
    return this.#reason;
  }
  throwIfAborted(): void {
    if (this.#reason !== undefined) throw this.#reason;
  }

  static {
    abort = (origin, reason) => {
      if (origin.aborted) return;
      if (reason === undefined) reason = exception("AbortError", "This operation was aborted");
      const signals = [origin, ...origin.#dependents];
      for (const signal of signals) {
        signal.#reason = reason;
        for (const source of signal.#sources ?? []) source.#dependents.delete(signal);
      }
      for (const signal of signals) {
        for (const step of signal.#steps) step();
        signal.#steps.clear();
        dispatch(signal, signal, new Event("abort"), true);
      }
    };
    whenAborted = (signal, step) => {
      signal.#steps.add(step);
      return () => void signal.#steps.delete(step);
    };
  }
}
brand(AbortSignal, "AbortSignal", "aborted");
handlerAttribute(AbortSignal, "abort");

export class AbortController {
  #signal = new AbortSignal(internal);

  get signal(): AbortSignal {
    return this.#signal;
  }
  abort(reason?: unknown): void {
    abort(this.#signal, reason);
  }
}
brand(AbortController, "AbortController", "signal");
