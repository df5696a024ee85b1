import { brand, exception, isObject, need } from "../idl.ts";
import type { AbortSignal } from "./abort.ts";
import { Event, stateOf } from "./event.ts";

type Callback = ((event: Event) => unknown) | { handleEvent(event: Event): unknown };
type Options = boolean | { capture?: boolean; once?: boolean; passive?: boolean; signal?: AbortSignal };

interface Listener {
  type: string;
  callback: Callback;
  capture: boolean;
  once?: boolean;
  passive?: boolean;
  removed?: boolean;
}

const captures = (options: Options | undefined) => !!(isObject(options) ? options.capture : options);

let listenersOf: (target: EventTarget) => Listener[];

function remove(listeners: Listener[], listener: Listener | undefined): void {
  if (!listener || listener.removed) return;
  listener.removed = true;
  listeners.splice(listeners.indexOf(listener), 1);
}

/** Runs the listeners of owner, to which the event appears to come from target. */
export function dispatch(owner: EventTarget, target: object, event: Event, trusted: boolean): boolean {
  if (!(event instanceof Event)) throw new TypeError("dispatchEvent needs an Event");
  const state = stateOf(event);
  if (state.dispatching) throw exception("InvalidStateError", `the ${state.type} event is already being dispatched`);
  Object.assign(state, { target, trusted, dispatching: true });
  const listeners = listenersOf(owner);
  for (const capture of [true, false]) {
    if (state.stopped) break;
    for (const listener of listeners.filter((l) => l.type === state.type && l.capture === capture)) {
      if (listener.removed || state.stoppedAtOnce) continue;
      if (listener.once) remove(listeners, listener);
      state.inPassiveListener = listener.passive;
      try {
        if (typeof listener.callback === "function") listener.callback.call(target, event);
        else listener.callback.handleEvent(event);
      } catch (error) {
        realm.report(error);
      }
    }
  }
  state.dispatching = state.inPassiveListener = state.stopped = state.stoppedAtOnce = false;
  return !state.canceled;
}

export class EventTarget {
  #listeners: Listener[] = [];

  #find(type: string, callback: Callback | null, capture: boolean): Listener | undefined {
    return this.#listeners.find((l) => l.type === type && l.callback === callback && l.capture === capture);
  }

  addEventListener(type: string, callback: Callback | null, options?: Options): void {
    need(arguments.length, 2, "addEventListener");
    if (callback === null || callback === undefined) return;
    if (!isObject(callback)) throw new TypeError("a listener must be a function or have a handleEvent method");
    const { once, passive, signal } = isObject(options) ? options : ({} as Exclude<Options, boolean>);
    const listener = { type: `${type}`, callback, capture: captures(options), once, passive };
    if (signal?.aborted || this.#find(listener.type, callback, listener.capture)) return;
    if (signal !== undefined) realm.load("events").whenAborted(signal, () => remove(this.#listeners, listener));
    this.#listeners.push(listener);
  }
  removeEventListener(type: string, callback: Callback | null, options?: Options): void {
    need(arguments.length, 2, "removeEventListener");
    remove(this.#listeners, this.#find(`${type}`, callback, captures(options)));
  }
  dispatchEvent(event: Event): boolean {
    return dispatch(this, this, event, false);
  }

  static {
    listenersOf = (target) => target.#listeners;
  }
}
brand(EventTarget, "EventTarget");

/** Gives a class the attribute on<type>, which holds one listener. */
export function handlerAttribute<T extends EventTarget>(owner: { prototype: T }, type: string, onSet?: (target: T) => void): void {
  type Slot = Listener & { handler?: (event: Event) => unknown };
  const slotOf = (target: T) => listenersOf(target).find((l: Slot) => l.type === type && l.handler) as Slot | undefined;
  Object.defineProperty(owner.prototype, `on${type}`, {
    get(this: T) {
      return slotOf(this)?.handler ?? null;
    },
    set(this: T, handler: unknown) {
      const old = slotOf(this);
      if (typeof handler !== "function") {
        remove(listenersOf(this), old);
        return;
      }
      const slot: Slot = old ?? { type, capture: false, callback: (event) => slot.handler!.call(this, event) };
      slot.handler = handler as Slot["handler"];
      if (!old) listenersOf(this).push(slot);
      onSet?.(this);
    },
    enumerable: true,
    configurable: true,
  });
}
